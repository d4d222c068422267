import numpy as np
import pytest

from tests.records.seas import series
from upcross.records.extension import across_gap, extend


def test_the_continuation_foretells_most_of_the_next_half_wave():
    eta = series(4000)[0]
    errors = []
    for first in range(100, 15_700, 100):
        extended = extend(eta[first : first + 200], samples_a_wave=34, before=16, after=16)
        error = extended - eta[first - 16 : first + 216]
        errors += [error[:16], error[-16:]]
    assert np.mean(np.square(errors)) < eta.var() / 2


@pytest.mark.parametrize(("length", "share"), [(1, 0.003), (4, 0.02), (12, 0.2)])
def test_a_bridge_follows_the_lost_surface_on_any_datum(length, share):
    true = series(4000) + np.array([[250.0], [0], [0]])
    errors = []
    for first in range(100, 15_700, 200):
        record = true.copy()
        record[:, first : first + length] = np.nan
        record[:, first + length + 5 : first + length + 9] = np.nan
        errors.append(across_gap(record, first, first + length, 34) - true[:, first : first + length])
    assert np.std(errors, axis=(0, 2))[0] < share * true[0].std()
    assert (np.std(errors, axis=(0, 2)) < 5 * share * true.std(axis=1)).all()


def test_a_bridge_meets_the_harmonics_of_a_finely_sampled_wave():
    phase = 2 * np.pi * np.arange(4000) / 400
    true = (np.cos(phase) + 0.05 * np.cos(9 * phase))[None]
    for first in range(1000, 1400, 37):
        record = true.copy()
        record[:, first : first + 3] = np.nan
        assert across_gap(record, first, first + 3, 400) == pytest.approx(true[:, first : first + 3], abs=0.005)
