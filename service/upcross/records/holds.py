"""Values that a sensor held, because it had stuck or is logged faster than it updates."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from upcross.arrays import Array, Floats, Ints, Mask, Singles
from upcross.records.faults import Rounding
from upcross.records.notes import ReadingNotes
from upcross.records.records import FEWEST_SAMPLES
from upcross.records.signals import Spans, WaveScales, robust_deviation, spans
from upcross.records.timing import LONGEST_STEP, Run, Stamped, evenly_sampled, parts_of, with_parts
from upcross.warnings import Code

# Values that a sensor held, because it had stuck, lost the surface or been overtopped.
#
# A true surface is flat too, to within rounding, at a crest or in the long trough of a shallow sea. But it slows down
# before a flat and gathers speed after it. So a flat is judged by its kink: the larger of the rises into it and out of
# it. After n equal samples, that rise is also the difference of every order up to n, and a smooth surface keeps the
# least of those small.
#
# The multiples are chosen margins. tests/records/test_holds.py holds them on both sides: against the flats of
# the OceanWave3D records, and against the holds of a laser.


# A parabola that stays within a quantum for three samples rises by 3 quanta in the next step, and rounding adds one.
GENTLE_QUANTA = 4.5

# Long flats
SHORTEST_STUCK = 4.0  # samples; chosen, since up to this many can be equal by chance at any rounding
# Rounded to a quantum q, a crest of amplitude a and period T is flat for up to 0.45 T sqrt(q / a). This factor
# on T sqrt(q / sigma) is chosen to allow for crests as low as a = (0.45 / 1.5)^2 sigma = 0.09 sigma.
FLAT_CREST_FACTOR = 1.5
LONGEST_TROUGH = 0.75  # wave periods; a flat with no kink may last this long, as between two solitary crests

# Flats with a kink
HIGHEST_ORDER = 4  # of the differences that say how smooth the record is
SURE_MULTIPLE = 8  # usual differences; beyond Gaussian noise, and beyond the fronts of breaking waves
LIKELY_MULTIPLE = 2.5  # usual differences; enough in a sensor that is known to hold
FEWEST_SURE = 3  # holds that make it known
# A held value may flicker in its last digit. It is allowed this many quanta, kept within two shares of the usual rise.
FLICKER_QUANTA = 2.5
LEAST_FLICKER = 0.05
MOST_FLICKER = 0.4
FEWEST_NEARLY_FLAT = 3  # samples; two are so close at one crest in ten


class _Flats(NamedTuple):
    """Spans of equal or nearly equal samples. The arrays have shape (m,), and are in m."""

    samples: Spans
    entry: Floats  # the rise into each; 0 where the sample before is missing
    exit: Floats  # the rise out of each
    quantum: Floats  # of the rounding there

    @property
    def kink(self) -> Floats:
        return np.asarray(np.maximum(np.abs(self.entry), np.abs(self.exit)))


def held(eta: Array, step: float, scales: WaveScales, rounding: Rounding) -> Mask:
    """Each sample of `eta` (m), shape (n,), that belongs to a hold. `step` is in s."""
    rises = np.abs(np.diff(eta))
    usual_rise = robust_deviation(rises)
    flicker = min(max(FLICKER_QUANTA * rounding.finest, LEAST_FLICKER * usual_rise), MOST_FLICKER * usual_rise)
    equal = _flats(eta, spans(rises == 0), rounding)
    nearly = _flats(eta, spans(rises <= flicker).at_least(FEWEST_NEARLY_FLAT - 1), rounding)
    if not len(equal.samples) and not len(nearly.samples):
        return np.zeros(len(eta), bool)

    usual = _usual_differences(eta, nearly.samples)
    equal_kinks = _abruptness(equal, usual, flicker=0.0)
    nearly_kinks = _abruptness(nearly, usual, flicker=flicker)
    stuck = _too_long(equal, samples_a_wave=scales.period / step, sigma=scales.sigma)
    sure = max(np.count_nonzero(stuck), np.count_nonzero(nearly_kinks > SURE_MULTIPLE))
    multiple: float = SURE_MULTIPLE
    if sure >= FEWEST_SURE:
        multiple = LIKELY_MULTIPLE
        stuck |= (equal.samples.lengths >= FEWEST_NEARLY_FLAT) & (equal_kinks > 0)

    in_equal = equal.samples.where(stuck | (equal_kinks > multiple)).mask(len(eta))
    return in_equal | nearly.samples.where(nearly_kinks > multiple).mask(len(eta))


def _flats(eta: Array, small_rises: Spans, rounding: Rounding) -> _Flats:
    firsts = small_rises.firsts
    lasts = small_rises.stops
    before = eta.take(firsts - 1, mode="clip").astype(np.float64)
    after = eta.take(lasts + 1, mode="clip").astype(np.float64)
    return _Flats(
        samples=Spans(firsts, lasts + 1),
        entry=np.nan_to_num(eta[firsts] - before),
        exit=np.nan_to_num(after - eta[lasts]),
        quantum=np.fmax(rounding.at(eta[firsts]), np.fmax(rounding.at(before), rounding.at(after))),
    )


def _usual_differences(eta: Array, flats: Spans) -> Floats:
    """The least robust deviation (m) of the differences up to each order from 1, away from `flats`."""
    differences = np.where(flats.mask(len(eta)), np.nan, eta)
    usual = []
    for _ in range(HIGHEST_ORDER):
        differences = np.diff(differences)
        usual.append(robust_deviation(differences) or math.inf)
    return np.minimum.accumulate(usual)


def _abruptness(flats: _Flats, usual: Floats, *, flicker: float) -> Floats:
    """Each flat's kink in usual differences, and 0 where a smooth surface within `flicker` (m) could have it."""
    lengths = flats.samples.lengths
    unexplained = flats.kink - GENTLE_QUANTA * np.maximum(flats.quantum, flicker)
    # Two equal samples may lie on either side of any crest, however sharp.
    turns = (lengths == 2) & (flats.entry * flats.exit <= 0)
    return np.where(turns, 0.0, np.maximum(unexplained, 0) / usual[np.minimum(lengths, HIGHEST_ORDER) - 1])


def _too_long(flats: _Flats, *, samples_a_wave: float, sigma: float) -> Mask:
    """The flats that last longer than rounding explains at the top of a low wave, or in a long trough."""
    flat_crest = FLAT_CREST_FACTOR * samples_a_wave * np.sqrt(flats.quantum / sigma)
    longest = np.maximum(SHORTEST_STUCK, flat_crest)
    gentle = flats.kink <= GENTLE_QUANTA * flats.quantum
    longest[gentle] = np.maximum(longest[gentle], LONGEST_TROUGH * samples_a_wave)
    return np.asarray(flats.samples.lengths > longest)


# A sensor that is logged faster than it updates, so that its record is a staircase.
#
# Each stair of a steep wave would be masked as a jump, and the rest would make false crests. The sensor's own samples
# are taken instead. tests/records/test_updates.py holds the chosen limits.


FEWEST_STAIRS = 20  # of two samples or more, on the flanks of waves; fewer tell nothing of the sensor
LONGEST_STAIR = 1.5  # of the usual one; a longer stair is two updates, or a hold
ON_THE_BEAT = 0.95  # of the stairs lie within a sample of their mean length, if the sensor has a steady clock
# Where most updates fill one sample, those that fill two come at even intervals. Values that are equal by chance,
# or held, do not. This share of the intervals must lie within an update of their median.
EVEN_INTERVALS = 0.6


class _Pace(NamedTuple):
    ratio: float  # the logger's samples to one update
    steady: bool


def at_sensor_rate(run: Run, notes: ReadingNotes) -> Run:
    """The run with one sample for each update of its elevation. Most runs have that already."""
    if np.count_nonzero(np.diff(run.series[0]) == 0) < FEWEST_STAIRS:
        return run
    rounding = Rounding.of(run.series[0], scale=run.scale)
    pace = _pace(run.series[0], rounding)
    if pace is None or pace.ratio * run.step > LONGEST_STEP:
        return run

    parts = [_updates(part, pace, rounding) for part in parts_of(run)]
    ratio = sum(part.t[-1] - part.t[0] for part in parts) / sum(len(part.t) - 1 for part in parts)
    blocks = [
        part.series if pace.steady or len(part.t) < FEWEST_SAMPLES else evenly_sampled(part, ratio, notes)
        for part in parts
    ]
    step = float(ratio * run.step)
    notes.choose("sensor_rate", f"{1 / step:.3g} Hz")
    notes.warn(
        Code.data_repaired(
            "The elevation is logged faster than its sensor updates, so values are written more than once. "
            "Only the updates were used; `choices` has their rate."
        )
    )
    starts = run.starts + run.step * np.array([part.t[0] for part in parts])
    return with_parts(replace(run, step=step), blocks, starts=starts)


def _pace(eta: Singles, rounding: Rounding) -> _Pace | None:
    """From the stairs on the flanks of waves, where a true surface never rests. None if there are none."""
    edges = _edges(eta)
    on_flank = np.flatnonzero(_on_flank(eta[edges[:-1]], rounding))
    lengths = np.diff(edges)[on_flank]
    if np.count_nonzero(lengths > 1) < FEWEST_STAIRS:
        return None
    median = float(np.median(lengths))
    if median == 1 and not _evenly_spaced(on_flank[lengths == 2]):
        return None
    single = lengths[lengths <= max(LONGEST_STAIR * median, median + 1)]
    ratio = float(single.mean())
    return _Pace(ratio, steady=bool(np.mean(np.abs(single - ratio) < 1 - 1 / len(single)) > ON_THE_BEAT))


def _edges(eta: Singles) -> Ints:
    """Where each stair begins, and where the last one stops. Missing samples in a row are one stair."""
    both_missing = np.isnan(eta[1:]) & np.isnan(eta[:-1])
    return np.asarray(np.r_[0, np.flatnonzero((eta[1:] != eta[:-1]) & ~both_missing) + 1, len(eta)])


def _on_flank(heights: Singles, rounding: Rounding) -> Mask:
    """Of each stair, whether the surface steps up to it and on upward, or down, by more than rounding."""
    rises = np.diff(heights, prepend=np.nan, append=np.nan)
    least = GENTLE_QUANTA * rounding.at(heights)
    return np.asarray((np.minimum(rises[:-1], rises[1:]) > least) | (np.maximum(rises[:-1], rises[1:]) < -least))


def _evenly_spaced(positions: Ints) -> bool:
    intervals = np.diff(positions)
    if len(intervals) < FEWEST_STAIRS:
        return False
    return bool(np.mean(np.abs(intervals - np.median(intervals)) <= 1) > EVEN_INTERVALS)


def _updates(series: Singles, pace: _Pace, rounding: Rounding) -> Stamped:
    """The sample at each update of an unbroken part, shape (k, n), stamped in the logger's time steps."""
    edges = _edges(series[0])
    if len(edges) > FEWEST_SAMPLES:
        edges = edges[1:]  # the first stair began before the record
    lengths = np.diff(edges)
    # A long stair is several updates that gave the same value. On a flank, one that is a little long is only late.
    on_flank = _on_flank(series[0, edges[:-1]], rounding)
    longest_single = np.ceil(np.where(on_flank, LONGEST_STAIR * pace.ratio, pace.ratio))
    counts = np.where(lengths <= longest_single, 1, np.rint(lengths / pace.ratio)).astype(np.int64)
    t = np.interp(np.arange(counts.sum()), np.r_[0, np.cumsum(counts)], edges)
    return Stamped(t, series[:, t.astype(np.int64)])
