"""The runner on a real Dask scheduler and workers, which live in this process so that they start at once."""

import errno
from concurrent.futures import CancelledError
from contextlib import ExitStack

import pytest

from tests.databases import open_store
from tests.servers import until
from upcross.jobs.runner import Runner

distributed = pytest.importorskip("distributed")
cluster = pytest.importorskip("upcross.jobs.cluster")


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
def start(store, dask):
    """Start a runner whose trainings do `work(attempt)` and then publish."""
    with ExitStack() as stack:

        def start(work):
            def train(attempt):
                work(attempt)
                store.leases.publish(attempt.job, b"artifact", {})

            runner = Runner(store, cluster.DaskWorkers(dask.scheduler_address), 60, {"train": train})
            stack.callback(runner.stop)
            runner.start()

        yield start


def submit(store, model="m"):
    dataset = store.datasets.add("sea", b"events", {})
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

    dask.scale(1)
    job_ids = {name: submit(store, name) for name in errors}
    start(lambda attempt: attempt.run(fail, attempt.job.model))
    for name, error in errors.items():
        job = ended(store, job_ids[name])
        assert (job.status, job.attempts) == ("failed", 1)
        assert f"{name}: {error}" in job.error
