"""Time stamps as loggers write them: put in order, and split where they break.

The limits are chosen margins, which the clocks in tests/waves/timing/test_clock.py hold.
"""

from itertools import islice
from typing import NamedTuple

import numpy as np

from upcross.arrays import Array, Floats, Singles
from upcross.errors import InputError
from upcross.warnings import Code
from upcross.waves.notes import ReadingNotes
from upcross.waves.records import MAX_STRETCHES
from upcross.waves.signals import Spans

LARGEST_STAMP = 1e13  # s; 300,000 years, so beyond any date, and below fill values such as 9.97e36
COMMON_SHARE = 0.05  # of the rows; an oddity that is commoner is how the file was written, not a fault
# A time step outside these multiples of the median breaks the record. One lost sample gives 2, while stamps
# that are late by up to a third of a step give 0.67 to 1.33.
SHORTEST_STEADY_STEP = 0.3
LONGEST_STEADY_STEP = 1.7
# Rounded stamps step by a few whole ticks. These quantiles give the shortest and the longest such step, past
# the rare true gaps and stray stamps.
SHORT_STEP_QUANTILE = 0.02
LONG_STEP_QUANTILE = 0.98
# Ticks. Rounding moves a stamp by half a tick, and the line through the end stamps by as much; 1% is for floats.
ROUNDING_OFF_LINE = 1.01


class Stamped(NamedTuple):
    """Samples with the times that the file gives them."""

    t: Floats  # s; shape (n,)
    series: Singles  # shape (k, n): the elevation, then any other series

    @property
    def eta(self) -> Singles:
        return np.asarray(self.series[0])

    def take(self, rows: slice | Array) -> "Stamped":
        return Stamped(self.t[rows], self.series[:, rows])


def in_order(record: Stamped, sample_rate: float | None, notes: ReadingNotes) -> Stamped:
    """Drop rows without a time, sort rows that are in no order, and settle repeated stamps."""
    timed = np.abs(record.t) < LARGEST_STAMP
    if not timed.all():
        notes.count(Code.data_left_out("Dropped {} row(s) with no readable time."), int(np.count_nonzero(~timed)))
        record = record.take(timed)
    if np.count_nonzero(np.diff(record.t) < 0) > COMMON_SHARE * len(record.t):
        notes.warn(Code.data_repaired("The rows were not in order of time, and were sorted."))
        record = record.take(np.argsort(record.t, kind="stable"))
    return _settle_repeats(record, sample_rate, notes)


def _settle_repeats(record: Stamped, sample_rate: float | None, notes: ReadingNotes) -> Stamped:
    """Drop rows that repeat a stamp, unless so many hold new values that the stamps must be coarse."""
    rows = len(record.t)
    repeats = np.flatnonzero(np.diff(record.t) == 0) + 1
    new_values = np.count_nonzero(np.abs(record.eta[repeats] - record.eta[repeats - 1]) > 0)
    if new_values > COMMON_SHARE * rows:
        if not sample_rate:
            raise InputError(
                f"{len(repeats):,} of {rows:,} rows repeat the time before them. If the stamps are coarser "
                "than the sampling, set `sample_rate`. If rows of several probes or runs alternate, add a "
                "`station` or `run` column."
            )
        return record
    if not len(repeats):
        return record
    notes.count(Code.data_left_out("Dropped {} row(s) with a repeated time stamp."), len(repeats))
    return Stamped(np.delete(record.t, repeats), np.delete(record.series, repeats, axis=1))


def steady_spans(t: Floats) -> Spans:
    """The spans of `t` (s), shape (n,), within which time advances steadily. Together they cover it."""
    time_steps = np.diff(t)
    forward = time_steps[time_steps > 0]
    if not len(forward):
        raise InputError("The time column never advances. Correct `time_column`.")
    usual = float(np.median(forward))
    strict = _split(time_steps, shortest=SHORTEST_STEADY_STEP * usual, longest=LONGEST_STEADY_STEP * usual)
    if len(strict) <= COMMON_SHARE * len(t):
        return strict

    # Stamps rounded nearly to the step, as 0.1, 0.3, 0.4, 0.5, stay within a tick of a straight line.
    tick = float(np.quantile(forward, SHORT_STEP_QUANTILE))
    lenient = _split(time_steps, shortest=0.0, longest=float(np.quantile(forward, LONG_STEP_QUANTILE)) + tick / 2)
    if (time_steps == 0).any():  # the stamps are coarser than the sampling
        return lenient
    off_lines = (off_line(t[first:stop]) for first, stop in islice(lenient, MAX_STRETCHES))
    only_rounded = all(distance <= ROUNDING_OFF_LINE * tick for distance in off_lines)
    return lenient if only_rounded else strict


def off_line(t: Floats) -> float:
    """How far (s) the stamps stray from even time steps between the first and the last."""
    return float(np.abs(t - np.linspace(t[0], t[-1], len(t))).max())


def _split(time_steps: Floats, *, shortest: float, longest: float) -> Spans:
    """The spans of samples between the time steps that lie outside the two limits (s)."""
    breaks = np.flatnonzero((time_steps < shortest) | (time_steps > longest)) + 1
    return Spans(firsts=np.r_[0, breaks], stops=np.r_[breaks, len(time_steps) + 1])
