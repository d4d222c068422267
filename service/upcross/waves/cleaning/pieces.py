"""From a run as it was recorded to the stretches of it that can be trusted."""

from dataclasses import dataclass

import numpy as np

from upcross.arrays import Floats, Mask, Singles
from upcross.waves.cleaning.drift import moving_mean_water
from upcross.waves.cleaning.faults import excursions
from upcross.waves.cleaning.holds import held
from upcross.waves.cleaning.rounding import Rounding
from upcross.waves.cleaning.spikes import jumps, jumps_beside, lone_samples
from upcross.waves.cleaning.updates import at_sensor_rate
from upcross.waves.notes import ReadingNotes
from upcross.waves.records import FEWEST_SAMPLES, require_few_stretches
from upcross.waves.signals import Spans, WaveScales, complete, robust_deviation, spans, wave_scales
from upcross.waves.timing.clock import Run
from upcross.waves.timing.time_step import INDEX_ROUNDING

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

    @property
    def eta(self) -> Singles:
        return np.asarray(self.series[0])

    @property
    def samples(self) -> int:
        return len(self.eta)

    @property
    def samples_a_wave(self) -> float:
        return self.period / self.step


class _MaskedRun:
    """A copy of a run's series, in which each fault is set to NaN as it is found, and counted in the notes."""

    def __init__(self, run: Run, notes: ReadingNotes) -> None:
        self.run = run
        self.notes = notes
        self.series = run.series.copy()  # shape (k, n)
        self.eta: Singles = self.series[0]  # a view, as is `others`
        self.others: Singles = self.series[1:]

    def mask(self, faults: Mask, message: str) -> int:
        """Mask `faults`, shape (n,), in every series. Return how many of them were not masked already."""
        fresh = faults & np.isfinite(self.eta)
        count = int(np.count_nonzero(fresh))
        self.notes.count(message, count)
        self.series[:, fresh] = np.nan
        return count


def clean(run: Run, *, number: int, skip_seconds: float, notes: ReadingNotes) -> list[Piece]:
    """Drop the start of run `number`, mask each kind of fault, split there, and remove mean water.

    The order matters: each test sees only what the earlier ones left, and the warnings come in this order.
    """
    run = at_sensor_rate(run, notes)
    masked = _MaskedRun(run, notes)
    skipped = _samples_within(run, skip_seconds)
    _mask_start_and_missing(masked, skipped)
    scales = wave_scales(masked.eta[skipped:], run.step)
    if scales is None:
        notes.count(
            "Dropped {} run(s) with no waves: too short, constant, or slower than 40 s, "
            "as when times in ms are read as seconds.",
            1,
        )
        return []
    samples_a_wave = scales.period / run.step

    rounding = Rounding.of(masked.eta)
    _mask_holds(masked, scales, rounding)
    _mask_spikes(masked, samples_a_wave, scales.sigma, rounding)
    stretches, mean_water = _split(masked, samples_a_wave)
    if _mask_excursions(masked, mean_water, samples_a_wave) > 0:
        stretches, mean_water = _split(masked, samples_a_wave)  # they had pulled mean water towards them
    masked.mask(np.isnan(mean_water), "Dropped {} sample(s) in stretches shorter than two waves.")
    if not len(stretches):
        return []

    sigma = robust_deviation(masked.eta - mean_water)
    _remove_mean_water(masked, mean_water, sigma)
    return [
        Piece(
            run=number, start=run.time(first), step=run.step, period=scales.period, series=masked.series[:, first:stop]
        )
        for first, stop in _on_mean_water(masked, stretches, sigma)
    ]


def _samples_within(run: Run, seconds: float) -> int:
    """How many samples lie within `seconds` of the first, by the run's clock."""
    until = run.starts[0] + seconds
    part = np.searchsorted(run.starts, until, side="right") - 1
    stops = np.r_[run.firsts[1:], run.series.shape[1]]
    within_part = np.ceil((until - run.starts[part]) / run.step - INDEX_ROUNDING)
    return int(min(run.firsts[part] + within_part, stops[part]))


def _mask_start_and_missing(masked: _MaskedRun, skipped: int) -> None:
    """Mask the first `skipped` samples, and each one that any series lacks."""
    missing = ~complete(masked.series)
    clock_breaks = np.count_nonzero(masked.run.firsts[1:] > skipped)  # each is a column of NaN, but no sample
    lost = int(np.count_nonzero(missing[skipped:]) - clock_breaks)
    masked.notes.count("Split the record around {} sample(s) with a missing value.", lost)
    missing[:skipped] = True
    masked.series[:, missing] = np.nan


def _mask_holds(masked: _MaskedRun, scales: WaveScales, rounding: Rounding) -> None:
    holds = held(masked.eta, masked.run.step, scales, rounding)
    if holds.any() and (masked.eta[holds] == np.nanmax(masked.eta)).any():
        masked.notes.warn(
            "The elevation sticks at its highest value, as when a gauge is overtopped. The highest waves are "
            "then missing, and design values will be too low."
        )
    masked.mask(holds, "Masked {} sample(s) where the elevation is stuck at one value.")


def _mask_spikes(masked: _MaskedRun, samples_a_wave: float, sigma: float, rounding: Rounding) -> None:
    step = masked.run.step
    lone = lone_samples(masked.eta, samples_a_wave, sigma, rounding)
    abrupt = jumps(masked.eta, step, sigma, rounding)
    masked.notes.count(
        "Kept {} crest(s) only one sample wide. At this sampling a breaking wave and a spike look alike: "
        "look at the largest events.",
        int(np.count_nonzero(lone.doubtful & ~abrupt)),
    )
    message = "Masked {} sample(s) at spikes and jumps, which change faster than a wave can."
    if masked.mask(lone.spikes | abrupt, message) > 0:
        masked.mask(jumps(masked.eta, step, sigma, rounding), message)  # those that the first ones hid
    for other in masked.others:
        masked.mask(jumps_beside(other, masked.eta), "Masked {} sample(s) at spikes in the slope or the acceleration.")


def _split(masked: _MaskedRun, samples_a_wave: float) -> tuple[Spans, Floats]:
    """The unmasked stretches that are long enough, and mean water (m), shape (n,), which is NaN outside them."""
    run = masked.run
    stretches = spans(np.isfinite(masked.eta)).at_least(max(SHORTEST_STRETCH * samples_a_wave, FEWEST_SAMPLES))
    require_few_stretches(len(stretches))
    starts = np.array([run.time(first) - run.starts[0] for first in stretches.firsts]) / run.step
    return stretches, moving_mean_water(masked.eta, stretches, starts=starts, samples_a_wave=samples_a_wave)


def _mask_excursions(masked: _MaskedRun, mean_water: Floats, samples_a_wave: float) -> int:
    """Return how many samples were masked."""
    return masked.mask(
        excursions(masked.eta - mean_water, samples_a_wave),
        "Masked {} sample(s) in spikes or excursions of more than 2 Hs from mean water. "
        "Look at them: if they are true waves, design values will be too low.",
    )


def _remove_mean_water(masked: _MaskedRun, mean_water: Floats, sigma: float) -> None:
    """Subtract `mean_water` if it moves enough to matter, and otherwise only the run's mean."""
    if np.nanstd(mean_water) > SMALLEST_DRIFT * sigma:
        masked.notes.count("Removed drift or tide from {} run(s).", 1)
        masked.eta -= mean_water
    else:
        masked.eta -= np.nanmean(masked.eta, dtype=np.float64)


def _on_mean_water(masked: _MaskedRun, stretches: Spans, sigma: float) -> Spans:
    """The stretches whose own mean is within `sigma` (m) of zero, as that of two or more true waves is."""
    off = np.array([abs(masked.eta[first:stop].mean()) > sigma for first, stop in stretches])
    lost = int(stretches.where(off).lengths.sum())
    masked.notes.count("Dropped {} sample(s) in short stretches that lie off mean water.", lost)
    return stretches.where(~off)
