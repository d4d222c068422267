"""One server's attempt at one job, and jobs that save each of their parts as it is done."""

import math
import statistics
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, field
from typing import Any, ParamSpec, TypeVar

from upcross.jobs.memory import Need
from upcross.jobs.workers import Workers
from upcross_store import Store
from upcross_store.errors import UnavailableError
from upcross_store.leases import MAX_ATTEMPTS
from upcross_store.records import JobRecord

# One server's attempt at one job: its lease, and the tasks it has in flight.


P = ParamSpec("P")
T = TypeVar("T")
GLANCE_SECONDS = 0.1
OUTAGE_SECONDS = 0.5  # between calls to a store that is unavailable
SURVEY_SECONDS = 1.0  # between questions to the workers about tasks that have not ended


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
    need: Need | None = None
    _stage: str = "starting"
    _progress: float = 0.0
    _hindrance: str | None = None  # shown in place of the stage while it lasts
    _next_survey: float = 0.0
    _has_gained: bool = False

    @property
    def is_last(self) -> bool:
        """Whether the job would be given up if it lost its worker now."""
        return self.job.attempts >= MAX_ATTEMPTS and not self._has_gained

    @property
    def is_hindered(self) -> bool:
        """Whether the job's stage now says why its tasks cannot run."""
        return self._hindrance is not None

    def require(self, need: Need) -> None:
        """Say what memory the job needs, and fail now if no worker could give it."""
        self.need = need
        self.workers.require(need)

    def report(self, stage: str, progress: float) -> None:
        self.patiently(self.store.leases.report, self.job, stage, progress)
        self._stand_at(stage, progress)

    def gained(self, stage: str, progress: float) -> None:
        """Note that a part has been saved with this stage, which forgives the job its earlier attempts."""
        self._has_gained = True
        self._stand_at(stage, progress)

    def _stand_at(self, stage: str, progress: float) -> None:
        self._stage = stage
        self._progress = progress
        self._hindrance = None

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
        future = self.workers.submit(task, *args, urgent=self.job.kind == "train", need=self.need)
        self.in_flight.add(future)
        return future

    def finished(self) -> Iterable[Future[Any]]:
        """The tasks that have ended, after a short wait for one."""
        self.pause(0 if self.in_flight else GLANCE_SECONDS)
        wait(self.in_flight, GLANCE_SECONDS, FIRST_COMPLETED)
        done = {future for future in self.in_flight if future.done()}
        self.in_flight -= done
        if self.in_flight and not done:
            self._survey()
        return done

    def _survey(self) -> None:
        if time.monotonic() < self._next_survey:
            return
        hindrance = self.workers.hindrance(self.in_flight)
        self._next_survey = time.monotonic() + SURVEY_SECONDS
        if hindrance != self._hindrance:
            self.patiently(self.store.leases.report, self.job, hindrance or self._stage, self._progress)
            self._hindrance = hindrance

    def run(self, task: Callable[..., T], *args: Any) -> T:
        future = self.submit(task, *args)
        while future not in self.finished():
            pass
        return self.workers.result(future)


# Jobs of numbered parts, which save each part as it ends and so resume where they stopped.


_LEAST_LEFT = 0.1  # of the time that a part has run, once it is overdue


def run_parts(
    attempt: Attempt,
    results: dict[int, T],
    *,
    total: int,
    noun: str,
    submit: Callable[[int], Future[T]],
    save: Callable[[JobRecord, int, T, str, float], None],
    last_progress: float = 1.0,
    expected_seconds: float | None = None,
) -> None:
    """Add to `results` the parts that it lacks. `noun` names them in the job's stage.

    With `expected_seconds`, a first guess of one part's time, the stage also says how long the rest will take.
    """
    waiting = [number for number in reversed(range(total)) if number not in results]
    numbers: dict[Future[T], int] = {}
    began: dict[Future[T], float] = {}
    timed: list[float] = []

    def standing() -> tuple[str, float]:
        stage = f"{len(results)} of {total} {noun}"
        if expected_seconds is not None and began:
            ages = [time.monotonic() - start for start in began.values()]
            each = statistics.mean(timed) if timed else expected_seconds
            stage += f", about {_in_words(seconds_left(ages, waiting=len(waiting), each=each))} left"
        return stage, last_progress * len(results) / total

    reported = standing()
    attempt.report(*reported)
    while len(results) < total:
        room = attempt.workers.room(training=attempt.training())
        while waiting and len(numbers) < room:
            number = waiting.pop()
            future = submit(number)
            numbers[future] = number
            began[future] = time.monotonic()
        if standing() != reported and not attempt.is_hindered:
            reported = standing()
            attempt.report(*reported)
        for future in attempt.finished():
            number = numbers.pop(future)
            timed.append(time.monotonic() - began.pop(future))
            results[number] = attempt.workers.result(future)
            reported = standing()
            attempt.patiently(save, attempt.job, number, results[number], *reported)
            attempt.gained(*reported)


def seconds_left(ages: Sequence[float], *, waiting: int, each: float) -> float:
    """Until all is done, where parts that take `each` seconds have run for `ages`, and the others follow in turn."""
    ends = [max(each - age, _LEAST_LEFT * age) for age in ages]
    for _ in range(waiting):
        ends[ends.index(min(ends))] += each
    return max(ends)


def _in_words(seconds: float) -> str:
    return f"{10 * math.ceil(seconds / 10)} s" if seconds <= 90 else f"{round(seconds / 60)} min"
