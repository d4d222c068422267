"""Marginal laws: a tabulated body, and a parametric tail on each side."""

from dataclasses import astuple, dataclass

import numpy as np
from pyvinecopulib.core import Kde1d

from upcross.arrays import Floats
from upcross.stats.checks import require, require_array
from upcross.stats.margins.kernels import BODY_PROBABILITIES, HALF, quantiles
from upcross.stats.margins.tails import Tail


def kernel_body(x: Floats) -> Floats:
    """Quantiles at `KNOTS` of a kernel density estimate."""
    kde = Kde1d().fit(x)
    grid = np.linspace(kde.grid_points[0], kde.grid_points[-1], 8192)
    return np.asarray(np.interp(BODY_PROBABILITIES, np.maximum.accumulate(kde.cdf(grid)), grid))


def empirical_body(x: Floats) -> Floats:
    """The sample's own quantiles at `KNOTS`, which no smoothing has biased."""
    return np.asarray(np.interp(BODY_PROBABILITIES, np.arange(1, len(x) + 1) / (len(x) + 1), np.sort(x)))


def body_cdf(body: Floats, x: Floats | float) -> Floats:
    """The exact inverse of a tabulated body's quantile function."""
    position = np.interp(x, body, np.linspace(0, 2, 2 * HALF + 1))
    return np.where(position < 1, position**2 / 2, 1 - (2 - position) ** 2 / 2)


def pareto_sides(x: Floats, body: Floats, n_tail: int) -> Floats:
    """Generalised Pareto tails on the `n_tail` lowest and highest values, as one feature's `Margins.tails`."""
    ordered = np.sort(x)
    low = ordered[n_tail - 1 : n_tail + 1].mean()
    high = ordered[-n_tail - 1 : 1 - n_tail].mean()
    return np.array(
        [
            [body_cdf(body, low), low, *astuple(Tail.pareto(low - ordered[:n_tail]))],
            [1 - body_cdf(body, high), high, *astuple(Tail.pareto(ordered[-n_tail:] - high))],
        ]
    )


@dataclass(frozen=True, eq=False)
class Margins:
    """The marginal laws of d features (Hascoët, section 4.1)."""

    bodies: Floats  # (d, knots): quantiles at KNOTS
    tails: Floats  # (d, lower and upper, 5): probability, threshold, and the fields of a Tail

    def __post_init__(self) -> None:
        d = require_array("margin bodies", self.bodies, (None, len(BODY_PROBABILITIES)))[0]
        require_array("margin tails", self.tails, (d, 2, 5))
        probability, _, shape, scale, bend = np.moveaxis(self.tails, -1, 0)
        require((np.diff(self.bodies) >= 0).all(), "a margin's quantiles are not in order")
        require((probability > 0).all() and (probability.sum(axis=1) < 1).all(), "a tail's mass is out of range")
        require(((shape < 10) & (scale > 0) & (bend >= 0)).all(), "a tail's parameters are out of range")

    def quantile(self, u: Floats) -> Floats:
        return quantiles(self.bodies, self.tails, u)

    def to_laplace(self, x: Floats) -> Floats:
        """Map `x`, (d, n), to standard Laplace margins."""
        out = np.empty_like(x)
        for values, body, sides, y in zip(x, self.bodies, self.tails, out, strict=True):
            u = np.clip(body_cdf(body, values), 1e-16, 1 - 1e-16)
            y[:] = np.where(u < 0.5, np.log(2 * u), -np.log(2 * (1 - u)))
            for sign, (probability, threshold, *tail) in zip((-1, 1), sides, strict=True):
                beyond = sign * (values - threshold) > 0
                rarity = Tail(*tail).rarity(sign * (values[beyond] - threshold))
                y[beyond] = sign * (rarity - np.log(2 * probability))
        return out


def laplace_cdf(y: Floats) -> Floats:
    half = np.exp(-np.abs(y)) / 2
    return np.where(y < 0, half, 1 - half)
