"""The first listings of the client's page, run as they are printed."""

import os
import re
import subprocess
import sys
from pathlib import Path

from tests.cli.commands import UPCROSS, environment

PAGE = Path(__file__).parents[2] / "docs" / "client.md"


def test_the_python_and_shell_listings_run(server, client, run_files, tmp_path):
    for number, path in enumerate(run_files, 1):
        (tmp_path / f"run-{number}.parquet").symlink_to(path)
    python, shell = (re.search(rf"```{kind}\n(.*?)```", PAGE.read_text(), re.DOTALL)[1] for kind in ("python", "sh"))
    variables = environment(server.url) | {"PATH": f"{Path(UPCROSS).parent}{os.pathsep}{os.environ['PATH']}"}
    assert b"(10000, 101)" in subprocess.check_output([sys.executable, "-c", python], cwd=tmp_path, env=variables)
    subprocess.run(["sh", "-ec", shell], cwd=tmp_path, env=variables, check=True)
    assert {"waves.parquet", "basin-2.html"} < {path.name for path in tmp_path.iterdir()}
