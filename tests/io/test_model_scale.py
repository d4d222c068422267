"""A basin's files, read at full scale and at their own."""

import math

import numpy as np
import pytest

from tests.io.samples import text
from tests.records.seas import DEPTH, STEP, mentions, series
from tests.records.sensors import significant
from upcross import InputError, extract_events, fit, read_records, simulate_sea


def written(path, *, scale, names=("t", "eta", "s", "w_dot")):
    """The same sea, as a basin at 1:`scale` would record it."""
    eta, s, w_dot = series().astype(float)
    columns = {"t": (100 + STEP * np.arange(len(eta))) / math.sqrt(scale), "eta": eta / scale, "s": s, "w_dot": w_dot}
    path.write_text(text({name: columns[name].tolist() for name in names}))
    return path


@pytest.fixture(scope="module")
def basin():
    return fit(extract_events(simulate_sea(0.12, 1.6, 2)), n_pc=6, n_tail=100)


@pytest.mark.parametrize("names", [("t", "eta", "s", "w_dot"), ("t", "eta")], ids=["given", "estimated"])
@pytest.mark.parametrize("scale", [1, 36.5, 50])
def test_a_model_gives_the_events_of_the_sea_that_it_stands_for(tmp_path, scale, names):
    options = {"depth": DEPTH, "skip_seconds": 200, "low_pass": 0.7}
    sea = extract_events(read_records(written(tmp_path / "sea.csv", scale=1, names=names), **options))
    model = extract_events(read_records(written(tmp_path / "m.csv", scale=scale, names=names), scale=scale, **options))

    assert model.choices["scale"] == f"1:{scale}"
    assert (model.sea.hs, model.sea.tz, model.duration) == pytest.approx((sea.sea.hs, sea.sea.tz, sea.duration), 1e-4)
    for name in ("t_start", "t_we", "u_n", "s", "w_dot"):
        np.testing.assert_allclose(getattr(model, name), getattr(sea, name), rtol=1e-3, atol=1e-3)


def test_the_rate_and_the_unit_describe_the_file(tmp_path):
    path = tmp_path / "probe.csv"
    path.write_text(text({"eta": (1000 * series()[0] / 25).tolist()}))
    records = read_records(path, scale=25, unit="mm", sample_rate=5 / STEP, depth=DEPTH)
    assert records.stretches[0].step == pytest.approx(STEP)
    assert extract_events(records).sea.hs == pytest.approx(4 * series()[0].std(), rel=0.01)


def test_crests_that_few_digits_flatten_are_not_taken_as_stuck(tmp_path):
    eta = significant(np.interp(np.arange(0, 4000, 0.25), np.arange(4000), series()[0, :4000]) / 37, 2)
    path = tmp_path / "probe.csv"
    path.write_text(text({"eta": eta.tolist()}))
    assert not mentions(read_records(path, scale=37, sample_rate=4 * math.sqrt(37) / STEP, depth=DEPTH), "stuck")


def test_files_that_are_at_full_scale_already_are_told_to_check_it(tmp_path):
    with pytest.raises(InputError, match="`scale` = 50: check it"):
        read_records(written(tmp_path / "sea.csv", scale=1), scale=50)


@pytest.mark.parametrize("scale", [0.02, 0, -1, 1001, math.nan])
def test_a_scale_that_no_basin_has_is_refused(tmp_path, scale):
    with pytest.raises(InputError, match="50 for a basin at 1:50"):
        read_records(written(tmp_path / "sea.csv", scale=1), scale=scale)


def test_a_basins_sea_with_a_depth_at_full_scale_is_warned_of(tmp_path):
    path = written(tmp_path / "model.csv", scale=50)
    (warning,) = mentions(read_records(path, depth=DEPTH), "`scale`")
    assert "too low" in warning
    assert not mentions(read_records(path, depth=DEPTH / 50), "`scale`")
    assert not mentions(read_records(path, depth=DEPTH, scale=50), "`scale`")


@pytest.mark.parametrize("body", [{}, {"height": 0.04, "member": "plate"}], ids=["waves", "slams"])
def test_a_basins_sea_in_a_storm_at_full_scale_is_warned_of(basin, body):
    (warning,) = mentions(basin.storm_maximum(3, 0.9, **body), "`scale`")
    assert "stand for 21" in warning
    assert not mentions(basin.storm_maximum(3 / math.sqrt(50), 0.9, **body), "`scale`")


def test_a_real_seas_storm_is_not(model):
    assert not mentions(model.storm_maximum(3, 0.9), "`scale`")
