"""Samples that no wave made: sentinels, stuck values, spikes and wild excursions.

Each test returns a mask. The limits lie well beyond the breaking waves of fully nonlinear simulations, since
masking a true extreme is as harmful as keeping a false one.
"""

import math

import numpy as np
from scipy.ndimage import maximum_filter1d

from upcross.arrays import Array, Floats, Mask
from upcross.waves.signals import spans, spread

_NINES = (99, 99.9, 99.99, 99.999, 999, 999.9, 999.99, 999.999, 9999, 9999.9, 9999.99, 99999, 999999, 9.99, 9.999)
SENTINELS = np.array([*_NINES, 32767, 32768, 65535, 2147483647, 2147483648], np.float32)
HUGE = 1e12
WILD = 8.0  # standard deviations, or 2 Hs; the highest crests measured at sea are near 1.6 Hs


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
        neighbours = (distance <= 0.05 * abs(code)).sum()
        if equal.sum() >= 5 + neighbours or not (distance <= 0.3 * abs(code)).any():
            mask |= equal
    return mask


def resolution(values: Array) -> float:
    """The smallest change between two samples: a quantum, where the values are rounded."""
    changes = np.abs(np.diff(values))
    return float(changes.min(initial=np.inf, where=changes > 0))


def stuck(eta: Array, step: float, period: float, sigma: float) -> Mask:
    """One value held for longer than rounding explains at the top of a low, flat wave."""
    mask = np.zeros(len(eta), bool)
    flats = spans(eta[1:] == eta[:-1])
    if not len(flats):
        return mask
    lengths = np.diff(flats)[:, 0] + 1
    longest = max(4.0, 1.5 * period / step * math.sqrt(resolution(eta) / sigma))
    if lengths.sum() > 0.9 * len(eta) and len(flats) > len(eta) * step / period:
        longest = max(longest, 3 * float(np.median(lengths)))  # a logger that outruns its sensor
    for first, stop in flats[lengths > longest]:
        mask[first : stop + 1] = True
    return mask


def excursions(surface: Array, samples_a_wave: float) -> Mask:
    """Swings of more than 2 Hs from mean water, with a wave on each side, in which the sensor recovers."""
    size = np.abs(surface)
    wild = size > WILD * spread(size)
    # A storm within a long record is judged by its own height.
    reach = int(100 * samples_a_wave)
    for block in np.unique(np.flatnonzero(wild) // reach):
        own = slice(block * reach, (block + 1) * reach)
        wild[own] &= size[own] > WILD * spread(size[max(block - 1, 0) * reach : (block + 2) * reach])
    return widen(wild, round(samples_a_wave))


def widen(mask: Mask, by: int) -> Mask:
    return np.asarray(maximum_filter1d(mask, 2 * by + 1), bool) if mask.any() else mask
