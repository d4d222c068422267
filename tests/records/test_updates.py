from functools import cache

import numpy as np
import pytest
from scipy.signal import resample_poly

from tests.records.seas import STEP, mentions, prepared, series
from tests.records.sensors import laser, sample_and_hold
from upcross.events.extraction import extract_events
from upcross.io import read_events
from upcross.records.notes import ReadingNotes
from upcross.records.preparation import prepare
from upcross.records.timing import stamped_runs

FINE = STEP / 8


@cache
def fine():
    return resample_poly(series()[0].astype(float), 8, 1, window=("kaiser", 10.0))[200:-200]


def largest(records):
    return np.sort(extract_events(records, hs_scale=4, tz_scale=8).responses["Kx_max"])[-10:]


@pytest.mark.parametrize(
    ("every", "ratio", "jitter", "decimals"),
    [(1, 10, 0, 5), (1, 7.8125, 0, 2), (1, 12.3, 0.2, 3), (1, 10, 0, 1), (8, 1.25, 0, 3), (8, 1.03, 0, 3)],
)
def test_a_staircase_gives_the_waves_that_the_sensor_saw(every, ratio, jitter, decimals):
    eta = fine()[::every]
    logged = np.round(sample_and_hold(eta, ratio, np.random.default_rng(0), jitter), decimals)
    records = prepared(logged[None], step=every * FINE)
    assert largest(records).mean() == pytest.approx(largest(prepared(eta[None], step=every * FINE)).mean(), rel=0.05)
    assert records.stretches[0].step == pytest.approx(ratio * every * FINE, rel=0.01)
    assert mentions(records, "logged faster than its sensor")
    assert not mentions(records, "Masked")


def test_a_staircase_keeps_its_clock_through_a_gap():
    t = FINE * np.arange(len(fine()))
    logged = sample_and_hold(fine(), 10).astype(np.float32)
    logged[30_000:31_000] = np.nan
    kept = (t < 300) | (t > 400)
    notes = ReadingNotes()
    runs = stamped_runs(t[kept], logged[None, kept], calendar=False, sample_rate=None, notes=notes)
    stretches = prepare(runs, (), notes, depth=60).stretches
    assert len(stretches) == 3
    for part in stretches:
        true = np.interp(part.start + part.step * np.arange(len(part.eta)), t, fine())
        assert np.std(part.eta - true) < 0.05


@pytest.mark.parametrize("fault", ["rounding", "noise", "holds"])
def test_other_equal_values_are_no_staircase(fault):
    rng = np.random.default_rng(0)
    eta = {
        "rounding": np.round(fine(), 2),
        "noise": np.round(fine() + rng.normal(0, 0.05, len(fine())), 2),
        "holds": laser(fine(), FINE, rng, share=0.08, seconds=(FINE, 2 * FINE))[0],
    }[fault]
    assert prepared(eta[None], step=FINE).stretches[0].step == FINE


def test_the_known_staircase_keeps_its_large_waves(reference_data):
    events = read_events(reference_data / "inputs" / "07_sample_and_hold.csv")
    assert not mentions(events, "Masked")
    assert events.sea.hs == pytest.approx(0.1604, rel=0.01)
    assert len(events) == pytest.approx(44, abs=2)  # an entry at each end may be trimmed away
