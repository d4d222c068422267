"""How kernels are compiled: without the GIL, and cached on disk wherever that can be done."""

import contextlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def _compile(function: F, **options: Any) -> F:
    dispatcher = numba.njit(nogil=True, error_model="numpy", **options)(function)
    # Numba tries NUMBA_CACHE_DIR, the install and the user's cache folder. If it may write to none of them,
    # the kernel is compiled once in each process.
    with contextlib.suppress(RuntimeError):
        dispatcher.enable_caching()
    return cast(F, dispatcher)


def kernel(function: F) -> F:
    """Compile with strict arithmetic, so that a result never depends on how its loop was vectorised."""
    return _compile(function, fastmath=False)  # left unsaid, it is inherited from the first kernel to call this one


def fused_kernel(function: F) -> F:
    """Compile with fused multiply-adds and free order of sums, for finite numbers only.

    A sampling kernel of this kind must run the same instructions for every row, or a row would depend on its
    place in the batch: its vectorised loops go along a row, never across rows.
    """
    return _compile(function, fastmath={"contract", "reassoc", "nsz", "nnan"})


def inner_kernel(function: F) -> F:
    """Compile a strict helper that allocates nothing, without counting references to its arrays.

    Each count is an atomic operation, which costs more than the arithmetic of an inner loop.
    """
    return _compile(function, fastmath=False, _nrt=False, forceinline=True)
