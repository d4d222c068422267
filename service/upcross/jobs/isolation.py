"""One call in a process of its own, so that a crash or a hang in a C library costs that call alone."""

import math
import signal
import sys
import traceback
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any, TypeVar, cast

from upcross.errors import UpcrossError
from upcross.jobs.processes import CONTEXT, become_worker

T = TypeVar("T")


class ChildFailedError(Exception):
    """The call did not end by itself. The message completes a sentence that begins with its subject."""


def run_isolated(seconds: float, function: Callable[..., T], *args: Any) -> T:
    """`function(*args)`, which may raise an `UpcrossError`. Any other end is a `ChildFailedError`."""
    answers, child_answers = CONTEXT.Pipe(duplex=False)
    child_lifeline, lifeline = CONTEXT.Pipe(duplex=False)
    child = CONTEXT.Process(target=_answer, args=(child_answers, child_lifeline, seconds, function, args))
    with answers, lifeline:
        with child_answers, child_lifeline:
            child.start()
        try:
            if not answers.poll(seconds):
                raise ChildFailedError(f"took more than {seconds:g} s")
            result, error = answers.recv()
        except (EOFError, OSError):
            raise ChildFailedError("crashed or ran out of memory") from None
        finally:
            child.kill()
            child.join()
    if error is not None:
        raise error
    return cast(T, result)


def _answer(
    answers: Connection,
    lifeline: Connection,
    seconds: float,
    function: Callable[..., Any],
    args: tuple[Any, ...],
) -> None:
    become_worker(lifeline)
    if sys.platform != "win32":
        signal.alarm(math.ceil(seconds) + 10)  # a library that hangs with the GIL held ignores the lifeline
    try:
        answers.send((function(*args), None))
    except UpcrossError as error:
        answers.send((None, error))
    except Exception as error:
        failure = ChildFailedError(f"stopped at an unexpected {type(error).__name__}")
        failure.add_note(traceback.format_exc())
        answers.send((None, failure))
