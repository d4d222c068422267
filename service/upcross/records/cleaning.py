"""From a run as it was recorded to the stretches of it that can be trusted."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from upcross.arrays import Floats, Mask, Singles
from upcross.records.drift import moving_mean_water
from upcross.records.faults import Rounding, excursions, jumps, jumps_beside, lone_samples
from upcross.records.gaps import (
    LONGEST_BRIDGE,
    MaskedRun,
    bridge,
    bridgeable,
    mark_jumps,
    mask_lone_survivors,
    with_short_gaps_open,
)
from upcross.records.holds import at_sensor_rate, held
from upcross.records.notes import ReadingNotes
from upcross.records.records import FEWEST_SAMPLES, Fate, Recorded, require_few_stretches
from upcross.records.repeats import SeenRuns, mask_copies_of_other_runs, mask_repeats
from upcross.records.signals import Spans, WaveScales, complete, robust_deviation, spans, wave_scales
from upcross.records.timing import INDEX_ROUNDING, Run
from upcross.warnings import Code

SHORTEST_STRETCH = 2.0  # wave periods; chosen so that a whole wave is left when half is trimmed from each end
# Of the waves' standard deviation, or 2% of Hs. Mean water that moves less is taken as the sea's own. Chosen
# well above the 0.001 of a built-in sea and the 0.006 of the OceanWave3D records; it adds under 0.4% to Hs.
SMALLEST_DRIFT = 0.08


@dataclass(frozen=True, eq=False)
class Piece:
    """A stretch before its kinematics are complete."""

    run: int  # from 1
    start: float  # s
    step: float  # s
    period: float  # s; rough period of the run's waves
    series: Singles  # shape (k, n): the elevation about mean water, then any other series
    bridged: Mask | None = None  # shape (n,); None where no sample is made up
    before: Fate = Fate.KEPT  # of the sample before the first; KEPT where the run begins here
    after: Fate = Fate.KEPT

    @property
    def eta(self) -> Singles:
        return np.asarray(self.series[0])

    @property
    def samples(self) -> int:
        return len(self.eta)

    @property
    def samples_a_wave(self) -> float:
        return self.period / self.step


class CleanedRun(NamedTuple):
    pieces: list[Piece]
    recorded: Recorded
    bridges: int = 0


def clean(run: Run, *, number: int, skip_seconds: float, seen: SeenRuns, notes: ReadingNotes) -> CleanedRun:
    """Drop the start of run `number`, mask each kind of fault, bridge or split there, and remove mean water.

    The order matters: each test sees only what the earlier ones left, and the warnings come in this order.
    """
    run = at_sensor_rate(run, notes)
    masked = _without_start_and_missing(run, skip_seconds, notes)
    skipped = _samples_within(run, skip_seconds)
    clock_breaks = np.count_nonzero(run.firsts[1:] > skipped)  # each is a column of NaN, but no sample
    missing = np.count_nonzero(masked.fates == Fate.MISSING) - clock_breaks
    notes.count(Code.data_left_out("Left out {} sample(s) with a missing value."), int(missing))
    scales = wave_scales(masked.eta[skipped:], run.step)
    if scales is None:
        notes.count(
            Code.data_left_out(
                "Dropped {} run(s) with no waves: too short, constant, or slower than 40 s, "
                "as when times in ms are read as seconds."
            ),
            1,
        )
        masked.mask(masked.kept, Fate.STRANDED)
        return CleanedRun([], masked.recorded(number))

    opened = with_short_gaps_open(run, longest=LONGEST_BRIDGE * scales.period)
    if opened is not run:
        masked = _without_start_and_missing(opened, skip_seconds, notes)
    rounding = Rounding.of(masked.eta, scale=run.scale)
    mask_copies_of_other_runs(masked, seen)
    if not masked.kept.any():
        return CleanedRun([], masked.recorded(number))
    _mask_holds(masked, scales, rounding)
    _mask_spikes(masked, scales.period / run.step, scales.sigma, rounding)
    mask_repeats(masked, scales.period / run.step)
    stretches, mean_water = _bridge_and_split(masked, scales)
    if _mask_excursions(masked, mean_water, scales.period / run.step) > 0:
        stretches, mean_water = _bridge_and_split(masked, scales)  # they had pulled mean water towards them
    masked.mask(
        np.isnan(mean_water),
        Fate.STRANDED,
        Code.data_left_out("Dropped {} sample(s) in stretches shorter than two waves."),
    )
    if not len(stretches):
        return CleanedRun([], masked.recorded(number))

    masked.series[:, np.isnan(mean_water)] = np.nan
    sigma = robust_deviation(masked.eta - mean_water)
    _remove_mean_water(masked, mean_water, sigma)
    pieces = [
        _piece(masked, slice(first, stop), number=number, period=scales.period)
        for first, stop in _on_mean_water(masked, stretches, sigma)
    ]
    bridges = sum(len(spans(piece.bridged)) for piece in pieces if piece.bridged is not None)
    return CleanedRun(pieces, masked.recorded(number), bridges)


def _samples_within(run: Run, seconds: float) -> int:
    """How many samples lie within `seconds` of the first, by the run's clock."""
    until = run.starts[0] + seconds
    part = np.searchsorted(run.starts, until, side="right") - 1
    stops = np.r_[run.firsts[1:], run.series.shape[1]]
    within_part = np.ceil((until - run.starts[part]) / run.step - INDEX_ROUNDING)
    return int(min(run.firsts[part] + within_part, stops[part]))


def _without_start_and_missing(run: Run, skip_seconds: float, notes: ReadingNotes) -> MaskedRun:
    """The run with its start masked, and each sample that any series lacks."""
    masked = MaskedRun(run, notes)
    start = np.zeros(len(masked.eta), bool)
    start[: _samples_within(run, skip_seconds)] = True
    masked.mask(start, Fate.SKIPPED)
    masked.mask(~complete(masked.series), Fate.MISSING)
    return masked


def _mask_holds(masked: MaskedRun, scales: WaveScales, rounding: Rounding) -> None:
    holds = held(masked.eta, masked.run.step, scales, rounding)
    if holds.any() and (masked.eta[holds] == np.nanmax(masked.eta)).any():
        masked.notes.warn(
            Code.large_waves_lost(
                "The elevation sticks at its highest value, as when a gauge is overtopped. The highest waves are "
                "then missing, and design values will be too low."
            )
        )
    masked.mask(holds, Fate.HELD, Code.data_left_out("Masked {} sample(s) where the elevation is stuck at one value."))


def _mask_spikes(masked: MaskedRun, samples_a_wave: float, sigma: float, rounding: Rounding) -> None:
    step = masked.run.step
    lone = lone_samples(masked.eta, samples_a_wave, sigma, rounding)
    abrupt = jumps(masked.eta, step, sigma, rounding)
    masked.notes.count(
        Code.possible_spikes(
            "Kept {} crest(s) only one sample wide. At this sampling a breaking wave and a spike look alike: "
            "look at the largest events."
        ),
        int(np.count_nonzero(lone.doubtful & ~abrupt)),
    )
    message = Code.data_left_out("Masked {} sample(s) at spikes and jumps, which change faster than a wave can.")
    if masked.mask(lone.spikes | abrupt, Fate.SPIKE, message) > 0:
        masked.mask(jumps(masked.eta, step, sigma, rounding), Fate.SPIKE, message)  # those that the first ones hid
        mark_jumps(masked, lone=lone.spikes)
    for other in masked.others:
        message = Code.data_left_out("Masked {} sample(s) at spikes in the slope or the acceleration.")
        masked.mask(jumps_beside(other, masked.eta), Fate.SPIKE, message)


def _bridge_and_split(masked: MaskedRun, scales: WaveScales) -> tuple[Spans, Floats]:
    """Bridge the short gaps. Return the stretches between the others that are long enough, and mean water (m).

    Mean water has shape (n,), and is NaN outside the stretches.
    """
    run = masked.run
    samples_a_wave = scales.period / run.step
    if not masked.kept.all():
        masked.series[:, ~masked.kept] = np.nan  # any earlier bridges
        mask_lone_survivors(masked)
        bridge(masked.series, bridgeable(masked, scales), samples_a_wave)
    stretches = spans(np.isfinite(masked.eta)).at_least(max(SHORTEST_STRETCH * samples_a_wave, FEWEST_SAMPLES))
    require_few_stretches(len(stretches))
    starts = np.array([run.time(first) - run.starts[0] for first in stretches.firsts]) / run.step
    return stretches, moving_mean_water(masked.eta, stretches, starts=starts, samples_a_wave=samples_a_wave)


def _mask_excursions(masked: MaskedRun, mean_water: Floats, samples_a_wave: float) -> int:
    """Return how many samples were masked."""
    return masked.mask(
        excursions(masked.eta - mean_water, samples_a_wave),
        Fate.EXCURSION,
        Code.data_left_out(
            "Masked {} sample(s) in spikes or excursions of more than 2 Hs from mean water. "
            "Look at them: if they are true waves, design values will be too low."
        ),
    )


def _remove_mean_water(masked: MaskedRun, mean_water: Floats, sigma: float) -> None:
    """Subtract `mean_water` if it moves enough to matter, and otherwise only the run's mean."""
    if np.nanstd(mean_water) > SMALLEST_DRIFT * sigma:
        masked.notes.count(Code.data_repaired("Removed drift or tide from {} run(s)."), 1)
        masked.eta -= mean_water
    else:
        masked.eta -= np.nanmean(masked.eta, dtype=np.float64)


def _on_mean_water(masked: MaskedRun, stretches: Spans, sigma: float) -> Spans:
    """The stretches whose own mean is within `sigma` (m) of zero, as that of two or more true waves is."""
    off = np.array([abs(masked.eta[first:stop].mean()) > sigma for first, stop in stretches])
    if off.any():
        message = Code.data_left_out("Dropped {} sample(s) in short stretches that lie off mean water.")
        masked.mask(stretches.where(off).mask(len(masked.eta)), Fate.STRANDED, message)
    return stretches.where(~off)


def _piece(masked: MaskedRun, samples: slice, *, number: int, period: float) -> Piece:
    bridged = masked.fates[samples] != Fate.KEPT
    return Piece(
        run=number,
        start=masked.run.time(samples.start),
        step=masked.run.step,
        period=period,
        series=masked.series[:, samples],
        bridged=bridged if bridged.any() else None,
        before=Fate(masked.fates[samples.start - 1]) if samples.start > 0 else Fate.KEPT,
        after=Fate(masked.fates[samples.stop]) if samples.stop < len(masked.fates) else Fate.KEPT,
    )
