import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from upcross.stats.conditional_extremes import ConditionalTail, fit_dependence, keef_interval, laplace_threshold


def rows(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def exceedances(folder, case):
    data = rows(folder / f"reference/ht_{case['dataset']}_laplace.csv")
    y, x = (np.array([float(row[case[role]]) for row in data]) for role in ("given", "dependent"))
    beyond = y > float(case["threshold"])
    return x[beyond], y[beyond]


def texmex_likelihood(x, y, alpha, beta):
    z = (x - alpha * y) / y**beta
    n = len(x)
    return -n / 2 * np.log(2 * np.pi) - n * np.log(z.std(ddof=1)) - beta * np.log(y).sum() - (n - 1) / 2


def keef_allows(x, y, alpha, beta, v):
    """The constraints as they are written, one candidate at a time."""
    return all(
        a <= min(1, 1 - beta * z * v ** (beta - 1), 1 - z * v ** (beta - 1) + extreme(side - y) / v)
        for side, a in ((x, alpha), (-x, -alpha))
        for extreme in (np.min, np.max)
        for z in [extreme((side - a * y) / y**beta)]
    )


def test_fits_give_the_answers_of_texmex(reference_data):
    cases = rows(reference_data / "reference/ht_fits.csv")
    assert len(cases) == 84
    for case in cases:
        x, y = exceedances(reference_data, case)
        assert len(y) == int(case["n_exc"])
        alpha, beta = fit_dependence(x, y, 10.0 if case["constrain"] == "1" else np.inf)
        z = (x - alpha * y) / y**beta
        expected = [float(case[name]) for name in ("alpha", "beta", "mu", "sigma")]
        assert [alpha, beta, z.mean(), z.std(ddof=1)] == pytest.approx(expected, abs=2e-3), case
        assert texmex_likelihood(x, y, alpha, beta) == pytest.approx(float(case["loglik"]), abs=1e-4), case


def test_constraints_give_the_verdicts_of_texmex(reference_data):
    by_interval = 0
    for case in rows(reference_data / "reference/ht_constraint_probes.csv"):
        x, y = exceedances(reference_data, case)
        alpha, beta, v = (float(case[name]) for name in ("alpha", "beta", "v"))
        assert texmex_likelihood(x, y, alpha, beta) == pytest.approx(float(case["loglik"]), abs=1e-8)
        assert keef_allows(x, y, alpha, beta, v) == (case["feasible"] == "1")
        if v > y.max():
            low, high = keef_interval(x, y, y**-beta, beta, v)
            assert (low <= alpha <= high) == (case["feasible"] == "1")
            by_interval += 1
    assert by_interval > 50


@given(seed=st.integers(0, 2**32))
def test_the_interval_is_the_set_that_the_constraints_allow(seed):
    rng = np.random.default_rng(seed)
    y = 2 + rng.exponential(size=40)
    x = rng.uniform(-1, 1) * y + rng.normal(size=40)
    beta = rng.uniform(-1, 0.9)
    v = y.max() + rng.uniform(0.5, 3)
    low, high = keef_interval(x, y, y**-beta, beta, v)
    for alpha in rng.uniform(-1, 1, 30):
        assert keef_allows(x, y, alpha, beta, v) == (low <= alpha <= high)


@pytest.fixture(scope="module")
def laplace():
    z = np.random.default_rng(0).multivariate_normal(
        [0] * 3, [[1, 0.7, -0.6], [0.7, 1, -0.3], [-0.6, -0.3, 1]], 100_000
    )
    return stats.laplace.ppf(stats.norm.cdf(z.T))


def tries(tail, n=100_000):
    u, inside = tail.attempt(np.random.default_rng(1).random((4, n)))
    return stats.laplace.ppf(u), inside


@pytest.mark.parametrize("smoothing", [0.0, 0.5])
def test_regions_that_do_not_overlap_reproduce_the_tail(laplace, smoothing):
    threshold = laplace_threshold(3000, 100_000)
    tail = ConditionalTail.fit(laplace, np.array([[0, 1], [1, 1], [2, -1]]), threshold, smoothing=smoothing)
    y, inside = tries(tail)
    data = laplace[:, tail.covers(laplace)]

    assert tail.covers(y).all()
    assert inside.mean() == pytest.approx(data.shape[1] / 9000, abs=0.02)
    np.testing.assert_allclose(y[:, inside].mean(axis=1), data.mean(axis=1), atol=0.06)
    np.testing.assert_allclose(np.cov(y[:, inside]), np.cov(data), atol=0.15)


def test_residuals_are_drawn_whole_unless_they_are_smoothed(laplace):
    def distinct_residuals(smoothing):
        tail = ConditionalTail.fit(laplace[:, :2000], np.array([[0, 1]]), 3.0, smoothing=smoothing)
        y, _ = tries(tail, 2000)
        z = (y.T - tail.alpha * y[0, :, None]) / y[0, :, None] ** tail.beta
        return len(np.unique(z[:, 1:].round(5), axis=0)), len(tail.residuals)

    drawn, observed = distinct_residuals(0.0)
    assert drawn == observed
    assert distinct_residuals(0.3)[0] == 2000


def test_a_held_feature_is_not_extrapolated(laplace):
    tail = ConditionalTail.fit(laplace[:, :8000], np.array([[0, 1]]), 3.0, held=[1])
    far, farther = (
        tail.attempt(np.array([[cumulative_hazard], [0.5], [0.5], [0.5]]))[0][:, 0]
        for cumulative_hazard in (1e-4, 1e-8)
    )
    assert far[1] == farther[1]
    assert farther[0] > far[0]
    assert farther[2] < far[2]


def test_a_fit_keeps_to_the_constraints_where_the_likelihood_would_not():
    rng = np.random.default_rng(0)
    given = 2 + rng.exponential(size=300).clip(max=6)
    other = 0.9 * given + given**0.8 * rng.normal(size=300)
    assert not keef_allows(other, given, *fit_dependence(other, given, np.inf), 10.0)
    tail = ConditionalTail.fit(np.array([given, other]), np.array([[0, 1]]), 2.0)
    assert keef_allows(other, given, tail.alpha[0, 1] - 1e-9, tail.beta[0, 1], 10.0)
