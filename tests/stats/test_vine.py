import numpy as np
import pytest
import pyvinecopulib as pv
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from upcross.stats.pair_copula import fit_pair, kendall_tau, rank
from upcross.stats.vine import Vine
from upcross.stats.vine_kernels import COPULA_GRID_WEIGHTS

TLL = {"family_set": [pv.families.tll], "nonparametric_method": "quadratic"}
PAIRS = {
    "independent": lambda x, y: (x, y),
    "negative": lambda x, y: (x, -0.8 * x + 0.6 * y),
    "correlation 0.99": lambda x, y: (x, 0.99 * x + np.sqrt(1 - 0.99**2) * y),
    "spread grows": lambda x, y: (x, y * np.exp(x)),
    "parabola": lambda x, y: (x, x * x + 0.1 * y),
    "rounded": lambda x, y: (np.round(2 * x), np.round(x + y)),
    "identical": lambda x, y: (x, x),
}


def features(n, d, seed=0):
    """Scores whose spread and mean both follow a common size."""
    rng = np.random.default_rng(seed)
    size = rng.rayleigh(size=n)
    mixing = np.eye(d - 1) + 0.4 * np.random.default_rng(d).normal(size=(d - 1, d - 1))
    return np.vstack([size, (mixing @ rng.normal(size=(d - 1, n)) + 0.5) * size])


def distance_to_library(x, y):
    u = pv.to_pseudo_obs(np.c_[x, y])
    theirs = pv.Bicop.from_data(u, controls=pv.FitControlsBicop(**TLL)).parameters
    return COPULA_GRID_WEIGHTS @ np.abs(fit_pair(*np.ascontiguousarray(u.T)) - theirs) @ COPULA_GRID_WEIGHTS


@pytest.mark.parametrize("n", [200, 7800])
@pytest.mark.parametrize("resampled", [False, True])
@pytest.mark.parametrize("kind", PAIRS)
def test_a_pair_has_the_density_that_the_library_fits(kind, resampled, n):
    rng = np.random.default_rng(n)
    x, y = PAIRS[kind](*rng.normal(size=(2, n)))
    chosen = rng.integers(n, size=n) if resampled else np.arange(n)
    assert distance_to_library(x[chosen], y[chosen]) < 1e-3


@given(seed=st.integers(0, 2**32), slope=st.floats(-8, 8), curve=st.floats(-2, 2), widening=st.floats(-1, 1))
def test_any_pair_has_the_density_that_the_library_fits(seed, slope, curve, widening):
    x, noise = np.random.default_rng(seed).normal(size=(2, 500))
    assert distance_to_library(x, slope * x + curve * x**2 + np.exp(widening * x) * noise) < 1e-3


@given(seed=st.integers(0, 2**32), n=st.integers(2, 700), distinct=st.sampled_from([2, 50, 10**9]))
def test_ranks_and_tau_agree_with_scipy(seed, n, distinct):
    u = np.random.default_rng(seed).integers(distinct + 1, size=(2, n)) / distinct
    ranks = [rank(row) for row in u]
    np.testing.assert_array_equal(ranks, stats.rankdata(u, method="ordinal", axis=1) - 1)
    assert kendall_tau(*ranks) == pytest.approx(stats.kendalltau(*ranks).statistic, abs=1e-12)


def test_the_vine_is_the_one_that_the_library_selects_and_fits():
    x = features(1500, 7)
    held_out = pv.to_pseudo_obs(features(3000, 7, seed=1).T)
    ours = Vine.fit(x).to_pyvinecopulib()
    theirs = pv.Vinecop.from_data(pv.to_pseudo_obs(x.T), controls=pv.FitControlsVinecop(**TLL))

    def edges(vine):
        return [{(frozenset((a, b)), frozenset(given)) for a, b, given in tree} for tree in vine.structure.get_trees()]

    assert edges(ours) == edges(theirs)
    assert ours.loglik(held_out) == pytest.approx(theirs.loglik(held_out), rel=1e-3)


@pytest.mark.parametrize(("d", "roots", "trees"), [(2, (), None), (9, (), None), (9, (), 3), (9, (0, 8, 1), 3)])
def test_draws_are_the_inverse_rosenblatt_transform_of_the_library(d, roots, trees):
    vine = Vine.fit(features(1000, d), roots=roots, trees=trees)
    w = np.random.default_rng(2).random((d, 2500))
    w[:, :200] **= 8
    w[:, 200:400] = 1 - w[:, 200:400] ** 3

    u = vine.inverse_rosenblatt(w)
    np.testing.assert_allclose(u.T, vine.to_pyvinecopulib().inverse_rosenblatt(w.T), atol=1e-6, rtol=0)
    np.testing.assert_allclose(u[0], w[0], atol=1e-9, rtol=0)
    np.testing.assert_array_equal(vine.inverse_rosenblatt(w[:, 2047:2050]), u[:, 2047:2050])


def test_threads_do_not_change_the_fit():
    x = features(500, 6)
    np.testing.assert_array_equal(Vine.fit(x, threads=1).densities, Vine.fit(x, threads=3).densities)


@given(seed=st.integers(0, 2**32))
def test_any_densities_and_inputs_give_numbers_in_the_unit_interval(seed):
    rng = np.random.default_rng(seed)
    densities = rng.random((3, 30, 30)) ** 20 * (rng.random((3, 30, 30)) < rng.random())
    vine = Vine(np.arange(3), np.array([[-1, -1], [0, -1], [1, 0]]), densities)
    u = vine.inverse_rosenblatt(rng.choice([0, 1, -5, np.nan, np.inf, *rng.random(20)], (3, 300)))
    assert ((u > 0) & (u < 1)).all()


@pytest.mark.parametrize("last", [[0, 2, 1], [1, 1, 0], [7, 0, 1], [-1, 0, 1], [3, 1, 0]])
def test_a_structure_that_is_no_vine_is_refused(last):
    partners = np.array([[-1, -1, -1], [0, -1, -1], [1, 0, -1], last])
    with pytest.raises(ValueError, match="vine"):
        Vine(np.arange(4), partners, np.ones((6, 30, 30)))


@pytest.mark.parametrize(("roots", "trees", "leading"), [((), None, [6]), ((), 2, [3]), ((0, 6, 1), 3, [0, 6])])
def test_a_vine_that_is_led_by_other_variables_is_the_same_copula(roots, trees, leading):
    vine = Vine.fit(features(1000, 7), roots=roots, trees=trees)
    led = vine.led_by(leading)
    assert led.order[: len(leading)].tolist() == leading
    u = pv.to_pseudo_obs(features(300, 7, seed=1).T)
    np.testing.assert_allclose(led.to_pyvinecopulib().pdf(u), vine.to_pyvinecopulib().pdf(u), rtol=1e-6)
