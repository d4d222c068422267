"""From time stamps as loggers write them to evenly sampled runs."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import numpy as np

from upcross.arrays import Floats, Ints, Singles
from upcross.errors import InputError
from upcross.warnings import Code
from upcross.waves.notes import ReadingNotes
from upcross.waves.records import FEWEST_SAMPLES, require_few_stretches
from upcross.waves.signals import Spans
from upcross.waves.timing.stamps import Stamped, in_order, steady_spans
from upcross.waves.timing.time_step import evenly_sampled, fitted_step, require_resolved, simplest_step

RATE_AGREEMENT = 0.01  # between `sample_rate` and the stamps; chosen to pass a rate given to three digits
SAME_BEAT = 0.1  # time steps; a part that starts this near to a whole step is put on it. A chosen margin for rounding


@dataclass(frozen=True, eq=False)
class Run:
    """One run as it was recorded, with one column of NaN wherever its clock breaks."""

    series: Singles  # shape (k, n): the elevation, then any other series
    step: float  # s
    firsts: Ints  # shape (breaks + 1,); index of the first sample, and of the first after each break
    starts: Floats  # s; the times of those samples
    file: str = ""  # what messages call the file that it came from
    scale: float = 1.0  # how many times its lengths are the file's

    def time(self, index: int) -> float:
        """The time (s) of the sample at `index`."""
        part = np.searchsorted(self.firsts, index, side="right") - 1
        return float(self.starts[part] + (index - self.firsts[part]) * self.step)

    def at_full_scale(self, scale: float) -> Self:
        """By Froude's law, lengths grow by `scale` and times by its root. Slopes and accelerations stay."""
        series = self.series.copy()
        series[0] = series[0].astype(np.float64) * scale
        slower = math.sqrt(scale)
        return replace(self, series=series, step=self.step * slower, starts=self.starts * slower, scale=scale)


def steady_run(series: Singles, sample_rate: float) -> Run:
    """A run of `series`, shape (k, n), that has no time stamps. `sample_rate` is in Hz."""
    require_resolved(1 / sample_rate)
    step = simplest_step(1 / sample_rate, tolerance=0.0)
    return Run(series, step=step, firsts=np.zeros(1, np.int64), starts=np.zeros(1))


def stamped_runs(
    t: Floats, series: Singles, *, calendar: bool, sample_rate: float | None, notes: ReadingNotes
) -> Iterator[Run]:
    """Break at each gap, and begin a new run where time starts again.

    `t` (s) has shape (n,) and `series` shape (k, n). `calendar` times count from each run's first sample.
    """
    record = in_order(Stamped(t, series), sample_rate, notes)
    count = len(record.t)
    if count < FEWEST_SAMPLES:
        notes.count(Code.data_left_out("Dropped {} sample(s) in runs too short to hold a wave."), count)
        return
    steady = steady_spans(record.t).at_least(FEWEST_SAMPLES)
    notes.count(
        Code.data_left_out("Dropped {} sample(s) with a time stamp out of step."), count - int(steady.lengths.sum())
    )
    require_few_stretches(len(steady))
    for parts in _group_into_runs(record, steady, notes):
        run = _even_run([record.take(part) for part in parts], calendar=calendar, sample_rate=sample_rate, notes=notes)
        _require_rate(run.step, sample_rate)
        yield run


def _group_into_runs(record: Stamped, steady: Spans, notes: ReadingNotes) -> list[list[slice]]:
    """The rows of each run's unbroken parts. Time that goes back begins a run, unless the samples repeat too."""
    runs: list[list[slice]] = []
    for first, stop in steady:
        part = slice(first, stop)
        if not runs:
            runs.append([part])
            continue
        previous = runs[-1][-1]
        latest = record.t[previous.stop - 1]
        if record.t[first] > latest:
            runs[-1].append(part)
            continue

        overlap = int(np.searchsorted(record.t[part], latest, side="right"))
        earlier = record.series[:, previous][:, -overlap:]
        later = record.series[:, part][:, :overlap]
        if np.array_equal(earlier, later, equal_nan=True):
            notes.count(Code.data_left_out("Dropped {} sample(s) repeating an earlier part of the record."), overlap)
            if stop - first - overlap >= FEWEST_SAMPLES:
                runs[-1].append(slice(first + overlap, stop))
        else:
            notes.count(Code.data_repaired("Time goes back and carries on at {} place(s); each begins a new run."), 1)
            runs.append([part])
    return runs


def _even_run(parts: list[Stamped], *, calendar: bool, sample_rate: float | None, notes: ReadingNotes) -> Run:
    """One run from its unbroken parts, all on one time step."""
    step = fitted_step(parts, sample_rate)
    blocks = [evenly_sampled(part, step, notes) for part in parts]
    gaps = [later.t[0] - earlier.t[-1] for earlier, later in pairwise(parts)]
    notes.count(Code.data_left_out("Found {} gap(s) or jump(s) in time."), len(gaps))
    notes.count(Code.data_left_out("Left {} s of gaps out of the duration."), round(sum(gaps)))

    origin = float(parts[0].t[0])
    delays = np.array([_on_beat(part.t[0] - origin, step) for part in parts])
    first_time = 0.0 if calendar else origin
    widths = [block.shape[1] + 1 for block in blocks]  # each with the column of NaN that follows it
    return Run(_joined(blocks), step=step, firsts=np.cumsum([0, *widths[:-1]]), starts=delays + first_time)


def _on_beat(delay: float, step: float) -> float:
    """`delay` (s) as a whole number of time steps, if it is nearly one."""
    in_time_steps = delay / step
    if abs(in_time_steps - round(in_time_steps)) < SAME_BEAT:
        in_time_steps = round(in_time_steps)
    return in_time_steps * step


def _joined(blocks: list[Singles]) -> Singles:
    """Blocks of shape (k, m) side by side, with a column of NaN between each two."""
    first, *rest = blocks
    if not rest:
        return first
    clock_break = np.full((len(first), 1), np.nan, np.float32)
    columns = [first]
    for block in rest:
        columns += [clock_break, block]
    return np.concatenate(columns, axis=1)


def _require_rate(step: float, sample_rate: float | None) -> None:
    if sample_rate and abs(step * sample_rate - 1) > RATE_AGREEMENT:
        raise InputError(
            f"`sample_rate` is {sample_rate:g} Hz, but the time column steps at {1 / step:.6g} Hz. "
            "Leave `sample_rate` out, or correct `time_column` or its unit."
        )
