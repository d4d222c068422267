"""Samples that no wave made: sentinels, stuck values and wild excursions. Spikes are in spikes.py.

Each test takes series of shape (n,) and returns a mask of that shape. Masking a true extreme is as harmful as
keeping a false one, so the limits lie beyond the breaking waves of fully nonlinear simulations:
`test_every_true_steep_wave_is_kept` holds them to that. A limit called chosen has no other source.
"""

import math

import numpy as np
from scipy.ndimage import maximum_filter1d

from upcross.arrays import Array, Floats, Mask
from upcross.waves.signals import WaveScales, robust_deviation, spans

# Codes for a missing value, of either sign: rows of nines, and the ends of 16- and 32-bit integers.
_NINES = (99, 99.9, 99.99, 99.999, 999, 999.9, 999.99, 999.999, 9999, 9999.9, 9999.99, 99999, 999999, 9.99, 9.999)
SENTINELS = np.array([*_NINES, 32767, 32768, 65535, 2147483647, 2147483648], np.float32)
HUGE = 1e12  # chosen between a wave in any unit and a fill value such as netCDF's 9.97e36
# A true value is no commoner than those around it, and does not stand alone. These three are chosen to tell
# -999 as a code from -999 mm as a trough (`test_a_true_value_of_minus_999_is_no_sentinel`).
NEIGHBOUR_DISTANCE = 0.05  # of the code; other values within it are its neighbours
SENTINEL_EXCESS = 5  # a code that outnumbers all its neighbours by this many is a sentinel
ISOLATION_DISTANCE = 0.3  # of the code; so is one with no other value within this

SHORTEST_STUCK = 4.0  # samples; chosen, since up to this many can be equal by chance at any rounding
# Rounded to a quantum q, a crest of amplitude a and period T is flat for up to 0.45 T sqrt(q / a). This factor
# on T sqrt(q / sigma) is chosen to allow for crests as low as a = (0.45 / 1.5)^2 sigma = 0.09 sigma.
FLAT_CREST_FACTOR = 1.5
# A logger that outruns its sensor writes every value several times. Both numbers are chosen margins.
REPEATING_SHARE = 0.9  # of the samples are in flats, in such a record
REPEATING_MULTIPLE = 3  # of its median flat; only a longer one is stuck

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


def resolution(values: Array) -> float:
    """The smallest change between two samples: a quantum, where the values are rounded."""
    changes = np.abs(np.diff(values))
    return float(changes.min(initial=np.inf, where=changes > 0))


def stuck(eta: Array, step: float, scales: WaveScales) -> Mask:
    """One value held for longer than rounding explains at the top of a low, flat wave. `step` is in s."""
    mask = np.zeros(len(eta), bool)
    flats = spans(eta[1:] == eta[:-1])
    if not len(flats):
        return mask
    samples_held = flats.lengths + 1
    flat_crest = FLAT_CREST_FACTOR * scales.period / step * math.sqrt(resolution(eta) / scales.sigma)
    longest = max(SHORTEST_STUCK, flat_crest)
    waves = len(eta) * step / scales.period
    logger_outruns_sensor = samples_held.sum() > REPEATING_SHARE * len(eta) and len(flats) > waves
    if logger_outruns_sensor:
        longest = max(longest, REPEATING_MULTIPLE * float(np.median(samples_held)))
    for first, stop in flats.where(samples_held > longest):
        mask[first : stop + 1] = True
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
