"""Waves that a record holds more than once."""

import hashlib
import math
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.ndimage import maximum_filter1d, uniform_filter1d
from scipy.signal import find_peaks

from upcross.arrays import Array, Floats, Ints, Mask, Singles
from upcross.records.gaps import MaskedRun
from upcross.records.records import Fate
from upcross.records.signals import spans
from upcross.warnings import Code

# Runs that are given twice, or that overlap, as a logger's files may.


CHUNK_REACH = 64  # samples; a chunk begins at each sample that is the highest within this many of it
FEWEST_CHANGES = 200  # of value within a copy; chosen so that neither still water nor coarse rounding makes one


@dataclass
class SeenRuns:
    """Digests of the runs so far. Their values decide where they are cut, so a copy is found at any offset."""

    _digests: set[bytes] = field(default_factory=set)

    def copied(self, eta: Singles) -> Mask:
        """The samples of `eta`, shape (n,), that an earlier run holds too. This run is then remembered."""
        edges = _chunk_edges(eta)
        digests = [hashlib.blake2b(eta[first:stop].data, digest_size=8).digest() for first, stop in pairwise(edges)]
        seen = np.array([digest in self._digests for digest in digests])
        self._digests.update(digests)
        if seen.all():
            return np.ones(len(eta), bool)
        copied = np.zeros(len(eta), bool)
        for first, stop in spans(seen):
            samples = slice(edges[first], edges[stop])
            copied[samples] = np.count_nonzero(np.abs(np.diff(eta[samples])) > 0) >= FEWEST_CHANGES
        return copied


def _chunk_edges(eta: Singles) -> Ints:
    heights = np.where(np.isnan(eta), -np.inf, eta)
    highest = heights == maximum_filter1d(heights, 2 * CHUNK_REACH + 1)
    return np.asarray(np.r_[0, np.flatnonzero(highest[1:] & (heights[1:] > heights[:-1])) + 1, len(eta)])


# A sea that repeats itself within a run.
#
# A sum of sines whose frequencies are evenly spaced by df repeats after 1 / df, in a solver or at a wave maker. If the
# frequencies are not whole multiples of df, the groups repeat while the waves within them shift in phase. Both show as
# a peak in the envelope of the autocorrelation. The limits are chosen; tests/records/test_repeats.py holds them
# on both sides.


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


# Count each wave once, and say so.


def mask_copies_of_other_runs(masked: MaskedRun, seen: SeenRuns) -> None:
    if masked.mask(seen.copied(masked.eta), Fate.REPEAT):
        message = Code.data_left_out(
            "Found a copy of another run, or of part of one, in {} of the runs. Each wave was counted once."
        )
        masked.notes.count(message, 1)


def mask_repeats(masked: MaskedRun, samples_a_wave: float) -> None:
    repeats = find_repeats(masked.eta, samples_a_wave)
    if repeats is None:
        return
    notes = masked.notes
    if repeats.lag:
        notes.choose("repeats_after", f"{repeats.lag * masked.run.step:.4g} s")
        masked.mask(
            repeats.copies,
            Fate.REPEAT,
            Code.data_left_out(
                "The sea repeats itself, so {} sample(s) are copies of earlier ones. Each wave was counted once. "
                "For more waves, make the sea with more frequencies, or give runs with other seeds."
            ),
        )
    if repeats.group_lag:
        notes.choose("groups_repeat_after", f"{repeats.group_lag * masked.run.step:.4g} s")
        notes.count(
            Code.repeating_records(
                "The wave groups repeat in {} run(s), as when a sea is made from evenly spaced frequencies. The "
                "waves differ, so all were kept, but they tell less of the tail than their number suggests, and "
                "intervals will be too narrow. Make the sea with more frequencies, or give runs with other seeds."
            ),
            1,
        )
