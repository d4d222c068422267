"""Gaps in a run: masking its faults, and bridging the short ones."""

import math

import numpy as np

from upcross.arrays import Array, Floats, Ints, Mask, Singles
from upcross.errors import TooLargeError
from upcross.records.extension import across_gap
from upcross.records.notes import ReadingNotes
from upcross.records.records import GAPS, Fate, Fates, Recorded
from upcross.records.signals import Spans, WaveScales, spans
from upcross.records.timing import SAME_BEAT, Run, parts_of, with_parts
from upcross.warnings import Code, CodedWarning

# A run while it is being cleaned.


class MaskedRun:
    """A copy of a run's series, in which each fault is set to NaN as it is found, and given its fate."""

    def __init__(self, run: Run, notes: ReadingNotes) -> None:
        self.run = run
        self.notes = notes
        self.series = run.series.copy()  # shape (k, n)
        self.eta: Singles = self.series[0]  # a view, as is `others`
        self.others: Singles = self.series[1:]
        self.fates: Fates = np.zeros(len(self.eta), np.uint8)

    @property
    def kept(self) -> Mask:
        return np.asarray(self.fates == Fate.KEPT)

    def mask(self, faults: Mask, fate: Fate, message: CodedWarning | None = None) -> int:
        """Mask `faults`, shape (n,), in every series. Return how many of them were not masked already.

        That number goes towards the warning `message`.
        """
        fresh = faults & self.kept
        count = int(np.count_nonzero(fresh))
        if message:
            self.notes.count(message, count)
        self.series[:, fresh] = np.nan
        self.fates[fresh] = fate
        return count

    def recorded(self, number: int) -> Recorded:
        run = self.run
        eta = run.series[0] if len(run.series) == 1 else run.series[0].copy()  # a copy lets the other series go
        return Recorded(
            run=number, file=run.file, step=run.step, firsts=run.firsts, starts=run.starts, eta=eta, fates=self.fates
        )


# Rows that a logger left out, put back as missing samples so that they can be bridged like any others.


def with_short_gaps_open(run: Run, *, longest: float) -> Run:
    """The run with NaN for each sample lost in a break of up to `longest` (s), if its clock kept the beat."""
    parts = parts_of(run)
    lengths = np.array([part.shape[1] for part in parts])
    ticks = (run.starts - run.starts[0]) / run.step
    on_beat = np.abs(ticks - np.rint(ticks)) < SAME_BEAT
    lost = np.diff(np.rint(ticks).astype(np.int64)) - lengths[:-1]
    opened = on_beat[:-1] & on_beat[1:] & (lost > 0) & (lost * run.step <= longest)
    if not opened.any() or lost[opened].sum() > lengths.sum():  # a run that is mostly gaps has no bridges
        return run

    groups = [[parts[0]]]
    for part, is_opened, count in zip(parts[1:], opened, lost, strict=True):
        if is_opened:
            groups[-1] += [np.full((len(part), count), np.nan, np.float32), part]
        else:
            groups.append([part])
    joined = [np.concatenate(group, axis=1) for group in groups]
    return with_parts(run, joined, starts=run.starts[np.r_[True, ~opened]])


# Bridges: made-up samples across a short gap.
#
# A split would cost the waves at both new ends, and all of those between two close faults. Faults come most often in
# large waves, so what was left would be milder than the sea. With a bridge, the filters run on, and only the entries
# that touch it are lost. A gap is bridged only where the surface beyond it carries on from the surface before it.
#
# The limits are chosen. tests/records/test_bridges.py holds them, and `benchmarks.faults` measures their effect.


LONGEST_BRIDGE = 1.0  # wave periods; in a longer gap, whole waves pass that the samples beside it do not foretell
MAX_BRIDGES = 100_000  # in a dataset; a bound on the work, at about a minute
FEWEST_BETWEEN = 3  # samples between two faults; fewer have no bend, so they were not tested for spikes

SIDE_WAVES = 8  # wave periods on each side of a gap, over which mean water is read and known samples are counted
LEAST_KNOWN = 0.5  # of the samples on the better side
DATUM_CHANGE = 0.5  # sigmas; the set-down under a group, and what leaks from the waves into the mean, stay below it

RETURN_SHARE = 0.5  # of the largest rise or fall in a spike, which the way back must reach
# Over a short gap of length L, the rise of a sine of amplitude a differs from what its slopes on both sides
# foretell by up to a (omega L)^3 / 4. These allow for an amplitude of 8 sigmas, and for noise.
STEP_SIGMAS = 1.0
STEP_CUBIC_SIGMAS = 2.0


def mark_jumps(masked: MaskedRun, *, lone: Mask) -> None:
    """Of the spikes masked in the elevation, give those from which it does not come back the fate of a jump.

    Those in `lone`, shape (n,), are known to be one sample wide.
    """
    gaps = _inner_gaps(masked)
    for first, stop in gaps.where(_count_within(gaps, (masked.fates == Fate.SPIKE) & ~lone) > 0):
        if not _comes_back(masked.run.series[0, max(first - 2, 0) : stop + 2]):
            fates = masked.fates[first:stop]
            fates[fates == Fate.SPIKE] = Fate.JUMP


def mask_lone_survivors(masked: MaskedRun) -> None:
    between = spans(masked.kept)
    alone = between.where(between.lengths < FEWEST_BETWEEN).mask(len(masked.eta))
    masked.mask(alone, Fate.STRANDED, Code.data_left_out("Dropped {} sample(s) that lie alone between faults."))


def bridgeable(masked: MaskedRun, scales: WaveScales) -> Spans:
    """The gaps that can be bridged."""
    gaps = _inner_gaps(masked)
    wave = scales.period / masked.run.step
    gaps = gaps.where(gaps.lengths <= LONGEST_BRIDGE * wave)
    if not len(gaps):
        return gaps
    barred = ~np.isin(masked.fates, (*GAPS, Fate.STRANDED))
    barred[masked.run.firsts[1:] - 1] = True  # a break in the clock, of unknown length
    gaps = gaps.where(_count_within(gaps, barred) == 0)
    gaps = gaps.where(_between_like_sides(masked.eta, gaps, wave, scales.sigma))
    return gaps.where(~_steps_within(masked.eta, gaps, wave, scales.sigma))


def bridge(series: Array, gaps: Spans, samples_a_wave: float) -> None:
    """Fill `gaps` in each of `series`, shape (k, n), in place. No bridge rests on another."""
    require_few_bridges(len(gaps))
    bridges = [across_gap(series, first, stop, samples_a_wave) for first, stop in gaps]
    for (first, stop), values in zip(gaps, bridges, strict=True):
        series[:, first:stop] = values


def require_few_bridges(count: int) -> None:
    if count > MAX_BRIDGES:
        raise TooLargeError(
            f"The records have more than {MAX_BRIDGES:,} gaps and faults. "
            "Check `eta_column` and `time_column`, or give a cleaner or shorter record."
        )


def _inner_gaps(masked: MaskedRun) -> Spans:
    gaps = spans(~masked.kept)
    return gaps.where((gaps.firsts > 0) & (gaps.stops < len(masked.eta)))


def _count_within(gaps: Spans, mask: Mask) -> Ints:
    found = np.flatnonzero(mask)
    return np.searchsorted(found, gaps.stops) - np.searchsorted(found, gaps.firsts)


def _comes_back(recorded: Array) -> bool:
    """Whether a fault goes both up and down. `recorded` holds it, and two true samples on each side."""
    rises = np.diff(recorded.astype(np.float64))
    first_rise, last_rise = np.nan_to_num(rises[[0, -1]])
    excess = np.nan_to_num(rises - np.linspace(first_rise, last_rise, len(rises)))
    up = float(excess.max())
    down = float(-excess.min())
    return min(up, down) >= RETURN_SHARE * max(up, down)


def _between_like_sides(eta: Array, gaps: Spans, wave: float, sigma: float) -> Mask:
    """Whether each gap lies in a record that is mostly known, with one mean water. `wave` is in samples."""
    reach = math.ceil(SIDE_WAVES * wave)
    counts = np.r_[0, np.cumsum(np.isfinite(eta))]
    sums = np.r_[0, np.nancumsum(eta, dtype=np.float64)]

    def side(firsts: Ints, stops: Ints) -> tuple[Ints, Floats]:
        known = counts.take(stops, mode="clip") - counts.take(firsts, mode="clip")
        return known, (sums.take(stops, mode="clip") - sums.take(firsts, mode="clip")) / known

    known_before, mean_before = side(gaps.firsts - reach, gaps.firsts)
    known_after, mean_after = side(gaps.stops, gaps.stops + reach)
    mostly_known = np.maximum(known_before, known_after) >= LEAST_KNOWN * min(reach, len(eta) / 2)
    leak = wave / np.minimum(known_before, known_after)  # sigmas; a wave of amplitude pi sigma leaks at most this
    return np.asarray(mostly_known & (np.abs(mean_after - mean_before) <= (DATUM_CHANGE + leak) * sigma))


def _steps_within(eta: Array, gaps: Spans, wave: float, sigma: float) -> Mask:
    """Whether the surface changes across each gap by more than any wave explains."""
    before = gaps.firsts - 1
    after = gaps.stops
    length = after - before
    base = length // 2
    rise_before = eta[before] - eta.take(before - base, mode="clip")
    rise_after = eta.take(after + base, mode="clip") - eta[after]
    unexplained = eta[after] - eta[before] - (rise_before + rise_after) * length / (2 * base)
    return np.asarray(
        np.abs(unexplained) > (STEP_SIGMAS + STEP_CUBIC_SIGMAS * (2 * np.pi * length / wave) ** 3) * sigma
    )
