"""Jobs of numbered parts, which save each part as it ends and so resume where they stopped."""

import math
import statistics
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from typing import TypeVar

from upcross.jobs.attempt import Attempt
from upcross_store.records import JobRecord

T = TypeVar("T")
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
