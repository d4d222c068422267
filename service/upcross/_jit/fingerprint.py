"""A digest of all the source that a module's kernels can depend on: its own, and what it imports from its package.

It is of the source and not of the constants' values, whose last bits may differ from one processor to another.
"""

import hashlib
import re
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from typing import NamedTuple

_DIGITS = 16  # hexadecimal: 64 bits, against the few versions of one kernel that ever meet
# A search is several times as quick as parsing. A match inside a string can only add a file.
_IMPORT = re.compile(r"^[ \t]*(?:from +([\w.]+) +)?import +(\([^)]*\)|.*)", re.MULTILINE)
_NAME = re.compile(r"[\w.]+")


class _Source(NamedTuple):
    digest: bytes
    imports: frozenset[Path]


def fingerprint(module: str, file: Path) -> str:
    """`module` is the dotted name of `file`. Raises `OSError` if the source cannot be read."""
    depth = module.count(".") + (file.stem == "__init__")
    root = file.parents[depth]
    digests: dict[Path, bytes] = {}
    waiting = {file}
    while waiting:
        path = waiting.pop()
        status = path.stat()
        source = _read(path, root, (status.st_mtime_ns, status.st_size))
        digests[path] = source.digest
        waiting |= source.imports - digests.keys()
    return hashlib.sha256(b"".join(sorted(digests.values()))).hexdigest()[:_DIGITS]


@cache
def _read(path: Path, root: Path, _stamp: tuple[int, int]) -> _Source:
    """`root` is the folder that holds the package. The stamp makes a module that is edited and reloaded a new one."""
    text = path.read_text(encoding="utf-8")
    parts = path.relative_to(root).parts
    names = set()
    for origin, imported in _IMPORT.findall(text):
        if origin:
            base = resolve_name(origin, ".".join(parts[:-1]))
            names.add(base)
            names.update(f"{base}.{name}" for name in _NAME.findall(imported))  # any of them may be a module
        else:
            names.update(_NAME.findall(imported))
    stems = [root.joinpath(*name.split(".")) for name in names if name.partition(".")[0] == parts[0]]
    files = [file for stem in stems for file in (stem.with_suffix(".py"), stem / "__init__.py") if file.is_file()]
    return _Source(hashlib.sha256(f"{parts}{text}".encode()).digest(), frozenset(files))
