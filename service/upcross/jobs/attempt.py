"""One server's attempt at one job: its lease, and the tasks it has in flight."""

import threading
from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, field
from typing import Any, ParamSpec, TypeVar

from upcross.jobs.workers import Workers
from upcross_store import Store
from upcross_store.errors import UnavailableError
from upcross_store.records import JobRecord

P = ParamSpec("P")
T = TypeVar("T")
GLANCE_SECONDS = 0.1
OUTAGE_SECONDS = 0.5  # between calls to a store that is unavailable


class AbandonedError(Exception):
    """The job was cancelled or taken over, or the server is stopping."""


@dataclass(eq=False)
class Attempt:
    job: JobRecord
    store: Store
    workers: Workers
    training: Callable[[], bool]  # whether this server is running a training
    abandoned: threading.Event = field(default_factory=threading.Event)
    in_flight: set[Future[Any]] = field(default_factory=set)

    def pause(self, seconds: float) -> None:
        if self.abandoned.wait(seconds):
            raise AbandonedError

    def patiently(self, call: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
        """Call the store, waiting out an outage, so that no finished work is thrown away."""
        while True:
            try:
                return call(*args, **kwargs)
            except UnavailableError:
                self.pause(OUTAGE_SECONDS)

    def submit(self, task: Callable[..., T], *args: Any) -> Future[T]:
        self.pause(0)
        future = self.workers.submit(task, *args, urgent=self.job.kind == "train")
        self.in_flight.add(future)
        return future

    def finished(self) -> Iterable[Future[Any]]:
        """The tasks that have ended, after a short wait for one."""
        self.pause(0 if self.in_flight else GLANCE_SECONDS)
        wait(self.in_flight, GLANCE_SECONDS, FIRST_COMPLETED)
        done = {future for future in self.in_flight if future.done()}
        self.in_flight -= done
        return done

    def run(self, task: Callable[..., T], *args: Any) -> T:
        future = self.submit(task, *args)
        while future not in self.finished():
            pass
        return self.workers.result(future)
