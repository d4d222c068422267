import numpy as np

from tests.waves.seas import series
from upcross.waves.extension import extend


def test_the_continuation_foretells_most_of_the_next_half_wave():
    eta = series(4000)[0]
    errors = []
    for first in range(100, 15_700, 100):
        extended = extend(eta[first : first + 200], samples_a_wave=34, before=16, after=16)
        error = extended - eta[first - 16 : first + 216]
        errors += [error[:16], error[-16:]]
    assert np.mean(np.square(errors)) < eta.var() / 2
