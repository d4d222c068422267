"""Where tasks run, and the default place: a pool of processes beside the server."""

import threading
from collections.abc import Callable, Collection
from concurrent.futures import Future, ThreadPoolExecutor
from pickle import PickleBuffer
from typing import Any, Protocol, TypeVar

from upcross.errors import UpcrossError
from upcross.jobs.memory import Need
from upcross.jobs.processes import Child

T = TypeVar("T")
NICENESS = 5  # requests go before jobs, which still get a quarter of a core that both want


class NoWorkersError(UpcrossError):
    """The workers cannot be reached, through no fault of the job. The message is its stage."""


class Workers(Protocol):
    trainings: int
    """How many trainings may run at once."""

    threads: int
    """The threads that one stage of a training may use."""

    def room(self, *, training: bool) -> int:
        """How many replicates, or models of a site, to keep in flight, given whether a training is running."""

    def require(self, need: Need) -> None:
        """Raise `UpcrossError` if no worker could ever hold this."""

    def share(self, data: bytes) -> Any:
        """What to pass to `submit` in place of bytes that many tasks need."""

    def submit(
        self, task: Callable[..., T], *args: Any, urgent: bool = False, need: Need | None = None
    ) -> Future[T]: ...

    def hindrance(self, futures: Collection[Future[Any]]) -> str | None:
        """Why one job's tasks cannot run, as its stage. Raises as `result` does, where waiting would not help."""

    def result(self, future: Future[T]) -> T:
        """A finished task's result or error, or else `ChildLostError` or `NoWorkersError`."""

    def close(self) -> None: ...


class LocalWorkers:
    """Up to one process a core, each started when first needed. A training takes all cores, and goes first."""

    trainings = 1

    def __init__(self, threads: int) -> None:
        self.threads = threads
        self._callers = ThreadPoolExecutor(threads, "worker")
        self._lock = threading.Lock()
        self._idle: list[Child] = []  # a stack, so that the stages of a training keep to one warm process
        self._busy: set[Child] = set()
        self._closed = False

    def room(self, *, training: bool) -> int:
        return 0 if training else self.threads

    def require(self, need: Need) -> None:
        """Only the system knows how much it will give."""

    def share(self, data: bytes) -> PickleBuffer:
        return PickleBuffer(data)

    def submit(self, task: Callable[..., T], *args: Any, urgent: bool = False, need: Need | None = None) -> Future[T]:
        return self._callers.submit(self._call, task, *args)

    def hindrance(self, futures: Collection[Future[Any]]) -> None:
        return None

    def result(self, future: Future[T]) -> T:
        return future.result()

    def close(self) -> None:
        """End the workers at once, whatever they are doing."""
        with self._lock:
            self._closed = True
            for child in self._busy:
                child.kill()
        self._callers.shutdown(cancel_futures=True)
        while self._idle:
            self._idle.pop().close()

    def _call(self, task: Callable[..., T], *args: Any) -> T:
        with self._lock:
            if self._closed:
                raise NoWorkersError("queued")
            while self._idle and not self._idle[-1].idle:
                self._idle.pop().close()
            child = self._idle.pop() if self._idle else Child(NICENESS)
            self._busy.add(child)
        try:
            return child.call(task, *args)
        finally:
            with self._lock:
                self._busy.remove(child)
                self._idle.append(child)
