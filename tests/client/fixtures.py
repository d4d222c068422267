"""Fixtures of the tests that call a server as its users do."""

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import parquet

import upcross
from tests.client.proxy import proxied
from upcross.client import Client


@pytest.fixture(autouse=True)
def no_settings(monkeypatch):
    for name in ("UPCROSS_URL", "UPCROSS_API_KEY", "UPCROSS_READ_KEY"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture(scope="session")
def client(server):
    with Client(server.url) as client:
        yield client


@pytest.fixture(scope="session")
def remote(client, version):
    return client.model("shared", 1)


@pytest.fixture
def proxy(server):
    with proxied(server.url) as proxy:
        yield proxy


@pytest.fixture(scope="session")
def run_files(tmp_path_factory):
    """Two runs of one sea as Parquet, which does not survive being sent as text."""
    folder = tmp_path_factory.mktemp("runs")
    paths = [folder / "première course.parquet", folder / "second.parquet"]
    for seed, path in enumerate(paths):
        run = upcross.simulate_sea(6.0, 11.0, 100.0, duration=3600.0, seed=seed).stretches[0]
        columns = {name: getattr(run, name) for name in ("eta", "s", "w_dot")}
        parquet.write_table(pa.table({"t": run.step * np.arange(len(run.eta)), **columns}), path)
    return paths
