import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.hos import hos_records
from tests.records.seas import STEP, mentions, oceanwave3d_records, prepared, runs_of, series, trusted
from upcross.errors import InputError
from upcross.events.extraction import extract_events
from upcross.physics.simulation import simulate_sea
from upcross.records.faults import excursions, sentinels
from upcross.records.notes import ReadingNotes
from upcross.records.preparation import prepare
from upcross.records.timing import stamped_runs


def assert_only_true_events(run, kept=0.9, tolerance=0.02):
    """Each event of a faulty copy of `series()` is one of the clean run's, and few are lost."""
    true = extract_events(prepared(series()))
    found = extract_events(prepared(run))
    nearest = np.abs(found.t_start[:, None] - true.t_start).argmin(axis=1)
    assert np.abs(found.u_n.max(axis=1) - true.u_n[nearest].max(axis=1)).max() < tolerance * true.u_n.max()
    assert np.abs(found.s).max() < 1.01 * np.abs(true.s).max()
    assert len(found) >= kept * len(true)
    assert found.sea.hs == pytest.approx(true.sea.hs, rel=0.05)
    return found


def test_a_clean_record_is_left_as_it_is():
    run = series()
    records = prepared(run)
    (part,) = records.stretches
    assert part.eta == pytest.approx(run[0] - run[0].mean(), abs=1e-6)
    assert not records.warnings


@given(
    at=st.integers(20, 4700),
    width=st.sampled_from([1, 1, 2, 3, 12]),
    height=st.sampled_from([1.5, -1.5, 4.0, -8.0, 50.0, 1e6]),
)
def test_a_spike_never_becomes_a_wave(at, width, height):
    run = series()
    run[0, at : at + width] += height
    assert mentions(assert_only_true_events(run), "spikes")


@pytest.mark.parametrize(("row", "height"), [(0, 0.2), (1, 0.5), (2, -20.0)])
def test_a_lone_false_sample_is_found_in_any_series(row, height):
    run = series()
    run[row, 2001] += height
    records = prepared(run)
    assert {2001} <= set(np.flatnonzero(~trusted(records))) <= set(range(1999, 2004))
    assert mentions(records, "spikes")


def test_small_spikes_are_found_though_a_burst_of_large_ones_hides_them_at_first():
    run = series(4000)
    small = np.arange(4000, 14_000, 40)
    run[0, 100:2100:5] += 20.0
    run[0, small] += 0.5  # with the burst they bend over a tenth of the record, and so set its usual bend
    assert not trusted(prepared(run))[small].any()


def test_spikes_no_higher_than_the_waves_do_not_reach_the_tail_of_a_coarse_record():
    run = simulate_sea(2, 8, 60, gamma=1, duration=1800).stretches[0]
    every = round(0.78 / run.step)
    eta = run.eta[None, ::every].copy()
    true = extract_events(prepared(eta, step=every * run.step))
    eta[0, 100::200] += 3.5 * eta.std()
    found = extract_events(prepared(eta, step=every * run.step))
    assert found.u_n.max() <= 1.01 * true.u_n.max()


def test_breaking_crests_one_sample_wide_are_kept_and_flagged(reference_data):
    runs = runs_of(oceanwave3d_records(reference_data), every=8)
    records = prepared(*runs, step=8 * 0.14, depth=30.55)
    assert trusted(records).all()
    assert mentions(records, "one sample wide")


def test_a_smooth_excursion_is_masked_by_its_height():
    run = series()
    run[0] += 14 * np.exp(-0.5 * ((np.arange(run.shape[1]) - 3000) / 12) ** 2)
    assert mentions(assert_only_true_events(run), "more than 2 Hs")


def test_a_storm_in_a_long_calm_record_is_no_excursion():
    calm = np.tile(series(4000)[0], 8) / 10
    storm = 1 + 9 * np.exp(-0.5 * ((np.arange(len(calm)) - 60_000) / 2500) ** 2)
    surface = calm * storm
    assert surface.max() > 3 * 4 * calm.std()
    assert not excursions(surface, samples_a_wave=32).any()


def test_a_short_stretch_on_another_datum_is_dropped():
    run = series()
    run[0, [2000, 2121]] = np.nan
    run[0, 2001:2121] += 3.0
    records = prepared(run)
    assert [len(part.eta) for part in records.stretches] == [2000, 2679]
    assert mentions(records, "120 samples in short stretches that lie off mean water")


def test_a_rogue_wave_is_kept():
    run = series(4000)
    top = run[0].argmax()
    run *= 1 + (6.4 / run[0, top] - 1) * np.exp(-0.5 * ((np.arange(run.shape[1]) - top) / 30) ** 2)
    (part,) = prepared(run).stretches
    assert part.bridged is None
    assert part.eta.max() == pytest.approx(6.4, abs=0.05)  # 1.6 Hs


@pytest.mark.parametrize("every", [1, 4])
@pytest.mark.parametrize("sea", ["steep-01", "steep-05", "oceanwave3d"])
def test_every_true_steep_wave_is_kept(reference_data, sea, every):
    path = reference_data / "hos" / f"{sea}.npz"
    true = hos_records(path) if path.exists() else oceanwave3d_records(reference_data)
    runs = runs_of(true, every=every)
    records = prepared(*runs, step=true.stretches[0].step * every, depth=true.depth)
    assert trusted(records).all()
    assert not records.warnings


def test_a_stuck_sensor_is_masked_but_rounding_is_not():
    run = series()
    run[0, 1000:1100] = run[0, 1000]
    assert mentions(assert_only_true_events(run), "stuck")
    run = series()
    run[0] = np.round(run[0] / 0.05) * 0.05
    assert trusted(prepared(run)).all()


def test_an_overtopped_gauge_is_reported():
    run = series()
    run[0] = np.minimum(run[0], 2.0)
    assert mentions(prepared(run), "overtopped")


def test_missing_time_is_left_out_of_the_period_and_the_rate():
    run = series(4000)
    true = extract_events(prepared(run))
    run[:, 4000:12000] = np.nan
    events = extract_events(prepared(run))
    assert events.duration == pytest.approx(2000, abs=1)
    assert events.sea.tz == pytest.approx(true.sea.tz, rel=0.06)
    assert events.sea.event_rate == pytest.approx(true.sea.event_rate, rel=0.06)
    assert not ((events.t_start + events.t_we > 1000) & (events.t_start < 3000)).any()
    assert mentions(events, "8,000 samples with a missing value")


@pytest.mark.parametrize("code", [-999, -9999.0, 99.99, 9.96921e36, -32768])
@pytest.mark.parametrize("count", [1, 2000])
def test_sentinels_are_found_however_many(code, count):
    eta = series()[0].astype(float)
    eta[100 : 100 + count] = code
    assert np.flatnonzero(sentinels(eta)).tolist() == list(range(100, 100 + count))


def test_a_true_value_of_minus_999_is_no_sentinel():
    millimetres = np.round(1000 * series(4000)[0].astype(float))
    assert (np.abs(millimetres) == 999).any()
    assert not sentinels(millimetres).any()
    millimetres[:500] = -999
    assert sentinels(millimetres)[:500].all()


@pytest.mark.parametrize(
    "mean_water",
    [
        lambda t: 40 + 3 * np.sin(2 * np.pi * t / 44712),
        lambda t: 0.01 * t,
        lambda t: 0.8 * np.sin(2 * np.pi * t / 3000),
        lambda t: 5.0 * (t > 600),
    ],
    ids=["tide", "drift", "seiche", "new datum"],
)
def test_moving_mean_water_is_removed(mean_water):
    run = series()
    run[0] += mean_water(STEP * np.arange(run.shape[1]))
    assert mentions(assert_only_true_events(run, tolerance=0.05), "drift or tide")


def test_a_tide_far_higher_than_the_waves_is_removed():
    run = np.hstack([series(4000, seed) for seed in range(3)]) / 10
    true = extract_events(prepared(run))
    run[0] += 4 * np.sin(2 * np.pi * STEP * np.arange(run.shape[1]) / 44712)
    events = extract_events(prepared(run))
    assert (events.sea.hs, len(events)) == pytest.approx((true.sea.hs, len(true)), rel=0.01)


def test_the_start_of_each_run_is_skipped():
    records = prepared(series(), series(seed=1), skip_seconds=300)
    assert [(part.run, part.start, part.duration) for part in records.stretches] == [(1, 300, 900), (2, 300, 900)]
    with pytest.raises(InputError, match="`skip_seconds` = 5000"):
        prepared(series(), skip_seconds=5000)


@pytest.mark.parametrize(("skip_seconds", "start"), [(50, 50), (200, 300), (400, 400)])
def test_the_time_in_a_gap_counts_towards_the_skipped_start(skip_seconds, start):
    t = STEP * np.arange(4801)
    kept = (t < 100) | (t >= 300)
    notes = ReadingNotes()
    runs = stamped_runs(t[kept], series()[:, kept], calendar=False, sample_rate=None, notes=notes)
    records = prepare(runs, ("s", "w_dot"), notes, skip_seconds=skip_seconds)
    assert records.stretches[0].start == start


@pytest.mark.parametrize(
    ("runs", "words"),
    [
        (lambda: [series()[:, ::4]], "coarse"),
        (lambda: [series(4000) * np.linspace(0.5, 1.3, 16001)], "not stationary: within run 1"),
        (lambda: [series() * np.clip(np.arange(4801) / 200 - 2, 1e-3, 1)], "Set `skip_seconds`"),
        (lambda: [series(), 0.6 * series(seed=1)], "runs differ in Hs"),
        (lambda: [series(), series()], "copy of another run"),
        (lambda: [series() * [[1], [-1], [1]]], "slope seems to have the wrong sign"),
        (lambda: [series() * [[1], [1], [-1]]], "`w_dot` seems to have the wrong sign"),
        (lambda: [series() * [[1], [57.3], [1]]], "times what the elevation implies"),
        (lambda: [series() * [[1], [0], [1]]], "hardly follows"),
        (lambda: [-series(4000)[:1] - 0.05 * series(4000)[:1] ** 2], "troughs are deeper"),
        (lambda: [np.where(np.arange(4801) % 200, series(), np.nan)], "waves on average"),
    ],
)
def test_doubtful_records_are_flagged(runs, words):
    assert mentions(prepared(*runs(), step=1.0 if words == "coarse" else STEP), words)


def test_runs_of_one_sea_raise_no_doubt():
    assert not prepared(*(series(4000, seed) for seed in range(3)), series(300, 3)).warnings


@pytest.mark.parametrize(("ratio", "flagged"), [(1.1, False), (1.3, True)])
def test_long_runs_are_flagged_if_their_hs_differs_by_over_15_per_cent(ratio, flagged):
    run = np.hstack([series(4000, seed) for seed in range(3)])
    assert bool(mentions(prepared(run, ratio * run), "runs differ in Hs")) == flagged


def test_a_sea_higher_than_its_depth_is_flagged_with_its_hs():
    run = series()
    assert mentions(prepared(run, depth=3.0), f"Hs is {4 * run[0].std():.3g} m, more than the `depth`")


def test_a_constant_record_is_refused():
    with pytest.raises(InputError, match="constant"):
        prepared(np.ones((3, 1000)))
