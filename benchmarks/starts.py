"""How long a server takes to start, beside upcross 1.1 and the imports that it cannot do without.

python -m benchmarks.starts
"""

import compileall
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import psutil

from benchmarks.callers import call_in_loops, request
from benchmarks.last_release import FOLDER, ROOT, last_release
from benchmarks.measure import machine, print_table
from tests.servers import clean_environment, has_ended, until

FLOOR = "import fastapi, sqlalchemy, numba, scipy, pyarrow"
COMMAND = [sys.executable, "-c", "from upcross.cli import main; main()", "serve", "--port", "0"]
ONE_WAVE = request("/v1/models/demo/versions/1/trajectories?n=1")
FIRST_STARTS = 3
WARM_STARTS = 7


def start(folder: Path, variables: dict[str, str], *, demo: bool) -> dict[str, float]:
    """The seconds to each of its moments. The database and the compiled kernels are those in `folder`."""
    environment = clean_environment() | variables | {"NUMBA_CACHE_DIR": str(folder / "kernels")}
    command = [*COMMAND, "--demo"] if demo else COMMAND
    began = time.perf_counter()
    with subprocess.Popen(
        command, cwd=folder, env=environment, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    ) as server:
        try:
            url = server.stdout.readline().split()[-1]
            call_in_loops(url, [request("/readyz")], calls=1)
            moments = {"ready": time.perf_counter() - began}
            if demo:
                assert any("Ctrl-C" in line for line in server.stdout), "the demo did not finish"
                return moments | {"demo": time.perf_counter() - began}
            call_in_loops(url, [ONE_WAVE], calls=1)
            return moments | {"wave": time.perf_counter() - began}
        finally:
            family = psutil.Process(server.pid).children(recursive=True)
            server.terminate()
            server.wait()
            until(lambda: all(map(has_ended, family)))


def floor() -> float:
    began = time.perf_counter()
    subprocess.run([sys.executable, "-c", FLOOR], check=True)
    return time.perf_counter() - began


def forget_jobs(folder: Path) -> None:
    """The demo leaves a site to be built, which a later start would take up."""
    with closing(sqlite3.connect(folder / "upcross.db")) as database, database:
        database.execute("UPDATE jobs SET status = 'cancelled' WHERE status IN ('queued', 'running')")


def main() -> None:
    print(machine())
    releases = {"today": {}, "first": last_release()}
    for source in (ROOT / "service", ROOT / "models_store", FOLDER):
        compileall.compile_dir(source, quiet=1)  # as an install does
    first = {name: [] for name in releases}
    warm = {name: [] for name in releases}
    floors = []
    with TemporaryDirectory() as scratch:
        for turn in range(FIRST_STARTS):
            folders = {name: Path(scratch, f"{name}-{turn}") for name in releases}
            for name, variables in releases.items():
                folders[name].mkdir()
                first[name].append(start(folders[name], variables, demo=True))
        for folder in folders.values():
            forget_jobs(folder)
        for _ in range(WARM_STARTS):
            floors.append(floor())
            for name, variables in releases.items():
                warm[name].append(start(folders[name], variables, demo=False))

    least = median(floors)
    rows = []
    for title, starts, moment in (
        ("A warm start, to `/readyz`", warm, "ready"),
        ("A warm start, to its first wave", warm, "wave"),
        ("The first `make run`, to the end of the demo", first, "demo"),
    ):
        now, before = (median(moments[moment] for moments in starts[name]) for name in releases)
        rows.append([title, f"{now:.1f}", f"{now / least:.2f}", f"{before:.1f}", f"{now / before:.2f}"])
    print_table("Medians", ["Start", "Seconds", "Over the imports", "1.0, seconds", "Over 1.0"], rows)
    print(f"\n`{FLOOR}`: {least:.2f} s")


if __name__ == "__main__":
    main()
