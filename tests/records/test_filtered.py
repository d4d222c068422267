"""Records whose fronts a low-pass filter has rounded off."""

import re

import numpy as np
import pytest

import upcross
from tests.hos import hos_records
from tests.oceanwave3d import oceanwave3d_records
from tests.records.seas import mentions, prepared, runs_of, series
from tests.records.sensors import low_passed
from upcross.records.quality_checks import cliff_of
from upcross.records.spectrum import Spectrum

PEAK = 0.071  # Hz; of the medium sea
FREQUENCY = np.arange(1, 500) / 240
TAIL = np.exp(-1.25 * (0.1 / FREQUENCY) ** 4) / FREQUENCY**5  # Pierson and Moskowitz's, with its peak at 0.1 Hz


@pytest.fixture(scope="module")
def medium(reference_data):
    return oceanwave3d_records(reference_data / "oceanwave3d" / "sets" / "medium-02.npz", depth=30.55)


def elevation(records, cutoff=None, **options):
    step = records.stretches[0].step
    runs = [low_passed(run, step, cutoff) if cutoff else run for run in runs_of(records, rows=1)]
    return prepared(*runs, step=step, depth=records.depth, **options)


def loss_said(result):
    (warning,) = mentions(result, "rounds off")
    return int(re.search(r"too low: by about (\d+)%", warning)[1]) / 100


@pytest.mark.parametrize("cutoff", [0.35, 0.5, 0.7])
@pytest.mark.parametrize(("order", "floor"), [(4, 0), (4, 1e-10), (8, 1e-8), (50, 1e-7)])
def test_a_filter_is_found_near_its_cutoff(cutoff, order, floor):
    gain = 1 / (1 + (FREQUENCY / cutoff) ** (2 * order))
    spectrum = Spectrum(FREQUENCY, TAIL * gain**2 + floor * TAIL.max(), hs=1)
    assert cliff_of(spectrum) == pytest.approx(cutoff, rel=0.25)


def test_a_gentle_filter_is_found_though_further_up():
    gain = 1 / (1 + (FREQUENCY / 0.4) ** 4)
    assert 0.4 < cliff_of(Spectrum(FREQUENCY, TAIL * gain**2, hs=1)) < 0.8


def test_a_natural_tail_has_no_cliff():
    assert cliff_of(Spectrum(FREQUENCY, TAIL, hs=1)) is None


def test_a_basins_filter_is_said_to_lower_the_load_by_about_what_it_does(medium):
    whole, filtered = (
        upcross.fit(upcross.extract_events(elevation(medium, cutoff))).storm_maximum(
            3, 0.9, height=7, member="cylinder", diameter=1.2
        )
        for cutoff in (None, 4 * PEAK)
    )
    assert loss_said(filtered) == pytest.approx(1 - filtered.values["force"] / whole.values["force"], abs=0.15)
    assert not mentions(filtered, "too high") + mentions(filtered, "above that theory")
    assert not mentions(whole, "rounds off")


def test_our_own_filter_says_the_same(medium):
    records = elevation(medium, low_pass=4 * PEAK)
    assert loss_said(records) == pytest.approx(loss_said(elevation(medium, 4 * PEAK)), abs=0.11)
    assert mentions(records, "Raise `low_pass`")
    assert records.choices["filtered_above"] == "0.28 Hz"
    assert not mentions(elevation(medium, low_pass=10 * PEAK), "rounds off")


def test_a_filter_that_takes_the_third_harmonic_is_warned_of_in_any_sea():
    assert mentions(prepared(series() / 100, low_pass=0.25), "rounds off")
    assert not mentions(prepared(series() / 100, low_pass=0.5), "rounds off")


@pytest.mark.parametrize("name", ["steep-03", "mild-01"])
def test_a_solvers_own_range_of_modes_is_no_filter(reference_data, name):
    assert not mentions(elevation(hos_records(reference_data / "hos" / f"{name}.npz")), "rounds off")
