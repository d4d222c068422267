"""The peak memory of a Dask worker against a dataset's size, beside the limit that upcross advises. For Linux.

python -m benchmarks.worker_memory [--events 10000 100000] [--n-pc 100] [--method reference] [--site] [--cold]
"""

import argparse
import os
import re
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

import upcross
from benchmarks.measure import machine, print_table
from upcross.jobs.cluster import DaskWorkers
from upcross.jobs.intake import details_of
from upcross.jobs.memory import Need
from upcross.jobs.site import assemble_site, plan_site, train_site_model
from upcross.jobs.tasks import Step, advance_training, first_step, refit_resample
from upcross.model.methods import METHODS
from upcross.options import Theory

SEA = (6.0, 8.0, 100.0)  # Hs, Tp and depth
DURATION = 680_000  # s; just over 100,000 events. One simulation cannot hold the largest dataset
STATES = "hs,tp,weight\n8,12,1\n"


def peak(process: subprocess.Popen) -> float:
    """Its highest resident memory so far, in bytes."""
    return 1024 * int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text())[1])


class Cluster:
    """A new scheduler, and one worker with no limit."""

    def __init__(self, stack: ExitStack, cold: bool) -> None:
        self._stack = stack
        self._folder = stack.enter_context(tempfile.TemporaryDirectory())
        self._environment = os.environ | ({"NUMBA_CACHE_DIR": self._folder} if cold else {})
        with socket.create_server(("127.0.0.1", 0)) as probe:
            port = probe.getsockname()[1]
        address = f"tcp://127.0.0.1:{port}"
        self.scheduler = self._launch("scheduler", "--port", str(port))
        self.worker = self._launch("worker", address, "--nthreads", "1", "--no-nanny", "--memory-limit", "0")
        while "Registered to" not in Path(self._folder, "worker.log").read_text():
            time.sleep(0.1)
        self.workers = stack.enter_context(closing(DaskWorkers(address)))

    def _launch(self, role: str, *arguments: str) -> subprocess.Popen:
        command = [sys.executable, "-m", "dask", role, *arguments, "--host", "127.0.0.1", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0"]
        with Path(self._folder, f"{role}.log").open("w") as log:
            process = subprocess.Popen(command, stdout=log, stderr=log, env=self._environment, cwd=self._folder)
        self._stack.enter_context(process)
        self._stack.callback(process.kill)
        return process

    def run(self, task, *args):
        return self.workers.submit(task, *args).result()

    def row(self, work: str, need: Need) -> list[str]:
        sizes = (peak(self.scheduler), peak(self.worker), need.least, need.advised)
        return [work, *(f"{size / 1e9:.2f}" for size in sizes), f"{peak(self.worker) / need.advised:.0%}"]


@contextmanager
def cluster(cold: bool):
    with ExitStack() as stack:
        yield Cluster(stack, cold)


def simulate(count: int) -> upcross.Events:
    """At least `count` events, none of them repeated."""
    parts = []
    while sum(map(len, parts)) < count:
        parts.append(upcross.extract_events(upcross.simulate_sea(*SEA, duration=DURATION, seed=len(parts))))
    names = ("u_n", "s", "w_dot", "t_we", "t_start", "run")
    arrays = {name: np.concatenate([getattr(part, name) for part in parts]) for name in names}
    arrays["run"] = 1 + np.cumsum(np.diff(arrays["run"], prepend=1) != 0)
    return replace(parts[0], **arrays)


def fits(options: argparse.Namespace):
    most = simulate(max(options.events))
    for count in options.events:
        events = most.take(np.arange(count))
        data = bytearray(events.to_bytes())
        for method in options.method:
            with cluster(options.cold) as dask:
                shared = dask.workers.share(data)
                step = first_step({"method": method, "n_pc": options.n_pc})
                while isinstance(step, Step):
                    step = dask.run(advance_training, shared, details_of(events), step, 1)
                n_pc = step.details["n_pc"]
                case = f"{len(events):,} events, {method}, n_pc {n_pc}"
                yield dask.row(f"Training: {case}", Need.of_training(len(events), options.n_pc))
                # In the same worker, as on a cluster, and so with whatever the training has left behind.
                dask.run(refit_resample, shared, dask.workers.share(step.artifact), 0, 0, 1)
                yield dask.row(f"Then a replicate: {case}", Need.of_bootstrap(len(events), n_pc))


def site(options: argparse.Namespace):
    with tempfile.TemporaryDirectory() as folder, cluster(options.cold) as dask:
        path = Path(folder, "states.csv")
        path.write_text(STATES)
        plan = plan_site(path, path.name, {}, {"depth": 300}).plan
        dask.run(assemble_site, plan, dask.run(train_site_model, plan, 0))
        yield dask.row("A site's own model, and its assembly", Need.of_site(trained=Theory.nonlinear))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--events", type=int, nargs="+", default=[10_000, 100_000])
    parser.add_argument("--n-pc", type=int, help="calibrated unless given")
    parser.add_argument("--method", nargs="+", choices=METHODS, default=list(METHODS))
    parser.add_argument("--site", action="store_true", help="measure a site instead")
    parser.add_argument("--cold", action="store_true", help="make each worker compile the kernels")
    options = parser.parse_args()
    print(machine())
    header = ["Work", "Scheduler", "Worker", "Refused under", "Advised", "Worker over advised"]
    print_table("Peak memory, in GB", header, site(options) if options.site else fits(options))


if __name__ == "__main__":
    main()
