"""The exceedance curve of one response, from weighted draws."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from upcross.arrays import Floats

KNOTS = 4096  # kept from each end; neighbours are then 0.3% apart in rank


@dataclass(frozen=True, eq=False)
class ExceedanceCurve:
    """Knots in order of falling level."""

    levels: Floats
    probabilities: Floats  # of exceeding each level
    errors: Floats  # Monte Carlo standard errors of those

    @classmethod
    def of(cls, values: Floats, weights: Floats) -> Self:
        order = np.argsort(-values)
        weights = weights[order] / weights.sum()
        p = np.cumsum(weights) - weights / 2
        # The variance of a self-normalised estimate: the sum of weight^2 (exceeds - p)^2.
        squares = np.cumsum(weights**2)
        errors = np.sqrt(squares * (1 - p) ** 2 + (squares[-1] - squares) * p**2)
        ranks = np.geomspace(1, len(p), KNOTS).astype(np.int64)
        kept = np.unique(np.r_[ranks - 1, len(p) - ranks])
        return cls(values[order[kept]], np.maximum(p[kept], 1e-300), errors[kept])

    def quantile(self, p: ArrayLike) -> Floats:
        """The level that is exceeded with probability `p`."""
        return np.asarray(np.interp(np.log(p), np.log(self.probabilities), self.levels))

    def error_at(self, p: ArrayLike) -> Floats:
        """The standard error of the probability at that level."""
        return np.asarray(np.interp(np.log(p), np.log(self.probabilities), self.errors))

    def quantile_error(self, p: Floats) -> Floats:
        """A quarter of the span of levels whose probability is within two standard errors of `p`.

        Where the draws do not get that far, it is at least the span of the ten largest.
        """
        factor = np.exp(np.minimum(2 * self.error_at(p) / p, 3))
        error = (self.quantile(p / factor) - self.quantile(p * factor)) / 4
        unreached = p / factor < self.probabilities[0]
        return np.asarray(np.maximum(error, unreached * (self.levels[0] - self.levels[9])))

    def probability(self, level: float) -> float:
        logs = np.log(self.probabilities[::-1])
        return float(np.exp(np.interp(level, self.levels[::-1], logs, left=0.0)))
