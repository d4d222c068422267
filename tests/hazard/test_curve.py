"""Each cause of a hazard curve's interval, alone and with the others, against closed forms."""

from dataclasses import replace

import numpy as np
import pytest

from tests.hazard.test_uncertainty import RAYLEIGH, P, curve, uncertainty
from upcross.hazard.curve import ConfidenceBand, HazardCurve, Spread
from upcross.hazard.exceedance import ExceedanceCurve

DEVIATIONS = 1.6449  # of a 90% interval
RARE = np.array([1e-3])


def ends(per_event, model, **band):
    return np.ravel(HazardCurve(per_event, ConfidenceBand(model, **band)).interval(RARE, confidence=0.9))


def test_the_climate_and_the_model_add_as_independent_errors():
    value = np.log(1e3)
    by_model = value * np.expm1(DEVIATIONS * 0.1 * np.array([-1, 1]))
    found = ends(curve(2), uncertainty(residual=0.1), climate=lambda *_: Spread(below=0.7, above=1.5))
    assert found - value == pytest.approx([-np.hypot(0.7, by_model[0]), np.hypot(1.5, by_model[1])], rel=0.005)


def test_slams_have_the_uncertainty_of_their_rarity_among_all_waves():
    found = ends(curve(2), uncertainty(deviation=0.01 * RAYLEIGH), share=1e-3, power=2)
    reach = DEVIATIONS * 2 * 0.01 * np.sqrt(np.log(1e6))
    assert np.log(found / np.log(1e3)) == pytest.approx([-reach, reach], rel=0.005)


def test_a_crest_is_uncertain_in_its_rise_above_the_level_with_half_a_loads_residual():
    crests = replace(curve(1), values=5 + curve(1).values)
    found = ends(crests, uncertainty(deviation=0.03, residual=0.08), level=5, height=5, is_elevation=True)
    reach = DEVIATIONS * 0.05
    assert np.log((found - 5) / np.sqrt(np.log(1e3))) == pytest.approx([-reach, reach], rel=0.005)


def test_the_monte_carlo_error_is_part_of_the_interval():
    """A tenth of an exponential law's probability is 0.1 in its quantile."""
    rough = replace(curve(2), errors=0.1 * P[::-1])
    assert rough.quantile_error(RARE) == pytest.approx(0.1, rel=0.005)
    reach = DEVIATIONS * 0.1 / np.log(1e3)
    assert np.log(ends(rough, uncertainty()) / np.log(1e3)) == pytest.approx([-reach, reach], rel=0.005)


@pytest.mark.parametrize("p", [0.01, 0.5, 0.9])
def test_draws_of_equal_weight_have_the_binomial_error(p):
    count = 100_000
    drawn = ExceedanceCurve.of(np.linspace(0, 1, count), np.ones(count))
    error = np.sqrt(p * (1 - p) / count)
    assert drawn.error_at(p) == pytest.approx(error, rel=0.005)
    assert drawn.bound_at(1 - p) - p == pytest.approx(3 * error, rel=0.01)
