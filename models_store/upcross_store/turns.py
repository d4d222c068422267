"""The writers of one process, in the order in which they came."""

import threading
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

from upcross_store.errors import UnavailableError


class Turns:
    """A plain lock, like SQLite's own, goes back to the thread that has just left it, and so starves the others."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._queue: deque[object] = deque()

    @contextmanager
    def take(self, seconds: float) -> Iterator[None]:
        place = object()
        try:
            with self._changed:
                self._queue.append(place)
                if not self._changed.wait_for(lambda: self._queue[0] is place, seconds):
                    raise UnavailableError("The database is busy with other writes. Retry in a few seconds.")
            yield
        finally:
            with self._changed:
                self._queue.remove(place)
                self._changed.notify_all()
