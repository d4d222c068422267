"""From time stamps as loggers write them to evenly sampled runs."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import islice, pairwise
from typing import NamedTuple, Self

import numpy as np
from scipy.interpolate import make_interp_spline

from upcross.arrays import Array, Floats, Ints, Singles
from upcross.errors import InputError
from upcross.records.notes import ReadingNotes
from upcross.records.records import FEWEST_SAMPLES, MAX_STRETCHES, require_few_stretches
from upcross.records.signals import Spans, complete, spans
from upcross.warnings import Code

# Time stamps as loggers write them: put in order, and split where they break.
#
# The limits are chosen margins, which the clocks in tests/records/test_clock.py hold.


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


# The time step of a run, and its samples on that step.
#
# The limits are chosen margins. They separate stamps that are only rounded or late from samples that are truly uneven,
# and tests/records/test_clock.py has clocks of both kinds.


SHORTEST_STEP = 1e-5  # s; far faster than a wave probe is logged, so a shorter one is a wrong unit
LONGEST_STEP = 5.0  # s; two samples to a wave of 10 s. Tables of wave statistics step by minutes or hours

# Shares of the time step
LARGEST_MOVE_TO_RATE = 0.05  # however rough the stamps, it moves no further to agree with `sample_rate`
LARGEST_MOVE_TO_FRACTION = 1e-3  # nor further to become a simple fraction
FLOAT_ROUNDING = 1e-12  # a fraction this near is the same number
INDEX_ROUNDING = 1e-6  # a time this near to a sample's is that sample's
EVEN_STAMP_ERROR = 0.002  # stamps this near to a line are even: at 16 samples a wave, under 0.001 rad of phase
OTHER_RATE = 0.01  # a part whose own mean step is this far off was sampled at another rate
WANDERING_RATE = 0.03  # a mean over RATE_SAMPLES this far off is true: two steps in all, more than rounding gives

RATE_SAMPLES = 64  # time steps in one local measure of the rate
FRACTION_DIGITS = 6  # denominators go up to a million, as for a step in whole microseconds
SMOOTHER_RATIO = 0.8  # the stamps are true if following them takes a fifth off the roughness


def fitted_step(parts: Sequence[Stamped], sample_rate: float | None) -> float:
    """The one time step (s) of a run's unbroken parts, as simple a number as their stamps allow."""
    intervals = sum(len(part.t) - 1 for part in parts)
    step = float(sum(part.t[-1] - part.t[0] for part in parts) / intervals)
    require_resolved(step)
    uncertainty = float(2 * sum(_stamp_error(part.t) for part in parts) / intervals)  # each part has two ends
    if sample_rate and abs(step - 1 / sample_rate) <= min(uncertainty, LARGEST_MOVE_TO_RATE * step):
        return simplest_step(1 / sample_rate, tolerance=0.0)
    return simplest_step(step, tolerance=min(uncertainty, LARGEST_MOVE_TO_FRACTION * step))


def simplest_step(step: float, *, tolerance: float) -> float:
    """The simplest fraction within `tolerance` (s), so that rounding the stamps does not change the dataset."""
    for digits in range(FRACTION_DIGITS + 1):
        simple = float(Fraction(step).limit_denominator(10**digits))
        if abs(simple - step) <= tolerance + FLOAT_ROUNDING * step:
            return simple
    return step


def require_resolved(step: float) -> None:
    if not SHORTEST_STEP <= step <= LONGEST_STEP:
        raise InputError(
            f"The samples are {step:.4g} s apart, and waves need {SHORTEST_STEP:.5f} to {LONGEST_STEP:g} s. Give a "
            "time series of the surface, not wave statistics, and check `time_column`, its unit and `sample_rate`."
        )


def evenly_sampled(part: Stamped, step: float, notes: ReadingNotes) -> Singles:
    """The series of an unbroken part at every `step` (s) from its first stamp, shape (k, m).

    They are interpolated if the stamps are true, and left alone if those are only rounded or late.
    The reading that is right gives the smoother signal.
    """
    count = len(part.t)
    error = _stamp_error(part.t)
    overrun = abs(part.t[-1] - part.t[0] - (count - 1) * step)
    other_rate = overrun > 2 * error + OTHER_RATE * step * count
    if error <= EVEN_STAMP_ERROR * step and not other_rate:
        return part.series
    t = part.t - part.t[0]
    if not (np.diff(t) > 0).all():  # the stamps are coarser than the sampling
        return part.series

    even = _interpolated(Stamped(t, part.series), step)
    local_steps = np.diff(t[::RATE_SAMPLES]) / (RATE_SAMPLES * step)
    wanders = (np.abs(local_steps - 1) > WANDERING_RATE).any()
    if other_rate or wanders or _roughness(even.eta) < SMOOTHER_RATIO * _roughness(part.eta):
        notes.count(Code.data_repaired("Interpolated {} unevenly timed samples onto even steps."), count)
        return even.series
    notes.choose("time_steps", "even, with rounded or jittery stamps")
    return part.series


def _stamp_error(t: Floats) -> np.float64:
    """How far (s) a stamp may be from its sample's time, if the sampling is even."""
    return np.float64(off_line(t) + np.spacing(abs(t[-1])))


def _interpolated(part: Stamped, step: float) -> Stamped:
    """A part that starts at time 0, on cubic splines at every `step` (s). No spline crosses a missing value."""
    t = part.t
    even_t = np.arange(int(t[-1] / step + INDEX_ROUNDING) + 1, dtype=np.float64) * step
    even = np.full((len(part.series), len(even_t)), np.nan, np.float32)
    whole = spans(complete(part.series)).at_least(FEWEST_SAMPLES)
    require_few_stretches(len(whole))
    for first, stop in whole:
        inside = slice(np.searchsorted(even_t, t[first]), np.searchsorted(even_t, t[stop - 1], side="right"))
        for row, values in zip(even, part.series[:, first:stop], strict=True):
            row[inside] = make_interp_spline(t[first:stop], values, k=3)(even_t[inside])
    return Stamped(even_t, even)


def _roughness(eta: Singles) -> float:
    """The median size (m) of the fourth difference, in which errors of timing stand out from the waves."""
    fourth = np.abs(np.diff(eta.astype(np.float64), 4))
    return float(np.nanmedian(fourth)) if np.isfinite(fourth).any() else np.inf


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


# A run taken apart at the breaks in its clock, and put together again.


def parts_of(run: Run) -> list[Singles]:
    """The series between each two breaks, of shape (k, m)."""
    stops = np.r_[run.firsts[1:] - 1, run.series.shape[1]]  # a column of NaN follows each part but the last
    return [run.series[:, first:stop] for first, stop in zip(run.firsts, stops, strict=True)]


def with_parts(run: Run, parts: Sequence[Singles], *, starts: Floats) -> Run:
    """The run with other series between its breaks, which begin at `starts` (s)."""
    clock_break = np.full((len(run.series), 1), np.nan, np.float32)
    columns = [block for part in parts for block in (clock_break, part)][1:]
    firsts = np.cumsum([0, *(part.shape[1] + 1 for part in parts[:-1])])
    return replace(run, series=np.concatenate(columns, axis=1), firsts=firsts, starts=starts)
