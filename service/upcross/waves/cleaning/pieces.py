"""From a run as it was recorded to the stretches of it that can be trusted."""

from dataclasses import dataclass

import numpy as np

from upcross.arrays import Floats, Ints, Mask, Singles
from upcross.waves.cleaning import faults
from upcross.waves.cleaning.clock import Run
from upcross.waves.cleaning.drift import water_level
from upcross.waves.cleaning.spikes import jumps, jumps_beside, lone_samples
from upcross.waves.notes import ReadingNotes
from upcross.waves.records import FEWEST, require_few
from upcross.waves.signals import complete, spans, spread, wave_scales

SHORTEST = 2.0  # wave periods in a stretch
DRIFT = 0.08  # of the waves' standard deviation; a level that moves less is the sea's own


@dataclass(frozen=True, eq=False)
class Piece:
    """A stretch before its kinematics are complete."""

    run: int
    start: float  # s
    step: float  # s
    period: float  # s; rough period of the run's waves
    series: Singles  # shape (k, n); the first is the elevation about mean water


def clean(run: Run, number: int, skip_seconds: float, notes: ReadingNotes) -> list[Piece]:
    """Drop the start, mask each kind of fault, split there, and remove the moving level."""
    series = run.series.copy()
    eta = series[0]
    skipped = _skipped(run, skip_seconds)
    missing = ~complete(series)
    breaks = (run.firsts[1:] > skipped).sum()
    notes.count("Split the record around {} sample(s) with a missing value.", missing[skipped:].sum() - breaks)
    missing[:skipped] = True
    series[:, missing] = np.nan

    def mask(found: Mask, message: str) -> bool:
        found &= np.isfinite(eta)
        notes.count(message, int(found.sum()))
        series[:, found] = np.nan
        return bool(found.any())

    scales = wave_scales(eta[skipped:], run.step)
    if scales is None:
        notes.count(
            "Dropped {} run(s) with no waves: too short, constant, or slower than 40 s, "
            "as when times in ms are read as seconds.",
            1,
        )
        return []
    period, sigma = scales
    wave = period / run.step

    held = faults.stuck(eta, run.step, period, sigma)
    if held.any() and (eta[held] == np.nanmax(eta)).any():
        notes.warn(
            "The elevation sticks at its highest value, as when a gauge is overtopped. The highest waves are "
            "then missing, and design values will be too low."
        )
    mask(held, "Masked {} sample(s) where the elevation is stuck at one value.")
    spikes = "Masked {} sample(s) at spikes and jumps, which change faster than a wave can."
    lone, doubtful = lone_samples(eta, wave, sigma)
    abrupt = jumps(eta, run.step, sigma)
    notes.count(
        "Kept {} crest(s) only one sample wide. At this sampling a breaking wave and a spike look alike: "
        "look at the largest events.",
        (doubtful & ~abrupt).sum(),
    )
    if mask(lone | abrupt, spikes):
        mask(jumps(eta, run.step, sigma), spikes)  # those that the first ones hid
    for other in series[1:]:
        mask(jumps_beside(other, eta), "Masked {} sample(s) at spikes in the slope or the acceleration.")

    def levelled() -> tuple[Ints, Floats]:
        pieces = spans(np.isfinite(eta))
        pieces = pieces[np.diff(pieces)[:, 0] >= max(SHORTEST * wave, FEWEST)]
        require_few(len(pieces))
        starts = np.array([run.time(first) - run.starts[0] for first in pieces[:, 0]]) / run.step
        return pieces, water_level(eta, pieces, starts, wave) if len(pieces) else np.full(len(eta), np.nan)

    pieces, level = levelled()
    wild = (
        "Masked {} sample(s) in spikes or excursions of more than 2 Hs from mean water. "
        "Look at them: if they are true waves, design values will be too low."
    )
    if mask(faults.excursions(eta - level, wave), wild):
        pieces, level = levelled()
    mask(np.isnan(level), "Dropped {} sample(s) in stretches shorter than two waves.")
    if not len(pieces):
        return []

    size = spread(eta - level)
    if np.nanstd(level) > DRIFT * size:
        notes.count("Removed drift or tide from {} run(s).", 1)
        eta -= level
    else:
        eta -= np.nanmean(eta, dtype=np.float64)
    kept = []
    for first, stop in pieces:
        if abs(eta[first:stop].mean()) > size:
            notes.count("Dropped {} sample(s) in short stretches that lie off mean water.", stop - first)
        else:
            kept.append(Piece(number, run.time(first), run.step, period, series[:, first:stop]))
    return kept


def _skipped(run: Run, seconds: float) -> int:
    """How many samples lie within `seconds` of the first."""
    until = run.starts[0] + seconds
    piece = np.searchsorted(run.starts, until, side="right") - 1
    stop = np.r_[run.firsts[1:], run.series.shape[1]][piece]
    return int(min(run.firsts[piece] + np.ceil((until - run.starts[piece]) / run.step - 1e-6), stop))
