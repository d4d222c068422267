import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from upcross.stats.location_scale import LocationScale, standardise
from upcross.stats.margins import Margin, Margins, empirical_body


def sample(seed, n):
    """Features whose middle one has a location and a scale that follow both leading variables, and its noise."""
    a, b, noise = np.random.default_rng(seed).normal(size=(3, n))
    return np.array([np.exp(a), a * b + np.exp(0.5 * (a - b)) * noise, np.exp(a + b)]), noise


def test_the_residual_is_the_noise_that_was_put_in():
    features, noise = sample(0, 20_000)
    _, (first, residual, ratio) = standardise(features)
    np.testing.assert_allclose([first, first * ratio], features[[0, -1]])
    assert stats.spearmanr(features[1], noise).statistic < 0.8
    assert stats.spearmanr(residual, noise).statistic > 0.97


@given(seed=st.integers(0, 2**32), n=st.integers(200, 2000))
def test_the_ranks_of_the_variables_give_the_features_back(seed, n):
    features, _ = sample(seed, n)
    table, variables = standardise(features)
    margins = Margins.of([Margin.with_pareto_tails(x, empirical_body(x), 10) for x in variables])
    u = stats.rankdata(variables, axis=1) / (n + 1)
    inner = (np.abs(u - 0.5) < 0.4).all(axis=0)
    np.testing.assert_allclose(LocationScale(table, margins).features(u)[:, inner], features[:, inner], 0.05, 0.1)
