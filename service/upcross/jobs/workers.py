"""Where tasks run, and the default place: a pool of processes beside the server."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from multiprocessing.connection import Connection
from typing import Any, Protocol, TypeVar

from upcross.errors import UpcrossError
from upcross.jobs.processes import CONTEXT, become_worker

T = TypeVar("T")


class WorkerLostError(UpcrossError):
    """A worker died under a task, which may be the cause."""


class NoWorkersError(UpcrossError):
    """The workers cannot be reached, through no fault of the job."""


class Workers(Protocol):
    trainings: int
    """How many trainings may run at once."""

    threads: int
    """The threads that one stage of a training may use."""

    def room(self, *, training: bool) -> int:
        """How many replicates to keep in flight, given whether a training is running."""

    def share(self, data: bytes) -> Any:
        """What to pass to `submit` in place of bytes that many tasks need."""

    def submit(self, task: Callable[..., T], *args: Any, urgent: bool = False) -> Future[T]: ...

    def result(self, future: Future[T]) -> T:
        """A finished task's result or error, or else `WorkerLostError` or `NoWorkersError`."""

    def close(self) -> None: ...


class LocalWorkers:
    """One process for each core, started when first needed. A training takes every core, and goes first."""

    trainings = 1

    def __init__(self, threads: int) -> None:
        self.threads = threads
        self._lock = threading.Lock()
        self._pool: ProcessPoolExecutor | None = None
        self._lifeline: tuple[Connection, ...] = ()

    def room(self, *, training: bool) -> int:
        return 0 if training else self.threads

    def share(self, data: bytes) -> bytes:
        return data

    def submit(self, task: Callable[..., T], *args: Any, urgent: bool = False) -> Future[T]:
        with self._lock:
            if self._pool is not None:
                try:
                    return self._pool.submit(task, *args)
                except (BrokenProcessPool, OSError):
                    self._end_pool()
            self._lifeline = CONTEXT.Pipe(duplex=False)
            self._pool = ProcessPoolExecutor(self.threads, CONTEXT, become_worker, (self._lifeline[0],))
            try:
                return self._pool.submit(task, *args)
            except (BrokenProcessPool, OSError, EOFError) as error:
                raise WorkerLostError(f"A worker process could not be started: {error}") from error

    def result(self, future: Future[T]) -> T:
        try:
            return future.result()
        except BrokenProcessPool as error:
            raise WorkerLostError("A worker process died.") from error

    def close(self) -> None:
        """End the workers at once, whatever they are doing."""
        with self._lock:
            self._end_pool()

    def _end_pool(self) -> None:
        for end in self._lifeline:
            end.close()
        if self._pool is not None:
            self._pool.shutdown()
        self._pool, self._lifeline = None, ()
