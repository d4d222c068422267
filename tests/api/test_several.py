"""A server of two workers behaves as one. Most of these tests share one, which the last of them kills."""

import json
import os
import resource
import signal
import socket
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

import httpx
import psutil
import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.cli.commands import UPCROSS
from tests.servers import Server, clean_environment, has_ended, signal_all, until
from upcross.api.server import serve
from upcross.api.service import Service
from upcross.api.settings import Settings
from upcross.errors import InputError

HEALTHY = 'upcross_requests_total{method="GET",route="/healthz",status="200"}'
ARTIFACT = Path(__file__).parents[1] / "fixtures/format-2/reference.zip"
LONG_PATH = "/" + "x" * 30_000  # its line of the log goes into a pipe in several pieces


@dataclass
class Caller:
    """A connection that is kept open, and the process that has its other end."""

    http: httpx.Client
    process: psutil.Process

    def metrics(self):
        lines = self.http.get("/metrics").text.splitlines()
        samples = (line.rsplit(" ", 1) for line in lines if not line.startswith("#"))
        return {name: float(value) for name, value in samples}


@contextmanager
def caller_of_each(server):
    """A worker is frozen while the other is called, since any that is free may take a connection."""
    until(lambda: len(server.serving()) == 2)
    workers = server.serving()
    with ExitStack() as stack:
        callers = []
        for worker, other in (workers, workers[::-1]):
            until(lambda worker=worker: any(server.folder.glob(f"tmp/*/{worker.pid}-*.prom")))
            lasting = httpx.Limits(keepalive_expiry=None)
            http = stack.enter_context(httpx.Client(base_url=server.url, timeout=60, trust_env=False, limits=lasting))
            other.suspend()
            try:
                http.get("/healthz").raise_for_status()
            finally:
                other.resume()
            callers.append(Caller(http, worker))
        yield callers


@contextmanager
def request_in_progress(url):
    """One with half its body sent. It gives a call that ends it, and reads its status."""
    address = httpx.URL(url)
    head = b"PUT /v1/models/absent/aliases/a HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\n"
    with socket.create_connection((address.host, address.port), 60) as caller:
        caller.sendall(head + b"Expect: 100-continue\r\nContent-Length: 13\r\n\r\n")
        assert caller.recv(1000).startswith(b"HTTP/1.1 100")

        def finish():
            time.sleep(1.5)  # by when a worker that did not wait for it would have gone
            caller.sendall(b'{"version":1}')
            return caller.recv(12)

        yield finish


@pytest.fixture(scope="module")
def server():
    with Server(workers=2, threads=2, max_streams=2) as server:
        yield server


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


def test_it_starts_once(server):
    assert (server.folder / "url").read_text() == f"{server.url}\n"
    assert len(server.events("serving")) == len(server.events("database migrated")) == 1


@pytest.mark.parametrize("workers", [1, 2])
def test_its_port_is_refused_to_another(server, workers, monkeypatch, sqlite_url):
    monkeypatch.setenv("UPCROSS_DATABASE_URL", sqlite_url)
    with pytest.raises(InputError, match="Cannot listen"):
        serve("127.0.0.1", httpx.URL(server.url).port, workers=workers)


def test_metrics_are_the_whole_servers_from_either_worker(callers, version):
    first, second = callers
    before = [caller.metrics() for caller in callers][-1]
    for caller in callers:
        caller.http.get("/healthz")
        caller.http.get(f"{version}/responses?n=10")
    for caller in callers:
        until(lambda caller=caller: caller.metrics()["upcross_rows_total"] == before["upcross_rows_total"] + 20, 10)
        assert caller.metrics()[HEALTHY] == before[HEALTHY] + 2
    cpu = sum(sum(caller.process.cpu_times()[:2]) for caller in callers)
    until(lambda: second.metrics()["process_cpu_seconds_total"] >= cpu, 10)
    assert first.metrics()["process_start_time_seconds"] == pytest.approx(first.process.create_time(), abs=2)


def test_no_metric_of_a_lone_server_is_missing_or_doubled(callers, sqlite_url):
    with closing(Service(Settings(database_url=sqlite_url))) as alone:
        alone.store.database.migrate()
        expected = [(family.name, family.type) for family in alone.metrics.registry.collect()]
    families = text_string_to_metric_families(callers[1].http.get("/metrics").text)
    assert sorted((family.name, family.type) for family in families) == sorted(expected)


def test_workers_that_can_write_no_file_go_on_serving(callers, version):
    """A limit on the size of files fails each write as a full temporary folder does."""
    limits = [caller.process.rlimit(resource.RLIMIT_FSIZE) for caller in callers]
    before = [caller.metrics() for caller in callers][-1]
    try:
        for caller, (_, hard) in zip(callers, limits, strict=True):
            caller.process.rlimit(resource.RLIMIT_FSIZE, (0, hard))
        for caller in callers:
            assert caller.http.get(f"{version}/responses?n=10").status_code == 200
            assert caller.metrics()["upcross_rows_total"] == before["upcross_rows_total"]
    finally:
        for caller, limit in zip(callers, limits, strict=True):
            caller.process.rlimit(resource.RLIMIT_FSIZE, limit)
    until(lambda: callers[0].metrics()["upcross_rows_total"] == before["upcross_rows_total"] + 20, 10)
    assert not any("/upcross-" in region.path and ".db" not in region.path for region in caller.process.memory_maps())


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


def test_each_worker_has_its_share_of_a_limit(server, callers, version):
    endless = f"{version}/trajectories?n=1000000000&format=arrow"
    with ExitStack() as stack:
        for caller in callers:
            assert stack.enter_context(caller.http.stream("GET", endless)).status_code == 200
        assert server.http.get(endless).status_code == 429


@pytest.mark.slow
def test_a_frozen_worker_is_replaced_and_its_counts_are_kept_and_jobs_go_on(server, callers):
    victim, survivor = callers
    left_behind = next(server.folder.glob(f"tmp/*/{victim.process.pid}")) / "upload"
    left_behind.touch()
    job = server.submit("once", server.simulate())
    before = [caller.metrics() for caller in callers][-1]
    victim.process.suspend()
    assert survivor.http.get(f"/v1/jobs/{job}?wait=100").json()["version"] == 1
    until(lambda: has_ended(victim.process), 60)
    with caller_of_each(server) as (_, replacement):
        after = replacement.metrics()
    assert replacement.process not in (victim.process, survivor.process)
    assert not left_behind.exists()
    assert f"Child process [{victim.process.pid}] died" in server.log
    counts = [name for name in before if name.partition("{")[0].endswith(("_total", "_count", "_sum", "_bucket"))]
    assert HEALTHY in counts
    assert [name for name in counts if after[name] < before[name]] == []
    assert [entry["attempt"] for entry in server.events("job started") if entry["job"] == job] == [1]


def test_a_killed_supervisor_leaves_nothing_behind_once_requests_have_drained(server, callers):
    family = server.children()
    try:
        with request_in_progress(server.url) as finish:
            server.process.kill()
            assert finish() == b"HTTP/1.1 404"
        until(lambda: all(map(has_ended, family)), 60)
    finally:
        signal_all(family, signal.SIGKILL)
    assert list((server.folder / "tmp").glob("upcross-*")) == []


def read_slowly(pipe):
    pieces = []
    while piece := os.read(pipe.fileno(), 4096):
        pieces.append(piece)
        time.sleep(0.001)
    return b"".join(pieces).decode()


@pytest.mark.slow
def test_the_command_keeps_a_piped_log_whole_and_drains_at_ctrl_c(postgres_url, tmp_path):
    variables = clean_environment() | {"UPCROSS_DATABASE_URL": postgres_url, "TMPDIR": str(tmp_path)}
    command = [UPCROSS, "serve", "--workers", "2", "--port", "0"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, env=variables, process_group=0, **pipes) as server, ThreadPoolExecutor(5) as pool:
        try:
            log = pool.submit(read_slowly, server.stderr)
            url = server.stdout.readline().split()[-1]
            until(lambda: len(list(tmp_path.glob("*/*.prom"))) == 2)
            family = psutil.Process(server.pid).children()
            list(pool.map(lambda _: httpx.get(url + LONG_PATH, trust_env=False, verify=False), range(20)))
            with request_in_progress(url) as finish:
                os.killpg(server.pid, signal.SIGINT)  # as a terminal does
                assert finish() == b"HTTP/1.1 404"
            assert server.wait(60) == 0
            until(lambda: all(map(has_ended, family)), 30)
        finally:
            server.kill()
        assert server.stdout.read() == ""
    entries = [json.loads(line) for line in log.result().splitlines()]
    assert sum(entry.get("path") == LONG_PATH for entry in entries) == 20
    assert [entry for entry in entries if entry["level"] != "info"] == []
    assert list(tmp_path.iterdir()) == []
