"""Clients generated from the server's OpenAPI document upload a binary file, train and sample."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.cli.commands import environment
from upcross.client import to_numpy

GENERATED = Path(__file__).parents[2] / "examples" / "generated"


@pytest.fixture
def shell(server, tmp_path):
    (tmp_path / "openapi.json").write_bytes(server.http.get("/openapi.json").content)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"

    def run(*command):
        variables = environment(server.url) | {"PATH": path}
        done = subprocess.run(command, cwd=tmp_path, env=variables, text=True, capture_output=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return run


@pytest.fixture(scope="module")
def check(client, run_files):
    uploaded = client.upload(run_files[0])

    def check(name, output):
        model = client.model(name)
        assert model.describe()["dataset_sha256"] == uploaded["sha256"]
        printed = np.loadtxt(output.splitlines())
        waves = to_numpy(model.sample(3, seed=1, points=5))
        np.testing.assert_array_equal(printed[:, :2].T, [waves["index"], waves["Kx_max"]])
        np.testing.assert_array_equal(printed[:, 2:].astype(np.float32), waves["u_n"])

    return check


def test_python(shell, check, run_files, tmp_path):
    options = ["--meta", "none", "--output-path", "upcross_client", "--fail-on-warning"]
    shell("openapi-python-client", "generate", "--path", "openapi.json", *options)
    shutil.copy(GENERATED / "train_and_sample.py", tmp_path)
    check("by-python", shell(sys.executable, "train_and_sample.py", "by-python", run_files[0]))


def test_typescript(shell, check, run_files, tmp_path):
    if not shutil.which("npm"):
        pytest.skip("needs npm")
    if (node := shell("node", "--version").strip()) and tuple(map(int, node[1:].split(".")[:2])) < (20, 19):
        pytest.skip(f"the generator needs Node.js 20.19 or later, and this is {node}")
    for name in ("package.json", "main.ts"):
        shutil.copy(GENERATED / "typescript" / name, tmp_path)
    shell("npm", "install", "--prefer-offline", "--ignore-scripts", "--no-audit", "--no-fund")
    shell("npm", "run", "generate", "./openapi.json")
    shell("npm", "run", "build")
    check("by-typescript", shell("node", "dist/main.js", "by-typescript", run_files[0]))
