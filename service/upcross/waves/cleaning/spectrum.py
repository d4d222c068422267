"""The spectrum of a record, and the filter that takes the noise out of it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import signal

from upcross.arrays import Floats
from upcross.waves.cleaning.pieces import Piece
from upcross.waves.physics.theory import free_wave_limit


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
