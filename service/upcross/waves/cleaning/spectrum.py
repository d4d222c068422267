"""The spectrum of a record, and the filter that takes the noise out of it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import signal

from upcross.arrays import Floats
from upcross.waves.cleaning.pieces import Piece
from upcross.waves.physics.theory import free_wave_limit
from upcross.waves.signals import extend


@dataclass(frozen=True, eq=False)
class Spectrum:
    frequency: Floats  # Hz, up to the lowest Nyquist frequency of the runs
    density: Floats  # m2/Hz
    hs: float  # m

    @classmethod
    def of(cls, pieces: Sequence[Piece]) -> Self:
        """Welch's estimate from the longest pieces, in windows of 24 waves."""
        longest = sorted(pieces, key=lambda piece: -piece.series.shape[1] * piece.step)[:64]
        window = 24 * float(np.median([piece.period for piece in longest]))
        frequency = np.arange(1, max(window / (2 * max(piece.step for piece in longest)), 4)) / window
        density = np.zeros(len(frequency))
        time = 0.0
        for piece in longest:
            size = min(max(round(window / piece.step), 8), piece.series.shape[1])
            eta = piece.series[0, : 200 * size].astype(np.float64)
            density += len(eta) * piece.step * np.interp(frequency, *signal.welch(eta, 1 / piece.step, nperseg=size))
            time += len(eta) * piece.step
        energy = sum(np.square(piece.series[0], dtype=np.float64).sum() for piece in pieces)
        return cls(frequency, density / time, 4 * math.sqrt(energy / sum(p.series.shape[1] for p in pieces)))

    @property
    def peak(self) -> float:
        """The peak frequency in Hz, weighted by the fourth power of the density, which steadies it."""
        weights = (self.density / self.density.max()) ** 4
        return float(self.frequency @ weights / weights.sum())

    @property
    def wave_band(self) -> float:
        """Hz; the top of the bound waves of second order, and never under five times the peak."""
        return max(free_wave_limit(self.hs) / math.pi, 5 * self.peak)

    def noise_onset(self) -> float | None:
        """Hz; where the waves sink into a flat floor of noise within `wave_band`, if they do."""
        top = min(self.wave_band, 0.95 * self.frequency[-1])
        centres = np.geomspace(self.peak, max(top, self.peak), 40)
        bands = [self.density[np.abs(self.frequency / centre - 1) < 0.1] for centre in centres]
        smooth = np.array([band.mean() if len(band) else np.inf for band in bands])
        floor = np.median(smooth[centres >= 0.7 * centres[-1]])
        onset = float(centres[smooth > 2 * floor].max(initial=top if smooth[0] <= 2 * floor else 0.0))
        # A wave spectrum's own tail falls too fast to stay within a factor of two for so long.
        return max(onset, 2 * self.peak) if onset < 0.6 * top else None


def default_cutoff(spectrum: Spectrum, pieces: Sequence[Piece]) -> float:
    """Hz; the low-pass frequency for a record whose derivatives must be estimated."""
    if onset := spectrum.noise_onset():
        return min(1.25 * onset, spectrum.wave_band)  # so that the filter still passes 94% there
    # Above the wave band a measured record holds ripples and noise, wherever the surface is. In a clean
    # record of steep waves it holds their sharp crests, which a filter must not round off.
    band = spectrum.wave_band
    raised = 0.0
    energy = 0.0
    for piece in sorted(pieces, key=lambda piece: -piece.series.shape[1])[:16]:
        part = replace(piece, series=piece.series[:1, :100_000])
        edge = math.ceil(piece.period / piece.step)
        eta = part.series[0, edge:-edge].astype(np.float64)
        ripples = np.square(eta - low_passed(part, band).series[0, edge:-edge])
        raised = raised + float(ripples @ eta)
        energy = energy + float(ripples.sum())
    return 2 * band if raised > energy * spectrum.hs / 4 else band


def low_passed(piece: Piece, cutoff: float) -> Piece:
    """Filter every series without shifting it. The gain is a half at `cutoff` (Hz), and 0.99 at 0.68 of it."""
    if cutoff >= 0.49 / piece.step:
        return piece
    sections = signal.butter(6, cutoff, fs=1 / piece.step, output="sos")
    count = piece.series.shape[1]
    pad = min(math.ceil(8 / (cutoff * piece.step)), 4 * count)
    smooth = [
        signal.sosfiltfilt(sections, extend(row, piece.period / piece.step, pad, pad), padlen=0)[pad:-pad]
        for row in piece.series
    ]
    return replace(piece, series=np.array(smooth, np.float32))
