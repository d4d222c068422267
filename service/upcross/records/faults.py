"""Samples that no wave made: sentinels, wild excursions, spikes and jumps."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.ndimage import maximum_filter1d

from upcross.arrays import Array, Floats, Ints, Mask
from upcross.physics.variables import GRAVITY
from upcross.records.signals import robust_deviation

# Samples that no wave made: sentinels and wild excursions. Held values and spikes have modules of their own.
#
# Each test takes series of shape (n,) and returns a mask of that shape. Masking a true extreme is as harmful as keeping
# a false one, so the limits lie beyond the breaking waves of fully nonlinear simulations:
# `test_every_true_steep_wave_is_kept` holds them to that. A limit called chosen has no other source.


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


# How finely a record's values were written. What rounding alone can do is never a fault.


DIGITS = range(2, 7)  # significant digits that are looked for; single precision holds seven
FILE_UNITS = (1.0, 0.3048, 0.0254)  # m; the metre, whose digits cm and mm share, the foot and the inch
JUDGED_VALUES = 2000  # spread over the record; by chance, under half of them fit even six digits
SINGLE_ERROR = 2 * float(np.finfo(np.float32).eps)  # relative; what storing a value in single precision can add


@dataclass(frozen=True)
class Rounding:
    """Fixed decimals have one quantum. Significant digits have a larger one in each decade, and so at the crests."""

    finest: float  # the smallest change between two samples
    digits: int | None = None  # significant digits, if the values have so few
    unit: float = 1.0  # m; what the file counts in

    @classmethod
    def of(cls, values: Array, *, scale: float = 1.0) -> Self:
        """From a series, shape (n,), that may hold NaN. It has the file's own datum, and `scale` times its lengths."""
        changes = np.abs(np.diff(values))
        finest = float(changes.min(initial=np.inf, where=changes > 0))
        sizes = np.abs(values[:: len(values) // JUDGED_VALUES + 1]).astype(np.float64)
        sizes = sizes[sizes > 0]
        for digits in DIGITS:
            for unit in (scale * unit for unit in FILE_UNITS):
                in_quanta = sizes / _last_digit(sizes, digits, unit)
                if (np.abs(in_quanta - np.rint(in_quanta)) <= SINGLE_ERROR * in_quanta).all():
                    return cls(finest, digits, unit)
        return cls(finest)

    def at(self, values: Array) -> Floats:
        """The quantum at each of `values`."""
        sizes = np.abs(values, dtype=np.float64)
        quanta = np.fmax(self.finest, np.spacing(sizes.astype(np.float32)), dtype=np.float64)
        if self.digits is None:
            return quanta
        return np.fmax(quanta, _last_digit(np.fmax(sizes, self.finest), self.digits, self.unit))


def _last_digit(sizes: Floats, digits: int, unit: float) -> Floats:
    """What one in the last significant digit is worth (m), for each of the positive `sizes` (m)."""
    decade = np.floor(np.log10(sizes / unit) + SINGLE_ERROR)
    return np.asarray(unit * 10.0 ** (decade - digits + 1))


# Spikes and jumps: samples that change faster than a wave can.
#
# Series and masks have shape (n,). A rise is a first difference and a bend a second one, so one false sample of height
# h has a bend of 2 h and a fourth difference of 6 h. "Usual" is the robust deviation over the run.
#
# The multiples are chosen margins, not published ones. They must pass every breaking crest of the steep HOS and
# OceanWave3D records (`test_every_true_steep_wave_is_kept`), and catch the spikes that the other tests of
# tests/records/test_cleaning.py plant in a built-in sea.


SPIKE_PATTERN = np.array([0, 0, 1, -4, 6, -4, 1, 0, 0]) / 6  # the fourth differences around one lone sample
PATTERN_REACH = len(SPIKE_PATTERN) // 2
# Rounding to a quantum q adds noise of deviation q / sqrt(12). That is 0.7 q in the bend and 2.4 q in the
# fourth difference, and the usual values are held near those where most differences round to zero.
ROUNDING_BEND = 0.5  # quanta
ROUNDING_FOURTH = 2  # quanta

# Jumps in the elevation
NOISE_MULTIPLE = 6  # usual bends; Gaussian noise passes it twice in a billion samples
SMALLEST_BEND = 0.04  # of sigma; a spike of 0.5% of Hs, below which none is looked for
FLANK_MULTIPLE = 4  # flank rises; a cusp between two equal flanks bends by 2, and this is twice that
FLANK_RISES = 5  # on each side of a sample
FLANK_RANK = 4  # the flank is the fourth largest of those rises, which the two of a spike cannot set
IMPOSSIBLE_ACCELERATION = 10 * GRAVITY  # m/s2; ten times that of water in free fall
IMPOSSIBLE_NOISE_MULTIPLE = 8  # usual bends; at a high sampling rate, noise alone passes that acceleration
PATTERN_TOLERANCE = 0.03  # of the central fourth difference; a closer match to SPIKE_PATTERN is no wave

# Lone samples in a coarse record
LONE_NOISE_MULTIPLE = 6.5  # usual fourth differences; beyond Gaussian noise in the longest record
SMALLEST_LONE_FOURTH = 3  # sigmas; that of a sample half a standard deviation high
LONE_PATTERN_TOLERANCE = 4  # usual fourth differences; what the waves themselves may add to the pattern
MEAN_WATER_LAGS = np.linspace(-4, 4, 129)  # wave periods; mean water is read over eight waves, 16 times in each
HIGH_WATER = 0.2  # sigmas above mean water, which a crest's higher neighbour must pass
# Spikes fall up or down, on any part of a wave, so about one in four looks like a crest. Where the crests
# outnumber the others by more than this, spikes do not explain them.
CREST_MAJORITY = 3

# Spikes in the slope or the acceleration
BESIDE_NOISE_MULTIPLE = 8  # usual bends; a smaller bend is never a spike
BESIDE_ROUGHNESS_REACH = 3  # samples on each side within which a jagged elevation excuses a bend
BESIDE_UNMATCHED_MULTIPLE = 30  # usual bends where the elevation is smooth; it grows as its roughness squared
BESIDE_IMPOSSIBLE_MULTIPLE = 40  # deviations of the series itself; no roughness excuses such a bend


class LoneSamples(NamedTuple):
    spikes: Mask  # to be masked
    doubtful: Mask  # to be kept, since they may be breaking crests


def jumps(eta: Array, step: float, sigma: float, rounding: Rounding) -> Mask:
    """Changes too abrupt for the record as a whole and for the wave that they lie on.

    `step` is in s, and `sigma` (m) is the standard deviation of the waves.
    """
    mask = np.zeros(len(eta), bool)
    rise = np.diff(eta.astype(np.float64))
    bends = np.abs(np.diff(rise))  # bends[i] is centred on sample i + 1
    wave_bend = robust_deviation(bends)
    suspects = np.flatnonzero(bends > max(NOISE_MULTIPLE * wave_bend, SMALLEST_BEND * sigma)) + 1
    usual_bend = np.maximum(wave_bend, ROUNDING_BEND * _quantum_beside(eta, suspects, rounding))
    beyond_rounding = bends[suspects - 1] > NOISE_MULTIPLE * usual_bend
    suspects = suspects[beyond_rounding]
    usual_bend = usual_bend[beyond_rounding]
    if not len(suspects):
        return mask
    bend = bends[suspects - 1]

    # The cusp of a breaking crest bends as sharply as a spike, but it stands between steep flanks.
    abrupt = bend > NOISE_MULTIPLE * usual_bend + FLANK_MULTIPLE * _flank_rise(rise, suspects)
    impossible = (bend > IMPOSSIBLE_NOISE_MULTIPLE * usual_bend) & (bend > IMPOSSIBLE_ACCELERATION * step**2)
    # On a finely sampled wave a lone sample shows by its pattern, however small it is beside the flanks.
    nearby = _around(eta, suspects, reach=PATTERN_REACH + 2)
    fourth = np.diff(nearby.astype(np.float64), 4)
    lone = _pattern_misfit(fourth) < PATTERN_TOLERANCE * np.abs(fourth[:, PATTERN_REACH])

    mask[suspects[abrupt | impossible | lone]] = True
    return widen(mask, by=1)


def lone_samples(eta: Array, samples_a_wave: float, sigma: float, rounding: Rounding) -> LoneSamples:
    """Single samples far from what their neighbours foretell. `sigma` (m) is the waves' standard deviation.

    In a coarse record a breaking crest is one sample wide too. But it points up and stands on high water,
    so such a sample is masked only where the run has a like number of spikes that no crest explains.
    """
    spikes = np.zeros(len(eta), bool)
    doubtful = np.zeros(len(eta), bool)
    fourth = np.diff(eta.astype(np.float64), 4)  # fourth[i] is centred on sample i + 2
    usual_fourth = max(robust_deviation(fourth), ROUNDING_FOURTH * rounding.finest)
    large = np.flatnonzero(np.abs(fourth) > max(LONE_NOISE_MULTIPLE * usual_fourth, SMALLEST_LONE_FOURTH * sigma))
    misfit = _pattern_misfit(_around(fourth, large, reach=PATTERN_REACH))
    lone = large[misfit < LONE_PATTERN_TOLERANCE * usual_fourth] + 2
    if not len(lone):
        return LoneSamples(spikes, doubtful)

    lags = np.rint(MEAN_WATER_LAGS * samples_a_wave).astype(np.int64)
    mean_water = np.nanmean(eta.take(lone[:, None] + lags, mode="clip"), axis=1)
    points_up = fourth[lone - 2] > 0
    on_high_water = np.maximum(eta[lone - 1], eta[lone + 1]) > mean_water + HIGH_WATER * sigma
    crest = points_up & on_high_water
    if np.count_nonzero(crest) > CREST_MAJORITY * np.count_nonzero(~crest):
        doubtful[lone[crest]] = True
        spikes[lone[~crest]] = True
    else:
        spikes[lone] = True
    return LoneSamples(widen(spikes, by=1), doubtful)


def jumps_beside(series: Array, eta: Array) -> Mask:
    """Spikes in slope or acceleration: they are jagged in a breaking wave, but only where `eta` is too."""
    mask = np.zeros(len(eta), bool)
    bends = np.abs(np.diff(series.astype(np.float64), 2))  # bends[i] is centred on sample i + 1
    eta_bends = np.abs(np.diff(eta.astype(np.float64), 2))
    usual_bend = max(robust_deviation(bends), ROUNDING_BEND * Rounding.of(series).finest)
    usual_eta_bend = robust_deviation(eta_bends)
    deviation = robust_deviation(series)
    large = np.flatnonzero(bends > max(BESIDE_NOISE_MULTIPLE * usual_bend, deviation))
    if len(large) and usual_eta_bend > 0:
        nearby = _around(eta_bends, large, reach=BESIDE_ROUGHNESS_REACH)
        roughness = np.nan_to_num(nearby).max(axis=1) / usual_eta_bend
        unmatched = bends[large] > BESIDE_UNMATCHED_MULTIPLE * usual_bend * np.maximum(roughness, 1) ** 2
        impossible = bends[large] > BESIDE_IMPOSSIBLE_MULTIPLE * deviation
        mask[large[unmatched | impossible] + 1] = True
    return widen(mask, by=1)


def _quantum_beside(eta: Array, samples: Ints, rounding: Rounding) -> Floats:
    """The quantum (m) at the middle value of each of `samples` and its neighbours, which no lone spike sets."""
    return rounding.at(np.median(_around(eta, samples, reach=1), axis=1))


def _flank_rise(rise: Floats, samples: Ints) -> Floats:
    """How far the wave moves in a time step (m) on either side of each of `samples`, shape (m,)."""
    nearby = rise.take(samples[:, None] + np.arange(-FLANK_RISES, FLANK_RISES), mode="clip")
    return np.sort(np.nan_to_num(np.abs(nearby)), axis=1)[:, -FLANK_RANK]


def _pattern_misfit(fourth: Floats) -> Floats:
    """How far each row of fourth differences, shape (m, 9), lies from a lone spike's at its centre; shape (m,)."""
    centre = fourth[:, PATTERN_REACH, None]
    return np.asarray(np.abs(fourth - centre * SPIKE_PATTERN).max(axis=1))


def _around(values: Array, at: Ints, *, reach: int) -> Array:
    """The values within `reach` of each index, shape (len(at), 2 reach + 1). The ends are repeated."""
    return values.take(at[:, None] + np.arange(-reach, reach + 1), mode="clip")
