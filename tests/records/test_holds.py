import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import resample_poly

from tests.oceanwave3d import oceanwave3d_records
from tests.records.seas import STEP, mentions, prepared, runs_of, series
from tests.records.sensors import laser, significant
from upcross.io import read_events
from upcross.records.faults import Rounding
from upcross.records.holds import held
from upcross.records.signals import wave_scales


def holds_of(eta, step):
    eta = eta.astype(np.float32)
    return held(eta, step, wave_scales(eta, step), Rounding.of(eta))


@given(digits=st.integers(2, 6), unit=st.sampled_from([1.0, 0.01, 0.3048]), size=st.sampled_from([0.03, 1.0, 5.0]))
def test_the_quantum_is_that_of_the_last_digit_in_the_files_unit(digits, unit, size):
    from_still_water = np.r_[0, 1e-9, series()[0]]
    written = significant(from_still_water * size / unit, digits)
    rounding = Rounding.of((written * unit).astype(np.float32))
    assert rounding.at(np.array([2.0, -30.0]) * unit * 10) == pytest.approx(
        np.array([100, 1000]) * unit * 10.0**-digits, rel=1e-3
    )


def test_fixed_decimals_have_one_quantum():
    rounding = Rounding.of(np.round(5 * series()[0], 2))
    assert rounding.at(np.array([0.0, 0.05, 3.0, 14.0])) == pytest.approx(0.01, rel=1e-3)


@pytest.mark.parametrize(("digits", "size"), [(3, 0.4), (3, 4.0), (4, 1.0), (6, 1.0)])
def test_significant_digits_are_no_fault_at_80_hz(digits, size):
    fine = resample_poly(series(400)[0].astype(float), 20, 1, window=("kaiser", 10.0))[400:-400]
    step = STEP / 20 * np.sqrt(size)
    records = prepared(significant(size * fine, digits)[None], step=step, depth=None)
    assert records.duration == prepared(size * fine[None], step=step, depth=None).duration
    assert not mentions(records, "Masked")


def test_no_sample_of_the_long_solver_runs_is_masked(reference_data):
    sets = sorted((reference_data / "oceanwave3d" / "sets").glob("*.npz"))
    assert len(sets) == 36
    for path in sets:
        for run in oceanwave3d_records(path, depth=None).stretches:
            assert not holds_of(run.eta, run.step).any()
    true = oceanwave3d_records(reference_data / "oceanwave3d" / "sets" / "breaking-11.npz", depth=12.77)
    records = prepared(*runs_of(true), step=true.stretches[0].step, depth=true.depth)
    assert (records.duration, records.warnings) == (true.duration, ())


@pytest.mark.parametrize(("flicker", "noise"), [(0.0, 0.0), (0.01, 0.0), (0.0, 0.03)])
def test_a_lasers_holds_are_found(flicker, noise):
    eta = 2 * series(4000)[0, ::2]
    recorded, false = laser(eta, 2 * STEP, np.random.default_rng(0), flicker=flicker, noise=noise)
    holds = holds_of(recorded, 2 * STEP)
    assert np.abs(recorded - eta)[~holds].max() < 0.4 * eta.std()
    assert np.count_nonzero(holds & ~false) < 0.35 * np.count_nonzero(false)  # mostly the last true samples


def test_one_short_hold_is_found_by_its_jump():
    eta = series()[0]
    front = np.diff(eta).argmax()
    eta[front - 1 : front + 2] = eta[front - 1]
    assert np.flatnonzero(holds_of(eta, STEP)).tolist() == [front - 1, front, front + 1]


def test_a_hold_with_no_jump_is_found_by_its_length():
    eta = series()[0]
    crest = eta.argmax()
    eta = np.insert(eta, crest, np.full(40, eta[crest]))
    assert np.count_nonzero(holds_of(np.round(eta, 1), STEP)) >= 40


def test_the_known_file_of_four_digits_keeps_its_sea(reference_data):
    events = read_events(reference_data / "inputs" / "06a_four_digits_80Hz.out")
    assert not mentions(events, "Masked")
    assert events.sea.hs == pytest.approx(6.4523, rel=0.01)
    assert len(events) == pytest.approx(42, abs=2)  # an entry at each end may be trimmed away
