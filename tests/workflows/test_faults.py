"""Real processes are killed, stopped and starved, on SQLite and on PostgreSQL."""

import resource
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext

import httpx
import psutil
import pytest

from benchmarks.kill_at_random import kill_at_random
from tests.databases import execute, postgres_database
from tests.servers import SEA, Server, signal_all, until
from upcross_store.leases import MAX_ATTEMPTS

SLOW = {"n_pc": 10}  # so that no stage is over before it is seen


@pytest.fixture(scope="module", params=["sqlite", "postgres"])
def server(request):
    with (
        postgres_database() if request.param == "postgres" else nullcontext() as url,
        Server(url, lease_seconds=2, threads=1) as server,
    ):
        yield server


@pytest.fixture(autouse=True)
def running(server):
    """Start the server again if the last test left it stopped."""
    if server.process is None:
        server.start()


@pytest.fixture(scope="module")
def dataset_id(server):
    return server.simulate()


@pytest.fixture(scope="module")
def undisturbed(server, dataset_id):
    """The hash of the artifact that a training gives when nothing goes wrong."""
    return server.call("GET", server.train("undisturbed", dataset_id, **SLOW))["sha256"]


def held_training(server, name, dataset_id, stages):
    server.train("warm", dataset_id)
    signal_all(server.workers(), signal.SIGSTOP)
    return server.hold(server.submit(name, dataset_id, **SLOW), stages)["id"]


def hashes(server, name):
    return [version["sha256"] for version in server.call("GET", f"/v1/models/{name}/versions")["items"]]


@pytest.mark.parametrize("stages", range(4))
@pytest.mark.slow
def test_a_worker_killed_at_any_stage_costs_only_time(server, dataset_id, undisturbed, stages):
    job_id = held_training(server, f"stage-{stages}", dataset_id, stages)
    signal_all(server.workers(), signal.SIGKILL)
    server.finish(job_id)
    assert hashes(server, f"stage-{stages}") == [undisturbed]


def test_a_job_whose_worker_always_dies_fails_with_a_reason(server, dataset_id):
    job_id = server.submit("doomed", dataset_id, n_pc=40)

    def kill_until_it_ends():
        signal_all(server.workers(), signal.SIGKILL)
        return server.job(job_id)["finished_at"]

    until(kill_until_it_ends)
    assert f"died or stalled {MAX_ATTEMPTS} times" in server.job(job_id)["error"]
    server.call("GET", "/v1/models/doomed/versions", 404)


@pytest.mark.slow
def test_a_killed_server_ends_each_accepted_job_once(server, dataset_id, undisturbed):
    version = server.train("resampled", dataset_id)
    bootstrap = server.call("POST", f"{version}/bootstrap", 202, json={"replicates": 8})["id"]
    until(lambda: server.job(bootstrap)["progress"] > 0)
    signal_all(server.workers(), signal.SIGSTOP)
    jobs = [server.submit("killed", dataset_id, **SLOW) for _ in range(2)]
    server.hold(jobs[0], 2)
    server.kill()

    # A replicate that is computed again would lose this mark.
    mark = """UPDATE replicates SET result = '{"error": "kept"}' WHERE number = 0"""
    execute(server.database_url, mark)
    assert execute(server.database_url, "SELECT count(*) FROM replicates")[0][0] < 8
    server.start()
    assert len({server.finish(job_id) for job_id in jobs}) == 2
    assert hashes(server, "killed") == [undisturbed] * 2
    summary = server.call("GET", f"{server.finish(bootstrap)}/bootstrap")
    assert (summary["replicates"], summary["failed"]) == (7, 1)
    assert "1 of 8 bootstrap resamples could not be fitted" in " ".join(summary["warnings"])


def test_a_damaged_artifact_is_caught_by_its_hash(server, dataset_id):
    version = server.train("damaged", dataset_id, seed=9)
    sha256 = server.call("GET", version)["sha256"]
    execute(server.database_url, f"UPDATE blobs SET data = substr(data, 2) WHERE sha256 = '{sha256}'")
    for route in ("responses?n=1", "artifact", "quantiles?p=0.1"):
        assert "does not match its SHA-256 hash" in server.call("GET", f"{version}/{route}", 500)["detail"]
    server.call("DELETE", version, 204)


FULL_POSTGRES = [
    "CREATE FUNCTION no_room() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE disk_full; END $$",
    "CREATE TRIGGER no_room BEFORE INSERT ON datasets EXECUTE FUNCTION no_room()",
]


@pytest.mark.skipif(not hasattr(psutil.Process, "rlimit"), reason="this system cannot cap another process")
def test_a_full_disk_gives_a_clear_error_and_no_partial_row(server, dataset_id):
    """The server's files are capped in size. PostgreSQL raises its own error, after the bytes are written."""
    counts = "SELECT (SELECT count(*) FROM blobs), (SELECT count(*) FROM datasets)"
    before = execute(server.database_url, counts)
    process = psutil.Process(server.process.pid)
    limits = process.rlimit(resource.RLIMIT_FSIZE)
    sea = SEA | {"duration": 40_000}
    on_postgres = server.database_url.startswith("postgres")
    execute(server.database_url, *(FULL_POSTGRES if on_postgres else ["PRAGMA wal_checkpoint(TRUNCATE)"]))
    process.rlimit(resource.RLIMIT_FSIZE, (3_000_000, limits[1]))
    try:
        assert "database's disk is full" in server.call("POST", "/v1/datasets/simulate", 507, json=sea)["detail"]
        spooled = server.call("POST", "/v1/datasets", 507, files={"files": bytes(4_000_000)})
        assert "temporary folder is full" in spooled["detail"]
    finally:
        process.rlimit(resource.RLIMIT_FSIZE, limits)
        if on_postgres:
            execute(server.database_url, "DROP FUNCTION no_room CASCADE")
    assert execute(server.database_url, counts) == before
    server.call("POST", "/v1/datasets/simulate", 201, json=sea)


@pytest.mark.slow
def test_kills_at_random_moments_lose_nothing(server):
    mix = {"training": 2, "import": 1, "bootstrap": 1}
    outcome = kill_at_random(server, kills=3, seed=1, mix=mix, calm=(0.05, 2))
    assert outcome["servers", "killed"] + outcome["workers", "killed"] == 3
    assert all(outcome[kind, "succeeded"] + outcome[kind, "failed"] > 0 for kind in mix)
    assert outcome["training", "succeeded"] + outcome["bootstrap", "succeeded"] > 0


def is_refused(http):
    try:
        http.get("/readyz")
    except httpx.TransportError:
        return True
    return False


@pytest.mark.slow
def test_sigterm_drains_requests_and_gives_jobs_back(server, dataset_id, undisturbed):
    job_id = held_training(server, "drained", dataset_id, 1)
    state = f"SELECT status, attempts FROM jobs WHERE id = '{job_id}'"
    with (
        server.client() as http,
        ThreadPoolExecutor(1) as pool,
        http.stream("GET", "/v1/models/undisturbed/versions/1/trajectories?n=20000&format=ndjson") as stream,
    ):
        waiting = pool.submit(server.job, job_id, 3600)
        assert http.get(f"/v1/jobs/{job_id}?wait=0.5").json()["status"] == "running"
        server.process.send_signal(signal.SIGTERM)
        until(lambda: execute(server.database_url, state) == [("queued", 0)])
        assert waiting.result(60)["finished_at"] is None
        until(lambda: is_refused(http), seconds=5)  # uvicorn closes its socket at its next tick, within 0.1 s
        assert stream.read().count(b"\n") == 20_000
    assert server.process.wait(60) == 0
    server.stop()
