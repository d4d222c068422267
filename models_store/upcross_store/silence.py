"""Refuses calls at once while the database is silent.

Each call has a deadline of its own, but calls also queue for threads, and their deadlines would add up.
"""

import threading
import time
from collections.abc import Callable

from upcross_store.errors import UnavailableError

GRACE_SECONDS = 1.0  # for the first probe, so that one slow statement costs no other call its answer
PAUSE_SECONDS = 0.1  # between probes


class SilenceWatch:
    """`is_silent` asks the database a small question, and tells whether that timed out."""

    def __init__(self, is_silent: Callable[[], bool]) -> None:
        self._is_silent = is_silent
        self._lock = threading.Lock()
        self._suspected_at = 0.0
        self._closed = threading.Event()
        self._trusted = threading.Event()
        self._trusted.set()

    def check(self) -> None:
        """Raise `UnavailableError` if the database has timed out, and has not answered since."""
        if self._trusted.is_set():
            return
        if not self._trusted.wait(self._suspected_at + GRACE_SECONDS - time.monotonic()):
            raise UnavailableError("The database does not answer. Retry in a few seconds.")

    def suspect(self) -> None:
        """A call has timed out: probe until one does not."""
        with self._lock:
            if self._trusted.is_set():
                self._suspected_at = time.monotonic()
                self._trusted.clear()
                threading.Thread(target=self._probe, name="database probe", daemon=True).start()

    def close(self) -> None:
        self._closed.set()

    def _probe(self) -> None:
        try:
            while self._is_silent() and not self._closed.wait(PAUSE_SECONDS):
                pass
        finally:
            self._trusted.set()
