"""The runner on a real pool of processes, with procedures that are quicker than a training."""

import os
import signal
import threading
import time
from contextlib import ExitStack

import psutil
import pytest

from tests.databases import open_store
from tests.relay import relayed
from tests.servers import has_ended, until
from upcross.errors import FitError
from upcross.jobs.runner import Runner
from upcross.jobs.workers import LocalWorkers
from upcross_store.leases import MAX_ATTEMPTS


@pytest.fixture
def start():
    """Start a runner whose trainings do `work(attempt)` and then publish."""
    with ExitStack() as stack:

        def start(store, work, lease_seconds=60):
            def train(attempt):
                work(attempt)
                attempt.patiently(store.leases.publish, attempt.job, b"artifact", {})

            runner = Runner(store, LocalWorkers(1), lease_seconds, {"train": train})
            stack.callback(runner.stop)
            runner.start()
            return runner

        yield start


def submit(store, model="m"):
    dataset = store.datasets.add("sea", b"events", {})
    return store.jobs.submit("train", model, dataset.id, {}, max_open=10).id


def ended(store, job_id):
    until(lambda: not store.jobs.get(job_id).open)
    return store.jobs.get(job_id)


def test_a_job_that_keeps_killing_its_worker_fails_and_the_next_runs(store, start):
    tries = []

    def work(attempt):
        tries.append(attempt.job.model)
        attempt.run(*((os._exit, 1) if attempt.job.model == "poison" else (pow, 2, 3)))

    poison = submit(store, "poison")
    sound = submit(store, "sound")
    start(store, work)
    assert ended(store, sound).status == "succeeded"
    assert "died or stalled" in ended(store, poison).error
    assert tries == ["poison"] * MAX_ATTEMPTS + ["sound"]


def test_a_worker_killed_while_idle_costs_the_next_job_nothing(store, start):
    pids = []
    start(store, lambda attempt: pids.append(attempt.run(os.getpid)))
    ended(store, submit(store))
    worker = psutil.Process(pids[0])
    worker.send_signal(signal.SIGKILL)
    until(lambda: has_ended(worker))
    assert ended(store, submit(store)).status == "succeeded"
    assert len(set(pids)) == 2


@pytest.mark.parametrize(
    ("error", "reason"),
    [(FitError("Too few events."), "Too few events."), (MemoryError(), "memory"), (KeyError("x"), "unexpected")],
)
def test_a_failure_ends_the_job_with_its_reason(store, start, error, reason):
    def work(attempt):
        raise error

    job_id = submit(store)
    start(store, work)
    job = ended(store, job_id)
    assert (job.status, job.attempts) == ("failed", 1)
    assert reason in job.error


def test_a_stage_longer_than_the_lease_keeps_it(store, start):
    job_id = submit(store)
    start(store, lambda attempt: attempt.run(time.sleep, 3), lease_seconds=2)
    until(lambda: store.jobs.get(job_id).status != "queued")
    while store.jobs.get(job_id).open:
        assert store.leases.claim("train", 60) is None
        time.sleep(0.1)
    assert store.jobs.get(job_id).status == "succeeded"


def test_a_cancelled_job_stops_between_tasks(store, start):
    def work(attempt):
        while attempt.job.model == "endless":
            attempt.run(time.sleep, 0.05)

    endless = submit(store, "endless")
    following = submit(store)
    runner = start(store, work)
    until(lambda: store.jobs.get(endless).status == "running")
    store.jobs.cancel(endless)
    runner.wake()
    assert ended(store, following).status == "succeeded"
    assert [model.name for model in store.versions.models().items] == ["m"]


def test_stopping_gives_the_job_back_and_ends_a_busy_worker(store, start):
    workers = []

    def work(attempt):
        workers.append(psutil.Process(attempt.run(os.getpid)))
        attempt.run(time.sleep, 3600)

    job_id = submit(store)
    runner = start(store, work)
    until(lambda: workers)
    runner.stop()
    job = store.jobs.get(job_id)
    assert (job.status, job.attempts) == ("queued", 0)
    until(lambda: has_ended(workers[0]))


def test_work_that_ends_during_an_outage_is_published_after_it(postgres_url, start):
    finished = threading.Event()
    with relayed(postgres_url) as (relay, url), open_store(url) as store:

        def work(attempt):
            relay.cut = True
            finished.set()

        job_id = submit(store)
        runner = start(store, work)
        assert finished.wait(60)
        time.sleep(1)
        relay.cut = False
        job = ended(store, job_id)
        runner.stop()
    assert (job.status, job.attempts) == ("succeeded", 1)
