"""How kernels are compiled: without the GIL, and cached on disk wherever that can be done."""

import contextlib
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.extending import register_jitable

from upcross._jit.fingerprint import fingerprint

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
