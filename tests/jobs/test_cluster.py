"""The runner on a real Dask scheduler and workers, which live in this process so that they start at once."""

import errno
import os
import threading
import time
from concurrent.futures import CancelledError
from contextlib import ExitStack, closing

import pytest

from tests.databases import open_store
from tests.servers import until
from upcross.jobs import attempt as attempts
from upcross.jobs.memory import Need
from upcross.jobs.runner import PROCEDURES, Runner
from upcross.options import Theory

distributed = pytest.importorskip("distributed")
cluster = pytest.importorskip("upcross.jobs.cluster")

TOO_LITTLE = 10**7  # bytes
PLENTY = 10**12


@pytest.fixture
def store(sqlite_url):
    with open_store(sqlite_url) as store:
        yield store


@pytest.fixture
def dask(tmp_path):
    """A scheduler with no workers yet."""
    options = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(
        n_workers=0, threads_per_worker=1, processes=False, local_directory=str(tmp_path), **options
    ) as dask:
        yield dask


@pytest.fixture
def start(store, dask, monkeypatch):
    """Start a runner whose trainings do `work(attempt)` and then publish, or else the real one."""
    monkeypatch.setattr(attempts, "SURVEY_SECONDS", 0.05)
    with ExitStack() as stack:

        def start(work=None):
            def train(attempt):
                work(attempt)
                store.leases.publish(attempt.job, b"artifact", {})

            procedures = PROCEDURES | {"train": train} if work else PROCEDURES
            runner = Runner(store, cluster.DaskWorkers(dask.scheduler_address), 60, procedures)
            stack.callback(runner.stop)
            runner.start()

        yield start


def add_worker(dask, kind="Worker", **options):
    name = f"worker-{len(dask.worker_spec)}"
    dask.worker_spec[name] = {"cls": getattr(distributed, kind), "options": dask.new_spec["options"] | options}
    dask.scale(len(dask.worker_spec))
    until(lambda: name in dask.workers and len(dask.scheduler.workers) == len(dask.worker_spec), 60)
    return dask.workers[name]


def paused(dask):
    return {worker.name for worker in list(dask.scheduler.workers.values()) if worker.status.name == "paused"}


def fill(dask, worker):
    """Put its limit under what this process holds, so that Dask's own monitor pauses it."""
    worker.memory_manager.memory_limit = TOO_LITTLE
    until(lambda: worker.name in paused(dask))


def submit(store, model="m", n_events=1000):
    dataset = store.datasets.add("sea", b"events", {"n_events": n_events})
    return store.jobs.submit("train", model, dataset.id, {}, max_open=10).id


def ended(store, job_id):
    until(lambda: not store.jobs.get(job_id).open, 60)
    return store.jobs.get(job_id)


def test_a_tasks_own_error_fails_the_job_with_its_cause(store, dask, start):
    errors = {
        "OSError": OSError(errno.ENOSPC, "No space left on device"),
        "ConnectionResetError": ConnectionResetError("by a peer"),
        "RuntimeError": RuntimeError("no more threads"),
        "CancelledError": CancelledError("of the task's own pool"),
    }

    def fail(name):
        raise errors[name]

    add_worker(dask)
    job_ids = {name: submit(store, name) for name in errors}
    start(lambda attempt: attempt.run(fail, attempt.job.model))
    for name, error in errors.items():
        job = ended(store, job_ids[name])
        assert (job.status, job.attempts) == ("failed", 1)
        assert f"{name}: {error}" in job.error


def stage_becomes(store, job_id, stage):
    until(lambda: store.jobs.get(job_id).stage == stage, 60)


def wait_for(path):
    """A task that ends once a file is there."""
    return lambda: until(path.exists)


def test_the_stage_says_why_a_job_waits_and_the_job_then_goes_on(store, dask, start, tmp_path):
    filled = threading.Event()

    def work(attempt):
        attempt.report("first", 0.25)
        attempt.run(pow, 2, 3)
        filled.wait(60)
        attempt.report("second", 0.5)
        attempt.run(wait_for(tmp_path / "end"))

    job_id = submit(store)
    start(work)
    stage_becomes(store, job_id, "waiting for Dask workers: the scheduler has none")
    worker = add_worker(dask, memory_limit=PLENTY)
    until(lambda: worker.state.executed_count)
    fill(dask, worker)
    filled.set()
    stage_becomes(store, job_id, "waiting for Dask workers that are paused for lack of memory")
    assert store.jobs.get(job_id).progress == 0.5
    worker.memory_manager.memory_limit = PLENTY
    stage_becomes(store, job_id, "second")
    (tmp_path / "end").touch()
    assert ended(store, job_id).status == "succeeded"


def test_each_kind_of_job_fails_with_its_need_where_workers_stay_paused(store, dask, start, monkeypatch):
    monkeypatch.setattr(cluster, "PAUSED_SECONDS", 0.1)
    add_worker(dask, memory_limit=TOO_LITTLE)
    until(lambda: paused(dask))
    training = submit(store, n_events=500_000)
    store.versions.add("m", b"artifact", {"n_pc": 100})
    options = {"replicates": 3, "seed": 0, "block_length": 1}
    dataset_id = store.jobs.get(training).dataset_id
    bootstrap = store.jobs.submit("bootstrap", "m", dataset_id, options, version=1, max_open=10).id
    store.sites.submit(
        "s", b"plan", {"models": [{"theory": "second-order"}]}, versions=[], key=None, request="", max_open=10
    )
    start()
    assert str(Need.of_training(500_000, None)) in ended(store, training).error
    assert "stayed paused" in ended(store, training).error
    assert str(Need.of_bootstrap(500_000, 100)) in ended(store, bootstrap).error
    assert str(Need.of_site(trained=Theory.second_order)) in until(lambda: store.sites.get("s").error, 60)


def test_a_paused_worker_that_is_still_computing_is_waited_for(store, dask, start, monkeypatch, tmp_path):
    """It has no nanny, so its limit does not refuse the job either."""
    monkeypatch.setattr(cluster, "PAUSED_SECONDS", 0.1)
    worker = add_worker(dask, memory_limit=10**10)

    def work(attempt):
        attempt.require(Need("This", advised=PLENTY, least=PLENTY))
        attempt.run(wait_for(tmp_path / "end"))

    job_id = submit(store)
    start(work)
    until(lambda: dask.scheduler.workers[worker.address].metrics.get("task_counts", {}).get("executing"), 60)
    fill(dask, worker)
    time.sleep(0.7)
    (tmp_path / "end").touch()
    assert ended(store, job_id).status == "succeeded"


def test_a_small_job_outlasts_the_large_one_that_filled_the_workers(store, dask, start, monkeypatch):
    worker = add_worker(dask, memory_limit=PLENTY)
    fill(dask, worker)

    def work(attempt):
        attempt.require(Need.of_training(500_000 if attempt.job.model == "large" else 1000, None))
        try:
            attempt.run(pow, 2, 3)
        finally:
            time.sleep(0.2)  # for the other job to look too
            cluster.PAUSED_SECONDS = 60

    large = submit(store, "large")
    small = submit(store, "small")
    start(work)
    stage_becomes(store, large, cluster.PAUSED)
    stage_becomes(store, small, cluster.PAUSED)
    monkeypatch.setattr(cluster, "PAUSED_SECONDS", 0)
    assert ended(store, large).status == "failed"
    worker.memory_manager.memory_limit = PLENTY
    assert ended(store, small).status == "succeeded"


def test_a_task_that_a_paused_worker_has_taken_goes_to_another(store, dask, start, monkeypatch, tmp_path):
    monkeypatch.setattr(cluster, "PAUSED_SECONDS", 0.1)
    monkeypatch.setattr(dask.scheduler, "WORKER_SATURATION", float("inf"))
    first = add_worker(dask, memory_limit=PLENTY)
    filled = threading.Event()

    def work(attempt):
        if attempt.job.attempts == 1:
            attempt.submit(wait_for(tmp_path / "end"))
            until(lambda: first.state.executing)
            attempt.submit(pow, 2, 3)
            filled.wait(60)
            while attempt.in_flight:
                attempt.finished()
        attempt.run(pow, 2, 3)

    job_id = submit(store)
    start(work)
    until(lambda: first.state.ready)
    fill(dask, first)
    (tmp_path / "end").touch()
    until(lambda: not first.state.executing)
    add_worker(dask, memory_limit=PLENTY)
    filled.set()
    job = ended(store, job_id)
    assert (job.status, job.attempts) == ("succeeded", 2)


def test_a_job_fails_before_it_is_sent_only_if_it_would_kill_every_worker(store, dask, start):
    add_worker(dask, "Nanny", memory_limit="2GB")
    job_id = submit(store, n_events=500_000)
    start()
    assert ended(store, job_id).error.startswith(
        f"{Need.of_training(500_000, None)} The largest --memory-limit on the Dask cluster is 2 GB."
    )
    assert dask.scheduler.n_tasks == 0

    with closing(cluster.DaskWorkers(dask.scheduler_address)) as workers:
        with cluster.dask.config.set({"distributed.worker.memory.terminate": False}):
            workers.require(Need.of_training(500_000, None))
        add_worker(dask, memory_limit="2GB")  # with no nanny to kill it
        workers.require(Need.of_training(500_000, None))


@pytest.mark.slow
def test_workers_that_die_of_a_job_name_its_need(store, dask, start):
    dask.scheduler.allowed_failures = 0
    add_worker(dask, "Nanny", memory_limit="2GB")
    need = Need.of_training(200_000, None)  # advised more than the limit, but not sure to pass it

    def work(attempt):
        attempt.require(need)
        attempt.run(os._exit, 1)

    job_id = submit(store)
    start(work)
    error = ended(store, job_id).error
    assert "workers died" in error
    assert str(need) in error
