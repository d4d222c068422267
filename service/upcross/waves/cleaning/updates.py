"""A sensor that is logged faster than it updates, so that its record is a staircase.

Each stair of a steep wave would be masked as a jump, and the rest would make false crests. The sensor's own
samples are taken instead. tests/waves/cleaning/test_updates.py holds the chosen limits.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from upcross.arrays import Ints, Mask, Singles
from upcross.warnings import Code
from upcross.waves.cleaning.holds import GENTLE_QUANTA
from upcross.waves.cleaning.rounding import Rounding
from upcross.waves.notes import ReadingNotes
from upcross.waves.records import FEWEST_SAMPLES
from upcross.waves.timing.clock import Run
from upcross.waves.timing.parts import parts_of, with_parts
from upcross.waves.timing.stamps import Stamped
from upcross.waves.timing.time_step import LONGEST_STEP, evenly_sampled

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
