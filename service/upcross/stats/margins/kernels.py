"""The quantile function of the margins, on their packed arrays."""

import math

import numpy as np

from upcross.arrays import Floats
from upcross.stats.jit import kernel

CELLS_PER_HALF = 512
_LOWER_HALF = np.linspace(0, 1, CELLS_PER_HALF + 1) ** 2 / 2
BODY_PROBABILITIES = np.r_[_LOWER_HALF, 1 - _LOWER_HALF[-2::-1]]
"""Probabilities at which a body is tabulated: dense near both ends, and located by one square root."""

LOWER = 0
UPPER = 1
LEAST_PROBABILITY = 1e-16  # about the gap between 1 and the double below it


@kernel
def excess(rarity: float, shape: float, scale: float, damping: float) -> float:
    """The inverse of `Tail.rarity`."""
    g = rarity if damping == 0 else math.log1p(damping * rarity) / damping
    return scale * (g if shape == 0 else math.expm1(shape * g) / shape)


@kernel
def quantiles(bodies: Floats, tails: Floats, u: Floats) -> Floats:
    """The inverse of Hascoët's eq. 17 at `u`, shape (d, n). `bodies` and `tails` are those of `Margins`."""
    out = np.empty_like(u)
    for k in range(len(u)):
        body = bodies[k]
        line = u[k]
        values = out[k]
        # `values` first holds each probability's position in the body's table.
        for i in range(len(line)):
            from_end = CELLS_PER_HALF * math.sqrt(2 * min(line[i], 1 - line[i]))
            position = from_end if line[i] < 0.5 else 2 * CELLS_PER_HALF - from_end
            values[i] = position if position > 0 else 0.0  # also turns NaN into a safe index
        for i in range(len(line)):
            cell = np.uint64(min(np.int64(values[i]), np.int64(2 * CELLS_PER_HALF - 1)))
            values[i] = body[cell] + (values[i] - np.int64(cell)) * (body[cell + np.uint64(1)] - body[cell])
        for side in (LOWER, UPPER):
            probability, threshold, shape, scale, damping = tails[k, side]
            sign = 1 if side == UPPER else -1
            for i in range(len(line)):
                beyond = 1 - line[i] if side == UPPER else line[i]
                if beyond < probability:
                    rarity = math.log(probability / max(beyond, LEAST_PROBABILITY))
                    values[i] = threshold + sign * excess(rarity, shape, scale, damping)
    return out
