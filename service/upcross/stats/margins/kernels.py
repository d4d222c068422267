"""The quantile function of the margins, on their packed arrays."""

import math

import numpy as np

from upcross._jit.decorators import helper, inner_kernel, kernel
from upcross._jit.lanes import LANES, as_bits, floor, load, sqrt, store, take_two, where
from upcross.arrays import Array, Floats

CELLS_PER_HALF = 512
_LOWER_HALF = np.linspace(0, 1, CELLS_PER_HALF + 1) ** 2 / 2
BODY_PROBABILITIES = np.r_[_LOWER_HALF, 1 - _LOWER_HALF[-2::-1]]
"""Probabilities at which a body is tabulated: dense near both ends, and located by one square root."""

LOWER = 0
UPPER = 1
LEAST_PROBABILITY = 1e-16  # about the gap between 1 and the double below it
_LAST_CELL = 2.0 * CELLS_PER_HALF - 1
_RUN = 512  # values at a time, which stay in the first-level cache


@helper
def excess(rarity: float, shape: float, scale: float, damping: float) -> float:
    """The inverse of `Tail.rarity`."""
    g = rarity if damping == 0 else math.log1p(damping * rarity) / damping
    return scale * (g if shape == 0 else math.expm1(shape * g) / shape)


@kernel
def quantiles(bodies: Floats, tails: Floats, u: Floats) -> Floats:
    """The inverse of Hascoët's eq. 17 at `u`, shape (d, n). `bodies` and `tails` are those of `Margins`."""
    out = np.empty(u.shape)
    line = np.empty(_RUN)
    values = np.empty(_RUN)
    cells = np.empty(_RUN, np.int32)
    for k in range(len(u)):
        for start in range(0, u.shape[1], _RUN):
            source = u[k, start : start + _RUN]
            target = out[k, start : start + _RUN]
            for i in range(len(source)):
                line[i] = source[i]
            padded = (len(source) + LANES - 1) // LANES * LANES
            for i in range(len(source), padded):
                line[i] = 0.5
            _in_body(bodies[k], line, values, cells, padded)
            _in_tails(tails[k], line, values, padded)
            for i in range(len(target)):
                target[i] = values[i]
    return out


@inner_kernel
def _in_body(body: Floats, line: Floats, values: Floats, cells: Array, n: int) -> None:
    """`values` first holds each probability's position in the body's table."""
    for i in range(0, n, LANES):
        u = load(line, i)
        from_end = CELLS_PER_HALF * sqrt(2 * where(u < 0.5, u, 1 - u))
        position = where(u < 0.5, from_end, 2 * CELLS_PER_HALF - from_end)
        position = where(position > 0, position, 0.0)  # also turns NaN into a safe index
        store(values, i, position)
        store(cells, i, where(position < _LAST_CELL, position, _LAST_CELL))
    for i in range(0, n, LANES):
        low, high = take_two(body, cells, i)
        position = load(values, i)
        cell = where(position < _LAST_CELL, floor(position), _LAST_CELL)
        store(values, i, low + (position - cell) * (high - low))


@inner_kernel
def _in_tails(tails: Floats, line: Floats, values: Floats, n: int) -> None:
    """Replace the values of the few probabilities that are in a tail."""
    lower_probability = tails[LOWER, 0]
    upper_probability = tails[UPPER, 0]
    for first in range(0, n, LANES):
        u = load(line, first)
        if as_bits((u < lower_probability) | (1 - u < upper_probability)) == 0:
            continue
        for i in range(first, first + LANES):
            upper = 1 - line[i] < upper_probability
            if upper or line[i] < lower_probability:
                probability, threshold, shape, scale, damping = tails[UPPER if upper else LOWER]
                beyond = 1 - line[i] if upper else line[i]
                rarity = math.log(probability / max(beyond, LEAST_PROBABILITY))
                values[i] = threshold + (1 if upper else -1) * excess(rarity, shape, scale, damping)
