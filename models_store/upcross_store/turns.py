"""The writers of one process to SQLite, in the order in which they came."""

import math
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

from upcross_store.errors import UnavailableError

# A writer of another process tries SQLite's lock every 0.1 s. A run of writes pauses for longer, to let it in.
PAUSE_SECONDS = 0.12
RUN_SECONDS = 1.0


class Turns:
    """A plain lock, like SQLite's own, goes back to the thread that has just left it, and so starves the others."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._queue: deque[object] = deque()
        self._run_began = self._last_ended = -math.inf

    @contextmanager
    def take(self, seconds: float) -> Iterator[None]:
        place = object()
        try:
            with self._changed:
                self._queue.append(place)
                if not self._changed.wait_for(lambda: self._queue[0] is place, seconds):
                    raise UnavailableError("The database is busy with other writes. Retry in a few seconds.")
            with self._pausing_a_long_run():
                yield
        finally:
            with self._changed:
                self._queue.remove(place)
                self._changed.notify_all()

    @contextmanager
    def _pausing_a_long_run(self) -> Iterator[None]:
        if time.monotonic() - self._last_ended > PAUSE_SECONDS:
            self._run_began = time.monotonic()
        elif time.monotonic() - self._run_began > RUN_SECONDS:
            time.sleep(PAUSE_SECONDS)
            self._run_began = time.monotonic()
        try:
            yield
        finally:
            self._last_ended = time.monotonic()
