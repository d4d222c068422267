"""Jobs of numbered parts, which save each part as it ends and so resume where they stopped."""

from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

from upcross.jobs.attempt import Attempt
from upcross_store.records import JobRecord

T = TypeVar("T")


def run_parts(
    attempt: Attempt,
    results: dict[int, T],
    *,
    total: int,
    noun: str,
    submit: Callable[[int], Future[T]],
    save: Callable[[JobRecord, int, T, str, float], None],
    last_progress: float = 1.0,
) -> None:
    """Add to `results` the parts that it lacks. `noun` names them in the job's stage."""
    waiting = [number for number in reversed(range(total)) if number not in results]
    numbers: dict[Future[T], int] = {}

    def standing() -> tuple[str, float]:
        return f"{len(results)} of {total} {noun}", last_progress * len(results) / total

    attempt.report(*standing())
    while len(results) < total:
        room = attempt.workers.room(training=attempt.training())
        while waiting and len(numbers) < room:
            number = waiting.pop()
            numbers[submit(number)] = number
        for future in attempt.finished():
            number = numbers.pop(future)
            results[number] = attempt.workers.result(future)
            attempt.patiently(save, attempt.job, number, results[number], *standing())
            attempt.gained(*standing())
