"""Intervals for a raised body, in a linear sea of which only the size is uncertain.

Its crests are Rayleigh, and a wave of crest c passes the height h at a speed whose square is c^2 - h^2.
"""

from dataclasses import replace

import numpy as np
import pytest

from tests.hazard.test_any_source import RayleighWaves
from tests.hazard.test_uncertainty import curve, uncertainty
from upcross.events.responses import RESPONSES
from upcross.hazard.air_gap import AirGap
from upcross.hazard.short_term import Estimates
from upcross.hazard.source import WeightedResponses

DEVIATION = 0.03


class Slams(RayleighWaves):
    """One comes every hour."""

    responses = {name: RESPONSES[name] for name in ("Ky_max", "crest")}  # noqa: RUF012

    def __init__(self, height):
        self.sea = replace(self.sea, level=height, event_rate=1 / 3600)

    def weighted_responses(self):
        squares = np.linspace(0, 25, 200_001)[1:]
        return WeightedResponses({"Ky_max": squares, "crest": np.sqrt(self.sea.level**2 + squares)}, np.exp(-squares))


def estimates_at(height, offset=0.0):
    gap = AirGap(level=0.0, height=height, share=np.exp(-(height**2)), crests=curve(1) if height else None)
    return Estimates(Slams(height), n_events=1000, uncertainty=uncertainty(deviation=DEVIATION, offset=offset), gap=gap)


def storm_at(estimates, p):
    return estimates.storm_maximum(hours=1 / p, quantile=np.exp(-1))


@pytest.mark.parametrize("offset", [0.0, 0.02])
@pytest.mark.parametrize("height", [0.0, 1.0, 2.5])
@pytest.mark.parametrize(("end", "side"), [("lower", -1), ("upper", 1)])
def test_the_ends_are_the_values_of_a_sea_that_is_that_much_larger_or_smaller(height, end, side, offset):
    size = np.exp(offset + side * 1.6449 * DEVIATION)
    estimates = estimates_at(height, offset)
    slams = -np.log1p(-storm_at(estimates, 1).hit_interval[end])
    assert slams == pytest.approx(np.exp(height**2 - (height / size) ** 2), rel=0.01)

    p = np.array([0.2, 1e-3])
    found = estimates.quantiles(p).intervals
    assert found["Ky_max"][end] == pytest.approx(-np.log(p) * size**2, rel=0.01)
    assert found["crest"][end] == pytest.approx(np.sqrt(height**2 - np.log(p) * size**2), rel=0.005)

    for one in p:
        crest = size * np.sqrt(height**2 - np.log(one))  # a storm has the same number of waves in either sea
        found = storm_at(estimates, one).intervals
        assert found["Ky_max"][end] == pytest.approx(crest**2 - height**2, rel=0.01)
        assert found["crest"][end] == pytest.approx(crest, rel=0.005)


def test_a_storm_that_just_misses_may_hit_and_one_that_just_hits_may_miss():
    estimates = estimates_at(2.5)
    crest = np.exp(1.6449 * DEVIATION) * np.sqrt(2.5**2 - np.log(1.2))
    missing = storm_at(estimates, 1.2).intervals
    assert missing["Ky_max"]["upper"] == pytest.approx(crest**2 - 2.5**2, rel=0.03)
    assert missing["crest"]["upper"] == pytest.approx(crest, rel=0.01)
    hitting = storm_at(estimates, 0.8).intervals
    assert hitting["Ky_max"]["lower"] == hitting["crest"]["lower"] == 0
