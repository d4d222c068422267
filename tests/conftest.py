import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings

import upcross
from tests.databases import database_url, postgres_url, sqlite_url, store  # noqa: F401
from tests.serving import dataset_id, server, site_path, version  # noqa: F401
from upcross.model.methods import METHODS

settings.register_profile("quick", max_examples=30, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def reference_data():
    """The folder of wave records and reference answers, which is not part of the project."""
    folder = os.environ.get("UPCROSS_REFERENCE_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("UPCROSS_REFERENCE_DATA does not name the folder of reference data")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def events():
    """About 3,000 water entries of a steep built-in sea."""
    return upcross.extract_events(upcross.simulate_sea(8.0, 12.0, 60.0, seed=1))


@pytest.fixture(scope="session", params=METHODS)
def model(request, events):
    """A calibrated model of those events, by each method."""
    return upcross.fit(events, method=request.param)


@pytest.fixture(scope="session", params=METHODS)
def strict(request, events):
    """A small model that rejects often: its breaking limit cuts deep into the tail, and its regions overlap."""
    limit = -float(np.quantile(events.w_dot.min(axis=1), 0.04)) / 9.81
    return upcross.fit(
        events, method=request.param, n_pc=6, n_tail=200, tail_models=["+pc1", "+I_un", "-pc2"], breaking_limit=limit
    )


def pytest_addoption(parser):
    parser.addoption(
        "--no-skips", action="store_true", help="run the slow tests too, and fail any that would be skipped"
    )


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    if item.get_closest_marker("slow") and not (item.config.getoption("--no-skips") or item.config.option.markexpr):
        pytest.skip("slow: run it with ARGS='-m slow'")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and item.config.getoption("--no-skips"):
        report.outcome = "failed"
        report.longrepr = f"Skipped under --no-skips: {report.longrepr}"
    return report
