import pytest

import upcross
from upcross.loads.body import Body
from upcross.reports.figures import loads as figures
from upcross.reports.loads import BodyLoads


@pytest.fixture(scope="module")
def small(events):
    return upcross.fit(events, n_pc=3)


def test_a_deck_past_the_models_reach_has_zeros_a_bound_and_the_loads_lower_down(small):
    loads = BodyLoads(small, Body.of(0.0, height=50, member="plate"))
    assert [column.unit for column in loads.columns] == ["kPa", "m"]
    assert [row.values["pressure"] for row in loads.storm_rows] == [0, 0, 0]
    assert loads.slam_rows == []
    assert figures.design_waves(loads) is None
    assert any("upper bounds" in warning for warning in loads.warnings)

    pressure, hits = (ax.lines[0] for ax in figures.against_height(loads).axes)
    assert pressure.get_ydata()[[0, -1]].tolist() == [pytest.approx(0, abs=0.2), 50]
    assert pressure.get_xdata()[0] == pytest.approx(
        small.storm_maximum(member="plate").values["pressure"] / 1000, rel=0.05
    )
    assert list(hits.get_xdata()) == sorted(hits.get_xdata(), reverse=True)
