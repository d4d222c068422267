import ctypes
import os
import time

import pytest

from upcross.errors import InputError, UpcrossError
from upcross.jobs.isolation import ChildFailedError, run_isolated
from upcross.jobs.tasks import RELEASE, on_release
from upcross.waves.events import Events


def test_the_result_comes_from_another_process():
    assert run_isolated(120, os.getpid) != os.getpid()
    assert run_isolated(120, bytes, 5 << 20) == bytes(5 << 20)


def test_an_error_of_upcross_passes_through():
    with pytest.raises(InputError, match="not stored events"):
        run_isolated(120, Events.from_bytes, b"")


@pytest.mark.parametrize(
    ("call", "seconds", "cause"),
    [
        ((ctypes.string_at, 0), 120, "crashed"),
        ((time.sleep, 3600), 0.3, "took more than 0.3 s"),
        ((int, "x"), 120, "unexpected ValueError"),
    ],
)
def test_any_other_end_is_named(call, seconds, cause):
    with pytest.raises(ChildFailedError, match=cause):
        run_isolated(seconds, *call)


def test_a_worker_of_another_release_refuses_the_task():
    assert on_release(RELEASE, pow, 2, 3) == 8
    with pytest.raises(UpcrossError, match=f"worker runs upcross {RELEASE} and the server runs 0.0"):
        on_release("0.0", pow, 2, 3)
