"""Time stamps as loggers write them: put in order, and split where they break."""

import numpy as np

from upcross.arrays import Floats, Ints, Singles
from upcross.errors import InputError
from upcross.waves.notes import ReadingNotes
from upcross.waves.records import MAX_STRETCHES

COMMON = 0.05  # a share of steps above which an oddity is how the file was written, not a fault


def _in_order(t: Floats, series: Singles, sample_rate: float | None, notes: ReadingNotes) -> tuple[Floats, Singles]:
    """Drop rows without a time, sort rows that are in no order, and settle repeated stamps."""
    if not (timed := np.abs(t) < 1e13).all():
        notes.count("Dropped {} row(s) with no readable time.", len(t) - timed.sum())
        t = t[timed]
        series = series[:, timed]
    if (np.diff(t) < 0).sum() > COMMON * len(t):
        notes.warn("The rows were not in order of time, and were sorted.")
        order = np.argsort(t, kind="stable")
        t = t[order]
        series = series[:, order]
    repeats = np.flatnonzero(np.diff(t) == 0) + 1
    if (np.abs(series[0, repeats] - series[0, repeats - 1]) > 0).sum() > COMMON * len(t):
        if not sample_rate:
            raise InputError(
                f"{len(repeats):,} of {len(t):,} rows repeat the time before them. If the stamps are coarser "
                "than the sampling, set `sample_rate`. If rows of several probes or runs alternate, add a "
                "`station` or `run` column."
            )
        return t, series
    if len(repeats):
        notes.count("Dropped {} row(s) with a repeated time stamp.", len(repeats))
        t = np.delete(t, repeats)
        series = np.delete(series, repeats, axis=1)
    return t, series


def _unbroken(t: Floats) -> Ints:
    """Start and stop of each piece within which time advances steadily."""
    steps = np.diff(t)
    forward = steps[steps > 0]
    if not len(forward):
        raise InputError("The time column never advances. Correct `time_column`.")
    usual = float(np.median(forward))

    def split(low: float, high: float) -> Ints:
        edges = np.r_[0, np.flatnonzero((steps < low) | (steps > high)) + 1, len(t)]
        return np.column_stack([edges[:-1], edges[1:]])

    pieces = split(0.3 * usual, 1.7 * usual)
    if len(pieces) > COMMON * len(t):
        # Stamps rounded nearly to the step, as 0.1, 0.3, 0.4, 0.5, stay within a tick of a straight line.
        tick = float(np.quantile(forward, 0.02))
        wide = split(0.0, np.quantile(forward, 0.98) + tick / 2)
        if (steps == 0).any() or all(_off_line(t[a:b]) <= 1.01 * tick for a, b in wide[:MAX_STRETCHES]):
            return wide
    return pieces


def _off_line(t: Floats) -> float:
    return float(np.abs(t - np.linspace(t[0], t[-1], len(t))).max())
