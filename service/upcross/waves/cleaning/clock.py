"""From time stamps as loggers write them to evenly sampled runs."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

import numpy as np
from scipy.interpolate import make_interp_spline

from upcross.arrays import Array, Floats, Ints, Singles
from upcross.errors import InputError, TooLargeError
from upcross.waves.notes import ReadingNotes
from upcross.waves.signals import complete, spans

FEWEST = 8  # samples between two breaks; fewer are stray stamps
MAX_STRETCHES = 20_000
LONGEST_STEP = 5.0  # s
COMMON = 0.05  # a share of steps above which an oddity is how the file was written, not a fault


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


def require_few(stretches: int) -> None:
    if stretches > MAX_STRETCHES:
        raise TooLargeError(
            f"Gaps and faults break the records into more than {MAX_STRETCHES:,} stretches. "
            "Check `time_column`, or give a cleaner or shorter record."
        )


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


def _resampled(t: Floats, series: Singles, step: float, drifts: bool, notes: ReadingNotes) -> Singles:
    """Interpolate onto even steps if the stamps are true. If they are only rounded or late, do nothing.

    The reading that is right gives the smoother signal.
    """
    if not (np.diff(t) > 0).all():
        return series
    grid = np.arange(int(t[-1] / step + 1e-6) + 1) * step
    even = np.full((len(series), len(grid)), np.nan, np.float32)
    whole = spans(complete(series))
    whole = whole[np.diff(whole)[:, 0] >= FEWEST]
    require_few(len(whole))
    for first, stop in whole:
        inside = slice(np.searchsorted(grid, t[first]), np.searchsorted(grid, t[stop - 1], side="right"))
        for row, values in zip(even, series[:, first:stop], strict=True):
            row[inside] = make_interp_spline(t[first:stop], values, k=3)(grid[inside])
    local = np.diff(t[::64]) / (64 * step)
    if drifts or (np.abs(local - 1) > 0.03).any() or _roughness(even[0]) < 0.8 * _roughness(series[0]):
        notes.count("Interpolated {} unevenly timed samples onto even steps.", len(t))
        return even
    notes.choose("time_steps", "even, with rounded or jittery stamps")
    return series


def _roughness(values: Singles) -> float:
    fourth = np.abs(np.diff(values.astype(np.float64), 4))
    return float(np.nanmedian(fourth)) if np.isfinite(fourth).any() else np.inf


def _simplest(step: float, tolerance: float) -> float:
    """The simplest fraction that the stamps allow, so that rounding them does not change the dataset."""
    for digits in range(7):
        simple = float(Fraction(step).limit_denominator(10**digits))
        if abs(simple - step) <= tolerance + 1e-12 * step:
            return simple
    return step


def _require_resolved(step: float) -> None:
    if not 1e-5 <= step <= LONGEST_STEP:
        raise InputError(
            f"The samples are {step:.4g} s apart, and waves need 0.00001 to {LONGEST_STEP:g} s. Give a time "
            "series of the surface, not wave statistics, and check `time_column`, its unit and `sample_rate`."
        )
