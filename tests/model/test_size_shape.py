"""The margins of `size-shape`, on features whose distribution has a closed form."""

from dataclasses import replace

import numpy as np
import pytest

from upcross.events.sea import Sea
from upcross.model.methods import METHODS

N = 8000
SWELL = Sea(hs=4.0, tz=40.0, hs_scale=4.0, tz_scale=40.0, depth=None, level=0.0, event_rate=1 / 40, kinematics="given")


def rayleigh_crest(p):
    """The crest that a linear sea of Hs 4 m passes with probability p."""
    return np.sqrt(-2 * np.log(p))


def fitted_margins(sea):
    """Of the waves that reach the sea's level, with their crests at the quantiles of Rayleigh's distribution."""
    share = np.exp(-(sea.level**2) / 2)
    p = (np.arange(N) + 0.5) / N
    score = np.random.default_rng(0).normal(size=N)
    features = np.array([0.1 * rayleigh_crest(p), score, rayleigh_crest(share * p) - sea.level])
    method = METHODS["size-shape"]
    bodies = [method.fit_body(x) for x in features]
    return method.fit_margins(features, bodies, n_tail=400, sea=replace(sea, event_rate=share / sea.tz)), share


@pytest.mark.parametrize("level", [0.0, 1.0, 2.5])
def test_a_linear_sea_has_rayleigh_crests_far_beyond_its_data_at_any_level(level):
    margins, share = fitted_margins(replace(SWELL, level=level))
    size, _, i_un = margins.quantile(np.full((3, 1), 1 - 1e-8))
    assert i_un + level == pytest.approx(rayleigh_crest(share * 1e-8), rel=0.005)
    assert size == pytest.approx(0.1 * rayleigh_crest(1e-8), rel=0.005)


def test_sizes_and_crests_end_at_zero():
    margins, _ = fitted_margins(SWELL)
    size, _, i_un = margins.quantile(np.full((3, 1), 1e-12))
    assert 0 < size < 1e-4
    assert 0 < i_un < 1e-3


@pytest.mark.parametrize("model", ["size-shape"], indirect=True)
def test_rare_shapes_are_no_copies_and_are_not_extrapolated(model):
    tail = model.distribution.joint.tail
    w = np.full((tail.n_features + 1, 3), 0.3)
    w[0] = [1e-4, 1e-9, 1e-9]
    w[2:, 2] = 0.7
    far, farther, other = tail.attempt(w)[0].T
    assert farther[0] > far[0]
    np.testing.assert_array_equal(farther[1:-1], far[1:-1])
    assert (other[1:-1] != farther[1:-1]).all()
