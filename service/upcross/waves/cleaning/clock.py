"""From time stamps as loggers write them to evenly sampled runs."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from upcross.arrays import Array, Floats, Ints, Singles
from upcross.errors import InputError
from upcross.waves.cleaning.stamps import _in_order, _off_line, _unbroken
from upcross.waves.cleaning.time_step import _require_resolved, _resampled, _simplest
from upcross.waves.notes import ReadingNotes
from upcross.waves.records import FEWEST, require_few


@dataclass(frozen=True, eq=False)
class Run:
    """One run as it was recorded, with one column of NaN wherever its clock breaks."""

    series: Singles  # shape (k, n): the elevation, then any other series
    step: float  # s
    firsts: Ints  # index of the first sample, and of the first after each break
    starts: Floats  # s; the times of those samples

    def time(self, index: int) -> float:
        piece = np.searchsorted(self.firsts, index, side="right") - 1
        return float(self.starts[piece] + (index - self.firsts[piece]) * self.step)


def steady_run(series: Singles, sample_rate: float) -> Run:
    """A run that has no time stamps."""
    _require_resolved(1 / sample_rate)
    return Run(series, _simplest(1 / sample_rate, 0.0), np.zeros(1, np.int64), np.zeros(1))


def stamped_runs(
    t: Floats, series: Singles, *, calendar: bool, sample_rate: float | None, notes: ReadingNotes
) -> Iterator[Run]:
    """Break at each gap, and begin a new run where time starts again. `calendar` times count from 0."""
    t, series = _in_order(t, series, sample_rate, notes)
    if len(t) < FEWEST:
        notes.count("Dropped {} sample(s) in runs too short to hold a wave.", len(t))
        return
    pieces = _unbroken(t)
    long = pieces[np.diff(pieces)[:, 0] >= FEWEST]
    notes.count("Dropped {} sample(s) with a time stamp out of step.", len(t) - np.diff(long).sum())
    require_few(len(long))
    runs: list[list[slice]] = []
    for first, stop in long:
        if runs and t[first] <= t[(last := runs[-1][-1]).stop - 1]:
            again = int(np.searchsorted(t[first:stop], t[last.stop - 1], side="right"))
            earlier = series[:, max(last.stop - again, last.start) : last.stop]
            if np.array_equal(earlier, series[:, first : first + again], equal_nan=True):
                notes.count("Dropped {} sample(s) repeating an earlier part of the record.", again)
                first += again
            else:
                notes.count("Time goes back and carries on at {} place(s); each begins a new run.", 1)
                runs.append([])
        if stop - first >= FEWEST:
            runs = runs or [[]]
            runs[-1].append(slice(first, stop))
    for parts in runs:
        run = _even_run([(t[part], series[:, part]) for part in parts], calendar, sample_rate, notes)
        if sample_rate and abs(run.step * sample_rate - 1) > 0.01:
            raise InputError(
                f"`sample_rate` is {sample_rate:g} Hz, but the time column steps at {1 / run.step:.6g} Hz. "
                "Leave `sample_rate` out, or correct `time_column` or its unit."
            )
        yield run


def _even_run(
    pieces: list[tuple[Floats, Singles]], calendar: bool, sample_rate: float | None, notes: ReadingNotes
) -> Run:
    count = sum(len(t) - 1 for t, _ in pieces)
    errors = [_off_line(t) + np.spacing(abs(t[-1])) for t, _ in pieces]
    step = float(sum(t[-1] - t[0] for t, _ in pieces) / count)
    _require_resolved(step)
    doubt = 2 * sum(errors) / count
    if sample_rate and abs(step - 1 / sample_rate) <= min(doubt, 0.05 * step):
        step = 1 / sample_rate
        doubt = 0.0
    step = _simplest(step, min(doubt, 1e-3 * step))
    origin = float(pieces[0][0][0])
    parts: list[Array] = []
    starts = []
    for (t, series), error in zip(pieces, errors, strict=True):
        drifts = abs(t[-1] - t[0] - (len(t) - 1) * step) > 2 * error + 0.01 * step * len(t)
        if error > 0.002 * step or drifts:
            series = _resampled(t - t[0], series, step, drifts, notes)
        parts += [series, np.full((len(series), 1), np.nan, np.float32)]
        steps = (t[0] - origin) / step
        starts.append((round(steps) if abs(steps - round(steps)) < 0.1 else steps) * step)
    if gaps := [later[0][0] - earlier[0][-1] for earlier, later in pairwise(pieces)]:
        notes.count("Split the record at {} gap(s) or jump(s) in time.", len(gaps))
        notes.count("Left {} s of gaps out of the duration.", round(sum(gaps)))
    firsts = np.cumsum([0, *(part.shape[1] for part in parts)])[:-1:2]
    whole = np.concatenate(parts[:-1], axis=1) if gaps else parts[0]
    return Run(whole, step, firsts, np.array(starts) + (0.0 if calendar else origin))
