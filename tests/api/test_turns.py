"""Slow work and unread files are bounded, so that other callers are still served."""

import threading

import anyio
import pytest

from tests.api.pages.test_kept import caller
from tests.servers import Server, until
from upcross.api.turns import kept_or_in_turn
from upcross.cache import Cache, CacheSection


def test_a_kept_answer_does_not_queue_behind_new_ones():
    kept = CacheSection(Cache(100, len))
    kept.get("old", lambda: "kept")
    answered = threading.Event()
    begun = []

    def slow(number):
        return lambda: kept.get(number, lambda: begun.append(number) or str(answered.wait(20)))

    async def ask():
        turns = anyio.CapacityLimiter(1)
        async with anyio.create_task_group() as others:
            for number in range(5):
                others.start_soon(kept_or_in_turn, slow(number), turns, caller())
            while not begun or turns.statistics().tasks_waiting < 4:
                await anyio.sleep(0.01)
            answer = await kept_or_in_turn(lambda: kept.get("old", pytest.fail), turns, caller())
            at_once = len(begun)
            answered.set()
        return answer, at_once

    assert anyio.run(ask) == ("kept", 1)
    assert sorted(begun) == list(range(5))


def test_files_that_nobody_reads_stay_within_their_bound():
    with Server(max_export_mb=60) as server:
        path = f"{server.train('m')}/trajectories?format=mat&n=30000"
        with server.http.stream("GET", path) as unread:
            assert 30e6 < int(unread.headers["Content-Length"]) < 45e6
            assert "UPCROSS_MAX_EXPORT_MB" in server.call("GET", path, 429)["detail"]
            assert server.http.get(path.replace("30000", "3000")).status_code == 200
        until(lambda: server.http.get(path).status_code == 200)
