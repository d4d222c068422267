"""A real server whose PostgreSQL commits a write and loses the answer, or falls silent."""

import signal
from concurrent.futures import ThreadPoolExecutor
from itertools import count

import pytest

from tests.client.fixtures import run_files  # noqa: F401
from tests.climates import LAW_FILE
from tests.databases import execute, postgres_database
from tests.relay import relayed
from tests.servers import QUICK, SEA, Server, signal_all, until
from upcross.client import Client

SMALL_SEA = SEA | {"duration": 2500}
NAMES = (f"name-{number}" for number in count())


@pytest.fixture(scope="module")
def database_url():
    with postgres_database() as url:
        yield url


@pytest.fixture(scope="module")
def relay_and_server(database_url):
    with relayed(database_url) as (relay, url), Server(url, lease_seconds=2, threads=1) as server:
        yield relay, server


@pytest.fixture(scope="module")
def trained(relay_and_server):
    """A dataset's id, and the artifact of `m/1`."""
    _, server = relay_and_server
    dataset_id = server.simulate()
    return dataset_id, server.http.get(f"{server.train('m', dataset_id)}/artifact").content


def lose_next(relay, statement, *, then_cut):
    """With `then_cut` the database stays away, so the server cannot learn what became of the write."""

    def lose(sent):
        if statement.encode() not in sent:
            return False
        relay.lose = None
        relay.cut = then_cut
        return True

    relay.lose = lose


@pytest.mark.slow
@pytest.mark.parametrize("keyed", [True, False], ids=["repeated under its key", "settled by the server"])
def test_every_write_of_the_api_is_done_once(relay_and_server, database_url, trained, run_files, keyed):  # noqa: F811
    relay, server = relay_and_server
    dataset_id, artifact = trained
    name = next(NAMES)
    model = f"/v1/models/{name}"

    def write(method, path, status, statement, counted, change, **request):
        query = f"SELECT count(*) FROM {counted}"
        ((before,),) = execute(database_url, query)
        lost = relay.lost
        lose_next(relay, statement, then_cut=keyed)
        if keyed:
            request["headers"] = {"Idempotency-Key": next(NAMES)}
            assert "may have been saved" in server.call(method, path, 503, **request)["detail"]
            relay.cut = False
        answer = server.call(method, path, status, **request)
        assert (relay.lost, execute(database_url, query)) == (lost + 1, [(before + change,)]), path
        return answer

    receipt = "INSERT INTO receipts"
    upload = {"files": {"files": run_files[0].read_bytes()}, "data": {"depth": 100}}
    uploaded = write("POST", "/v1/datasets", 201, receipt, "datasets", 1, **upload)
    write("POST", "/v1/datasets/simulate", 201, receipt, "datasets", 1, json=SMALL_SEA)
    write("DELETE", f"/v1/datasets/{uploaded['id']}", 204, receipt, "datasets", -1)
    versions = f"versions WHERE model = '{name}'"
    for number in (1, 2):
        assert (
            write("POST", f"{model}/import", 201, receipt, versions, 1, files={"file": artifact})["version"] == number
        )
    write("PUT", f"{model}/aliases/live", 200, receipt, "aliases", 1, json={"version": 1})
    write("DELETE", f"{model}/aliases/live", 204, receipt, "aliases", -1)
    write("DELETE", f"{model}/versions/latest", 204, receipt, versions, -1)
    write("DELETE", model, 204, receipt, versions, -1)

    queued = "INSERT INTO jobs"
    job = write("POST", "/v1/models/m/versions/1/bootstrap", 202, queued, "jobs", 1, json={"replicates": 10_000})
    write("POST", f"/v1/jobs/{job['id']}/cancel", 200, "cancelled", "jobs WHERE status = 'cancelled'", 1)
    job = write("POST", "/v1/models/other/train", 202, queued, "jobs", 1, json=QUICK | {"dataset_id": dataset_id})
    server.finish(job["id"])
    site = {"files": {"file": LAW_FILE}, "data": {"depth": SEA["depth"], "models": "m/1"}}
    write("POST", f"/v1/sites/{name}", 202, queued, "sites", 1, **site)
    write("DELETE", f"/v1/sites/{name}", 204, receipt, "sites", -1)


def test_a_key_is_refused_for_other_files_or_options(relay_and_server, run_files):  # noqa: F811
    _, server = relay_and_server

    def upload(status, file, depth):
        request = {"files": {"files": ("run", file.read_bytes())}, "data": {"depth": depth}}
        return server.call("POST", "/v1/datasets", status, headers={"Idempotency-Key": "upload"}, **request)

    assert upload(201, run_files[0], 100) == upload(201, run_files[0], 100)
    upload(409, run_files[1], 100)
    upload(409, run_files[0], 90)
    server.call("POST", "/v1/datasets/simulate", 409, headers={"Idempotency-Key": "upload"}, json=SMALL_SEA)


def test_the_client_imports_once_across_an_outage(relay_and_server, trained):
    relay, server = relay_and_server
    lose_next(relay, "INSERT INTO receipts", then_cut=True)
    with Client(server.url) as client, ThreadPoolExecutor(1) as pool:
        importing = pool.submit(client.import_model, "outage", trained[1])
        until(lambda: any(entry["path"] == "/v1/models/outage/import" for entry in server.events("request")))
        relay.cut = False
        assert importing.result().version == len(list(client.versions("outage"))) == 1


@pytest.mark.slow
def test_a_silent_database_gives_503_to_more_callers_than_there_are_threads_and_a_job_outlasts_it(
    relay_and_server, trained
):
    relay, server = relay_and_server
    dataset_id, _ = trained
    signal_all(server.workers(), signal.SIGSTOP)
    job_id = server.hold(server.submit("silence", dataset_id))["id"]
    paths = ["/readyz", "/v1/models", "/v1/models/m/versions/1/design-waves?response=Kx_max&p=0.01"] * 30

    relay.silent = True
    signal_all(server.workers(), signal.SIGCONT)
    with ThreadPoolExecutor(len(paths) + 1) as pool:
        metrics = pool.submit(server.http.get, "/metrics")
        assert {answer.status_code for answer in pool.map(server.http.get, paths)} == {503}
        assert "upcross_database_up 0" in metrics.result().text
    server.call("DELETE", "/v1/models/m/versions/1", 503)

    relay.silent = False
    until(lambda: server.http.get("/readyz").is_success)
    assert server.finish(job_id) == "/v1/models/silence/versions/1"
