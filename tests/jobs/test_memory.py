"""What local workers say and hold when memory is short."""

import os
import tracemalloc
import zlib
from contextlib import closing
from pathlib import Path

import pytest

from tests.databases import open_store
from tests.servers import until
from upcross.events.events import MAX_EVENTS
from upcross.jobs.attempt import run_parts
from upcross.jobs.memory import Need
from upcross.jobs.runner import Runner
from upcross.jobs.workers import LocalWorkers
from upcross_store.leases import MAX_ATTEMPTS

NEED = Need.of_training(MAX_EVENTS, None)


def run(url, work):
    """The end of a job that does `work(attempt)`."""

    def procedure(attempt):
        attempt.require(NEED)
        work(attempt)
        store.leases.finish(attempt.job)

    with open_store(url) as store:
        dataset = store.datasets.add("sea", b"events", {})
        job_id = store.jobs.submit("train", "m", dataset.id, {}, max_open=1).id
        runner = Runner(store, LocalWorkers(1), 60, {"train": procedure})
        runner.start()
        try:
            until(lambda: not store.jobs.get(job_id).open)
        finally:
            runner.stop()
        return store.jobs.get(job_id)


@pytest.mark.parametrize(("call", "attempts"), [((bytes, 2**60), 1), ((os._exit, 1), MAX_ATTEMPTS)])
def test_a_worker_that_is_refused_memory_or_killed_names_the_need(sqlite_url, call, attempts):
    job = run(sqlite_url, lambda attempt: attempt.run(*call))
    assert job.attempts == attempts
    assert "Training on 500,000 events needs 6 GB for each worker." in job.error


def test_a_last_attempt_that_gains_a_part_is_not_the_last(sqlite_url):
    tries = []

    def work(attempt):
        tries.append(attempt)
        if len(tries) == MAX_ATTEMPTS:
            attempt.training = lambda: False  # or the parts would wait for this very job
            save = attempt.store.leases.save_replicate
            run_parts(attempt, {}, total=1, noun="parts", submit=lambda _: attempt.submit(dict), save=save)
        if len(tries) <= MAX_ATTEMPTS:
            attempt.run(os._exit, 1)

    assert run(sqlite_url, work).status == "succeeded"


def test_the_server_sends_events_to_a_worker_without_copying_them():
    data = os.urandom(8 << 20)
    with closing(LocalWorkers(1)) as workers:
        workers.submit(os.getpid).result()
        tracemalloc.start()
        try:
            checksum = workers.submit(zlib.crc32, workers.share(data)).result()
            _, peak = tracemalloc.get_traced_memory()
        finally:
            tracemalloc.stop()
        assert workers.submit(type, workers.share(data)).result() is bytes
    assert checksum == zlib.crc32(data)
    assert peak < len(data) / 2


def test_the_manual_advises_what_the_messages_do():
    page = (Path(__file__).parents[2] / "docs/dask.md").read_text()
    for n_events in (10_000, 100_000, MAX_EVENTS):
        training = Need.of_training(n_events, None).gigabytes
        bootstrap = Need.of_bootstrap(n_events, 16).gigabytes
        assert f"| {n_events:,} | {training:g} GB | {bootstrap:g} GB |" in page
