"""Clients generated from the server's OpenAPI document upload a binary file, train and sample."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from pyarrow import parquet

from tests.cli.commands import environment
from tests.climates import LAW_FILE
from upcross.client import to_numpy

GENERATED = Path(__file__).parents[2] / "examples" / "generated"
NO_EXTRAS = ["--global-property", "apiDocs=false,modelDocs=false,apiTests=false,modelTests=false"]
# The rest of a user's work, after the example has trained `by-generator`.
FURTHER = """
import os
from upcross_api import *

with ApiClient(Configuration(os.environ["UPCROSS_URL"])) as client:
    version = ModelsApi(client).get_version("by-generator", "1")
    unlimited = TrainRequest(dataset_id=version.dataset_id, no_breaking_limit=True)
    assert JobsApi(client).get_job(JobsApi(client).train_model("by-generator", unlimited).id, wait=200).version == 2
    assert ModelsApi(client).get_version("by-generator", "2").breaking_limit is None

    plate = {"height": 2.5, "member": "plate", "coefficient": [5.5]}
    storm = EstimatesApi(client).get_storm_maximum("by-generator", "1", **plate)
    assert storm.intervals.pressure.lower < storm.values.pressure < storm.intervals.pressure.upper
    z = TransformRequest(z=[[0.5] * version.transform.dimension])
    assert len(SamplingApi(client).transform("by-generator", "1", z).samples) == 1
    for format, start in {"arrow": b"\\xff" * 4, "csv": b"index,", "ndjson": b'{"index":0,'}.items():
        assert FilesApi(client).trajectories_file("by-generator", "1", format=format, n=2).startswith(start)

    models = ["by-generator/1", "by-generator/2"]
    site = SitesApi(client).create_site("by-generator", file="law.json", depth=100.5, gamma=2.5, models=models)
    assert ([model.name for model in site.models], site.depth, site.climate.gamma) == (models, 100.5, 2.5)
    SitesApi(client).delete_site("by-generator")
    ModelsApi(client).delete_model("by-generator")
"""


@pytest.fixture
def shell(server, tmp_path):
    (tmp_path / "openapi.json").write_bytes(server.http.get("/openapi.json").content)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"

    def run(*command):
        variables = environment(server.url) | {
            "PATH": path,
            "JAVA_TOOL_OPTIONS": "-XX:TieredStopAtLevel=1",
            "GOPROXY": "off",
        }
        done = subprocess.run(command, cwd=tmp_path, env=variables, text=True, capture_output=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return run


@pytest.fixture(scope="module")
def check(client, run_files):
    def check(name, output, **options):
        model = client.model(name)
        version = model.describe()
        assert version["dataset_sha256"] == client.upload(run_files[0], **options)["sha256"]
        assert (version["depth"], version["breaking_limit"]) == (options.get("depth"), 0.6)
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


@pytest.mark.slow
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


def generate(shell, language, *options):
    if not shutil.which("java"):
        pytest.skip("openapi-generator needs Java")
    shell("openapi-generator-cli", "generate", "-g", language, "-i", "openapi.json", *options, *NO_EXTRAS)


def require_the_file(client, name, folder):
    wanted = client.model(name).sample(1000, seed=1, trajectories=False)
    assert parquet.read_table(folder / "waves.parquet").equals(wanted)


@pytest.mark.slow
def test_python_by_openapi_generator(shell, check, client, run_files, tmp_path):
    generate(shell, "python", "-o", ".", "--package-name", "upcross_api", "-p", "generateSourceCodeOnly=true")
    shutil.copy(GENERATED / "with_openapi_generator.py", tmp_path)
    check("by-generator", shell(sys.executable, "with_openapi_generator.py", "by-generator", run_files[0]), depth=100.5)
    require_the_file(client, "by-generator", tmp_path)
    (tmp_path / "law.json").write_bytes(LAW_FILE)
    shell(sys.executable, "-c", FURTHER)


@pytest.mark.slow
def test_go_by_openapi_generator(shell, check, client, run_files, tmp_path):
    if not shutil.which("go"):
        pytest.skip("needs Go")
    generate(shell, "go", "-o", "upcross", "--package-name", "upcross", "-p", "withGoMod=false,enumClassPrefix=true")
    for name in ("go.mod", "main.go"):
        shutil.copy(GENERATED / "go" / name, tmp_path)
    check("by-go", shell("go", "run", ".", "by-go", run_files[0]), depth=100.5)
    require_the_file(client, "by-go", tmp_path)
