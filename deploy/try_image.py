"""Uses the image from within, as its own user. `build_image.py` runs this, and passes the image's configuration."""

import importlib
import json
import os
import pkgutil
import secrets
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import openpyxl
import psutil
import psycopg
import pyarrow as pa
import yaml
from numpy.typing import NDArray
from pyarrow import csv, parquet
from scipy.io import netcdf_file, savemat

import upcross
from upcross.client import Client

USER = 10001
URL = "http://127.0.0.1:8000"
PATIENCE_SECONDS = 300
HS = 6.0
TP = 11.0
DEPTH = 100.0
ROWS = 3000
SMALL_MODEL: dict[str, Any] = {"n_pc": 4, "n_tail": 75, "tail_models": ["+I_un"]}
# An invented climate, whose governing storms are about as steep as that sea.
CLIMATE = Path(__file__).with_name("climate.json")
FIGURE = "data:image/png"

Columns = dict[str, NDArray[np.float64]]


def expect(claim: str, holds: bool) -> None:
    if not holds:
        sys.exit(f"FAILED: {claim}")
    print(f"ok: {claim}", flush=True)


def passes(check: dict[str, Any]) -> bool:
    """Run a health check of the image or of Compose, which differ in the case of their keys."""
    _, *command = check.get("Test") or check["test"]
    return subprocess.run(command, capture_output=True).returncode == 0


@contextmanager
def running(name: str, command: list[str], check: dict[str, Any]) -> Iterator[Path]:
    """Start a service, and give its log once it is healthy."""
    expect(f"the {name}'s health check fails before it starts", not passes(check))
    with tempfile.NamedTemporaryFile() as file, subprocess.Popen(command, stdout=file, stderr=file) as process:
        log = Path(file.name)
        try:
            deadline = time.monotonic() + PATIENCE_SECONDS
            while not passes(check) and process.poll() is None and time.monotonic() < deadline:
                time.sleep(0.2)
            expect(f"the {name}'s health check passes", passes(check))
            used = psutil.Process(process.pid).cpu_times()
            print(f"The {name} took {used.user + used.system:.1f} s of processor time to start.", flush=True)
            yield log
        except BaseException:
            print(log.read_text(), file=sys.stderr)
            raise
        finally:
            process.terminate()


def write_netcdf_3(path: Path, columns: Columns) -> None:
    with netcdf_file(path, "w") as file:
        file.createDimension("t", len(columns["t"]))
        for name, values in columns.items():
            file.createVariable(name, "d", ("t",))[:] = values


def write_netcdf_4(path: Path, columns: Columns) -> None:
    """It is HDF5, with a scale for each dimension."""
    with h5py.File(path, "w") as file:
        file.update(columns)
        file["t"].make_scale("t")
        for name in columns.keys() - {"t"}:
            file[name].dims[0].attach_scale(file["t"])


def write_workbook(path: Path, columns: Columns) -> None:
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in [list(columns), *zip(*columns.values(), strict=True)]:
        sheet.append(row)
    book.save(path)


def write_records(folder: Path) -> list[Path]:
    """One record, in each format that is read with a library."""
    run = upcross.simulate_sea(HS, TP, DEPTH, duration=1200).stretches[0]
    columns = {name: getattr(run, name).astype(float) for name in ("eta", "s", "w_dot")}
    columns["t"] = run.step * np.arange(len(run.eta))
    csv.write_csv(pa.table(columns), folder / "run.csv")
    parquet.write_table(pa.table(columns), folder / "run.parquet")
    write_netcdf_3(folder / "classic.nc", columns)
    write_netcdf_4(folder / "hdf5.nc", columns)
    write_workbook(folder / "run.xlsx", columns)
    savemat(folder / "run.mat", columns)
    return sorted(folder.iterdir())


def try_files(client: Client, folder: Path) -> None:
    datasets = {path.name: client.upload(path, depth=DEPTH) for path in write_records(folder)}
    counts = {dataset["n_events"] for dataset in datasets.values()}
    expect(f"{', '.join(datasets)} give the same events", len(counts) == 1 and min(counts) > 0)
    expect("a dataset's page has figures", FIGURE in client.dataset_report(datasets["run.csv"]["id"]))


def try_jobs(client: Client, name: str, **options: Any) -> None:
    dataset = client.simulate(HS, TP, DEPTH, duration=10_800)
    model = client.train(name, dataset["id"], **options)
    expect("a model is trained and sampled", model.sample(ROWS).num_rows == ROWS)
    model.bootstrap(3)
    expect("it is bootstrapped, and its report has figures", FIGURE in model.report())
    site = client.build_site(name, CLIMATE, depth=DEPTH, models=[name])
    pressures = site.return_values(100, height=4, member="plate")["values"]["pressure"]
    expect("a site is built, and gives a load", pressures[0] > 0)
    expect("its report has figures", FIGURE in site.report())


def kernel_times() -> dict[Path, int]:
    return {path: path.stat().st_mtime_ns for path in Path(os.environ["NUMBA_CACHE_DIR"]).rglob("*.nb?")}


def main(config: dict[str, Any], folder: Path) -> None:
    kernels = kernel_times()
    services = yaml.safe_load(Path(__file__).with_name("docker-compose.yml").read_text())["services"]
    os.environ["UPCROSS_API_KEY"] = secrets.token_hex()
    expect(f"this is user {USER}, on Python {sys.version.split()[0]}", os.getuid() == USER)

    with running("server", config["Cmd"], config["Healthcheck"]) as log, Client(URL) as client:
        try_files(client, folder)
        try_jobs(client, "local")
        expect("nothing warned of a folder that it cannot write", "writable" not in log.read_text())

    os.environ["UPCROSS_DASK_SCHEDULER"] = "tcp://scheduler:8786"
    # Here the two share a network, so one of them gives up its port.
    worker = json.loads(json.dumps(services["worker"]).replace("8787", "8788"))
    with (
        running("scheduler", services["scheduler"]["command"], services["scheduler"]["healthcheck"]) as log,
        running("worker", worker["command"], worker["healthcheck"]),
        running("server", config["Cmd"], config["Healthcheck"]),
        Client(URL) as client,
    ):
        try_jobs(client, "on-dask", **SMALL_MODEL)
        expect("those jobs went to Dask", "Receive client connection" in log.read_text())

    for module in pkgutil.walk_packages(upcross.__path__, "upcross."):
        if not module.name.endswith("__main__"):
            importlib.import_module(module.name)
    expect("every module of upcross loads, and so does PostgreSQL's library", psycopg.pq.version() > 0)
    expect("no kernel was compiled", bool(kernels) and kernel_times() == kernels)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(json.loads(sys.argv[1]), Path(scratch))
