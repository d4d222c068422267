"""A server of two processes behaves as one. Its tests share one, which the last of them kills."""

import json
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

import httpx
import psutil
import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.api.serving.helpers import in_serving_processes, refuses, requests_in_progress
from tests.databases import execute
from tests.servers import QUICK, SEA, Server, has_ended, signal_all, until
from upcross.api.server import serve
from upcross.api.service import Service
from upcross.api.serving.several.board import Board
from upcross.api.settings import Settings
from upcross.errors import InputError

HEALTHY = 'upcross_requests_total{method="GET",route="/healthz",status="200"}'
# So that only a wake-up, and no look at the queue or renewal of a lease, can start or stop a job in time.
NO_POLLING = "from upcross.jobs import runner; runner.POLL_SECONDS = 600"
ARTIFACT = Path(__file__).parents[2] / "fixtures/format-2/reference.zip"


@dataclass
class Caller:
    """A connection that is kept open, and the process that has its other end."""

    http: httpx.Client
    process: psutil.Process

    def metrics(self):
        lines = self.http.get("/metrics").text.splitlines()
        samples = (line.rsplit(" ", 1) for line in lines if not line.startswith("#"))
        return {name: float(value) for name, value in samples}


def connect(server, stack):
    lasting = httpx.Limits(keepalive_expiry=None)
    http = stack.enter_context(
        httpx.Client(base_url=server.url, timeout=60, trust_env=False, verify=False, limits=lasting)
    )
    address = http.get("/healthz").extensions["network_stream"].get_extra_info("client_addr")
    (process,) = [one for one in server.serving() if any(end.raddr == address for end in one.net_connections())]
    return Caller(http, process)


def number_of(process):
    return json.loads(process.cmdline()[-1])["number"]


@contextmanager
def caller_of_each(server):
    """The first is of the process that runs jobs. It waits for one that is being replaced."""
    with ExitStack() as stack:
        found = {}

        def has_both():
            caller = connect(server, stack)
            found[number_of(caller.process)] = caller
            return len(found) == 2

        until(has_both, 60, step=0.1)
        yield found[0], found[1]


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    variables = in_serving_processes(NO_POLLING, tmp_path_factory.mktemp("patch"))
    with Server(workers=2, threads=2, max_streams=2, max_uploads=1, lease_seconds=3000, variables=variables) as server:
        yield server


@pytest.fixture(scope="module")
def dataset_id(server):
    with caller_of_each(server) as (first, _):  # whose fork server the jobs will need too
        return first.http.post("/v1/datasets/simulate", json=SEA).json()["id"]


def import_version(server, name):
    server.call("POST", f"/v1/models/{name}/import", 201, files={"file": ARTIFACT.read_bytes()})


@pytest.fixture(scope="module")
def version(server):
    import_version(server, "shared")
    return "/v1/models/shared/versions/1"


@pytest.fixture
def callers(server):
    with caller_of_each(server) as callers:
        yield callers


def shared_folder(server):
    (folder,) = (server.folder / "tmp").iterdir()
    return folder


def begin_upload(caller):
    """Send the headers of an upload, and nothing more, on the caller's connection."""
    connection = caller.http.get("/healthz").extensions["network_stream"].get_extra_info("socket")
    form = "Content-Type: multipart/form-data; boundary=edge"
    connection.sendall(
        f"POST /v1/datasets HTTP/1.1\r\nHost: localhost\r\n{form}\r\nContent-Length: 2000000\r\n\r\n".encode()
    )


def test_it_starts_once_and_its_supervisor_stays_light(server):
    assert (server.folder / "url").read_text() == f"{server.url}\n"
    assert len(server.events("serving")) == len(server.events("database migrated")) == 1
    libraries = " ".join(region.path for region in psutil.Process(server.process.pid).memory_maps())
    assert "sqlite" in libraries
    assert not any(name in libraries for name in ("numpy", "llvmlite", "pyarrow"))


def test_connections_are_spread_evenly(server, callers):
    with ExitStack() as stack:
        numbers = [number_of(connect(server, stack).process) for _ in range(8)]
    assert sorted(numbers) == [0, 0, 0, 0, 1, 1, 1, 1]


@pytest.mark.parametrize("workers", [1, 2])
def test_its_port_is_refused_to_another(server, workers, monkeypatch, sqlite_url):
    monkeypatch.setenv("UPCROSS_DATABASE_URL", sqlite_url)
    with pytest.raises(InputError, match="Cannot listen"):
        serve("127.0.0.1", httpx.URL(server.url).port, workers=workers)


def test_metrics_are_the_whole_servers_from_either_process(callers, version):
    first, second = callers
    before = first.metrics()
    for caller in callers:
        caller.http.get("/healthz")
        caller.http.get(f"{version}/responses?n=10")
    for caller in callers:
        until(lambda caller=caller: caller.metrics()[HEALTHY] == before[HEALTHY] + 2, 10)
        assert caller.metrics()["upcross_rows_total"] == before["upcross_rows_total"] + 20
    memory = sum(caller.process.memory_info().rss for caller in callers)
    assert second.metrics()["process_resident_memory_bytes"] == pytest.approx(memory, rel=0.1)
    cpu = sum(sum(caller.process.cpu_times()[:2]) for caller in callers)
    until(lambda: second.metrics()["process_cpu_seconds_total"] >= cpu, 10)


def test_no_metric_of_a_lone_server_is_missing_or_doubled(callers, sqlite_url):
    with closing(Service(Settings(database_url=sqlite_url))) as alone:
        alone.store.database.migrate()
        expected = [(family.name, family.type) for family in alone.metrics.registry.collect()]
    families = text_string_to_metric_families(callers[1].http.get("/metrics").text)
    assert sorted((family.name, family.type) for family in families) == sorted(expected)


def test_a_moved_alias_and_a_deleted_version_are_seen_by_the_next_call(server, callers):
    for _ in range(2):
        import_version(server, "moving")
    for number, (writer, reader) in enumerate([callers, callers[::-1]], start=1):
        writer.http.put("/v1/models/moving/aliases/live", json={"version": number}).raise_for_status()
        for caller in (reader, writer):
            answer = caller.http.get("/v1/models/moving/versions/live/responses?n=1")
            assert answer.headers["Upcross-Version"] == str(number)
    callers[0].http.delete("/v1/models/moving/versions/1").raise_for_status()
    assert callers[1].http.get("/v1/models/moving/versions/1/responses?n=1").status_code == 404


def test_one_process_runs_the_jobs_that_either_is_given(server, callers, dataset_id):
    first, second = callers

    def submit(caller):
        return caller.http.post("/v1/models/twice/train", json=QUICK | {"dataset_id": dataset_id}).json()["id"]

    assert second.http.get(f"/v1/jobs/{submit(second)}?wait=50").json()["version"] == 1
    workers = server.workers()
    assert workers
    assert set(workers) <= set(first.process.children(recursive=True))
    signal_all(workers, signal.SIGSTOP)
    try:
        running = submit(first)
        until(lambda: server.job(running)["status"] == "running", 20)
        waiting = submit(second)
        assert server.job(waiting, wait=0.3)["status"] == "queued"
        for job in (waiting, running):
            second.http.post(f"/v1/jobs/{job}/cancel").raise_for_status()
        until(lambda: any(entry["job"] == running for entry in server.events("job ended")), 20)
    finally:
        signal_all(workers, signal.SIGCONT)


def test_a_writer_waits_for_one_of_another_process_that_came_first(server, callers, version):
    with closing(Board(shared_folder(server) / "board", 2)) as board, ThreadPoolExecutor(1) as pool:
        board.write_deadlines[0] = time.monotonic() + 7
        write = pool.submit(callers[1].http.put, "/v1/models/shared/aliases/turn", json={"version": 1})
        until(lambda: board.write_deadlines[1], 20)
        assert callers[0].http.get("/v1/models/shared/versions/turn").status_code == 404
        board.write_deadlines[0] = 0
        assert write.result().is_success


@pytest.mark.slow
def test_limits_are_the_servers_and_a_killed_process_gives_back_all_it_held(server, callers, version, dataset_id):
    victim, survivor = callers
    endless = f"{version}/trajectories?n=1000000000&format=arrow"
    with ExitStack() as stack:
        others = [connect(server, stack) for _ in range(4)]
        streamers = {caller.process: caller for caller in others[:2]}
        (uploader,) = [caller for caller in others[2:] if caller.process == victim.process]
        for caller in streamers.values():
            assert stack.enter_context(caller.http.stream("GET", endless)).status_code == 200
        begin_upload(uploader)
        until(lambda: survivor.metrics()["upcross_uploads"] == 1, 10)
        for caller in callers:
            with caller.http.stream("GET", endless) as refused:
                assert refused.status_code == 429
                refused.read()
        assert server.http.post("/v1/datasets", files={"files": bytes(2_000_000)}).status_code == 429
        left_behind = Path(victim.process.environ()["TMPDIR"], "upload")
        left_behind.touch()
        files = set(shared_folder(server).glob("metrics/*"))
        time.sleep(0.2)  # for both to publish their caches
        before = survivor.metrics()
        workers = server.workers()
        signal_all(workers, signal.SIGSTOP)
        stack.callback(signal_all, workers, signal.SIGCONT)
        job = server.submit("once", dataset_id)
        until(lambda: any(entry["job"] == job for entry in server.events("job started")), 20)

        victim.process.kill()
        execute(server.database_url, f"UPDATE jobs SET lease_ends_at = 0 WHERE id = '{job}'")
        until(lambda: server.events("serving process ended"), 20)
        after = survivor.metrics()
        assert (before["upcross_streams"], after["upcross_streams"], after["upcross_uploads"]) == (2, 1, 0)
        assert 0 < after["upcross_cache_bytes"] < before["upcross_cache_bytes"]
        assert not left_behind.exists()
        for _ in range(2):  # neither goes to the dead process, or waits for the next
            assert connect(server, stack).process == survivor.process
        assert survivor.http.get(f"{version}/responses?n=20000").status_code == 200

    with caller_of_each(server) as (replacement, _):
        assert has_ended(victim.process)
        after = replacement.metrics()
    assert survivor.http.get(f"/v1/jobs/{job}?wait=50").json()["version"] == 1
    assert [entry["attempt"] for entry in server.events("job started") if entry["job"] == job] == [1, 2]
    counts = [name for name in before if name.partition("{")[0].endswith(("_total", "_count", "_sum", "_bucket"))]
    assert HEALTHY in counts
    assert [name for name in counts if after[name] < before[name]] == []
    assert set(shared_folder(server).glob("metrics/*")) == files


def test_a_killed_supervisor_leaves_nothing_behind_once_requests_have_drained(server):
    family = server.children()
    try:
        with requests_in_progress(server.url) as finish:
            server.process.kill()
            until(lambda: refuses(server.url), 20)
            assert finish() == [b"HTTP/1.1 404"] * 2
        until(lambda: all(map(has_ended, family)), 30)
    finally:
        signal_all(family, signal.SIGKILL)
    assert list((server.folder / "tmp").iterdir()) == []
    assert [line for line in server.log.splitlines() if not line.startswith("{")] == []
