"""upcross installed outside the checkout, with no registry.

Its dependencies are links to those of the running Python: only the ones that its own metadata requires.
"""

import os
import subprocess
import sys
import sysconfig
import venv
from importlib.metadata import Distribution, distribution
from pathlib import Path

from packaging.requirements import Requirement

ROOT = Path(__file__).parents[2]


def pip(*arguments):
    subprocess.run([sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check", *arguments], check=True)


def build_wheel(source, folder):
    """`source` is anything that pip can install from."""
    pip("wheel", "--no-deps", "--no-index", "--no-build-isolation", "--wheel-dir", folder, source)
    (wheel,) = folder.glob("*.whl")
    return wheel


def install(wheel, folder, extras=()):
    venv.create(folder, symlinks=True)
    pip("--python", folder / "bin" / "python", "install", "--no-deps", "--no-index", wheel)
    packages = Path(sysconfig.get_path("purelib", vars={"base": folder}))
    (metadata,) = packages.glob("upcross-*.dist-info")
    for needed in _required(Distribution.at(metadata), set(extras), set()):
        for name in {file.parts[0] for file in needed.files} - {"..", "__pycache__"}:
            if not (packages / name).exists():
                (packages / name).symlink_to(needed.locate_file(name))
        for entry in needed.entry_points.select(group="console_scripts"):
            script = folder / "bin" / entry.name
            call = f"if __name__ == '__main__':\n    raise SystemExit({entry.attr}())"
            script.write_text(f"#!{folder}/bin/python\nfrom {entry.module} import {entry.attr}\n{call}\n")
            script.chmod(0o755)


def _required(package, extras, seen):
    for requirement in map(Requirement, package.requires or ()):
        wanted = not requirement.marker or any(requirement.marker.evaluate({"extra": e}) for e in {"", *extras})
        if wanted and (key := (requirement.name.lower(), *sorted(requirement.extras))) not in seen:
            seen.add(key)
            yield (needed := distribution(requirement.name))
            yield from _required(needed, requirement.extras, seen)


def set_writable(folder, writable):
    """Of everything in `folder` but what its links lead to."""
    for parent, _, names in os.walk(folder):
        for path in (Path(parent), *(Path(parent, name) for name in names)):
            if not path.is_symlink():
                mode = path.stat().st_mode
                path.chmod(mode | 0o200 if writable else mode & ~0o222)
