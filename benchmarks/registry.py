"""What the largest dataset costs the other writers, and how soon a silent database is refused.

python -m benchmarks.registry [--megabytes 620]

PostgreSQL is that of UPCROSS_TEST_POSTGRES_URL. The small writes come from another process, as a replica's would.
"""

import argparse
import multiprocessing
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import closing

import numpy as np

from benchmarks.measure import machine, print_table
from tests.databases import open_store, postgres_database
from tests.relay import relayed
from tests.servers import Server, until
from upcross_store import Store

MB = 1_000_000
CALLERS = 200  # five times the server's threads


def add(url: str, megabytes: int) -> str:
    events = np.random.default_rng(0).bytes(megabytes * MB)
    with closing(Store(url)) as store:
        return store.datasets.add("large", events, {}).id


def read(url: str, dataset_id: str) -> float:
    """By how many MB the process's peak memory grows."""
    with closing(Store(url)) as store:
        dataset = store.datasets.get(dataset_id)
        before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        store.datasets.events(dataset)
        return (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) * 1024 / MB


def delete(url: str, dataset_id: str) -> None:
    with closing(Store(url)) as store:
        store.datasets.delete(dataset_id)


def beside_small_writes(url: str, action, *args):
    """The action's result, and the seconds of the slowest small write that was made meanwhile."""
    waits = []
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool, open_store(url) as store:
        future = pool.submit(action, url, *args)
        while not future.done():
            start = time.perf_counter()
            store.versions.add("small", b"artifact", {})
            waits.append(time.perf_counter() - start)
            time.sleep(0.1)
    return future.result(), max(waits)


def large_dataset(name: str, url: str, megabytes: int) -> list[str]:
    dataset_id, while_added = beside_small_writes(url, add, megabytes)
    memory, _ = beside_small_writes(url, read, dataset_id)
    _, while_deleted = beside_small_writes(url, delete, dataset_id)
    return [name, f"{while_added:.2f} s", f"{while_deleted:.2f} s", f"{memory / megabytes:.2f}"]


def silence() -> list[str]:
    with postgres_database() as direct, relayed(direct) as (relay, url), Server(url) as server:

        def refused(request: tuple[str, str]) -> float:
            with server.client() as http:
                until(lambda: relay.silent)
                start = time.perf_counter()
                answer = http.request(*request)
                assert answer.status_code == 503 or "database_up 0" in answer.text
                return time.perf_counter() - start

        requests = [("GET", "/readyz"), ("GET", "/metrics"), ("GET", "/v1/models"), ("DELETE", "/v1/sites/s")]
        with ThreadPoolExecutor(CALLERS) as pool:
            answers = pool.map(refused, requests * (CALLERS // len(requests)))
            time.sleep(5)
            relay.silent = True
            slowest = max(answers)
        relay.silent = False
        start = time.perf_counter()
        until(lambda: server.http.get("/readyz").is_success)
        return [f"{slowest:.1f} s", f"{time.perf_counter() - start:.1f} s"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--megabytes", type=int, default=620)
    megabytes = parser.parse_args().megabytes
    print(machine())
    with tempfile.TemporaryDirectory() as folder, postgres_database() as postgres:
        urls = {"SQLite": f"sqlite:///{folder}/upcross.db", "PostgreSQL": postgres}
        header = [
            "Database",
            "Slowest small write while it is added",
            "While it is deleted",
            "Memory to read, over size",
        ]
        rows = (large_dataset(name, url, megabytes) for name, url in urls.items())
        print_table(f"A dataset of {megabytes} MB", header, rows)
    print_table(f"A silent database and {CALLERS} callers", ["Slowest refusal", "Recovery"], [silence()])


if __name__ == "__main__":
    main()
