"""Small calls, beside upcross 1.1 and an empty FastAPI route.

UPCROSS_REFERENCE_DATA=... python -m benchmarks.small_calls [--database-url URL]
"""

import argparse
import json
import socket
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

import httpx
import numpy as np

from benchmarks.callers import call_in_loops, request
from benchmarks.last_release import last_release
from benchmarks.measure import machine, medians_in_turn, print_table, steep_dataset
from benchmarks.serving import CALIBRATED
from tests.servers import Server

EMPTY_ROUTE = """
import socket, sys, fastapi, uvicorn
app = fastapi.FastAPI()

@app.post("/empty")
async def empty(request: fastapi.Request):
    await request.body()
    return {}

config = uvicorn.Config(app, access_log=False, log_level="error")
uvicorn.Server(config).run([socket.socket(fileno=int(sys.argv[1]))])
"""
CALLS = 1000
REPEATS = 9
CYLINDER = "height=3&member=cylinder&diameter=1.2"


@contextmanager
def empty_route() -> Iterator[str]:
    with socket.socket(proto=socket.IPPROTO_TCP) as listener:
        listener.bind(("127.0.0.1", 0))
        listener.listen()
        command = [sys.executable, "-c", EMPTY_ROUTE, str(listener.fileno())]
        with subprocess.Popen(command, pass_fds=[listener.fileno()]) as process:
            try:
                yield f"http://127.0.0.1:{listener.getsockname()[1]}"
            finally:
                process.kill()


def rows_of_z(server: Server, version: str) -> list[bytes]:
    dimension = server.call("GET", version)["transform"]["dimension"]
    z = np.random.default_rng(0).standard_normal((CALLS, 1, dimension))
    return [json.dumps({"z": row}).encode() for row in z.tolist()]


def post_with_httpx(url: str, bodies: list[bytes]) -> None:
    with httpx.Client(trust_env=False, verify=False) as client:  # no TLS, so no certificates to load
        for body in bodies:
            client.post(url, content=body).raise_for_status()


def measures(server: Server, *, bodies: bool) -> dict:
    """By name, the requests to send in turn, and by how many callers. No two of one measure's are the same."""
    version = server.train("small", steep_dataset(server), **CALIBRATED)
    rows = rows_of_z(server, version)
    probabilities = np.geomspace(1e-4, 0.1, CALLS)
    transforms = [request(f"{version}/transform", row) for row in rows]
    found = {
        "One row of transform": (transforms, 1),
        "The same, from 16 callers": (transforms, 16),
        "A warm quantile": ([request(f"{version}/quantiles?p={p:.6g}") for p in probabilities], 1),
        "One sampled trajectory": ([request(f"{version}/trajectories?n=1&seed={k}") for k in range(CALLS)], 1),
        "/healthz, from 16 callers": ([request("/healthz")], 16),
    }
    if bodies:
        found["One row of transform on a cylinder"] = [request(f"{version}/transform?{CYLINDER}", z) for z in rows], 1
    return {
        name: partial(call_in_loops, server.url, requests, calls=CALLS, callers=callers)
        for name, (requests, callers) in found.items()
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--database-url", help="of today's server; upcross 1.1 stays on SQLite")
    arguments = parser.parse_args()
    print(machine())
    with Server(arguments.database_url) as today, Server(variables=last_release()) as first, empty_route() as floor:
        ours = measures(today, bodies=True)
        actions = {("today", name): action for name, action in ours.items()}
        actions |= {("first", name): action for name, action in measures(first, bodies=False).items()}
        z_rows = rows_of_z(today, "/v1/models/small/versions/latest")
        empty = [request("/empty", row) for row in z_rows]
        for callers in (1, 16):
            actions["floor", callers] = partial(call_in_loops, floor, empty, calls=CALLS, callers=callers)
        path = "/v1/models/small/versions/1/transform"
        for name, url, target in (("today", today.url, path), ("first", first.url, path), ("floor", floor, "/empty")):
            actions[name, "httpx"] = partial(post_with_httpx, url + target, z_rows)
        medians_in_turn(actions, 1)
        seconds = {key: total / CALLS for key, total in medians_in_turn(actions, REPEATS).items()}

    def row(title: str, key: str, floor_key: int | str) -> list[str]:
        now = seconds["today", key]
        before = seconds.get(("first", key))
        cells = [title, f"{1e6 * now:,.0f}", f"{1 / now:,.0f}", f"{now / seconds['floor', floor_key]:.2f}"]
        return cells + ([f"{1e6 * before:,.0f}", f"{before / now:.1f}"] if before else ["", ""])

    rows = [row(name, name, action.keywords["callers"]) for name, action in ours.items()]
    rows.append(row("One row of transform, through httpx", "httpx", "httpx"))
    header = ["Call", "µs", "A second", "Over the empty route", "1.1, µs", "Times as fast"]
    print_table(f"Medians of {REPEATS} turns of {CALLS:,} calls", header, rows)
    print(
        f"\nThe empty route: {1e6 * seconds['floor', 1]:.0f} µs; from 16 callers, {1e6 * seconds['floor', 16]:.0f} µs"
    )


if __name__ == "__main__":
    main()
