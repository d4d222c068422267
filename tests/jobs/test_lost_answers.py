"""Each of the runner's writes, through a relay that drops the answer to its COMMIT."""

import logging

import pytest

from tests.databases import execute, open_store
from tests.relay import relayed
from tests.servers import until
from upcross.errors import FitError
from upcross.jobs.runner import Runner
from upcross.jobs.workers import LocalWorkers, NoWorkersError
from upcross_store import blobs


@pytest.fixture
def relay_and_store(postgres_url):
    with relayed(postgres_url) as (relay, url), open_store(url) as store:
        yield relay, store


def first_of_each_kind():
    """Loses the answer the first time that these very statements are sent with these values."""
    seen = set()

    def lose(sent):
        is_new = sent not in seen
        seen.add(sent)
        return is_new

    return lose


def run_until_all_end(store, procedures, caplog, endings):
    """The outcomes that were logged. No lease lapses meanwhile, so a job that was left claimed would never end."""

    def outcomes():
        return [record.outcome for record in caplog.records if record.message == "job ended"]

    caplog.set_level(logging.INFO, "upcross.jobs.runner")
    runner = Runner(store, LocalWorkers(1), 3600, procedures)
    runner.start()
    try:
        until(lambda: len(outcomes()) == endings, 60)
    finally:
        runner.stop()
    return sorted(outcomes())


def test_each_job_runs_once_and_ends_once(relay_and_store, postgres_url, caplog, monkeypatch):
    monkeypatch.setattr("upcross.jobs.attempt.OUTAGE_SECONDS", 0.01)
    monkeypatch.setattr("upcross.jobs.runner.POLL_SECONDS", 0.02)
    monkeypatch.setattr(blobs, "PART_BYTES", 5)
    relay, store = relay_and_store
    leases = store.leases
    dataset = store.datasets.add("sea", b"events", {})
    store.versions.add("m", b"first", {})
    for model in ("m", "doomed"):
        store.jobs.submit("train", model, dataset.id, {}, max_open=9)
    bootstrap = store.jobs.submit("bootstrap", "m", dataset.id, {}, version=1, max_open=9)
    store.sites.submit("field", b"plan", {}, versions=[], key=None, request="asked", max_open=9)

    def train(attempt):
        attempt.patiently(leases.report, attempt.job, "fitting", 0.5)
        if attempt.job.model == "doomed":
            raise FitError("Too few events.")
        attempt.patiently(leases.publish, attempt.job, b"in three parts", {})

    def resample(attempt):
        attempt.patiently(leases.save_replicate, attempt.job, 0, {"values": []}, "1 of 1", 1.0)
        attempt.patiently(leases.finish, attempt.job)

    def build(attempt):
        attempt.patiently(leases.save_site_model, attempt.job, 0, b"model", "1 of 1", 0.9)
        attempt.patiently(leases.publish_site, attempt.job, b"whole", {})

    relay.lose = first_of_each_kind()
    procedures = {"train": train, "bootstrap": resample, "site": build}
    assert run_until_all_end(store, procedures, caplog, 4) == ["failed", *["succeeded"] * 3]
    assert relay.lost >= 12  # four claims and four endings, two reports and two results
    assert execute(postgres_url, "SELECT DISTINCT attempts FROM jobs") == [(1,)]
    versions = store.versions.page("m").items
    assert [store.versions.artifact(version) for version in versions] == [b"first", b"in three parts"]
    assert store.jobs.replicates(bootstrap.id) == {0: {"values": []}}
    assert store.sites.artifact(store.sites.get("field")) == b"whole"


def test_a_job_that_is_given_back_is_forgiven_one_attempt_and_no_more(relay_and_store, caplog, monkeypatch):
    monkeypatch.setattr("upcross.jobs.runner.RETRY_SECONDS", 0)
    relay, store = relay_and_store
    dataset = store.datasets.add("sea", b"events", {})
    job = store.jobs.submit("train", "m", dataset.id, {}, max_open=9)
    faults = iter([NoWorkersError("waiting")])

    def train(attempt):
        if fault := next(faults, None):
            raise fault
        attempt.patiently(store.leases.publish, attempt.job, b"artifact", {})

    relay.lose = lambda sent: b"attempts=(jobs.attempts -" in sent
    assert "succeeded" in run_until_all_end(store, {"train": train}, caplog, 2)
    assert (relay.lost, store.jobs.get(job.id).attempts) == (1, 1)


def test_a_server_does_not_claim_its_own_job_after_an_outage_longer_than_the_lease(
    relay_and_store, postgres_url, caplog
):
    relay, store = relay_and_store
    store.sites.submit("field", b"plan", {}, versions=[], key=None, request="asked", max_open=9)
    lapsed = "SELECT id FROM jobs WHERE lease_ends_at < extract(epoch FROM clock_timestamp())"

    def build(attempt):
        if attempt.job.attempts == 1:
            relay.cut = True
            until(lambda: "jobs are on hold" in caplog.text)
            execute(postgres_url, "UPDATE jobs SET lease_ends_at = 0")
            relay.cut = False
            until(lambda: not execute(postgres_url, lapsed))
        attempt.patiently(store.leases.publish_site, attempt.job, b"whole", {})

    run_until_all_end(store, {"site": build}, caplog, 1)
    assert execute(postgres_url, "SELECT status, attempts FROM jobs") == [("succeeded", 1)]
