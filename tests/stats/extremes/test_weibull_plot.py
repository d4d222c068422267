import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expi

from upcross.stats.extremes.weibull_plot import Hypothesis, SlopePosterior, SlopePrior, observed_slopes

P = np.array([1e-2, 1e-4, 1e-7])


def prior(*hypotheses, known=lambda x, log_rarity: 0 * x):
    """The one coefficient is the log of the slope."""
    return SlopePrior(
        known=known,
        terms=lambda x, log_rarity: np.ones((*x.shape, 1)),
        sharpness=2.0,
        hypotheses=hypotheses,
        misfit=0.0,
        dependence=1.0,
    )


def hypothesis(slope, deviation, limit=math.inf, name=""):
    return Hypothesis(name, 1.0, np.log([slope]), np.array([deviation]), limit)


def slopes_of(values, population=None):
    return observed_slopes(np.sort(values)[::-1], count=len(values) // 4, population=population or len(values))


def exact(quantile_of_rarity, n=20_000):
    return quantile_of_rarity(-np.log(np.arange(1, n + 1) / n * (1 - 1e-9)))


def test_the_slopes_of_weibull_samples_are_unbiased_and_no_noisier_than_stated():
    found = [slopes_of(np.random.default_rng(seed).weibull(1 / 0.7, 2000)) for seed in range(600)]
    logs = np.array([each.log_slope for each in found])
    np.testing.assert_allclose(logs.mean(axis=0), math.log(0.7), atol=0.06)
    # The stated variance errs high at both ends, since a wide spacing also raises the rarities above it.
    ratios = logs.var(axis=0) / found[0].variance
    assert ((ratios > 2 / 3) & (ratios < 1.2)).all()


def test_the_largest_of_a_population_have_the_slope_of_the_whole():
    top = exact(lambda rarity: rarity**0.7)[:2000]
    assert slopes_of(top, population=20_000).log_slope[-1] == pytest.approx(math.log(0.7), abs=0.01)


def test_a_vague_prior_gives_the_weibull_tail_and_a_firm_one_its_own():
    slopes = slopes_of(exact(lambda rarity: rarity**0.7))
    for deviation, slope in ((10.0, 0.7), (1e-6, 0.5)):
        posterior = SlopePosterior.of(prior(hypothesis(0.5, deviation)), slopes)
        found = posterior.log_quantiles(P, start=1.0, start_p=math.exp(-1))
        np.testing.assert_allclose(found, slope * np.log(-np.log(P)), rtol=0.005)


def test_a_slope_that_depends_on_the_value_is_integrated():
    """A slope of (1 - x^2) / 2 gives x^2 = rarity / (1 + rarity)."""
    bounded = prior(hypothesis(0.5, 1e-9), known=lambda x, log_rarity: np.log(1 - x**2))
    posterior = SlopePosterior.of(bounded, slopes_of(exact(lambda rarity: np.sqrt(rarity / (1 + rarity)))))
    found = posterior.log_quantiles(P, start=math.sqrt(0.5), start_p=math.exp(-1))
    np.testing.assert_allclose(np.exp(2 * found), 1 - 1 / (1 - np.log(P)), rtol=2e-3)


def test_the_data_choose_between_a_limit_and_none():
    both = prior(hypothesis(0.5, 0.05, name="free"), hypothesis(0.5, 0.05, limit=4.0, name="limited"))
    assert SlopePosterior.of(both, slopes_of(exact(np.sqrt))).probability_of("free") > 0.99
    # Where the slope is exp(-(x / 4)^2) / 2, the log rarity is the exponential integral of (x / 4)^2.
    x = np.linspace(0.01, 4, 4000)
    limited = exact(lambda rarity: np.interp(np.log(rarity), expi((x / 4) ** 2) + 2.2, x))
    assert SlopePosterior.of(both, slopes_of(limited)).probability_of("limited") > 0.99


def test_the_deviation_is_that_of_the_errors_where_the_prior_is_true():
    generator = np.random.default_rng(0)
    misses = []
    for _ in range(300):
        slope = 0.5 * math.exp(0.1 * generator.normal())
        posterior = SlopePosterior.of(prior(hypothesis(0.5, 0.1)), slopes_of(generator.weibull(1 / slope, 400)))
        start = {"start": math.exp(0.03 * generator.normal()), "start_p": math.exp(-1)}
        error = posterior.log_quantiles(P, **start) - slope * np.log(-np.log(P))
        misses.append(error / posterior.deviations(P, start_deviation=0.03, **start))
    np.testing.assert_allclose(np.std(misses, axis=0), 1, atol=0.15)
    np.testing.assert_allclose(np.mean(misses, axis=0), 0, atol=0.2)


def test_perturbed_priors_scatter_as_the_prior_says():
    generator = np.random.default_rng(0)
    drawn = [prior(hypothesis(0.5, 0.1, 2.0)).perturbed(generator, limit_deviation=0.3) for _ in range(2000)]
    logs = np.array([[*each.hypotheses[0].means, math.log(each.hypotheses[0].limit)] for each in drawn])
    np.testing.assert_allclose(logs.mean(axis=0), np.log([0.5, 2.0]), atol=0.02)
    np.testing.assert_allclose(logs.std(axis=0), [0.1, 0.3], rtol=0.06)


@given(seed=st.integers(0, 2**32), n=st.integers(200, 3000), digits=st.integers(1, 6), power=st.floats(0.1, 3))
def test_any_sample_gives_finite_rising_quantiles(seed, n, digits, power):
    values = 0.1 + np.round(np.random.default_rng(seed).exponential(size=n) ** power, digits)
    posterior = SlopePosterior.of(prior(hypothesis(0.5, 0.3), hypothesis(0.5, 0.3, values.max())), slopes_of(values))
    found = posterior.log_quantiles(P, start=np.quantile(values, 0.95), start_p=0.05)
    assert np.isfinite(found).all()
    assert (np.diff(found) >= 0).all()
