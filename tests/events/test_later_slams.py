import numpy as np
import pytest

import upcross
from upcross.events.columns import elevation
from upcross.events.events import LaterSlams

PLAIN = [-1, 0.5, 1.5, 3]
HUMPED = [-1, 1.2, 1.2, 0.4, 0.7, 0.7, 3]  # it passes 1 m twice, and 2 m only after its first crest


@pytest.mark.parametrize(("level", "shares"), [(0.0, [0, 1 / 5, 1 / 4, 1 / 4]), (0.5, [0, 0, 0, 0])])
def test_a_slam_is_later_if_the_surface_has_not_been_below_the_level_since_its_last_crest(level, shares):
    found = LaterSlams.count([np.array([0, *(3 * PLAIN + HUMPED) * 100, 0]), np.zeros(9)], level=level, hs=8.0)
    assert [found.share_at(height) for height in (level, 1, 2, 50)] == pytest.approx(shares)


def test_too_few_slams_tell_nothing():
    assert LaterSlams.count([np.array(HUMPED * 50)], level=0.0, hs=8.0).share_at(2.0) is None


def test_the_share_is_what_entries_from_mean_water_lack_in_a_broad_sea():
    records = upcross.simulate_sea(2.0, 12.0, 200.0, gamma=1, duration=15_000, seed=1)
    events = upcross.extract_events(records)
    held = np.count_nonzero(elevation(events.columns(), 0.0)[:, -1] > 0.5)
    lacking = 1 - held / len(upcross.extract_events(records, level=0.5))
    assert lacking > 0.05
    assert events.later_slams.share_at(0.5) == pytest.approx(lacking, abs=0.01)
