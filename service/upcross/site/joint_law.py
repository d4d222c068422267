"""The joint law of Hs and a period, and its fit."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Final, NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from upcross.arrays import Floats

# The joint law of Hs and a period, and the grid of sea states that stands for it.


HOURS_A_YEAR: Final = 8766.0
RAREST_YEARS: Final = 1e8
"""A grid ends at the Hs of this return period. It is a hundred times the longest that may be asked for."""

# With these steps, a response's rate is within 2% of the integral over the law, and so its value within 0.3%.
_HS_CELLS = 110
_PERIOD_SCORES = np.r_[-np.inf, np.arange(-6, 0, 1 / 3), np.arange(0, 4.1, 1 / 2), np.inf]  # the short side governs
_CALMEST = 1e-4  # the share of the time below a grid's first edge, which its first cell takes
_CONTOUR_POINTS = 181


@dataclass(frozen=True)
class HeightLaw:
    """Exponentiated Weibull: P(Hs < h) = (1 - exp(-((h - location) / scale)^shape))^exponent.

    Above `pivot`, the log of Hs over it is multiplied by `stretch`. That stands for the uncertainty about the form.
    """

    scale: float
    shape: float
    exponent: float = 1.0
    location: float = 0.0
    pivot: float = 1.0
    stretch: float = 1.0

    def exceedance(self, hs: Floats) -> Floats:
        plain = np.where(hs > self.pivot, self.pivot * (hs / self.pivot) ** (1 / self.stretch), hs)
        with np.errstate(divide="ignore", over="ignore"):
            reduced = (np.maximum(plain - self.location, 0) / self.scale) ** self.shape
            return np.asarray(-np.expm1(self.exponent * np.log1p(-np.exp(-reduced))))

    def quantile(self, p: ArrayLike) -> Floats:
        """The Hs that is exceeded for that share of the time."""
        plain = self.location + self.scale * reduced_height(np.asarray(p), self.exponent) ** (1 / self.shape)
        return np.where(plain > self.pivot, self.pivot * (plain / self.pivot) ** self.stretch, plain)


def reduced_height(p: Floats, exponent: float) -> Floats:
    """((Hs - location) / scale)^shape at the exceedance probability `p`."""
    return np.asarray(-np.log(-np.expm1(np.log1p(-p) / exponent)))


@dataclass(frozen=True)
class PeriodLaw:
    """Given Hs in m, the log of the period in s is normal."""

    log_mean: Callable[[Floats], Floats]
    log_deviation: Callable[[Floats], Floats]
    shortest: Callable[[Floats], Floats] = np.zeros_like  # a shorter period is raised to this

    def at_scores(self, hs: Floats, scores: Floats) -> Floats:
        """The periods that are so many deviations from the mean. The two shapes must broadcast."""
        return np.exp(self.log_mean(hs) + scores * self.log_deviation(hs))


class Cells(NamedTuple):
    """Classes of Hs, and for each its classes of the period."""

    hs_edges: Floats  # (rows + 1,)
    period_edges: Floats  # (rows, columns + 1)

    @property
    def hs(self) -> Floats:
        """At the middle of each row; shape (rows, 1)."""
        return (self.hs_edges[:-1, None] + self.hs_edges[1:, None]) / 2


@dataclass(frozen=True)
class JointLaw:
    heights: HeightLaw
    periods: PeriodLaw

    def shares(self, cells: Cells) -> Floats:
        """Of the time in each cell, shape (rows, columns). The first and last of each kind take what lies beyond."""
        above = self.heights.exceedance(cells.hs_edges)
        above[[0, -1]] = [1, 0]
        with np.errstate(divide="ignore"):
            logs = np.log(cells.period_edges)
        below = ndtr((logs - self.periods.log_mean(cells.hs)) / self.periods.log_deviation(cells.hs))
        below[:, [0, -1]] = [0, 1]
        return np.asarray(-np.diff(above)[:, None] * np.diff(below, axis=1))

    def contour(self, p: float) -> Floats:
        """Hs and the period around the inverse-FORM contour of a state's probability `p`; shape (2, points)."""
        angles = np.linspace(0, 2 * np.pi, _CONTOUR_POINTS)
        radius = -ndtri(p)
        hs = self.heights.quantile(ndtr(-radius * np.cos(angles)))
        hs = np.maximum(hs, _CALMEST * hs.max())  # a period's law may have no value at 0
        periods = self.periods.at_scores(hs, radius * np.sin(angles))
        return np.array([hs, np.maximum(periods, self.periods.shortest(hs))])


class Grid(NamedTuple):
    cells: Cells
    hs: Floats  # (rows, columns); of each cell's one sea state
    periods: Floats


def share_of_one_state(years: ArrayLike, state_hours: float) -> Floats:
    """The share of the time that one sea state takes in so many years."""
    return state_hours / (HOURS_A_YEAR * np.asarray(years, np.float64))


def highest_hs(laws: Sequence[JointLaw], state_hours: float) -> float:
    """Where a grid must end to serve the first law, and nine in ten of all."""
    ends = [float(law.heights.quantile(share_of_one_state(RAREST_YEARS, state_hours))) for law in laws]
    return max(ends[0], float(np.quantile(ends, 0.9)))


def grid_of(law: JointLaw, *, top: float) -> Grid:
    """Rows that are evenly spaced in the root of Hs, up to `top`, and columns that follow the period's law."""
    bottom = float(law.heights.quantile(1 - _CALMEST))
    hs_edges = np.linspace(np.sqrt(bottom), np.sqrt(top), _HS_CELLS + 1) ** 2
    hs = Cells(hs_edges, np.empty(0)).hs
    cells = Cells(hs_edges, law.periods.at_scores(hs, _PERIOD_SCORES))
    # A cell's state is at its mean score, which the cells at both ends have too.
    density = np.exp(-(_PERIOD_SCORES**2) / 2) / np.sqrt(2 * np.pi)
    periods = law.periods.at_scores(hs, -np.diff(density) / np.diff(ndtr(_PERIOD_SCORES)))
    return Grid(cells, np.broadcast_to(hs, periods.shape), np.maximum(periods, law.periods.shortest(hs)))


# Fitting a joint law to a series or a table. docs/sites.md gives the reason for each choice.


REPLICATES: Final = 100
WEIGHT_POWER: Final = 2.0
"""Of Hs, in the weights of the fit (Haselsteiner and Thoben, 2020)."""

_EXPONENTS = (0.2, 500.0)  # beyond either, the law hardly changes
_STEEP_SCORE = 1.645  # the spread of the period is read from its 5% point, since short periods govern
_LEAST_DEVIATION = 0.03  # of the log of a period: about the step in which hindcasts resolve it
_NARROWING = np.r_[0.0, np.geomspace(0.03, 3, 12)]  # trial rates at which that spread narrows, per median Hs

# The uncertainty about the form of the law of Hs. A replicate takes its power evenly from this range, and multiplies
# the log of Hs beyond the data by a factor whose log has this deviation. `python -m benchmarks.climates` shows
# how often the intervals then hold the truth of other laws.
_POWERS = (1.5, 4.0)
_STRETCH_DEVIATION = 0.15


class Marginal(NamedTuple):
    """Points of the distribution of Hs. Each array has shape (n,)."""

    hs: Floats
    exceedances: Floats  # between 0 and 1, and at neither
    weights: Floats  # in a fit, before those of Hs


def fit_heights(marginal: Marginal, *, power: float = WEIGHT_POWER) -> HeightLaw:
    """Weighted least squares: on a Weibull plot for the scale and the shape, and in Hs itself for the exponent."""
    weights = marginal.weights * (marginal.hs / marginal.hs.max()) ** power
    weights = weights / weights.sum()
    y = np.log(marginal.hs)

    def law_of(log_exponent: float) -> HeightLaw:
        exponent = math.exp(log_exponent)
        x = np.log(np.maximum(reduced_height(marginal.exceedances, exponent), 1e-300))
        centred = x - weights @ x
        slope = (weights * centred) @ y / ((weights * centred) @ centred)
        return HeightLaw(scale=math.exp(weights @ y - slope * (weights @ x)), shape=1 / slope, exponent=exponent)

    def misfit(log_exponent: float) -> float:
        return float(weights @ (law_of(log_exponent).quantile(marginal.exceedances) - marginal.hs) ** 2)

    best = scipy.optimize.minimize_scalar(misfit, bounds=np.log(_EXPONENTS), method="bounded", options={"xatol": 1e-3})
    return law_of(best.x)


def fit_doubtful_heights(marginal: Marginal, generator: np.random.Generator, *, pivot: float) -> HeightLaw:
    """One of the laws that the data allow. `pivot` is the Hs up to which they show its form."""
    law = fit_heights(marginal, power=generator.uniform(*_POWERS))
    return replace(law, pivot=pivot, stretch=math.exp(generator.normal(0, _STRETCH_DEVIATION)))


def fit_periods(hs: Floats, period_edges: Floats, shares: Floats, *, shortest: Callable[[Floats], Floats]) -> PeriodLaw:
    """From the `shares`, shape (rows, columns), of rows at `hs` that each hold enough to show their periods.

    The median is a + b sqrt(Hs), so that the steepness tends to a constant, and the deviation of the log is
    c + d / (1 + e Hs) (Haselsteiner and others, 2020). Rows count by their Hs, since the highest govern.
    """
    below = np.cumsum(np.pad(shares, ((0, 0), (1, 0))), axis=1) / shares.sum(axis=1, keepdims=True)
    medians = np.array([np.interp(0.5, row, period_edges) for row in below])
    steep = np.array([np.interp(ndtr(-_STEEP_SCORE), row, period_edges) for row in below])
    deviations = np.log(medians / steep) / _STEEP_SCORE
    roots = hs / hs.max()

    def least_squares(term: Floats, values: Floats) -> tuple[Floats, float]:
        found, misfit = scipy.optimize.nnls(np.column_stack([roots, roots * term]), roots * values)
        return found, float(misfit)

    (a, b), _ = least_squares(np.sqrt(hs), medians)
    rates = _NARROWING / np.median(hs)
    fits = [least_squares(1 / (1 + rate * hs), deviations) for rate in rates]
    best = int(np.argmin([misfit for _, misfit in fits]))
    (c, d), _ = fits[best]
    return PeriodLaw(
        log_mean=lambda height: np.log(a + b * np.sqrt(height)),
        log_deviation=lambda height: np.maximum(c + d / (1 + rates[best] * height), _LEAST_DEVIATION),
        shortest=shortest,
    )
