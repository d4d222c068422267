"""Bridges: made-up samples across a short gap.

A split would cost the waves at both new ends, and all of those between two close faults. Faults come most often in
large waves, so what was left would be milder than the sea. With a bridge, the filters run on, and only the entries
that touch it are lost. A gap is bridged only where the surface beyond it carries on from the surface before it.

The limits are chosen. tests/waves/cleaning/test_bridges.py holds them, and `benchmarks.faults` measures their effect.
"""

import math

import numpy as np

from upcross.arrays import Array, Floats, Ints, Mask
from upcross.errors import TooLargeError
from upcross.warnings import Code
from upcross.waves.cleaning.gaps.masked_run import MaskedRun
from upcross.waves.extension import across_gap
from upcross.waves.recorded import GAPS, Fate
from upcross.waves.signals import Spans, WaveScales, spans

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
