import numpy as np
import pytest

from tests.records.seas import STEP, series
from upcross.records.signals import robust_deviation, wave_scales


def test_the_robust_deviation_is_the_standard_one_despite_a_few_faults():
    values = np.random.default_rng(0).normal(0, 3, 50_000)
    values[:100] = 1e6
    values[100:5000] = np.nan
    assert robust_deviation(values) == pytest.approx(3, rel=0.02)


def test_the_scales_of_a_sea_are_found_under_a_drift():
    eta = series(4000)[0]
    scales = wave_scales(eta + np.linspace(0, 50, len(eta)), STEP)
    assert 7.8 < scales.period <= 10  # between Tz and Tp
    assert scales.sigma == pytest.approx(eta.std(), rel=0.15)
