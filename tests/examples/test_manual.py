"""The listings of the manual, run as they are printed."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from pyarrow import csv, parquet

from tests.cli.commands import UPCROSS, environment
from tests.climates import hindcast, write_series
from tests.servers import Server

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "examples/README.md", *sorted(ROOT.glob("docs/*.md"))]


def listings(page, kind):
    return re.findall(rf"```{kind}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


@pytest.fixture(scope="module")
def demo_server():
    with Server() as server:
        server.train("demo", server.simulate())
        yield server


@pytest.fixture
def run(demo_server, run_files, tmp_path):
    """Runs a listing in a folder that holds the records that the manual names."""
    for number, path in enumerate(run_files, 1):
        (tmp_path / f"run-{number}.parquet").symlink_to(path)
        csv.write_csv(parquet.read_table(path), tmp_path / f"run-{number}.csv")
    variables = environment(demo_server.url) | {"PATH": f"{Path(UPCROSS).parent}{os.pathsep}{os.environ['PATH']}"}

    def run(page, kind, index=0):
        program = [sys.executable, "-c"] if kind == "python" else ["sh", "-ec"]
        return subprocess.check_output([*program, listings(page, kind)[index]], cwd=tmp_path, env=variables, text=True)

    return run


def test_the_readme(run, tmp_path):
    assert "'upper'" in run("README.md", "python")
    run("README.md", "sh", 1)
    assert (tmp_path / "run-1-dataset.html").exists()
    assert parquet.read_metadata(tmp_path / "waves.parquet").num_rows == 100_000


@pytest.mark.slow
def test_the_clients_page(run, tmp_path):
    assert "(10000, 101)" in run("docs/client.md", "python")
    run("docs/client.md", "sh")
    assert (tmp_path / "waves.parquet").exists()
    assert list(tmp_path.glob("basin-*.html"))


def test_the_page_of_design_values(run):
    assert "'eta'" in run("docs/design-values.md", "python")


@pytest.mark.slow
def test_the_page_of_loads(run):
    assert "hit_probability" in run("docs/loads.md", "sh")
    assert "drag, inertia" in run("docs/loads.md", "python")
    assert "'upper'" in run("docs/loads.md", "python", 1)


@pytest.mark.slow
def test_the_page_of_sites(run, tmp_path):
    write_series(tmp_path / "hindcast.csv", *hindcast(10, seed=1))
    assert "pressure" in run("docs/sites.md", "sh")
    assert float(run("docs/sites.md", "python").split()[-1]) == pytest.approx(0.01, rel=0.2)


def test_the_librarys_page(run):
    assert "(100000, 101)" in run("docs/library.md", "python")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_to_a_file_and_a_heading(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
