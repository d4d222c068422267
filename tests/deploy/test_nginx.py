"""deploy/nginx.conf, in a real nginx whose clock is sped up: its default of 60 s passes in half a second."""

import hashlib
import io
import re
import signal
import time

import httpx
import numpy as np
import pytest

from tests.deploy.nginx import SITE, nginx_before
from tests.records.seas import STEP, series
from tests.servers import signal_all, until
from upcross.api.limits import MAX_WAIT_SECONDS
from upcross.api.settings import MB, Settings

SPEED = 120
PAUSE = 1  # second, which stands for two minutes
ON_DISK = "buffered to a temporary file"  # nginx's warning
DEFAULTS = {name: field.default for name, field in Settings.model_fields.items()}


@pytest.fixture(scope="module")
def nginx(server, tmp_path_factory):
    with nginx_before(server.url, tmp_path_factory.mktemp("nginx"), speed=SPEED) as nginx:
        yield nginx


@pytest.fixture
def http(nginx):
    with httpx.Client(base_url=nginx.url, verify=nginx.trust, timeout=120, trust_env=False) as http:
        yield http


def test_the_timeouts_outlast_the_servers_own():
    seconds = {name: int(value) for name, value in re.findall(r"(\w+)_timeout (\d+)s;", SITE)}
    assert seconds["proxy_read"] > max(MAX_WAIT_SECONDS, DEFAULTS["read_seconds"])
    assert min(seconds["client_body"], seconds["proxy_send"], seconds["send"]) > DEFAULTS["stall_seconds"]


def test_a_long_wait_is_answered(server, http, version, dataset_id):
    workers = server.workers()
    signal_all(workers, signal.SIGSTOP)
    try:
        job_id = server.submit("behind-nginx", dataset_id)
        answer = http.get(f"/v1/jobs/{job_id}", params={"wait": PAUSE})
        server.call("POST", f"/v1/jobs/{job_id}/cancel")
    finally:
        signal_all(workers, signal.SIGCONT)
    assert answer.status_code == 200
    assert answer.json()["status"] in ("queued", "running")


def test_a_long_stream_waits_for_its_reader_and_arrives_whole(server, nginx, http, version):
    path = f"{version}/trajectories?n=5000&points=801&seed=1&format=arrow"
    direct = server.http.get(path).content
    assert len(direct) > 30 * MB  # far more than the sockets on the way hold
    with http.stream("GET", path) as answer:
        time.sleep(PAUSE)
        assert hashlib.sha256(answer.read()).digest() == hashlib.sha256(direct).digest()
    assert ON_DISK not in nginx.log


def test_a_large_upload_may_pause(server, nginx, http):
    eta, s, w_dot = series(150)
    file = io.BytesIO()
    np.savez(file, t=STEP * np.arange(len(eta)), eta=eta, s=s, w_dot=w_dot, spare=np.zeros(20 * MB, np.uint8))
    form = httpx.Request("POST", nginx.url, files={"files": ("run.npz", file.getvalue())})
    body = form.read()

    def halves():
        yield body[: len(body) // 2]
        time.sleep(PAUSE)
        yield body[len(body) // 2 :]

    answer = http.post("/v1/datasets", content=halves(), headers={"Content-Type": form.headers["Content-Type"]})
    assert answer.status_code == 201, answer.text
    assert ON_DISK not in nginx.log
    server.call("DELETE", answer.headers["Location"], 204)


def test_the_servers_refusal_of_an_upload_reaches_the_caller(http):
    for _ in range(5):  # hanging up loses it only in a race
        answer = http.post("/v1/models/m/train", content=bytes(20 * MB))
        assert answer.status_code == 413
        assert "this route's limit" in answer.json()["detail"]


def test_the_server_still_tells_its_own_pages_from_those_of_other_sites(nginx, http):
    def cancel(**headers):
        return http.post(f"/v1/jobs/{'0' * 32}/cancel", headers=headers)

    assert cancel(origin=nginx.url).status_code == 404
    assert "another site" in cancel(origin="https://other.example").json()["detail"]
    assert "names another host" in cancel(host="upcross.example.org").json()["detail"]


def test_the_log_has_the_callers_address_and_not_one_that_it_claims(server, nginx):
    caller = "127.0.0.2"
    transport = httpx.HTTPTransport(verify=nginx.trust, local_address=caller)
    with httpx.Client(transport=transport, trust_env=False) as http:
        http.get(f"{nginx.url}/v1/models", headers={"X-Request-ID": "forwarded", "X-Forwarded-For": "192.0.2.1"})
    (entry,) = until(lambda: [entry for entry in server.events("request") if entry["request_id"] == "forwarded"])
    assert entry["client"] == caller
