"""A sea that repeats itself within a run.

A sum of sines whose frequencies are evenly spaced by df repeats after 1 / df, in a solver or at a wave maker. If
the frequencies are not whole multiples of df, the groups repeat while the waves within them shift in phase. Both
show as a peak in the envelope of the autocorrelation. The limits are chosen; tests/waves/cleaning/test_repeats.py
holds them on both sides.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d
from scipy.signal import find_peaks

from upcross.arrays import Array, Floats, Ints, Mask
from upcross.waves.signals import spans

POINTS_A_WAVE = 6  # at which the record is compared with itself
MOST_POINTS = 2**21  # searched for a lag; a bound on the work, at 350,000 waves
FEWEST_WAVES = 12  # that must be repeated
SHORTEST_REPEAT = 4  # waves

# The search for lags
LEVELLING_WAVES = 20  # over which the record is brought to one height, so that two rough spells do not match by chance
STILL_ENERGY = 1e-6  # of the run's; still water is not raised by more than this allows
STILL_SWING = 0.01  # of that height
REGULAR_COHERENCE = 0.4  # a median above this is that of regular waves; two equal sines have 0.5
LONGEST_MEMORY = 6  # waves over which a sea stays coherent; that of a swell whose spectrum is 5% wide
HIGHEST_COHERENCE = 0.95  # that is believed, so that a few waves cannot match by chance
SIGNIFICANCE = 14  # chance gives a lag in one record of exp(14), a million
MOST_LAGS = 8  # that are looked at closely

# What is found at a lag
LAG_TRIALS = np.linspace(-0.75, 0.75, 97)  # waves from the envelope's peak; the best is within 3 degrees of phase
TRIAL_POINTS = 20_000  # a bound on the work
REPEAT_LIKENESS = 0.8  # over the whole run; a basin's reflections and noise keep it below 1
COPY_LIKENESS = 0.97  # over a part, which then is no measurement but a copy
LIKENESS_WAVES = 10  # the length of such a part
GROUP_COHERENCE = 0.5  # from which repeating groups are warned of: half of the energy is then known already


class Repeats(NamedTuple):
    copies: Mask  # shape (n,); the samples that repeat earlier ones
    lag: float  # samples; after which the waves repeat, or 0
    group_lag: float  # samples; after which the groups repeat in what is not a copy, or 0


class _Lags(NamedTuple):
    """Where the autocorrelation's envelope is beyond chance, the most certain first. Shapes (m,)."""

    points: Ints
    coherences: Floats  # the squares of that envelope


def find_repeats(eta: Array, samples_a_wave: float) -> Repeats | None:
    """In `eta`, shape (n,), which may hold NaN and a tide. None where nothing repeats."""
    spacing = samples_a_wave / POINTS_A_WAVE
    points = np.arange(0, len(eta) - 1, spacing)
    swing = _swing(eta, points, samples_a_wave)
    lags = _likely_lags(_levelled(swing[:MOST_POINTS]))
    if not len(lags.points):
        return None

    copied = np.zeros(len(points), bool)
    found = []
    for rough in lags.points:
        lag = _best_lag(eta, points, rough * spacing, samples_a_wave)
        later = points >= lag
        copies = _copies(swing[later], _swing(eta, points[later] - lag, samples_a_wave))
        if copies.any():
            copied[later] |= copies
            found.append(lag)

    repeats_within_kept = lags.points + FEWEST_WAVES * POINTS_A_WAVE < np.count_nonzero(~copied)
    groups = lags.points[repeats_within_kept & (lags.coherences > GROUP_COHERENCE)]
    copies = np.zeros(len(eta), bool)
    for first, stop in spans(copied):
        copies[round(first * spacing) : len(eta) if stop == len(points) else round(stop * spacing)] = True
    return Repeats(copies, lag=min(found, default=0.0), group_lag=float(groups.min() * spacing) if len(groups) else 0.0)


def _swing(eta: Array, positions: Floats, samples_a_wave: float) -> Floats:
    """The change in `eta` over half a wave from each of `positions`, which a tide does not enter; 0 where unknown."""

    def at(where: Floats) -> Floats:
        before = np.floor(where).astype(np.int64)
        low = eta.take(before, mode="clip").astype(np.float64)
        between = low + (where - before) * (eta.take(before + 1, mode="clip") - low)
        return np.where((where >= 0) & (where < len(eta) - 1), between, np.nan)

    return np.asarray(np.nan_to_num(at(positions + samples_a_wave / 2) - at(positions)))


def _levelled(swing: Floats) -> Floats:
    energy = swing**2
    local = uniform_filter1d(energy, LEVELLING_WAVES * POINTS_A_WAVE) + STILL_ENERGY * energy.mean()
    return np.asarray(np.divide(swing, np.sqrt(local), out=np.zeros(len(swing)), where=local > 0))


def _likely_lags(swing: Floats) -> _Lags:
    count = len(swing)
    lags = np.arange(count - FEWEST_WAVES * POINTS_A_WAVE)
    none = _Lags(lags[:0], np.zeros(0))
    if len(lags) <= SHORTEST_REPEAT * POINTS_A_WAVE:
        return none
    size = fft.next_fast_len(2 * count, real=True)
    envelope = 2 * np.abs(fft.ifft(np.abs(fft.rfft(swing, size)) ** 2, size)[: len(lags)])
    energy = np.r_[0, np.cumsum(swing**2)]
    scale = energy[count - lags] * (energy[-1] - energy[lags])
    # Gaps and still water say nothing, so only the points that have waves on both sides count.
    overlap = fft.irfft(np.abs(fft.rfft(np.abs(swing) > STILL_SWING, size)) ** 2, size)[: len(lags)]
    judged = overlap > FEWEST_WAVES * POINTS_A_WAVE
    coherence = np.divide(envelope**2, scale, out=np.zeros(len(lags)), where=judged)
    if not judged.any() or np.median(coherence[overlap > overlap[0] / 2]) >= REGULAR_COHERENCE:
        return none

    # By chance, a coherence from k independent readings passes x with probability (1 - x)^(k - 1).
    memory = np.clip(np.median((coherence * overlap)[judged]) / math.log(2), 1, LONGEST_MEMORY * POINTS_A_WAVE)
    surprise = (1 - overlap / memory) * np.log1p(-np.minimum(coherence, HIGHEST_COHERENCE))
    peaks, _ = find_peaks(coherence, distance=SHORTEST_REPEAT * POINTS_A_WAVE)
    beyond_chance = surprise[peaks] > SIGNIFICANCE + math.log(count / memory)
    peaks = peaks[beyond_chance & (peaks >= SHORTEST_REPEAT * POINTS_A_WAVE)]
    peaks = peaks[np.argsort(-surprise[peaks])[:MOST_LAGS]]
    return _Lags(peaks, coherence[peaks])


def _best_lag(eta: Array, points: Floats, rough: float, samples_a_wave: float) -> float:
    """The lag (samples) near `rough` at which the waves themselves agree best."""
    later = points[points >= rough + samples_a_wave]
    later = later[:: len(later) // TRIAL_POINTS + 1]
    swing = _swing(eta, later, samples_a_wave)
    trials = rough + LAG_TRIALS * samples_a_wave
    misfits = [np.square(swing - _swing(eta, later - lag, samples_a_wave)).sum() for lag in trials]
    return float(trials[np.argmin(misfits)])


def _copies(later: Floats, earlier: Floats) -> Mask:
    """Where `later` repeats `earlier`.

    A measured repeat is closest in its large groups. To drop only those would leave a milder sea, so it is dropped
    whole, from where its start-up is over.
    """
    both = (later != 0) & (earlier != 0)
    product = 2 * later * earlier
    energy = np.where(both, later**2 + earlier**2, 0)
    window = LIKENESS_WAVES * POINTS_A_WAVE
    local_product = uniform_filter1d(product, window)
    local_energy = uniform_filter1d(energy, window)
    comparable = uniform_filter1d(both.astype(np.float64), window) > 0.5
    if product.sum() > REPEAT_LIKENESS * energy.sum() and both.mean() > 0.5:
        return np.logical_or.accumulate(comparable & (local_product > REPEAT_LIKENESS * local_energy))
    alike = comparable & (local_product > COPY_LIKENESS * local_energy)
    return spans(alike).at_least(window).mask(len(later))
