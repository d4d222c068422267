"""Streams over a real socket, from blocks that a test can count, slow down and break."""

import socket
import threading
import time
from contextlib import closing
from types import SimpleNamespace

import httpx
import numpy as np
import pyarrow as pa
import pytest
import uvicorn

from tests.servers import until
from upcross.api.app import create_app
from upcross.api.service import Service
from upcross.api.settings import Settings
from upcross.api.streaming.blocks import RowRange, block_rows, respond
from upcross.api.streaming.encoders import Arrow
from upcross.errors import SamplingError

BLOCK = block_rows(Arrow({}), RowRange(None, count=10**9, points=101), large=False)


@pytest.fixture
def site(tmp_path, request):
    limits = {"threads": 2, "max_streams": 2, "api_key": None} | getattr(request, "param", {})
    service = Service(Settings(database_url=f"sqlite:///{tmp_path / 'db'}", **limits))
    app = create_app(service)
    spans = []

    @app.get("/rows")
    def rows(n: int, start: int = 0, fail_at: int = 2**62):
        def compute(first, stop):
            spans.append((first, stop))
            if stop > fail_at:
                raise SamplingError("Every draw was rejected.")
            return {"index": np.arange(first, stop), "s": np.zeros((stop - first, 303), np.float32)}

        return respond(service, RowRange(compute, n, 101, start), Arrow({"rows": n}))

    server = uvicorn.Server(uvicorn.Config(app, log_config=None, ws="none", lifespan="off"))
    with closing(service), socket.create_server(("127.0.0.1", 0)) as listener:
        thread = threading.Thread(target=server.run, args=[[listener]])
        thread.start()
        url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        with httpx.Client(base_url=url, timeout=60, trust_env=False) as http:
            yield SimpleNamespace(http=http, spans=spans, service=service)
        server.should_exit = True
        thread.join()


def settled(spans):
    """The number of blocks, once no more are being computed."""
    for _ in range(20):
        count = len(spans)
        time.sleep(0.3)
        if count and len(spans) == count:
            return count
    pytest.fail("the producer never paused")


def test_blocks_are_aligned_and_arrive_in_order(site):
    answer = site.http.get("/rows", params={"n": 5 * BLOCK, "start": BLOCK - 3})
    index = pa.ipc.open_stream(answer.content).read_all()["index"].to_numpy()
    assert np.array_equal(index, np.arange(5 * BLOCK) + BLOCK - 3)
    assert [first for first, _ in sorted(site.spans)] == [BLOCK - 3, *range(BLOCK, 6 * BLOCK, BLOCK)]


def test_a_slow_reader_slows_its_producer_and_a_disconnect_stops_it(site):
    with site.http.stream("GET", "/rows", params={"n": 10**9}) as answer:
        paused = settled(site.spans)
        assert paused < 16
        chunks = answer.iter_raw()
        until(lambda: next(chunks) and len(site.spans) > paused + 5, step=0)
        paused = settled(site.spans)
    until(lambda: site.service.streams.taken == 0)
    assert settled(site.spans) <= paused + 1


def test_streams_past_the_limit_are_refused_and_small_requests_are_not(site):
    endless = {"method": "GET", "url": "/rows", "params": {"n": 10**9}}
    with site.http.stream(**endless), site.http.stream(**endless):
        with site.http.stream(**endless) as refused:
            assert (refused.status_code, refused.headers["Retry-After"]) == (429, "2")
        assert site.http.get("/rows", params={"n": 100}).status_code == 200
    until(lambda: site.service.streams.taken == 0)
    assert site.http.get("/rows", params={"n": 2 * BLOCK}).status_code == 200


@pytest.mark.parametrize("site", [{"stall_seconds": 0.3}], indirect=True)
def test_a_reader_that_stops_reading_loses_its_place(site):
    with site.http.stream("GET", "/rows", params={"n": 10**9}) as answer:
        until(lambda: site.service.streams.taken == 0)
        with pytest.raises(httpx.TransportError):
            answer.read()


def test_a_failure_in_the_first_block_is_an_ordinary_error(site):
    answer = site.http.get("/rows", params={"n": 10 * BLOCK, "fail_at": 0})
    assert (answer.status_code, answer.json()["detail"]) == (422, "Every draw was rejected.")


def test_a_later_failure_aborts_the_connection(site):
    with pytest.raises(httpx.RemoteProtocolError, match="incomplete"):
        site.http.get("/rows", params={"n": 10 * BLOCK, "fail_at": 3 * BLOCK})
    assert site.service.streams.taken == 0
