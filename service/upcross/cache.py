"""What is slow to load or to work out, and is therefore kept."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar, cast

# What is slow to load or to work out, kept within a bound on memory.


T = TypeVar("T")

_LIBRARY_BYTES = 64 * 2**20  # what a model or a site keeps outside a server: about 25 bodies
_BYTES_OF_OBJECTS = 2**16  # around the arrays of one entry, and in its key: a section's table alone may take half


@dataclass(frozen=True)
class _Entry(Generic[T]):
    value: T
    nbytes: int


class Cache(Generic[T]):
    """Drops what was used least recently, but never the newest. Callers that miss together load once."""

    def __init__(self, max_bytes: int, size_of: Callable[[T], int]) -> None:
        self.nbytes = 0
        self._max_bytes = max_bytes
        self._size_of = size_of
        self._lock = threading.Lock()
        self._loaded: OrderedDict[Hashable, _Entry[T]] = OrderedDict()
        self._loading: dict[Hashable, Future[T]] = {}

    def find(self, key: Hashable) -> T | None:
        """Never waits, not even for what is being loaded."""
        with self._lock:
            if key not in self._loaded:
                return None
            self._loaded.move_to_end(key)
            return self._loaded[key].value

    def get(self, key: Hashable, load: Callable[[], T]) -> T:
        with self._lock:
            if key in self._loaded:
                self._loaded.move_to_end(key)
                return self._loaded[key].value
            first = key not in self._loading
            future = self._loading.setdefault(key, Future())
        if first:
            try:
                value = load()
                self._keep(key, value)
                future.set_result(value)
            except BaseException as error:
                future.set_exception(error)
            with self._lock:
                del self._loading[key]
        return future.result()

    def _keep(self, key: Hashable, value: T) -> None:
        size = self._size_of(value)
        with self._lock:
            self._loaded[key] = _Entry(value, size)
            self.nbytes += size
            while self.nbytes > self._max_bytes and len(self._loaded) > 1:
                _, oldest = self._loaded.popitem(last=False)
                self.nbytes -= oldest.nbytes


class NotKeptError(Exception):
    """Within `only_what_is_kept`, slow work was about to begin."""


_may_be_slow = ContextVar("may_be_slow", default=True)


@contextmanager
def only_what_is_kept() -> Iterator[None]:
    """For a caller that would rather queue for slow work than begin it."""
    token = _may_be_slow.set(False)
    try:
        yield
    finally:
        _may_be_slow.reset(token)


def begin_slow_work() -> None:
    if not _may_be_slow.get():
        raise NotKeptError


@dataclass(frozen=True)
class CacheSection:
    """What one model or site keeps in a cache that others may share, and that knows it as `owner`."""

    cache: Cache[Any] = field(default_factory=lambda: Cache(_LIBRARY_BYTES, nbytes_of))
    owner: str = ""

    def get(self, key: Hashable, make: Callable[[], T], *, keep: bool = True) -> T:
        """Without `keep`, it is made afresh: a caller's function may give other values the next time."""
        if keep and (kept := self.cache.find((self.owner, key))) is not None:
            return cast(T, kept)
        begin_slow_work()
        return cast(T, self.cache.get((self.owner, key), make)) if keep else make()


def nbytes_of(kept: Any) -> int:
    return int(kept.nbytes) + _BYTES_OF_OBJECTS


# A property that is computed on first use.


class lazy_property(Generic[T]):
    """As `functools.cached_property` is from Python 3.12 on.

    Before that, it has one lock for all the instances, so threads with a block of waves each would take turns.
    """

    def __init__(self, compute: Callable[[Any], T]) -> None:
        self._compute = compute
        self.__doc__ = compute.__doc__

    def __get__(self, instance: object, owner: type | None = None) -> T:
        if instance is None:  # asked of the class, as `help` does
            return cast(T, self)
        value = self._compute(instance)
        vars(instance)[self._compute.__name__] = value
        return value
