"""A mixed load on a real server on loopback: errors, latency, and memory over time.

python -m benchmarks.soak [--minutes 10] [--database-url URL]
"""

import argparse
import os
import random
import secrets
import sys
import time
from collections import Counter, defaultdict
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import httpx
import numpy as np
import psutil

from tests.servers import Server

CALIBRATED = {"n_pc": None, "n_tail": None, "tail_models": None}
STREAM_ROWS = {"arrow": 100_000, "json": 20_000, "ndjson": 20_000, "csv": 5_000}
Action = Callable[[httpx.Client, random.Random], str]


class Soak:
    """Each action does one thing that callers do, checks the answer, and names what it did."""

    def __init__(self, server: Server) -> None:
        self.server = server
        self.name = f"soak-{secrets.token_hex(4)}"
        self.version = server.train(self.name, server.simulate(duration=30_000), **CALIBRATED)
        self.known = server.http.get(f"{self.version}/trajectories?n=100&seed=0&format=arrow").content
        server.call("GET", f"{self.version}/quantiles?p=0.001")
        self.seconds: dict[str, list[float]] = defaultdict(list)
        self.errors: Counter[str] = Counter()

    def small(self, http: httpx.Client, luck: random.Random) -> str:
        if luck.random() < 0.1:
            http.get(f"{self.version}/quantiles", params={"p": 10 ** luck.uniform(-6, -1)}).raise_for_status()
            return "quantiles"
        answer = http.get(f"{self.version}/trajectories?n=100&seed=0&format=arrow").raise_for_status()
        assert answer.content == self.known, "the same seed gave other rows"
        return "100 trajectories"

    def stream(self, http: httpx.Client, luck: random.Random) -> str:
        form = luck.choice(list(STREAM_ROWS))
        abandon = luck.random() < 0.2
        query = {"n": 10**9 if abandon else STREAM_ROWS[form], "format": form}
        with http.stream("GET", f"{self.version}/trajectories", params=query) as answer:
            chunks = answer.raise_for_status().iter_raw()
            if abandon:
                next(chunks)
                return "stream, abandoned"
            size = sum(map(len, chunks))  # httpx raises if the stream is cut
        assert size > 1200 * STREAM_ROWS[form], "a stream was short"
        return f"stream, {STREAM_ROWS[form]:,} as {form}"

    def train(self, _: httpx.Client, luck: random.Random) -> str:
        dataset_id = self.server.simulate(duration=30_000, seed=luck.randrange(2**32))
        version = self.server.train(self.name, dataset_id, **CALIBRATED)
        self.server.call("GET", f"{version}/responses?n=100")
        self.server.call("DELETE", version, 204)
        self.server.call("DELETE", f"/v1/datasets/{dataset_id}", 204)
        return "simulate, train, sample, delete"

    def repeat(self, action: Action, pause: float, seed: int, end: float) -> None:
        luck = random.Random(seed)
        with self.server.client() as http:
            while (start := time.monotonic()) < end:
                try:
                    what = action(http, luck)
                    self.seconds[what].append(time.monotonic() - start)
                except (httpx.HTTPError, AssertionError) as error:
                    self.errors[repr(error)[:200]] += 1
                time.sleep(luck.uniform(0, 2 * pause))


def megabytes(processes: list[psutil.Process]) -> float:
    total = 0
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            total += process.memory_info().rss
    return total / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--minutes", type=float, default=10)
    parser.add_argument("--database-url", help="a database that may be written to; a new SQLite file by default")
    options = parser.parse_args()
    with Server(options.database_url) as server:
        soak = Soak(server)
        process = psutil.Process(server.process.pid)
        callers = [(soak.small, 0.2)] * 4 + [(soak.stream, 3.0)] * 2 + [(soak.train, 10.0)]
        start = time.monotonic()
        length = 60 * options.minutes
        print("| Minute | Server, peak MB | Its children, peak MB | Model cache, MB | Open files | Load |")
        with ThreadPoolExecutor(len(callers)) as pool:
            runs = [pool.submit(soak.repeat, *caller, seed, start + length) for seed, caller in enumerate(callers)]
            for tenth in range(1, 11):
                own = 0.0
                children = 0.0
                while time.monotonic() < start + length * tenth / 10:
                    own = max(own, megabytes([process]))
                    children = max(children, megabytes(server.children()))
                    time.sleep(0.5)
                cache = server.metric("upcross_cache_bytes") / 1e6
                facts = f"{own:.0f} | {children:.0f} | {cache:.0f} | {process.num_fds()} | {os.getloadavg()[0]:.1f}"
                print(f"| {options.minutes * tenth / 10:g} | {facts} |", flush=True)
            for run in runs:
                run.result()
        logged = server.log.count('"level": "error"')

    print("\n| Request | Count | p50, ms | p99, ms |")
    for what, seconds in sorted(soak.seconds.items()):
        median, high = 1000 * np.quantile(seconds, [0.5, 0.99])
        print(f"| {what} | {len(seconds):,} | {median:,.0f} | {high:,.0f} |")
    print(f"\nErrors: {soak.errors.total()} seen by callers, {logged} in the server's log", *soak.errors, sep="\n")
    sys.exit(bool(soak.errors or logged))


if __name__ == "__main__":
    main()
