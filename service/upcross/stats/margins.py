"""Marginal distributions: a tabulated body, and a parametric tail on either side."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy

from upcross._jit.decorators import helper, inner_kernel, kernel
from upcross._jit.lanes import LANES, as_bits, floor, load, sqrt, store, take_two, where
from upcross.arrays import Array, Floats
from upcross.stats.checks import require, require_array

# The quantile function of the margins, on their packed arrays.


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
def excess(cumulative_hazard: float, shape: float, scale: float, damping: float) -> float:
    """The inverse of `Tail.cumulative_hazard`."""
    g = cumulative_hazard if damping == 0 else math.log1p(damping * cumulative_hazard) / damping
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
                cumulative_hazard = math.log(probability / max(beyond, LEAST_PROBABILITY))
                values[i] = threshold + (1 if upper else -1) * excess(cumulative_hazard, shape, scale, damping)


# Parametric distributions of the excess over a threshold.
#
# The *cumulative hazard* of a value is minus the log of the probability that it is passed.


_HEAVIEST_SHAPE = 0.99  # from 1 on, a Pareto tail has no mean, and so no L-moments
_NEARLY_EXPONENTIAL = -1e-6  # the longest bounded tail that is tried; the formulas divide by the shape
_SAMPLES_FOR_LARGEST = 100  # a fitted tail must give its largest excess once in this many samples, or more often


@dataclass(frozen=True)
class Tail:
    """The excess at a cumulative hazard e: scale * (exp(shape * g) - 1) / shape, for g = log(1 + damping e) / damping.

    With no damping, g = e and the tail is generalised Pareto, of xi = shape (Hascoët, eq. 18). With a damping
    of 1 over the cumulative hazard of its threshold, it is the tail of a Weibull distribution.
    """

    shape: float
    scale: float
    damping: float = 0.0

    @classmethod
    def pareto(cls, excesses: Floats) -> Self:
        """Fit to `excesses`, shape (n,), by L-moments, with the lower bound at the threshold (Hosking, 1990)."""
        # The first two L-moments. A calibration makes hundreds of these fits, and SciPy's takes milliseconds.
        n = len(excesses)
        mean = float(excesses.mean())
        l_scale = float(np.sort(excesses) @ np.arange(1 - n, n, 2)) / (n * (n - 1))
        require(l_scale > 1e-9 * mean, "the values in a tail are all the same")
        shape = min(2 - mean / l_scale, _HEAVIEST_SHAPE)
        if shape < _NEARLY_EXPONENTIAL:
            shape = _lengthened_to_reach(excesses, shape)
        return cls(shape=shape, scale=mean * (1 - shape))

    @classmethod
    def weibull(cls, *, threshold: float, probability: float, exponent: float) -> Self:
        """The tail in which x grows as (-log P(X > x)) ** exponent, and P(X > threshold) = probability."""
        damping = -1 / math.log(probability)
        return cls(shape=exponent * damping, scale=threshold * exponent * damping, damping=damping)

    @classmethod
    def power(cls, threshold: float, below: Floats) -> Self:
        """The lower tail of a positive variable whose distribution function is a power of x. It ends at zero."""
        require(len(below) > 0 and below.min() > 0, "the smallest waves are all alike, or have no height")
        exponent = float(np.log(threshold / below).mean())
        return cls(shape=-exponent, scale=exponent * threshold)

    @property
    def is_pareto(self) -> bool:
        return self.damping == 0

    def cumulative_hazard(self, excesses: Floats) -> Floats:
        """The cumulative hazard of each excess among those past the threshold; infinite past a bounded tail's end."""
        g = excesses / self.scale
        if self.shape != 0:
            with np.errstate(divide="ignore"):
                g = np.log1p(np.maximum(self.shape * g, -1)) / self.shape
        if self.is_pareto:
            return g
        return np.expm1(self.damping * g) / self.damping


def _lengthened_to_reach(excesses: Floats, shape: float) -> float:
    """L-moments can end a bounded tail inside its data. Raise the shape, at the same mean, until they do not."""
    mean = float(excesses.mean())
    largest = float(excesses.max())
    rarest = math.log(_SAMPLES_FOR_LARGEST * len(excesses))

    def room_past_largest(xi: float) -> float:
        return mean * (1 - xi) * math.expm1(xi * rarest) / xi - largest

    if room_past_largest(shape) >= 0:
        return shape
    if room_past_largest(_NEARLY_EXPONENTIAL) <= 0:
        return _NEARLY_EXPONENTIAL
    return float(scipy.optimize.brentq(room_past_largest, shape, _NEARLY_EXPONENTIAL))


def weibull_exponent(largest: Floats, n: float) -> float:
    """The slope of a Weibull plot of the `largest` of `n` values, in falling order (Beirlant et al., 1995).

    The line is held to the last of them, which is the threshold.
    """
    log_hazard = np.log(-np.log((np.arange(len(largest)) + 0.5) / n))
    return float(np.log(largest / largest[-1]).sum() / (log_hazard - log_hazard[-1]).sum())


# Marginal distributions: a tabulated body, and a parametric tail on each side (Hascoët, section 4.1).


_KDE_POINTS = 8192  # at which a kernel estimate is inverted: eight for each cell of a body
_HEAVIEST_STORED_SHAPE = 10  # far past any fit; a heavier tail would overflow


def kernel_body(x: Floats) -> Floats:
    """Quantiles at `BODY_PROBABILITIES` of a kernel density estimate of `x`, shape (n,)."""
    from pyvinecopulib.core import Kde1d

    kde = Kde1d().fit(x)
    points = np.linspace(kde.grid_points[0], kde.grid_points[-1], _KDE_POINTS)
    return np.asarray(np.interp(BODY_PROBABILITIES, np.maximum.accumulate(kde.cdf(points)), points))


def empirical_body(x: Floats) -> Floats:
    """The sample's own quantiles at `BODY_PROBABILITIES`, which no smoothing has biased."""
    return np.asarray(np.interp(BODY_PROBABILITIES, np.arange(1, len(x) + 1) / (len(x) + 1), np.sort(x)))


def body_cdf(body: Floats, x: Floats | float) -> Floats:
    """The exact inverse of a tabulated body's quantile function."""
    position = np.interp(x, body, np.linspace(0, 2, 2 * CELLS_PER_HALF + 1))
    return np.where(position < 1, position**2 / 2, 1 - (2 - position) ** 2 / 2)


def laplace_cdf(y: Floats) -> Floats:
    """Hascoët, eq. 20."""
    half = np.exp(-np.abs(y)) / 2
    return np.where(y < 0, half, 1 - half)


@dataclass(frozen=True)
class Side:
    """One end of a margin: `probability` lies beyond `threshold`, by an excess that follows `tail`."""

    probability: float
    threshold: float
    tail: Tail


@dataclass(frozen=True, eq=False)
class Margin:
    """The distribution of one feature (Hascoët, eq. 17)."""

    body: Floats  # quantiles at BODY_PROBABILITIES
    lower: Side
    upper: Side

    @classmethod
    def with_pareto_tails(cls, x: Floats, body: Floats, n_tail: int) -> Self:
        """Fit generalised Pareto tails to the `n_tail` lowest and highest of `x`, shape (n,) (eqs. 15 to 18)."""
        rising = np.sort(x)
        low = float(rising[n_tail - 1 : n_tail + 1].mean())
        high = float(rising[-n_tail - 1 : 1 - n_tail].mean())
        lower = Side(probability=float(body_cdf(body, low)), threshold=low, tail=Tail.pareto(low - rising[:n_tail]))
        upper = Side(
            probability=1 - float(body_cdf(body, high)), threshold=high, tail=Tail.pareto(rising[-n_tail:] - high)
        )
        return cls(body, lower, upper)

    def to_laplace(self, x: Floats) -> Floats:
        """Map `x`, shape (n,), to the standard Laplace distribution (eq. 19)."""
        u = np.clip(body_cdf(self.body, x), LEAST_PROBABILITY, 1 - LEAST_PROBABILITY)
        y = np.where(u < 0.5, np.log(2 * u), -np.log(2 * (1 - u)))
        for sign, side in ((-1, self.lower), (1, self.upper)):
            excesses = sign * (x - side.threshold)
            beyond = excesses > 0
            y[beyond] = sign * (side.tail.cumulative_hazard(excesses[beyond]) - np.log(2 * side.probability))
        return y


@dataclass(frozen=True, eq=False)
class Margins:
    """The margins of d features, packed as the kernel reads them. `margins[k]` is one of them, with named fields."""

    bodies: Floats  # (d, len(BODY_PROBABILITIES))
    tails: Floats  # (d, 2, 5): for the LOWER and the UPPER side, what `_packed` gives

    def __post_init__(self) -> None:
        require_array("margin bodies", self.bodies, (None, len(BODY_PROBABILITIES)))
        require_array("margin tails", self.tails, (len(self), 2, 5))
        probability, _, shape, scale, damping = np.moveaxis(self.tails, -1, 0)
        require((np.diff(self.bodies) >= 0).all(), "a margin's quantiles are not in order")
        require((probability > 0).all() and (probability.sum(axis=1) < 1).all(), "a tail's mass is out of range")
        in_range = (shape < _HEAVIEST_STORED_SHAPE) & (scale > 0) & (damping >= 0)
        require(in_range.all(), "a tail's parameters are out of range")

    @classmethod
    def of(cls, margins: Sequence[Margin]) -> Self:
        bodies = np.array([margin.body for margin in margins])
        tails = np.array([[_packed(margin.lower), _packed(margin.upper)] for margin in margins])
        return cls(bodies, tails)

    def __len__(self) -> int:
        return len(self.bodies)

    def __getitem__(self, feature: int) -> Margin:
        lower = _unpacked(self.tails[feature, LOWER])
        upper = _unpacked(self.tails[feature, UPPER])
        return Margin(self.bodies[feature], lower, upper)

    @property
    def nbytes(self) -> int:
        return self.bodies.nbytes

    def quantile(self, u: Floats) -> Floats:
        """The features at probabilities `u`; both have shape (d, n)."""
        return quantiles(np.ascontiguousarray(self.bodies), self.tails, u)

    def to_laplace(self, x: Floats) -> Floats:
        """Map the features `x` to standard Laplace margins; both have shape (d, n)."""
        return np.array([self[feature].to_laplace(x[feature]) for feature in range(len(self))])


def _packed(side: Side) -> list[float]:
    return [side.probability, side.threshold, side.tail.shape, side.tail.scale, side.tail.damping]


def _unpacked(numbers: Floats) -> Side:
    probability, threshold, shape, scale, damping = numbers.tolist()
    return Side(probability, threshold, Tail(shape, scale, damping))
