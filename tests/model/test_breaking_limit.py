from dataclasses import replace

import numpy as np
import pytest

import upcross
from upcross.model.options import FitOptions
from upcross.model.tail_curves import i_uns
from upcross.physics.variables import GRAVITY

SMALL = {"n_pc": 6, "n_tail": 100}


def falling_at(events, hardest, *, theory=None):
    return replace(events, w_dot=events.w_dot * np.float32(hardest * GRAVITY / -events.w_dot.min()), theory=theory)


@pytest.mark.parametrize(
    ("options", "hardest", "theory", "limit"),
    [
        ({}, 0.55, None, 0.6),
        ({}, 0.9, None, 1.2),
        ({}, 0.3, "nonlinear", 1.2),
        ({}, 0.9, "second-order", 0.6),
        ({"method": "reference"}, 0.9, None, 0.6),
        ({"breaking_limit": 0.6}, 0.9, None, 0.6),
        ({"breaking_limit": 0.6}, 0.9, "nonlinear", 0.6),
        ({"breaking_limit": None}, 0.9, None, None),
    ],
)
def test_the_default_follows_the_records_and_a_given_limit_does_not(events, options, hardest, theory, limit):
    assert FitOptions(**options).breaking_limit_for(falling_at(events, hardest, theory=theory)) == limit


def test_a_ripple_that_falls_hard_does_not_raise_the_default(events):
    noisy = falling_at(events, 0.5)
    noisy.w_dot[i_uns(events).argmin()] = -2 * GRAVITY
    assert FitOptions().breaking_limit_for(noisy) == 0.6


def test_a_default_model_keeps_the_waves_that_a_given_limit_throws_away(events):
    steep = falling_at(events, 0.9)
    default, given = (upcross.fit(steep, **SMALL, **options) for options in ({}, {"breaking_limit": 0.6}))
    assert upcross.Model.from_bytes(default.to_bytes()).describe()["breaking_limit"] == 1.2
    recorded, drawn, thinned = (
        np.mean(w_dot.min(axis=1) < -0.6 * GRAVITY)
        for w_dot in (steep.w_dot, *(model.sample(20_000, seed=0)["w_dot"] for model in (default, given)))
    )
    assert drawn == pytest.approx(recorded, rel=0.3)
    assert thinned == 0
    assert default.quantiles([1e-4]).values["Kx_max"][0] > 1.1 * given.quantiles([1e-4]).values["Kx_max"][0]
