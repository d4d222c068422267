import re

import numpy as np
import pytest

from tests.records.seas import STEP, mentions, prepared, series
from upcross.errors import InputError
from upcross.io import read_events
from upcross.records.signals import mean_period


def of_steepness(steepness):
    run = series()
    tz = mean_period([(run[0], STEP)])
    return run * steepness * 9.81 * tz**2 / (2 * np.pi * 4 * run[0].std())


@pytest.mark.parametrize("unit_stated", [True, False])
def test_a_sea_steeper_than_real_ones_is_warned_of(unit_stated):
    assert not mentions(prepared(of_steepness(0.085), unit_stated=unit_stated), "`unit`")
    (warning,) = mentions(prepared(of_steepness(0.115), unit_stated=unit_stated), "`unit`")
    assert float(re.search(r"steepness of (0\.\d+)", warning)[1]) == pytest.approx(0.115, abs=0.01)


def test_noise_does_not_make_a_sea_steep():
    run = of_steepness(0.06)
    run[0] += np.random.default_rng(0).normal(0, 0.3 * run[0].std(), run.shape[1])
    assert not mentions(prepared(run), "`unit`")


def test_centimetres_with_no_unit_are_refused_and_with_a_wrong_one_warned_of(reference_data):
    path = reference_data / "inputs" / "04_impossible_steepness.csv"
    with pytest.raises(InputError, match="Set `unit`"):
        read_events(path)
    assert mentions(read_events(path, unit="m"), "Check `unit`")
    assert read_events(path, unit="cm").sea.hs == pytest.approx(0.1246, rel=0.02)
