import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from upcross.stats.weibull_plot import Hypothesis, SlopePosterior, observed_slopes, perturbed

P = np.array([1e-2, 1e-4, 1e-7])


def hypothesis(slope, deviation, limit=1e9, name="", steps=(0.0, 0.0), onset=1e9):
    """Only the log of the slope is in uncertainty."""
    means = np.array([math.log(slope), 0.0, *steps])
    return Hypothesis(name, 1.0, means, np.array([deviation, 0, 0, 0]), onset=onset, limit=limit)


def posterior_of(slopes, *hypotheses):
    return SlopePosterior.of(hypotheses, slopes, dependence=1.0)


def slopes_of(values, population=None):
    return observed_slopes(np.sort(values)[::-1], count=len(values) // 4, population=population or len(values))


def exact(quantile_of_rarity, n=20_000):
    return quantile_of_rarity(-np.log(np.arange(1, n + 1) / n * (1 - 1e-9)))


def test_the_slopes_of_weibull_samples_are_unbiased_and_no_noisier_than_stated():
    found = [slopes_of(np.random.default_rng(seed).weibull(1 / 0.7, 2000)) for seed in range(600)]
    logs = np.array([each.log_slope for each in found])
    np.testing.assert_allclose(logs.mean(axis=0), math.log(0.7), atol=0.06)
    # The stated variance errs high at both ends, since a wide spacing also raises the cumulative hazards above it.
    ratios = logs.var(axis=0) / found[0].variance
    assert ((ratios > 2 / 3) & (ratios < 1.2)).all()


def test_the_largest_of_a_population_have_the_slope_of_the_whole():
    top = exact(lambda cumulative_hazard: cumulative_hazard**0.7)[:2000]
    assert slopes_of(top, population=20_000).log_slope[-1] == pytest.approx(math.log(0.7), abs=0.01)


def test_a_vague_prior_gives_the_weibull_tail_and_a_firm_one_its_own():
    slopes = slopes_of(exact(lambda cumulative_hazard: cumulative_hazard**0.7))
    for deviation, slope in ((10.0, 0.7), (1e-6, 0.5)):
        posterior = posterior_of(slopes, hypothesis(0.5, deviation))
        found = posterior.log_quantiles(P, start=1.0, start_p=math.exp(-1))
        np.testing.assert_allclose(found, slope * np.log(-np.log(P)), rtol=0.005)


def stepped(cumulative_hazard, *, onset, limit):
    """From x = 1 at a rarity of 1. The slope goes from a half to 1 at the onset, and to 1/4 at the limit."""
    log_x = np.linspace(-12, 3, 60_001)
    rises, falls = np.exp(4 * log_x) / onset**4, np.exp(8 * log_x) / limit**8
    slopes = 0.5 * 2 ** (rises / (1 + rises)) / 4 ** (falls / (1 + falls))
    log_hazards = np.cumsum(1 / slopes) * (log_x[1] - log_x[0])
    return np.exp(np.interp(np.log(cumulative_hazard), log_hazards - np.interp(0, log_x, log_hazards), log_x))


STEPS = {"steps": (math.log(2), -math.log(4)), "onset": 1.5}


def test_a_slope_that_depends_on_the_value_is_integrated():
    posterior = posterior_of(slopes_of(exact(np.sqrt)), hypothesis(0.5, 0, limit=4.0, **STEPS))
    found = posterior.log_quantiles(P, start=1.0, start_p=math.exp(-1))
    np.testing.assert_allclose(np.exp(found), stepped(-np.log(P), onset=1.5, limit=4.0), rtol=3e-3)


@pytest.mark.parametrize("limit", [3.0, 4.0, 5.5])
def test_the_data_choose_among_limits(limit):
    slopes = slopes_of(exact(lambda cumulative_hazard: stepped(cumulative_hazard, onset=1.5, limit=limit)))
    posterior = posterior_of(slopes, *(hypothesis(0.5, 0.02, each, str(each), **STEPS) for each in (3.0, 4.0, 5.5)))
    assert posterior.probability_of(str(limit)) > 0.99
    assert posterior.limit == pytest.approx(limit, rel=0.01)


def test_the_evidence_is_the_density_of_a_mixture_of_normal_distributions():
    slopes = slopes_of(np.random.default_rng(0).weibull(2, 2000))
    priors = [(0.5, 0.1), (0.6, 0.3)]
    densities = [
        stats.multivariate_normal(
            np.full(len(slopes.x), math.log(slope)), np.diag(slopes.variance + 0.03**2) + deviation**2
        ).pdf(slopes.log_slope)
        for slope, deviation in priors
    ]
    found = posterior_of(slopes, *(hypothesis(*each) for each in priors))
    assert found.log_evidence == pytest.approx(math.log(np.mean(densities)))
    np.testing.assert_allclose(found.weights, densities / np.sum(densities))


def test_the_deviation_is_that_of_the_errors_where_the_prior_is_true():
    generator = np.random.default_rng(0)
    misses = []
    for _ in range(300):
        slope = 0.5 * math.exp(0.1 * generator.normal())
        posterior = posterior_of(slopes_of(generator.weibull(1 / slope, 400)), hypothesis(0.5, 0.1))
        start = {"start": math.exp(0.03 * generator.normal()), "start_p": math.exp(-1)}
        error = posterior.log_quantiles(P, **start) - slope * np.log(-np.log(P))
        misses.append(error / posterior.deviations(P, start_deviation=0.03, **start))
    np.testing.assert_allclose(np.std(misses, axis=0), 1, atol=0.15)
    np.testing.assert_allclose(np.mean(misses, axis=0), 0, atol=0.2)


def test_perturbed_priors_scatter_as_the_prior_says():
    generator = np.random.default_rng(0)
    drawn = [perturbed([hypothesis(0.5, 0.1, 2.0)], generator, limit_deviation=0.3) for _ in range(2000)]
    logs = np.array([[each.means[0], math.log(each.limit)] for (each,) in drawn])
    np.testing.assert_allclose(logs.mean(axis=0), np.log([0.5, 2.0]), atol=0.02)
    np.testing.assert_allclose(logs.std(axis=0), [0.1, 0.3], rtol=0.06)


@given(seed=st.integers(0, 2**32), n=st.integers(200, 3000), digits=st.integers(1, 6), power=st.floats(0.1, 3))
def test_any_sample_gives_finite_rising_quantiles(seed, n, digits, power):
    values = 0.1 + np.round(np.random.default_rng(seed).exponential(size=n) ** power, digits)
    limited = hypothesis(0.5, 0.3, values.max(), steps=(0, -6))
    posterior = posterior_of(slopes_of(values), hypothesis(0.5, 0.3), limited)
    found = posterior.log_quantiles(P, start=np.quantile(values, 0.95), start_p=0.05)
    assert np.isfinite(found).all()
    assert (np.diff(found) >= 0).all()
