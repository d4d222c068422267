"""Checks that fitted things run on their own arrays, since kernels index them without bounds checks."""

import numpy as np

from upcross.arrays import Array

LARGEST = 10**12  # so that products of a few stay finite, in single precision too


def require(condition: object, fault: str) -> None:
    if not condition:
        raise ValueError(fault)


def require_array(name: str, array: Array, shape: tuple[int | None, ...], *, kind: str = "f") -> tuple[int, ...]:
    """Require moderate 64-bit numbers of this kind and shape, where None is any length. Returns the shape."""
    require(isinstance(array, np.ndarray) and array.dtype == f"{kind}8", f"{name}: the type is not {kind}8")
    fits = array.ndim == len(shape) and all(n in (None, m) for n, m in zip(shape, array.shape, strict=True))
    require(fits, f"{name}: the shape is {array.shape}, not {shape}")
    require(((array > -LARGEST) & (array < LARGEST)).all(), f"{name}: a value is not finite, or out of range")
    return array.shape
