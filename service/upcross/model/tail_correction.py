"""Factors that give a model's largest waves the speeds, slopes and crests that their tails should have."""

from dataclasses import dataclass
from typing import Final, Self

import numpy as np

from upcross.arrays import Floats
from upcross.stats.checks import require, require_array

_FADE = 4.0  # the factor grows from 1 over this many times the events in the tail
_WIDEST_FACTOR = 1e3

FACE_POINT: Final = 35
"""Of a curve's 101 points. A steep front is then a quarter to a third of the way up, and has yet to reach its peak."""

PEAK_POINT: Final = 60  # about where a steep front does reach it


@dataclass(frozen=True, eq=False)
class Factors:
    """A factor for each value of a variable: linear between the knots, and constant outside them."""

    values: Floats  # (knots,), rising; none where nothing is corrected
    factors: Floats  # (knots,); the first is 1

    def __post_init__(self) -> None:
        shape = require_array("a correction's values", self.values, (None,))
        require_array("a correction's factors", self.factors, shape)
        in_range = (self.factors > 1 / _WIDEST_FACTOR) & (self.factors < _WIDEST_FACTOR)
        require(
            (self.values > 0).all() and (np.diff(self.values) > 0).all() and in_range.all(),
            "a correction is out of range",
        )

    @classmethod
    def between(cls, drawn: Floats, wanted: Floats, *, p: Floats, tail_share: float) -> Self:
        """Map the quantiles `drawn` to those `wanted`, both at the falling exceedance probabilities `p`.

        The map is whole from `tail_share` on, and leaves common waves as they are.
        """
        strength = np.clip(1 - np.log(p / tail_share) / np.log(_FADE), 0, 1)
        first = np.flatnonzero(strength == 0).max(initial=0)
        strength[first] = 0
        factors = (wanted[first:] / drawn[first:]) ** strength[first:]
        values, distinct = np.unique(drawn[first:], return_index=True)  # quantiles past the largest draw are equal
        return cls(values, factors[distinct])

    def apply(self, x: Floats) -> Floats:
        return x if len(self.values) == 0 else x * np.interp(x, self.values, self.factors)


_NO_FACTORS = Factors(np.empty(0), np.empty(0))


@dataclass(frozen=True, eq=False)
class Correction:
    """First spikes are cut down. Then each wave is scaled for its peak, and last its lower face is reshaped."""

    spike_limits: Floats  # (2,): a peak of u_n in m/s, and a peak over its mean. What passes both is a spike
    peak: Factors  # of u_n, in m/s
    slope_factors: Floats  # at the knots of `peak`: what the slope gains besides
    i_un: Factors  # in m
    contact: Factors = _NO_FACTORS  # of u_n at the first point, in m/s
    face: Factors = _NO_FACTORS  # of u_n at `FACE_POINT`, in m/s
    peaking: float = 0.0  # how much more peaked a front grows as it is made faster. Only upcross 1.1 had any

    def __post_init__(self) -> None:
        require_array("the limits of a spike", self.spike_limits, (2,))
        require((self.spike_limits > 0).all(), "a spike's limit is not positive")
        Factors(self.peak.values, self.slope_factors)  # checks them
        require(0 <= self.peaking < _WIDEST_FACTOR, "a correction is out of range")

    @classmethod
    def of_spikes(cls, *, peak: float, peak_over_mean: float) -> Self:
        """One that cuts spikes down, and does nothing else."""
        ones = np.ones(2)
        return cls(
            spike_limits=np.array([peak, peak_over_mean]),
            peak=Factors(np.array([peak, 2 * peak]), ones),
            slope_factors=ones,
            i_un=_NO_FACTORS,
        )

    @property
    def changes_waves(self) -> bool:
        return len(self.peak.values) > 0


NO_CORRECTION: Final = Correction(
    spike_limits=np.ones(2), peak=_NO_FACTORS, slope_factors=np.empty(0), i_un=_NO_FACTORS
)
