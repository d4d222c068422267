"""The quantile function of the margins."""

import math

import numpy as np

from upcross.arrays import Floats
from upcross.stats.jit import kernel

HALF = 512
_STEPS = np.linspace(0, 1, HALF + 1) ** 2 / 2
BODY_PROBABILITIES = np.r_[_STEPS, 1 - _STEPS[-2::-1]]
"""Probabilities at which a body is tabulated: dense near both ends, and located by one square root."""


@kernel
def excess(rarity: float, shape: float, scale: float, bend: float) -> float:
    """The inverse of `Tail.rarity`."""
    g = math.log1p(bend * rarity) / bend if bend else rarity
    return scale * (math.expm1(shape * g) / shape if shape else g)


@kernel
def quantiles(bodies: Floats, tails: Floats, u: Floats) -> Floats:
    """Quantiles at `u`, (d, n). `tails` is [feature, side, (probability, threshold, shape, scale, bend)]."""
    out = np.empty_like(u)
    for k in range(len(u)):
        body = bodies[k]
        line = u[k]
        values = out[k]
        for i in range(len(line)):
            steps = HALF * math.sqrt(2 * min(line[i], 1 - line[i]))
            position = steps if line[i] < 0.5 else 2 * HALF - steps
            values[i] = position if position > 0 else 0.0  # also turns NaN into a safe index
        for i in range(len(line)):
            cell = np.uint64(min(np.int64(values[i]), np.int64(2 * HALF - 1)))
            values[i] = body[cell] + (values[i] - np.int64(cell)) * (body[cell + np.uint64(1)] - body[cell])
        for side in range(2):
            probability, threshold, shape, scale, bend = tails[k, side]
            for i in range(len(line)):
                beyond = 1 - line[i] if side else line[i]
                if beyond < probability:
                    rarity = math.log(probability / max(beyond, 1e-16))
                    values[i] = threshold + (2 * side - 1) * excess(rarity, shape, scale, bend)
    return out
