"""Limits on one request, and on how many of a kind are served at once."""

from collections.abc import Iterator
from contextlib import contextmanager

from fastapi import HTTPException

from upcross.api.settings import MB

MAX_ROWS = 10**9
MAX_OFFSET = 10**18
MAX_POINTS = 10_001
MAX_PROBABILITIES = 100
MAX_TRANSFORM_ROWS = 100_000
MAX_WAIT_SECONDS = 3600
MAX_PAGE = 1000
MAX_FILES = 1000

MAX_JSON_BYTES = 1 * MB
MAX_TRANSFORM_BYTES = 100 * MB
MAX_FILE_BYTES = 500 * MB  # of the numbers in one; writing .mat or netCDF takes up to three times that in memory

RETRY_AFTER = {"Retry-After": "2"}


class Slots:
    """A count of what requests in progress hold. Used on the event loop alone, so it needs no lock."""

    def __init__(self, what: str, limit: int, *, setting: str = "") -> None:
        self.what = what
        self.limit = limit
        self.taken = 0
        self._setting = setting or f"UPCROSS_MAX_{what.upper()}"

    @contextmanager
    def take(self, amount: int = 1) -> Iterator[None]:
        """One that is alone may take more than the limit."""
        if self.taken and self.taken + amount > self.limit:
            detail = (
                f"This server is at its limit of {self.limit} {self.what} at once. "
                f"Retry when one ends, or raise {self._setting}."
            )
            raise HTTPException(429, detail, RETRY_AFTER)
        self.taken += amount
        try:
            yield
        finally:
            self.taken -= amount
