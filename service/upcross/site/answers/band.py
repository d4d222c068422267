"""A site's confidence band. The uncertainties of the models and of the climate are independent."""

from collections.abc import Sequence

import numpy as np

from upcross.arrays import Floats
from upcross.design.doubt import Doubt
from upcross.design.hazard_curve import ConfidenceBand, HazardCurve, Spread
from upcross.site.answers.profile import Profile
from upcross.site.climate.climate import spread
from upcross.site.models.mixture import SiteModel

_MORE_OFTEN = np.geomspace(1e4, 1.001, 48)  # times the slam rate: where a body may still be hit
_SEARCHED = 2000  # rates, about 2% apart. The band has a corner where slams end, which a coarse grid would cut
_MIXING_DEVIATION = 0.005  # of the log of a crest, for standing between models


def band_of(
    profile: Profile, models: Sequence[SiteModel], *, power: float | None, height: float
) -> ConfidenceBand | None:
    """None if a model stored no uncertainty. The response goes as that `power` of a wave's speed; None is the crest."""
    uncertainties = [model.model.bodies.plain.doubt for model in models]
    by_model = [each.tables_at(profile.per_wave) for each in uncertainties if each is not None]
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

    knots = -np.log(np.r_[_MORE_OFTEN, profile.p])
    levels = profile.curve.quantile(profile.p)
    central, *replicates = (
        np.interp(knots, -np.log(np.maximum(own, 1e-300)), levels, left=0.0)
        for own in (profile.p, *profile.replicate_rates / profile.slam_rate)
    )

    def of_climate(p: Floats, confidence: float) -> Spread:
        sides = spread(central, np.array(replicates), confidence=confidence)
        return Spread(*(np.interp(-np.log(p), knots, side) for side in sides))

    def gain_in_slams(p: Floats, factors: Floats) -> Floats:
        """The log of the share of waves that reach a height goes as its square."""
        return np.exp(np.clip(profile.trait("hit_rarity", p * profile.slam_rate) * (1 - factors**-2), -50, 50))

    return ConfidenceBand(
        Doubt(profile.p, **tables),
        height=height,
        is_elevation=power is None,
        power=power,
        gain_in_slams=gain_in_slams,
        climate=of_climate,
    )


def interval_of_p(curve: HazardCurve, value: float, *, rarest: float, confidence: float) -> tuple[float, float]:
    """Where the band's lower and its upper end pass `value`, searched as far as `rarest`. One that never does has 0."""
    p = np.geomspace(_MORE_OFTEN[0], rarest, _SEARCHED)
    found = []
    for end in curve.interval(p, confidence=confidence):
        rising = np.maximum.accumulate(end)
        found.append(float(np.exp(np.interp(value, rising, np.log(p)))) if value < rising[-1] else 0.0)
    return found[0], found[1]
