"""Two servers on one PostgreSQL database, and a database that goes away."""

import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

from tests.databases import postgres_database
from tests.relay import relayed
from tests.servers import QUICK, Server, signal_all, until


@pytest.fixture(scope="module")
def pair():
    with postgres_database() as url, ExitStack() as stack:
        launched = [Server(url, lease_seconds=3, threads=1).launch() for _ in range(2)]
        for server in launched:
            stack.callback(server.kill)
        yield [stack.enter_context(server) for server in launched]


@pytest.fixture(scope="module")
def dataset_id(pair):
    return pair[0].simulate(duration=5000)


def ran(server, model):
    return [entry for entry in server.events("job ended") if entry["model"] == model]


def test_servers_that_start_together_migrate_once(pair):
    assert sum(len(server.events("database migrated")) for server in pair) == 1


@pytest.mark.slow
def test_twenty_trainings_under_one_name_get_twenty_versions(pair, dataset_id):
    with ThreadPoolExecutor(4) as pool:
        jobs = list(pool.map(lambda seed: pair[seed % 2].submit("twenty", dataset_id, seed=seed), range(20)))
    versions = [pair[0].call("GET", pair[1].finish(job_id)) for job_id in jobs]
    assert [version["seed"] for version in versions] == list(range(20))
    assert sorted(version["version"] for version in versions) == list(range(1, 21))
    until(lambda: all(ran(server, "twenty") for server in pair), 30)


@pytest.mark.slow
def test_a_server_that_wakes_after_its_lease_publishes_nothing(pair, dataset_id):
    def warm():
        jobs = [server.submit("warm", dataset_id) for server in pair]
        return all(map(pair[0].finish, jobs)) and all(server.workers() for server in pair)

    until(warm)
    workers = [worker for server in pair for worker in server.workers()]
    signal_all(workers, signal.SIGSTOP)
    job_id = pair[0].submit("stalled", dataset_id)
    stalled, *_ = until(lambda: [s for s in pair if any(e["job"] == job_id for e in s.events("job started"))])
    (other,) = set(pair) - {stalled}
    stalled.process.send_signal(signal.SIGSTOP)
    signal_all(workers, signal.SIGCONT)
    try:
        other.finish(job_id)
    finally:
        stalled.process.send_signal(signal.SIGCONT)
    assert [entry["outcome"] for entry in until(lambda: ran(stalled, "stalled"))] == ["dropped"]
    assert len(stalled.call("GET", "/v1/models/stalled/versions")["items"]) == 1


def test_a_moved_alias_is_seen_at_once_and_a_stream_keeps_its_version(pair, dataset_id):
    here, there = pair
    first, _ = (here.train("moving", dataset_id, n_pc=n_pc) for n_pc in (3, 4))
    alias = "/v1/models/moving/aliases/live"
    query = "trajectories?n=40000&seed=1&format=arrow"
    expected = here.http.get(f"{first}/{query}").content
    here.call("PUT", alias, json={"version": 1})
    with there.http.stream("GET", f"/v1/models/moving/versions/live/{query}") as stream:
        here.call("PUT", alias, json={"version": 2})
        assert there.call("GET", "/v1/models/moving/versions/live/responses?n=1")["meta"]["version"] == 2
        here.call("DELETE", first, 204)
        there.call("GET", f"{first}/responses?n=1", 404)
        assert there.metric("upcross_streams") == 1
        assert stream.read() == expected


@pytest.mark.slow
def test_the_database_goes_away_and_comes_back(postgres_url):
    with relayed(postgres_url) as (relay, url), Server(url, lease_seconds=2, threads=1) as server:
        dataset_id = server.simulate()
        version = server.train("m", dataset_id)
        signal_all(server.workers(), signal.SIGSTOP)
        job_id = server.hold(server.submit("m", dataset_id))["id"]

        relay.cut = True
        signal_all(server.workers(), signal.SIGCONT)
        answers = [server.http.get(path) for path in ("/readyz", "/v1/models", f"{version}/responses?n=1")]
        answers.append(server.http.post("/v1/models/m/train", json=QUICK | {"dataset_id": dataset_id}))
        assert [(answer.status_code, answer.headers["Retry-After"]) for answer in answers] == [(503, "2")] * 4
        assert server.call("GET", "/healthz") == {"status": "ok"}
        assert "upcross_database_up 0" in server.http.get("/metrics").text

        relay.cut = False
        assert server.finish(job_id) == "/v1/models/m/versions/2"
        assert server.call("GET", "/readyz") == {"status": "ok"}
        assert len(server.call("GET", "/v1/jobs")["items"]) == 2
