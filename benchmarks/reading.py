"""How the time to read a record grows with its rows, and how long the largest upload takes.

    python -m benchmarks.reading [--rows 500000] [--upload-mb 500]

Ratios are of processor time within one run, so other work on the machine hardly moves them.
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
import pyarrow as pa
from pyarrow import csv, parquet

from tests.servers import Server
from upcross import extract_events, simulate_sea
from upcross.io import read_events

SEA = {"hs": 6.0, "tp": 11.0, "depth": 60.0}


def cost(work):
    start = time.process_time()
    result = work()
    return time.process_time() - start, result


def table(rows):
    """The plain table of a built-in sea, at about 40 samples a wave."""
    step = simulate_sea(**SEA, duration=100).stretches[0].step
    runs = simulate_sea(**SEA, duration=rows * step).stretches
    columns = {
        "run": np.concatenate([np.full(len(run.eta), run.run) for run in runs]),
        "t": np.concatenate([(step * np.arange(len(run.eta))).round(4) for run in runs]),
    }
    series = {name: np.concatenate([getattr(run, name) for run in runs]) for name in ("eta", "s", "w_dot")}
    return pa.table(columns | series)


def growth(rows, path):
    forms = {
        "CSV": lambda part: csv.write_csv(part, path),
        "CSV, elevation alone": lambda part: csv.write_csv(part.select(["run", "t", "eta"]), path),
        "Parquet": lambda part: parquet.write_table(part, path),
    }
    whole = table(10 * rows)
    print(f"| Form | {rows:,} rows, s | {10 * rows:,} rows, s | Ratio |")
    for name, write in forms.items():
        seconds = []
        for part in (whole[:20_000], whole[:rows], whole):  # the first only warms up
            write(part)
            seconds.append(cost(lambda: read_events(path, depth=SEA["depth"]))[0])
        print(f"| {name} | {seconds[1]:.2f} | {seconds[2]:.2f} | {seconds[2] / seconds[1]:.1f} |", flush=True)


def simulation():
    for duration in (None, 1e6):
        making, records = cost(lambda duration=duration: simulate_sea(**SEA, duration=duration))
        cutting, events = cost(lambda records=records: extract_events(records))
        print(f"Built-in sea, {len(events):,} events: {making:.2f} s to simulate, {cutting:.2f} s to extract")


def upload(megabytes, path):
    csv.write_csv(table(20_000), path)
    csv.write_csv(table(int(0.95e6 * megabytes * 20_000 / path.stat().st_size)), path)
    with Server() as server, path.open("rb") as file:
        start = time.perf_counter()
        before = processor_seconds()
        dataset = server.call("POST", "/v1/datasets", 201, files={"files": file}, timeout=900)
        seconds = time.perf_counter() - start
        used = processor_seconds() - before
    print(
        f"Upload of {path.stat().st_size / 1e6:.0f} MB of CSV, {dataset['n_events']:,} events: {seconds:.0f} s, "
        f"and {used:.0f} s of the server's processor time, at a load of {psutil.getloadavg()[0]:.1f}"
    )


def processor_seconds():
    """Of all the processes under this one, and of those that they have waited for."""
    return sum(sum(child.cpu_times()[:4]) for child in psutil.Process().children(recursive=True))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=500_000, help="0 leaves out the ratios")
    parser.add_argument("--upload-mb", type=int, default=0)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if arguments.rows:
            growth(arguments.rows, Path(folder) / "record")
            simulation()
        if arguments.upload_mb:
            upload(arguments.upload_mb, Path(folder) / "record")


if __name__ == "__main__":
    main()
