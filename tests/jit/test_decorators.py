"""The kernels' cache, on a small package that is edited between processes as an upgrade would edit it."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import upcross
from upcross._jit.decorators import fingerprint

FILES = {
    "__init__": "",
    "unrelated": "from toy.constants import SCALE",
    "constants": "SCALE = 2.0",
    "helpers": """
from toy.constants import SCALE
from upcross._jit.decorators import kernel

@kernel
def helper(x):
    return SCALE * x
""",
    "main": """
from toy.helpers import helper
from upcross._jit.decorators import kernel

@kernel
def outer(x):
    return helper(x) + 100.0
""",
    "user": """
import numba
from toy.constants import SCALE

@numba.njit(cache=True)
def own():
    return SCALE
""",
}
RUN = """
import json
from toy.main import outer
from toy.user import own
print(json.dumps({"value": outer(1.0), "loaded": bool(outer.stats.cache_hits), "own": own()}))
"""
# The first release's decorator: Numba's cache as it comes.
FIRST_RELEASE = "import numba, upcross._jit.decorators as jit; jit.kernel = numba.njit(cache=True)"


@pytest.fixture
def toy(tmp_path):
    folder = tmp_path / "toy"
    folder.mkdir()
    for name, text in FILES.items():
        (folder / f"{name}.py").write_text(text)
    return folder


def append(path, line):
    path.write_text(f"{path.read_text()}\n{line}\n")


def run(toy, script=RUN, **variables):
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    command = [sys.executable, "-B", "-c", script]
    return json.loads(subprocess.check_output(command, cwd=toy.parent, env=environment | variables))


@pytest.mark.slow
def test_an_upgrade_runs_new_arithmetic_and_leaves_no_old_files(toy, tmp_path):
    cache = tmp_path / "cache"
    assert run(toy, FIRST_RELEASE + RUN, NUMBA_CACHE_DIR=str(cache))["value"] == 102
    files = len(list(cache.rglob("*.nb?")))

    for scale in (3, 4):
        append(toy / "constants.py", f"SCALE = {scale}.0")
        # The user's own function is cached as Numba always caches it, and so keeps the first constant.
        assert run(toy, NUMBA_CACHE_DIR=str(cache)) == {"value": 100 + scale, "loaded": False, "own": 2}
        assert len(list(cache.rglob("*.nb?"))) == files

    append(toy / "unrelated.py", "LIMIT = 1")
    copy = shutil.copytree(cache, tmp_path / "copy", copy_function=shutil.copyfile)
    assert run(toy, NUMBA_CACHE_DIR=str(copy)) == {"value": 104, "loaded": True, "own": 2}
    assert not (toy / "__pycache__").exists()


def test_kernels_run_where_no_cache_can_be_written(toy):
    blocked = toy / "__pycache__"
    blocked.touch()  # a file in the folder's place stops root too
    script = "from toy.main import outer; print(outer(1.0))"
    assert run(toy, script, HOME=str(blocked), XDG_CACHE_HOME=str(blocked)) == 102


@pytest.mark.parametrize(
    "statement",
    [
        "import toy.constants",
        "import math, toy.constants as c",
        "from toy import constants",
        "from toy import (\n    other,\n    constants,\n)",
        "from . import constants",
        "from .constants import SCALE",
        "if True:\n    from toy.constants import SCALE",
    ],
)
def test_the_key_follows_each_form_of_import(toy, statement):
    (toy / "main.py").write_text(statement)
    before = fingerprint("toy.main", toy / "main.py")
    append(toy / "constants.py", "SCALE = 3.0")
    assert fingerprint("toy.main", toy / "main.py") != before


def test_our_kernels_depend_on_their_constants_and_not_on_the_service(tmp_path):
    copy = tmp_path / "upcross"
    shutil.copytree(Path(upcross.__file__).parent, copy, ignore=shutil.ignore_patterns("__pycache__"))
    files = [path for path in copy.rglob("*.py") if "from upcross._jit.decorators import" in path.read_text()]
    modules = {".".join(path.relative_to(tmp_path).with_suffix("").parts): path for path in files}

    def keys():
        return {fingerprint(module, path) for module, path in modules.items()}

    before = keys()
    for folder in ("api/routes", "jobs", "client", "cli"):
        for path in (copy / folder).glob("*.py"):
            append(path, "EDITED = True")
    assert keys() == before
    append(copy / "physics" / "variables.py", "POINTS = 51")
    assert fingerprint("upcross.model.basis_kernels", copy / "model" / "basis_kernels.py") not in before
    assert fingerprint("upcross.stats.uniforms", copy / "stats" / "uniforms.py") in before
