import json
import zlib
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.records.seas import STEP, prepared, series
from upcross.errors import InputError
from upcross.events.extraction import extract_events
from upcross.events.preview import preview_of
from upcross.records.notes import ReadingNotes
from upcross.records.preparation import prepare
from upcross.records.preview import Preview
from upcross.records.records import Fate
from upcross.records.timing import stamped_runs

DATUM = 30.0


def sketched(records):
    return Preview.from_bytes(preview_of(extract_events(records), records).to_bytes())


@cache
def faulty():
    """Two runs of 4,000 s: the second is half as high, and has a fault of each common kind."""
    second = series(4000, seed=1)[:1] / 2
    second[0, 2000] += 6
    second[0, 6000:6400] = np.nan
    second[0, 9000:9020] = second[0, 9000]
    records = prepared(series(4000)[:1] + DATUM, second + DATUM, skip_seconds=100)
    return extract_events(records), sketched(records)


def test_each_fault_is_marked_where_it_is_and_every_sample_is_accounted_for():
    overview = faulty()[1].overview

    def bin_at(seconds):
        return int(seconds / overview.seconds * len(overview.fates))

    wanted = {50: Fate.SKIPPED, 2000: Fate.KEPT, 4500.3: Fate.SPIKE, 5550: Fate.MISSING, 6253: Fate.HELD}
    assert {seconds: overview.fates[bin_at(seconds)] for seconds in wanted} == wanted
    assert np.nanmax(overview.dropped_high) > DATUM + 5
    assert np.nanmax(overview.high) == pytest.approx(DATUM + series(4000)[0, 420:-20].max())
    seconds = overview.seconds_by_fate
    assert (seconds[Fate.SKIPPED], seconds[Fate.MISSING], seconds[Fate.HELD]) == (200, 100, 5)
    assert sum(seconds.values()) == overview.seconds == 2 * 16_001 * STEP


def test_the_worst_fault_of_each_kind_is_shown_about_mean_water():
    faults = faulty()[1].faults
    assert faults[0].fate == Fate.SPIKE
    assert {fault.fate: (fault.view.run, round(fault.view.start)) for fault in faults} == {
        Fate.SPIKE: (2, 500),
        Fate.MISSING: (2, 1500),
        Fate.HELD: (2, 2250),
    }
    assert max(faults[0].view.recorded) == pytest.approx(series(4000, seed=1)[0, 2000] / 2 + 6, abs=0.05)


def test_the_largest_entries_lie_on_their_record():
    events, preview = faulty()
    assert [entry.kx_max for entry in preview.entries] == sorted(events.responses["Kx_max"], reverse=True)[:10]
    for entry in preview.entries:
        view = entry.view
        assert np.interp([0, view.seconds], view.times, view.recorded) == pytest.approx([0, entry.crest], abs=0.05)


def test_hs_over_time_shows_a_change_of_sea_from_records_and_from_events_alone():
    events, preview = faulty()
    true = 4 * series(4000)[0].std()
    for hs in (preview.hs, preview_of(events, None).hs):
        assert (np.mean(hs[:8]), np.mean(hs[-8:])) == pytest.approx((true, true / 2), rel=0.1)
    assert [run.hs for run in preview.runs] == pytest.approx([true, true / 2], rel=0.1)


def test_the_spectrum_holds_the_variance_and_the_cutoff():
    events, preview = faulty()
    spectra = preview.spectra
    assert 4 * np.sqrt(np.trapezoid(spectra.density, spectra.frequency)) == pytest.approx(events.sea.hs, rel=0.03)
    assert spectra.frequency[np.argmax(spectra.density)] == pytest.approx(0.1, rel=0.1)
    assert events.choices["low_pass"].startswith(f"{spectra.low_pass:.4g} Hz")


def test_a_view_after_a_break_in_the_clock_is_on_the_runs_own_time():
    t = 500 + STEP * np.arange(4801) + 9000.1 * (np.arange(4801) > 1000)
    run = series()
    run[0, 3000] += 6
    notes = ReadingNotes()
    records = prepare(stamped_runs(t, run, calendar=False, sample_rate=None, notes=notes), ("s", "w_dot"), notes)
    view = sketched(records).faults[0].view
    assert view.start + view.times[np.argmax(view.recorded)] == pytest.approx(t[3000])


def test_a_long_fine_record_gives_a_small_sketch_that_still_shows_one_false_sample():
    fine = np.interp(np.arange(0, 16_000, 0.04), np.arange(16_001), series(4000)[0])
    fine += np.random.default_rng(0).normal(0, 0.003, len(fine))
    fine[123_457] = -9
    records = prepared(fine[None], step=STEP * 0.04)
    stored = preview_of(extract_events(records), records).to_bytes()
    assert len(stored) < 150_000
    assert min(Preview.from_bytes(stored).faults[0].view.recorded) == pytest.approx(-9, abs=0.05)


def test_a_run_that_was_dropped_whole_is_listed():
    preview = sketched(prepared(series(), np.ones((3, 1000)), series()))
    assert [run.used for run in preview.runs] == [1, 0, 0]
    assert set(preview.overview.seconds_by_fate) == {Fate.KEPT, Fate.STRANDED, Fate.REPEAT}


@given(data=st.binary(max_size=40))
def test_damaged_bytes_are_called_so(data):
    for damaged in (data, zlib.compress(data), zlib.compress(b'{"format": 1, "sketch": {"hs": [%b]}}' % data)):
        with pytest.raises(InputError, match="damaged"):
            Preview.from_bytes(damaged)


def test_a_later_format_asks_for_an_upgrade():
    with pytest.raises(InputError, match="Upgrade upcross"):
        Preview.from_bytes(zlib.compress(json.dumps({"format": 2}).encode()))
