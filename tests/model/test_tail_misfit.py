"""The check of a fitted tail against the largest events, on values whose law is known."""

from types import SimpleNamespace

import numpy as np
import pytest

from upcross.model.diagnostics import misfit_warning
from upcross.options import Theory


def share_warned(theory, *, stations, spread=1.0):
    """Each wave is seen by that many `stations`, a little differently. A right tail has a `spread` of 1."""
    generator = np.random.default_rng(0)
    events = SimpleNamespace(theory=theory, warnings=())
    warned = 0
    for _ in range(200):
        waves = spread * generator.standard_exponential((8000 // stations, 1))
        cumulative_hazards = waves + 0.1 * generator.standard_normal((len(waves), stations))
        warned += any(misfit_warning("x", np.sort(cumulative_hazards.ravel()), events))
    return warned / 200


def test_a_right_tail_is_seldom_doubted_though_stations_share_their_waves():
    assert share_warned(None, stations=1) < 0.02
    assert share_warned(Theory.nonlinear, stations=4) < 0.03 < share_warned(None, stations=4)


@pytest.mark.parametrize(("theory", "stations", "spread"), [(None, 1, 2), (None, 1, 0.5), (Theory.nonlinear, 4, 4)])
def test_a_wrong_tail_is_found(theory, stations, spread):
    assert share_warned(theory, stations=stations, spread=spread) > 0.9
