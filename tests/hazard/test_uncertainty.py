import numpy as np
import pytest

from upcross.hazard.exceedance import ExceedanceCurve
from upcross.hazard.uncertainty import Uncertainty

P = np.geomspace(0.999, 1e-8, 200)
RAYLEIGH = np.sqrt(-np.log(P))


def curve(power):
    """Of a response that is this power of a Rayleigh variable, with no Monte Carlo error."""
    return ExceedanceCurve(values=RAYLEIGH[::-1] ** power, probabilities=P[::-1], errors=0 * P)


def uncertainty(*, offset=0.0, deviation=0.0, residual=0.0):
    ones = np.ones(len(P))
    return Uncertainty(
        P,
        np.log(RAYLEIGH),
        offsets=offset * ones,
        deviations=deviation * ones,
        residuals=residual * ones,
        crest_offsets=offset * ones,
        crest_deviations=deviation * ones,
    )


def log_ends(uncertainty, power, confidence=0.9):
    p = np.array([0.5, 1e-4])
    return np.log(uncertainty.interval(curve(power), p, confidence=confidence) / curve(power).quantile(p)).T


@pytest.mark.parametrize(("confidence", "deviations"), [(0.5, 0.6745), (0.9, 1.6449)])
@pytest.mark.parametrize("power", [1, 3])
def test_a_response_takes_up_the_doubt_by_its_power(power, confidence, deviations):
    reach = deviations * np.hypot(0.02 * power, 0.05)
    found = log_ends(uncertainty(deviation=0.02, residual=0.05), power, confidence)
    np.testing.assert_allclose(found, [[-reach, reach]] * 2, rtol=0.01)


def test_a_curve_of_some_waves_only_has_the_doubt_of_its_rarity_among_all():
    growing = uncertainty(deviation=0.01 * RAYLEIGH)
    p = np.array([0.01])
    _, upper = growing.interval(curve(2), p, confidence=0.9, per_wave=np.array([1e-6]))
    assert np.log(upper / curve(2).quantile(p)) == pytest.approx(1.6449 * 2 * 0.01 * np.sqrt(np.log(1e6)), rel=0.01)


def test_a_known_offset_moves_the_interval_which_still_holds_the_value():
    np.testing.assert_allclose(log_ends(uncertainty(offset=0.01, residual=0.1), 2), [[-0.1445, 0.1845]] * 2, rtol=0.01)
    np.testing.assert_allclose(log_ends(uncertainty(offset=0.2, residual=0.1), 2), [[0, 0.5645]] * 2, rtol=0.01)
