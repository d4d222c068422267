"""Parametric laws of the excess over a threshold."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.optimize import brentq

from upcross.arrays import Floats
from upcross.stats.checks import require


@dataclass(frozen=True)
class Tail:
    """The excess passed with probability exp(-e) is scale * (exp(shape * g) - 1) / shape.

    Here g = log(1 + bend * e) / bend. With no bend, g = e and the law is generalised Pareto, of xi = shape.
    With a bend it is the tail of a Weibull law.
    """

    shape: float
    scale: float
    bend: float = 0.0

    @classmethod
    def pareto(cls, excesses: Floats) -> Self:
        """Fit by L-moments, with the lower bound at the threshold (Hosking, 1990)."""
        # The first two L-moments. A calibration makes hundreds of these fits, and SciPy's takes milliseconds.
        n = len(excesses)
        mean = float(excesses.mean())
        spread = float(np.sort(excesses) @ np.arange(1 - n, n, 2)) / (n * (n - 1))
        require(spread > 1e-9 * mean, "the values in a tail are all the same")
        shape = min(2 - mean / spread, 0.99)
        # L-moments can end the law inside the data. Keep the mean, and lengthen the tail until the largest
        # excess is no rarer than it would be in one sample of a hundred.
        rarest = math.log(100 * len(excesses))
        largest = float(excesses.max())

        def reach(xi: float) -> float:
            return mean * (1 - xi) * math.expm1(xi * rarest) / xi - largest

        if shape < -1e-6 and reach(shape) < 0:
            shape = brentq(reach, shape, -1e-6) if reach(-1e-6) > 0 else -1e-6
        return cls(shape=shape, scale=mean * (1 - shape))

    @classmethod
    def weibull(cls, threshold: float, probability: float, exponent: float) -> Self:
        """The law in which x grows as (-log P(X > x)) ** exponent, and P(X > threshold) = probability."""
        bend = -1 / math.log(probability)
        return cls(shape=exponent * bend, scale=threshold * exponent * bend, bend=bend)

    @classmethod
    def power(cls, threshold: float, below: Floats) -> Self:
        """The lower tail of a positive variable whose distribution function is a power of x."""
        require(len(below) and below.min() > 0, "the smallest waves are all alike, or have no height")
        exponent = float(np.log(threshold / below).mean())
        return cls(shape=-exponent, scale=exponent * threshold)

    def rarity(self, excesses: Floats) -> Floats:
        """Minus the log of the probability of passing each excess; infinite past a bounded tail's end."""
        z = excesses / self.scale
        with np.errstate(divide="ignore"):
            g = np.log1p(np.maximum(self.shape * z, -1)) / self.shape if self.shape else z
        return np.expm1(self.bend * g) / self.bend if self.bend else g


def weibull_exponent(largest: Floats, n: float) -> float:
    """The slope of a Weibull plot from the last of the `largest` of `n` values (Beirlant et al., 1995)."""
    log_rarity = np.log(-np.log((np.arange(len(largest)) + 0.5) / n))
    return float(np.log(largest / largest[-1]).sum() / (log_rarity - log_rarity[-1]).sum())
