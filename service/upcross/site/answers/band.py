"""The interval of a response at every rate. The doubts about the models and about the climate are independent."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtri

from upcross.arrays import Floats
from upcross.design.doubt import Doubt, Ends
from upcross.design.exceedance import MOST_P
from upcross.site.answers.profile import Profile
from upcross.site.climate.climate import spread
from upcross.site.models.mixture import SiteModel

_MORE_OFTEN = np.geomspace(1e4, 1.001, 48)  # times the slam rate: where a body may yet be hit
_SEARCHED_RATES = 2000  # about 2% apart. The band has a corner where slams end, which a coarse grid would cut
_MIXING_DEVIATION = 0.005  # of the log of a crest, for standing between models


@dataclass(frozen=True, eq=False)
class Band:
    """Tables have their last axis along `rates`."""

    profile: Profile
    doubt: Doubt  # the models', as they share in the exceedances; by the probability for one slam
    rates: Floats  # a year, falling
    replicates: Floats  # (replicates + 1, rates): the values under the climate, and then under its replicates
    power: float | None  # of a wave's speed, which the response goes as; None for the crest
    height: float  # m; of the body

    @classmethod
    def of(cls, profile: Profile, models: Sequence[SiteModel], *, power: float | None, height: float) -> Self | None:
        """None if a model does not know how wrong it may be."""
        doubts = [model.model.bodies.plain.doubt for model in models]
        by_model = [doubt.tables_at(profile.per_wave) for doubt in doubts if doubt is not None]
        if len(by_model) < len(models):
            return None
        # The models have one form, so their errors are taken to go together.
        tables = {name: (profile.model_shares * [own[name] for own in by_model]).sum(axis=0) for name in by_model[0]}
        # Outside the models' range, the truth is expected to differ by the distance, and may by half as much again.
        beyond = profile.traits["steeper"] + profile.traits["shallower"]
        deviation = np.hypot(profile.traits["distance"] / 2, _MIXING_DEVIATION if len(models) > 1 else 0)
        for kind in ("", "crest_"):
            tables[f"{kind}offsets"] += beyond
            tables[f"{kind}deviations"] = np.hypot(tables[f"{kind}deviations"], deviation)

        rates = profile.slam_rate * np.r_[_MORE_OFTEN, profile.p]
        levels = profile.curve.quantile(profile.p)
        replicates = [
            np.interp(-np.log(rates), -np.log(np.maximum(own, 1e-300)), levels, left=0.0)
            for own in (profile.slam_rate * profile.p, *profile.replicate_rates)
        ]
        return cls(profile, Doubt(profile.p, **tables), rates, np.array(replicates), power, height)

    def ends(self, rates: Floats, *, confidence: float) -> Ends:
        """For the values at `rates`, shape (n,). It always holds the value itself."""
        values = self.profile.value(rates)
        below, above = (
            np.interp(-np.log(rates), -np.log(self.rates), side)
            for side in spread(self.replicates[0], self.replicates[1:], confidence=confidence)
        )
        lower = values - np.hypot(below, values - np.minimum(self._of_models(rates, -1, confidence), values))
        upper = values + np.hypot(above, np.maximum(self._of_models(rates, 1, confidence), values) - values)
        if self.power is None:  # no slam has a crest below the body
            highest = np.maximum(self.height, self._of_models(rates, 1, confidence))
            upper = np.where(values > 0, upper, np.where(upper > 0, np.maximum(highest, above), 0.0))
            return Ends(np.where(lower > self.height, lower, 0.0), upper)
        return Ends(np.where(values < 0, lower, np.maximum(lower, 0)), upper)

    def rates_of(self, value: float, *, confidence: float) -> tuple[float, float]:
        """The rates at which the band's lower and its upper end pass `value`. One that never does has 0."""
        found = []
        rates = np.geomspace(self.rates[0], self.rates[-1], _SEARCHED_RATES)
        for end in self.ends(rates, confidence=confidence):
            rising = np.maximum.accumulate(end)
            found.append(float(np.exp(np.interp(value, rising, np.log(rates)))) if value < rising[-1] else 0.0)
        return found[0], found[1]

    def _of_models(self, rates: Floats, side: int, confidence: float) -> Floats:
        """That end for the models' doubt alone, as for a version: higher crests also hit the body more often."""
        profile = self.profile
        p = np.minimum(rates / profile.slam_rate, MOST_P)
        factors = self.doubt.crest_factors(p, deviations=side * float(ndtri((1 + confidence) / 2)))
        # The log of the share of waves that reach a height goes as its square.
        more_often = np.exp(np.clip(profile.trait("hit_rarity", rates) * (1 - factors**-2), -50, 50))
        felt = rates / more_often / profile.slam_rate
        if self.power is None:
            return np.where(p < MOST_P, profile.value(rates) * factors, profile.value(rates / more_often))
        powers = np.full(len(rates), self.power)
        ends = self.doubt.interval(
            profile.curve, np.minimum(felt, MOST_P), confidence=confidence, per_wave=p, power=powers
        )
        return np.where(felt < 1, ends.lower if side < 0 else ends.upper, 0.0)
