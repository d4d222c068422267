import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from upcross.stats.margins import (
    Margin,
    Margins,
    Tail,
    empirical_body,
    excess,
    kernel_body,
    laplace_cdf,
    weibull_exponent,
)


def fit(x, n_tail, body_of=kernel_body):
    return Margins.of([Margin.with_pareto_tails(x, body_of(x), n_tail)])


def test_pareto_tail_gives_the_answers_of_lmom(reference_data):
    cases = json.loads((reference_data / "reference/gpd_lmoments.json").read_text())
    for case in cases.values():
        tail = Tail.pareto(np.array(case["excesses"]))
        expected = case["bound0"]
        assert (tail.shape, tail.scale) == pytest.approx((expected["shape_xi"], expected["scale"]), abs=1e-10)
        quantiles = [excess(-np.log1p(-p), tail.shape, tail.scale, 0.0) for p in case["probs"]]
        np.testing.assert_allclose(quantiles, expected["quantiles"], rtol=1e-10)


def test_a_pareto_tail_never_ends_inside_its_data():
    excesses = np.r_[np.linspace(0.8, 1.0, 49), 3.0]
    mean, l_scale = stats.lmoment(excesses, order=[1, 2])
    assert stats.genpareto(2 - mean / l_scale, scale=mean * (mean / l_scale - 1)).support()[1] < 3

    tail = Tail.pareto(excesses)
    distribution = stats.genpareto(tail.shape, scale=tail.scale)
    assert distribution.sf(3.0) == pytest.approx(1 / 5000)
    assert distribution.mean() == pytest.approx(mean)


def test_a_weibull_tail_is_the_weibull_distribution():
    distribution = stats.weibull_min(1.7, scale=3.0)
    exact = distribution.isf((np.arange(400) + 0.5) / 8000)
    assert weibull_exponent(exact, 8000) == pytest.approx(1 / 1.7)

    tail = Tail.weibull(threshold=distribution.isf(0.05), probability=0.05, exponent=1 / 1.7)
    beyond = excess(np.log(0.05 / 1e-7), tail.shape, tail.scale, tail.damping)
    assert distribution.isf(0.05) + beyond == pytest.approx(distribution.isf(1e-7))
    assert tail.cumulative_hazard(np.array([beyond])) == pytest.approx(np.log(0.05 / 1e-7))


def test_a_power_tail_is_uniform_for_uniform_data_and_ends_at_zero():
    tail = Tail.power(2.0, 2 * (np.arange(5000) + 0.5) / 5000)
    assert excess(np.log(4), tail.shape, tail.scale, 0.0) == pytest.approx(1.5, rel=1e-3)
    assert excess(1000.0, tail.shape, tail.scale, 0.0) == pytest.approx(2.0)


@pytest.mark.parametrize("body_of", [kernel_body, empirical_body])
@pytest.mark.parametrize("distribution", [stats.norm(3, 2), stats.laplace(), stats.gumbel_r()])
def test_margins_recover_a_known_distribution(distribution, body_of):
    margins = fit(distribution.ppf((np.arange(8000) + 0.5) / 8000), 200, body_of)
    u = np.array([1e-4, 1e-3, 0.01, 0.1, 0.5, 0.9, 0.99, 0.999, 0.9999])
    np.testing.assert_allclose(
        margins.quantile(u[None])[0], distribution.ppf(u), rtol=0.02, atol=0.02 * distribution.std()
    )


@given(seed=st.integers(0, 2**32), n_tail=st.integers(10, 100), kind=st.sampled_from(["uniform", "t", "exponential"]))
def test_every_observation_has_a_finite_laplace_value_that_maps_back(seed, n_tail, kind):
    rng = np.random.default_rng(seed)
    x = {"uniform": rng.random(600), "t": rng.standard_t(4, 600), "exponential": rng.exponential(size=600)}[kind]
    margins = fit(x, n_tail)

    y = margins.to_laplace(x[None])
    assert np.abs(y).max() < 25
    np.testing.assert_allclose(margins.quantile(laplace_cdf(y))[0], x, rtol=1e-6, atol=1e-8)
    assert (np.diff(margins.quantile(np.linspace(0, 1, 5001)[None])) >= 0).all()
