"""How kernels are compiled: without the GIL, and cached on disk under a digest of their source."""

import contextlib
import hashlib
import re
import sys
from collections.abc import Callable
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, cast

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.extending import register_jitable

# A digest of all the source that a module's kernels can depend on: its own, and what it imports from its package.
#
# It is of the source and not of the constants' values, whose last bits may differ from one processor to another.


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


# How kernels are compiled: without the GIL, and cached on disk wherever that can be done.


F = TypeVar("F", bound=Callable[..., Any])
_PYTHON = f"py{sys.version_info.major}{sys.version_info.minor}{getattr(sys, 'abiflags', '')}"  # as Numba writes it
_FUSED = {"contract", "reassoc", "nsz", "nnan"}


class _KernelCache(FunctionCache):
    """Numba's cache, which watches only a function's own file, with the source's fingerprint in its files' names.

    A stamp inside the index would not do. Numba writes the index before the code and reuses the code's file, so a
    process that died between the two would leave old code under the new stamp.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)  # type: ignore[no-untyped-call]
        file = Path(function.__code__.co_filename)
        key = fingerprint(function.__module__, file)
        self._kernel = f"{file.stem}.{function.__name__}"
        self._stem = f"{self._kernel}-{key}.{_PYTHON}"
        self._cache_file = IndexDataCacheFile(self.cache_path, self._stem, key)

    def has_code(self) -> bool:
        return Path(self.cache_path, f"{self._stem}.nbi").exists()

    def save_overload(self, sig: Any, data: Any) -> None:
        """Also remove what other source left of this kernel."""
        super().save_overload(sig, data)  # type: ignore[no-untyped-call]
        for path in Path(self.cache_path).glob(f"{self._kernel}-*.{_PYTHON}.*nb[ic]"):
            if not path.name.startswith(self._stem):
                with contextlib.suppress(OSError):
                    path.unlink()


def _compile(function: F, **options: Any) -> F:
    options["no_cfunc_wrapper"] = True  # an entry for C, which nothing calls
    dispatcher = numba.njit(nogil=True, error_model="numpy", **options)(function)
    # Numba tries NUMBA_CACHE_DIR, the install and the user's cache folder. If it may write to none of them,
    # the kernel is compiled once in each process.
    with contextlib.suppress(RuntimeError, OSError):
        dispatcher._cache = _KernelCache(function)
    return cast(F, dispatcher)


def _compile_for_kernels(function: F, **options: Any) -> F:
    register_jitable(error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    return function


def is_cached(function: Callable[..., Any]) -> bool:
    """Whether some process has compiled this kernel from today's source, and left it on the disk."""
    cache = cast(Any, function)._cache
    return isinstance(cache, _KernelCache) and cache.has_code()


def kernel(function: F) -> F:
    """Compile with strict arithmetic, so that a result never depends on how its loop was vectorised."""
    return _compile(function, fastmath=False)  # left unsaid, it is inherited from the first kernel to call this one


def fused_kernel(function: F) -> F:
    """Compile with fused multiply-adds and free order of sums, for finite numbers only.

    A sampling kernel of this kind must run the same instructions for every row, or a row would depend on its
    place in the batch: its vectorised loops go along a row, never across rows.
    """
    return _compile(function, fastmath=_FUSED)


def helper(function: F) -> F:
    """As `kernel`, for what only kernels call."""
    return _compile_for_kernels(function, fastmath=False)


def fused_helper(function: F) -> F:
    """As `fused_kernel`, for what only kernels call."""
    return _compile_for_kernels(function, fastmath=_FUSED)


def inner_kernel(function: F) -> F:
    """Compile a strict helper that allocates nothing, without counting references to its arrays.

    Each count is an atomic operation, which costs more than the arithmetic of an inner loop.
    """
    return _compile_for_kernels(function, fastmath=False, _nrt=False, forceinline=True)
