"""One response against its rate a year, and what its exceedances are made of at each rate."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Final, Self

import numpy as np

from upcross.arrays import Floats
from upcross.design.exceedance import CURVE_NBYTES, MOST_P, ExceedanceCurve
from upcross.site.waves.source import Sample
from upcross.site.waves.tries import Tries

MOST_YEARS: Final = 1e6
SHOWN_YEARS: Final = 100
"""The return period at which each state's share is kept, for the report."""

_LEVELS = 64
_LEAST_RANGE = 1e-3  # of the slam rate, which the levels cover however seldom the body is hit


@dataclass(frozen=True, eq=False)
class Profile:
    """Tables have their last axis along the levels, which are evenly spaced in the log of the rate."""

    curve: ExceedanceCurve  # for one slam
    slam_rate: float  # a year
    p: Floats  # (levels,), falling; for one slam
    traits: dict[str, Floats]  # the mean of each trait of the parts, over the exceedances
    model_shares: Floats  # (models, levels)
    per_wave: Floats  # (levels,): how likely one wave is to exceed it, in the states where that happens
    replicate_rates: Floats  # (replicates, levels): a year, under the climate's replicates
    shown_shares: Floats  # (states,): of the exceedances at `SHOWN_YEARS`

    @classmethod
    def of(cls, values: Floats, sample: Sample, tries: Tries, traits: Mapping[str, Floats]) -> Self:
        mixture = tries.mixture
        climate = mixture.climate
        curve = ExceedanceCurve.of(values, sample.rates)
        slam_rate = float(sample.rates.sum())
        rarest = max(min(0.1 / MOST_YEARS / slam_rate, _LEAST_RANGE), float(curve.probabilities[:10][-1]))
        p = np.geomspace(MOST_P, min(rarest, MOST_P / 2), _LEVELS)

        passed = np.searchsorted(curve.quantile(p), values, side="right")  # how many of the levels each reaches
        parts = len(mixture.waves)
        by_band = np.bincount(passed * parts + sample.parts, sample.rates, (_LEVELS + 1) * parts).reshape(-1, parts)
        rates = np.cumsum(by_band[:0:-1], axis=0)[::-1]  # (levels, parts)
        shares = rates / rates.sum(axis=1, keepdims=True)
        by_state = np.array([np.bincount(mixture.states, level, len(climate.hs)) for level in shares])
        log_per_wave = np.log(rates / tries.aim.rates, out=np.zeros_like(rates), where=rates > 0)
        shown = np.abs(np.log(p * slam_rate * SHOWN_YEARS)).argmin()
        return cls(
            curve=curve,
            slam_rate=slam_rate,
            p=p,
            traits={name: shares @ trait for name, trait in traits.items()},
            model_shares=(mixture.model_numbers == np.arange(len(mixture.models))[:, None]) @ shares.T,
            per_wave=np.minimum(np.exp((shares * log_per_wave).sum(axis=1)), MOST_P),
            replicate_rates=climate.replicates @ (by_state / climate.shares).T * p * slam_rate,
            shown_shares=by_state[shown].copy(),
        )

    @property
    def nbytes(self) -> int:
        return CURVE_NBYTES + 2 * self.replicate_rates.nbytes + self.shown_shares.nbytes

    def at(self, table: Floats, rates: Floats) -> Floats:
        """A table of shape (levels,), at those rates."""
        return np.asarray(np.interp(-np.log(rates / self.slam_rate), -np.log(self.p), table))

    def trait(self, name: str, rates: Floats) -> Floats:
        return self.at(self.traits[name], rates)
