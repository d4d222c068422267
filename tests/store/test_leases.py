import random
from concurrent.futures import ThreadPoolExecutor

import pytest

from upcross_store.errors import ConflictError, LeaseLostError, NotFoundError, QueueFullError
from upcross_store.leases import MAX_ATTEMPTS

LAPSED = -1  # seconds of a lease that is over as it begins


@pytest.fixture
def submit(store, dataset):
    def submit(kind="train", options=None, max_open=100, **more):
        return store.jobs.submit(kind, "m", dataset.id, options or {}, max_open=max_open, **more)

    return submit


def test_each_job_is_claimed_once_and_oldest_first(store, submit):
    ids = [submit().id for _ in range(12)]
    assert store.leases.claim("train", 60).id == ids[0]
    assert store.leases.claim("bootstrap", 60) is None
    with ThreadPoolExecutor(6) as pool:
        claims = list(pool.map(lambda _: store.leases.claim("train", 60), range(20)))
    assert sorted(job.id for job in claims if job) == sorted(ids[1:])


def test_a_server_that_wakes_after_its_lease_changes_nothing(store, submit):
    submit()
    stalled = store.leases.claim("train", LAPSED)
    current = store.leases.claim("train", 60)
    for write in (
        lambda: store.leases.publish(stalled, b"late", {}),
        lambda: store.leases.renew(stalled, 60),
        lambda: store.leases.fail(stalled, "late"),
        lambda: store.leases.release(stalled, blame=False),
    ):
        with pytest.raises(LeaseLostError):
            write()
    store.leases.publish(current, b"artifact", {})
    with pytest.raises(LeaseLostError):
        store.leases.publish(current, b"again", {})
    assert [store.versions.artifact(version) for version in store.versions.page("m").items] == [b"artifact"]


def test_a_renewed_lease_is_not_claimed(store, submit):
    submit()
    store.leases.renew(store.leases.claim("train", LAPSED), 60)
    assert store.leases.claim("train", 60) is None


def test_a_job_fails_after_a_few_attempts_and_the_next_is_claimed(store, submit):
    doomed = submit()
    following = submit()
    assert [store.leases.claim("train", LAPSED).id for _ in range(MAX_ATTEMPTS)] == [doomed.id] * MAX_ATTEMPTS
    assert store.leases.claim("train", 60).id == following.id
    assert store.jobs.get(doomed.id).status == "failed"
    assert "died or stalled 3 times" in store.jobs.get(doomed.id).error


def test_a_job_that_is_given_back_loses_no_attempt(store, submit):
    submit()
    for _ in range(2 * MAX_ATTEMPTS):
        store.leases.release(store.leases.claim("train", 60), blame=False)
    assert store.leases.claim("train", 60).attempts == 1


def test_a_cancelled_job_cannot_publish(store, submit):
    submit()
    job = store.leases.claim("train", 60)
    assert store.jobs.cancel(job.id).status == store.jobs.cancel(job.id).status == "cancelled"
    with pytest.raises(LeaseLostError):
        store.leases.publish(job, b"artifact", {})


def test_a_finished_job_cannot_be_cancelled(store, submit):
    job = submit()
    store.leases.fail(store.leases.claim("train", 60), "a\0b\ud800")
    with pytest.raises(ConflictError, match="already failed"):
        store.jobs.cancel(job.id)


def test_a_key_gives_the_same_job_even_when_the_queue_is_full(store, submit):
    job = submit(options={"n_pc": 3}, idempotency_key="k", max_open=1)
    assert submit(options={"n_pc": 3}, idempotency_key="k", max_open=1) == job
    with pytest.raises(ConflictError, match=job.id):
        submit(options={"n_pc": 4}, idempotency_key="k")
    with pytest.raises(QueueFullError):
        submit(max_open=1)


def test_replicates_outlast_attempts_and_go_with_their_version(store, submit):
    with pytest.raises(NotFoundError):
        submit("bootstrap", version=1)
    version = store.versions.add("m", b"artifact", {})
    job = submit("bootstrap", version=1)
    for number in range(2 * MAX_ATTEMPTS):
        held = store.leases.claim("bootstrap", LAPSED)
        store.leases.save_replicate(held, number, {"values": [number / 3]}, "", 0)
    with pytest.raises(ConflictError, match=job.id):
        store.versions.delete("m", 1)
    assert store.jobs.last_bootstrap(version) is None
    store.leases.finish(held)
    assert store.jobs.last_bootstrap(version).id == job.id
    assert store.jobs.replicates(job.id) == {n: {"values": [n / 3]} for n in range(2 * MAX_ATTEMPTS)}
    store.versions.delete("m", 1)
    assert store.jobs.replicates(job.id) == {}


@pytest.mark.parametrize("seed", range(3))
def test_in_any_order_of_events_versions_and_successes_match(store, submit, seed):
    choose = random.Random(seed).choice
    ids = [submit().id for _ in range(20)]
    held = []
    actions = [
        lambda job: store.leases.publish(job, job.id.encode(), {}),
        lambda job: store.leases.publish(job, job.id.encode(), {}),
        lambda job: store.leases.release(job, blame=True),
        lambda job: store.leases.renew(job, LAPSED),
        lambda job: store.jobs.cancel(job.id),
    ]
    refused = 0
    while job := store.leases.claim("train", LAPSED):
        held.append(job)
        for _ in range(2):
            try:
                choose(actions)(choose(held[-2:]))
            except (LeaseLostError, ConflictError):
                refused += 1
    jobs = [store.jobs.get(job_id) for job_id in ids]
    published = {version.version: store.versions.artifact(version) for version in store.versions.page("m").items}
    assert refused
    assert not any(job.open for job in jobs)
    assert published == {job.version: job.id.encode() for job in jobs if job.status == "succeeded"}
