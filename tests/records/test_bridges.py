import re
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.hos import hos_records
from tests.records.seas import STEP, mentions, prepared, runs_of, series, trusted
from tests.records.sensors import laser
from upcross.errors import InputError, TooLargeError
from upcross.events.extraction import extract_events
from upcross.records import gaps
from upcross.records.notes import ReadingNotes
from upcross.records.preparation import prepare
from upcross.records.timing import stamped_runs

ROUGHER = "rougher than what was kept"


@cache
def true_events(rows):
    return extract_events(prepared(series()[:rows]))


def clear_of(events, false, step, margin):
    """Whether each event is over `margin` samples from every false one."""
    times = step * np.flatnonzero(false)
    before = events.t_start[:, None] - times
    after = times - (events.t_start + events.t_we)[:, None]
    return np.maximum(before, after).min(axis=1) > margin * step


@settings(max_examples=12)
@given(
    gaps=st.lists(st.tuples(st.integers(30, 4700), st.integers(1, 14)), min_size=1, max_size=25),
    rows=st.sampled_from([1, 3]),
)
def test_the_events_that_touch_no_gap_are_kept_and_no_others(gaps, rows):
    run = series()[:rows]
    for first, length in gaps:
        run[0, first : first + length] = np.nan
    missing = np.isnan(run[0])
    true = true_events(rows)
    found = extract_events(prepared(run), hs_scale=true.sea.hs, tz_scale=true.sea.tz)

    assert clear_of(found, missing, STEP, margin=0.99).all()
    # An entry that hardly rises through mean water may come or go with the mean of the run.
    wanted = clear_of(true, missing, STEP, margin=6) & (true.u_n.max(axis=1) > 0.5)
    distance = np.abs(true.t_start[wanted, None] - found.t_start)
    assert distance.min(axis=1).max() < STEP
    error = found.responses["Kx_max"][distance.argmin(axis=1)] - true.responses["Kx_max"][wanted]
    assert np.abs(error).max() < 0.03 * true.responses["Kx_max"].max()


def test_the_rate_counts_the_entries_that_a_gap_took():
    run = series(4000)
    true = extract_events(prepared(run))
    run[:, np.arange(run.shape[1]) % 90 < 6] = np.nan
    records = prepared(run)
    events = extract_events(records)
    assert len(events) < 0.9 * len(true)
    assert records.duration == pytest.approx(4000 * 84 / 90, abs=2)
    assert events.sea.event_rate == pytest.approx(true.sea.event_rate, rel=0.01)
    assert events.sea.event_rate == pytest.approx(len(events) / events.duration)
    assert (events.sea.hs, events.sea.tz) == pytest.approx((true.sea.hs, true.sea.tz), rel=0.01)
    assert mentions(events, "Bridged 177 short gaps")


@pytest.mark.parametrize(("late", "stretches"), [(0.0, 1), (0.1, 2)])
def test_rows_that_were_left_out_are_bridged_if_the_clock_kept_its_beat(late, stretches):
    t = STEP * np.arange(4801) + late * (np.arange(4801) > 2000)
    written = (t < 499) | (t > 501)
    notes = ReadingNotes()
    runs = stamped_runs(t[written], series()[:, written], calendar=False, sample_rate=None, notes=notes)
    records = prepare(runs, ("s", "w_dot"), notes)
    assert len(records.stretches) == stretches
    assert records.stretches[-1].start + records.stretches[-1].duration == pytest.approx(t[-1])
    assert not mentions(records, "missing value")
    assert extract_events(records).t_start[-20:] == pytest.approx(true_events(3).t_start[-20:] + late, abs=0.02)


@pytest.mark.parametrize(("length", "height"), [(1, 2.0), (20, 1.0)], ids=["too steep", "another datum"])
def test_no_bridge_joins_two_datums(length, height):
    run = series()
    run[0, 2400 : 2400 + (24 if length == 1 else 2401)] += height
    run[0, 2400 - length : 2400] = np.nan
    assert prepared(run).stretches[0].duration < 600


def test_a_record_that_is_mostly_gaps_is_not_made_up():
    run = series(4000)
    later = np.arange(run.shape[1]) > 8000
    run[0, later & (np.arange(run.shape[1]) % 20 > 4)] = np.nan
    last = prepared(run).stretches[-1]
    assert last.start + last.duration < 2100


def test_little_is_trimmed_beside_a_long_gap():
    run = series()[:1]
    run[0, 2000:2400] = np.nan
    kept = trusted(prepared(run))
    assert kept[[1990, 2410]].all()
    assert not kept[[10, 1999, 2400]].any()


def test_gaps_in_every_entry_are_named_as_the_cause():
    run = series()
    eta = run[0] - run[0].mean()
    run[0, 1:][(eta[:-1] < 0) & (eta[1:] >= 0)] = np.nan
    with pytest.raises(InputError, match=r"Each of the \d+ water entries touches a gap"):
        extract_events(prepared(run))


def test_bridges_are_bounded_over_all_runs(monkeypatch):
    monkeypatch.setattr(gaps, "MAX_BRIDGES", 60)
    runs = [series(seed=seed) for seed in range(2)]
    for run in runs:
        run[0, 50::100] = np.nan
    prepared(runs[0])
    with pytest.raises(TooLargeError, match="more than 60 gaps"):
        prepared(*runs)


@pytest.mark.parametrize("selective", [True, False])
def test_a_laser_record_keeps_its_sea_and_says_what_it_lost(reference_data, selective):
    records = hos_records(reference_data / "hos" / "steep-03.npz")
    step = 3 * records.stretches[0].step
    runs = runs_of(records, rows=1, every=3)[:4]
    rng = np.random.default_rng(0)
    recorded, false = zip(*(laser(run[0], step, rng, selective=selective) for run in runs), strict=True)
    true = extract_events(prepared(*runs, step=step, depth=125))
    found = extract_events(prepared(*(eta[None] for eta in recorded), step=step, depth=125))

    assert (found.sea.hs, found.sea.event_rate) == pytest.approx((true.sea.hs, true.sea.event_rate), rel=0.015)
    untouched = 0
    for run, held in enumerate(false, 1):
        untouched += clear_of(true.take(np.flatnonzero(true.run == run)), held, step, margin=2).sum()
        assert clear_of(found.take(np.flatnonzero(found.run == run)), held, step, margin=0).mean() > 0.99
    assert len(found) > 0.99 * untouched

    warnings = mentions(found, ROUGHER)
    assert bool(warnings) == selective
    if selective:
        eta = np.concatenate(runs, axis=1)[0]
        lost = np.concatenate(false)
        said = 1 + int(re.search(r"(\d+)% higher", warnings[0])[1]) / 100
        assert said == pytest.approx(eta[lost].std() / eta[~lost].std(), abs=0.12)
        assert "too low" in warnings[0]


@pytest.mark.parametrize("length", [4, 40], ids=["bridged", "split"])
def test_gaps_are_warned_of_only_in_the_largest_waves(length):
    def warned(run, middles):
        for middle in middles:
            run[0, max(middle - length // 2, 0) : middle + length // 2] = np.nan
        return bool(mentions(prepared(run), ROUGHER))

    run = np.hstack([series(4000, seed)[:, :16_000] for seed in range(3)])
    assert warned(run, run[0].reshape(48, -1).argmax(axis=1) + 1000 * np.arange(48))
    rng = np.random.default_rng(0)
    assert sum(warned(series(4000), rng.integers(100, 15_900, 6)) for _ in range(20)) <= 1
