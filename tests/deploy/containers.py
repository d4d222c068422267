"""The Dockerfile's own commands and environment, as local processes. A folder stands for the image's root."""

import os
import platform
import re
import shutil
import signal
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from tests.deploy import files
from tests.deploy.installs import ROOT, build_wheel, install, set_writable


def unprivileged():
    """What to put before a command so that file modes bind it."""
    if (platform.system(), platform.machine()) != ("Linux", "x86_64"):
        pytest.skip("the image's commands need Linux on x86-64")
    if os.geteuid():
        return []
    if not shutil.which("setpriv"):
        pytest.skip("root needs setpriv to give up its right to write anywhere")
    return ["setpriv", "--bounding-set=-all", "--inh-caps=-all", "--no-new-privs"]


def copy_build_context(folder):
    """What .dockerignore lets through."""
    for name in re.findall(r"^!(.+)", (ROOT / ".dockerignore").read_text(), re.MULTILINE):
        if (ROOT / name).is_dir():
            shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
        else:
            folder.mkdir(exist_ok=True)
            shutil.copy(ROOT / name, folder)
    return folder


class Image:
    def __init__(self, root):
        self.root = root
        self.wheel = build_wheel(copy_build_context(root / "src"), root / "dist")
        extras = re.search(r'"/src\[(.*)\]"', (ROOT / "Dockerfile").read_text())[1].split(",")
        install(self.wheel, root / "opt" / "venv", extras)
        (root / "data").mkdir()
        with self.container(writable=True) as builder:
            (compiling,) = (text for text in files.instructions("RUN") if "/opt/kernels" in text)
            subprocess.run(builder.local(compiling), shell=True, check=True, env=builder.environment, cwd=root)
        set_writable(root, False)

    @contextmanager
    def container(self, variables=None, places=None, writable=False):
        # Not in pytest's folder, whose path is too long for the socket that a fork server makes in it.
        with tempfile.TemporaryDirectory() as tmp:
            container = Container(self.root, Path(tmp), variables or {}, places or {}, writable)
            try:
                yield container
            finally:
                if container.process:
                    with suppress(ProcessLookupError):
                        os.killpg(container.process.pid, signal.SIGKILL)
                    container.process.wait()


class Container:
    """Its /tmp is its own, and it can write nowhere in the image. `places` maps its addresses to local ones."""

    def __init__(self, root, tmp, variables, places, writable):
        self.root = root
        self.tmp = tmp
        self.process = None
        self.places = {"/opt/": f"{root}/opt/", "/tmp/": f"{tmp}/", "/data/": f"{tmp}/"} | places
        self.prefix = [] if writable else unprivileged()
        declared = files.image_environment(PATH="") | variables
        self.environment = {name: self.local(value) for name, value in declared.items()}
        self.environment["PATH"] += os.environ["PATH"]
        self.environment |= {"TMPDIR": str(tmp), "HOME": str(root / "data")}
        self.environment |= {name: value for name, value in os.environ.items() if name.startswith("OPENBLAS_")}

    def local(self, text):
        return re.sub("|".join(map(re.escape, self.places)), lambda found: self.places[found[0]], text)

    def _words(self, command):
        return [*self.prefix, *map(self.local, command)]

    def start(self, command):
        with (self.tmp / "out").open("w") as out, (self.tmp / "log").open("w") as log:
            self.process = subprocess.Popen(
                self._words([*files.command("ENTRYPOINT"), *command]),
                env=self.environment,
                cwd=self.root / "data",
                stdout=out,
                stderr=log,
                start_new_session=True,
            )

    def run(self, command):
        return subprocess.run(self._words(command), env=self.environment, cwd=self.root / "data", capture_output=True)

    def read(self, name):
        """`out` or `log` of the process, which must still be running."""
        assert self.process.poll() is None, (self.tmp / "log").read_text()
        return (self.tmp / name).read_text()

    def stop(self):
        self.process.terminate()
        return self.process.wait(60)

    def compiled_kernels(self):
        """The kernels that it compiled itself, for want of them in the image."""

        def found(folder):
            return {path.name for path in Path(folder).rglob("*.nbc")}

        return found(self.environment["NUMBA_CACHE_DIR"]) - found(self.root / "opt" / "kernels")
