import ctypes
import os
import signal
import time
from contextlib import closing

import psutil
import pytest

from tests.servers import until
from upcross.errors import InputError, UpcrossError
from upcross.events.events import Events
from upcross.jobs.processes import Child, ChildError, ChildLostError
from upcross.jobs.tasks import RELEASE, on_release
from upcross.jobs.workers import LocalWorkers


@pytest.fixture
def child():
    with closing(Child()) as child:
        yield child


def test_the_result_comes_from_another_process(child):
    assert child.call(os.getpid) != os.getpid()
    assert child.call(bytes, 5 << 20) == bytes(5 << 20)


def test_an_error_of_upcross_passes_through(child):
    with pytest.raises(InputError, match="not stored events"):
        child.call(Events.from_bytes, b"")
    assert child.idle


@pytest.mark.parametrize(
    ("call", "seconds", "cause"),
    [
        ((ctypes.string_at, 0), None, "crashed"),
        ((time.sleep, 3600), 0.3, "took more than 0.3 s"),
        ((int, "x"), None, "unexpected ValueError"),
    ],
)
def test_any_other_end_is_named(child, call, seconds, cause):
    with pytest.raises(ChildError, match=cause):
        child.call(*call, seconds=seconds)


def test_a_worker_killed_halfway_through_its_answer_hangs_nothing():
    server = psutil.Process()
    with closing(LocalWorkers(1)) as workers:
        worker = psutil.Process(workers.submit(os.getpid).result())
        before = server.memory_info().rss
        future = workers.submit(bytes, 400 << 20)
        until(lambda: server.memory_info().rss > before + (20 << 20), step=0.001)
        worker.send_signal(signal.SIGKILL)
        with pytest.raises(ChildLostError):
            future.result(60)
        assert workers.submit(pow, 2, 3).result(60) == 8


def test_a_worker_of_another_release_refuses_the_task():
    assert on_release(RELEASE, pow, 2, 3) == 8
    with pytest.raises(UpcrossError, match=f"worker runs upcross {RELEASE} and the server runs 0.0"):
        on_release("0.0", pow, 2, 3)
