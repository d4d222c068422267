"""Samples that no wave made: sentinels and wild excursions. Held values and spikes have modules of their own.

Each test takes series of shape (n,) and returns a mask of that shape. Masking a true extreme is as harmful as
keeping a false one, so the limits lie beyond the breaking waves of fully nonlinear simulations:
`test_every_true_steep_wave_is_kept` holds them to that. A limit called chosen has no other source.
"""

import numpy as np
from scipy.ndimage import maximum_filter1d

from upcross.arrays import Array, Floats, Mask
from upcross.waves.signals import robust_deviation

# Codes for a missing value, of either sign: rows of nines, and the ends of 16- and 32-bit integers.
_NINES = (99, 99.9, 99.99, 99.999, 999, 999.9, 999.99, 999.999, 9999, 9999.9, 9999.99, 99999, 999999, 9.99, 9.999)
SENTINELS = np.array([*_NINES, 32767, 32768, 65535, 2147483647, 2147483648], np.float32)
HUGE = 1e12  # chosen between a wave in any unit and a fill value such as netCDF's 9.97e36
# A true value is no commoner than those around it, and does not stand alone. These three are chosen to tell
# -999 as a code from -999 mm as a trough (`test_a_true_value_of_minus_999_is_no_sentinel`).
NEIGHBOUR_DISTANCE = 0.05  # of the code; other values within it are its neighbours
SENTINEL_EXCESS = 5  # a code that outnumbers all its neighbours by this many is a sentinel
ISOLATION_DISTANCE = 0.3  # of the code; so is one with no other value within this

WILD_SIGMAS = 8.0  # standard deviations, or 2 Hs; the highest crests measured at sea are near 1.6 Hs
STORM_BLOCK_WAVES = 100  # chosen: three blocks give a steady Hs, and are shorter than a storm


def sentinels(values: Floats) -> Mask:
    """Codes for a missing value, such as -999. In a record in mm, -999 can also be a true trough."""
    mask = np.abs(values) > HUGE
    single = np.where(mask, np.nan, values).astype(np.float32)
    suspect = np.isin(np.abs(single), SENTINELS)
    if not suspect.any():
        return mask
    others = single[~suspect & np.isfinite(single)]
    for code in np.unique(single[suspect]):
        equal = single == code
        distance = np.abs(others - code)
        neighbours = np.count_nonzero(distance <= NEIGHBOUR_DISTANCE * abs(code))
        too_common = np.count_nonzero(equal) >= SENTINEL_EXCESS + neighbours
        isolated = not (distance <= ISOLATION_DISTANCE * abs(code)).any()
        if too_common or isolated:
            mask |= equal
    return mask


def excursions(surface: Array, samples_a_wave: float) -> Mask:
    """Swings of more than 2 Hs, with a wave on each side, in which the sensor recovers.

    `surface` is the elevation about mean water.
    """
    size = np.abs(surface)
    wild = size > WILD_SIGMAS * robust_deviation(size)
    # A storm within a long record is measured against its own height: that of its block and the two beside it.
    block_samples = int(STORM_BLOCK_WAVES * samples_a_wave)
    for block in np.unique(np.flatnonzero(wild) // block_samples):
        own = slice(block * block_samples, (block + 1) * block_samples)
        nearby = slice(max(block - 1, 0) * block_samples, (block + 2) * block_samples)
        wild[own] &= size[own] > WILD_SIGMAS * robust_deviation(size[nearby])
    return widen(wild, by=round(samples_a_wave))


def widen(mask: Mask, *, by: int) -> Mask:
    """The mask with `by` more samples on each side of every span."""
    if not mask.any():
        return mask
    return np.asarray(maximum_filter1d(mask, 2 * by + 1), bool)
