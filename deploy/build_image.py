"""Builds the Dockerfile with no container engine and no registry, says what it adds to its base, and tries it.

It needs root on Debian, with the packages buildah, debootstrap and iproute2. A minimal Debian, with the Python that
runs this script and the downloaded wheels, stands in for the Dockerfile's base.
"""

import argparse
import json
import os
import platform
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
IMAGE = "upcross"
TOOLS = {"buildah": "buildah", "debootstrap": "debootstrap", "ip": "iproute2"}  # each command's Debian package
MB = 1_000_000
FREE_MB = 6000  # vfs storage keeps a whole copy of the files for each image and container
# The image's ports are then its own, whatever this machine serves.
OWN_NETWORK = ["unshare", "--net", "sh", "-c", 'ip link set lo up && exec "$@"', "own-network"]


def output(*command: str | Path) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout.strip()


def in_dockerfile(pattern: str) -> str:
    return str(re.findall(pattern, (ROOT / "Dockerfile").read_text(), re.MULTILINE)[-1])


class Buildah:
    """With storage of its own, in `folder`."""

    def __init__(self, folder: Path) -> None:
        self.command = ["buildah", "--storage-driver=vfs", f"--root={folder}/storage", f"--runroot={folder}/run"]

    def __call__(self, *arguments: str | Path) -> str:
        return output(*self.command, *arguments)

    @contextmanager
    def container(self, image: str, *options: str) -> Iterator[str]:
        name = self("from", "--pull-never", *options, image)
        try:
            yield name
        finally:
            self("rm", name)

    def megabytes(self, container: str) -> float:
        return int(output("du", "--summarize", "--bytes", self("mount", container)).split()[0]) / MB


def apt_mirror(suite: str) -> str:
    found = output("apt-get", "indextargets", "--format", "$(REPO_URI)", "Label: Debian", f"Codename: {suite}")
    if not found:
        sys.exit(f"apt knows no mirror of Debian {suite}. Run `apt-get update`, or give --mirror.")
    return found.split()[0]


def add_python(root: Path) -> None:
    """Put this Python in /usr/local, as the official image has it: with no packages, tests or bytecode."""
    local = root / "usr/local"
    prefix = Path(sys.base_prefix)
    if prefix == Path("/usr"):  # Debian's own, which is there already
        (local / "bin/python").symlink_to("/usr/bin/python3")
        return
    name = f"python{sysconfig.get_python_version()}"
    shutil.copy(prefix / "bin" / name, local / "bin")
    (local / "bin/python").symlink_to(name)
    left_out = shutil.ignore_patterns("site-packages", "test", "__pycache__", "*.a")
    shutil.copytree(prefix / "lib" / name, local / "lib" / name, ignore=left_out, dirs_exist_ok=True)
    for library in prefix.glob("lib/libpython*.so*"):
        shutil.copy(library, local / "lib", follow_symlinks=False)
    output("ldconfig", "-r", root)


def add_wheels(root: Path) -> None:
    """Download what the Dockerfile installs, and have the base's pip look nowhere else."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    wanted = [*project["build-system"]["requires"], *project["project"]["dependencies"]]
    for extra in in_dockerfile(r'"/src\[(.*)\]"').split(","):
        wanted += project["project"]["optional-dependencies"][extra]
    with tempfile.TemporaryDirectory() as venv:
        output(sys.executable, "-m", "venv", venv)
        download = [f"{venv}/bin/pip", "download", "--quiet", "--only-binary=:all:", f"--dest={root}/wheels"]
        output(*download, "--constraint", ROOT / "constraints.txt", *wanted)
    (root / "etc/pip.conf").write_text("[global]\nno-index = true\nfind-links = /wheels\n")


def make_base(buildah: Buildah, name: str, mirror: str | None) -> None:
    suite = platform.freedesktop_os_release()["VERSION_CODENAME"]
    with buildah.container("scratch") as container:
        root = Path(buildah("mount", container))
        # Debian's Python brings the libraries that any CPython needs.
        output("debootstrap", "--variant=minbase", "--include=python3-venv", suite, root, mirror or apt_mirror(suite))
        add_python(root)
        add_wheels(root)
        buildah("config", "--env", "PATH=/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin", container)
        buildah("commit", "--quiet", container, name)


def build_and_try(folder: Path, mirror: str | None) -> None:
    if shutil.disk_usage(folder).free < FREE_MB * MB:
        sys.exit(f"The build needs {FREE_MB} MB free in {folder}. Make room, or give --keep a folder on another disk.")
    buildah = Buildah(folder)
    base = in_dockerfile(r"^FROM (\S+)")
    if base not in buildah("images", "--format", "{{.Name}}:{{.Tag}}"):
        print(f"Making a stand-in for {base} ...", flush=True)
        make_base(buildah, base, mirror)
    with buildah.container(base) as container:
        base_size = buildah.megabytes(container)

    # Only Docker's format of image holds a health check.
    build = ["build", "--isolation=chroot", "--format=docker", "--pull-never", f"--tag={IMAGE}"]
    subprocess.run([*buildah.command, *build, ROOT], check=True)
    config = json.loads(buildah("inspect", "--type=image", IMAGE))["Docker"]["config"]

    with buildah.container(IMAGE, "--add-host=scheduler:127.0.0.1") as container:
        print(f"The image adds {buildah.megabytes(container) - base_size:.0f} MB to its base.", flush=True)
        if leftovers := sorted(path.name for path in Path(buildah("mount", container), "tmp").iterdir()):
            sys.exit(f"The build left {', '.join(leftovers)} in /tmp. Remove that in the step which makes it.")
        files = [ROOT / "deploy/try_image.py", ROOT / "docker-compose.yml", ROOT / "tests/climate.json"]
        buildah("copy", "--quiet", "--chmod=644", container, *files, "/mnt/")
        trial = [*config["Entrypoint"], "python", "/mnt/try_image.py", json.dumps(config)]
        subprocess.run(
            [*OWN_NETWORK, *buildah.command, "run", "--isolation=chroot", container, "--", *trial],
            stdin=subprocess.DEVNULL,
            check=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mirror", help="the URL of a Debian mirror; by default, the one that apt uses")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="keep the images here, and reuse the base")
    arguments = parser.parse_args()
    if os.geteuid():
        sys.exit("debootstrap and chroot need root. Run this as root.")
    if missing := [package for command, package in TOOLS.items() if not shutil.which(command)]:
        sys.exit(f"Some tools are missing. Run `apt-get install {' '.join(missing)}`.")
    try:
        if arguments.keep:
            arguments.keep.mkdir(parents=True, exist_ok=True)
            build_and_try(arguments.keep.resolve(), arguments.mirror)
        else:
            with tempfile.TemporaryDirectory(prefix="upcross-image-") as folder:
                build_and_try(Path(folder), arguments.mirror)
    except subprocess.CalledProcessError as error:
        sys.exit(f"The step above failed, with status {error.returncode}.")


if __name__ == "__main__":
    main()
