"""The spectrum of a record: its peak, the band of its waves, and where they sink into noise.

The constants are chosen, not published. Those of the band and the noise decide the default filter, so
`test_the_default_filter_takes_out_sensor_noise` holds them, and `benchmarks.kinematics` measures their effect.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import signal

from upcross.arrays import Floats
from upcross.waves.cleaning.pieces import Piece
from upcross.waves.physics.theory import free_wave_limit

WINDOW_WAVES = 24  # wave periods in a window of Welch's estimate; the lines are then 4% of the peak frequency apart
MOST_PIECES = 64  # with MOST_WINDOWS, a bound on the work for a long record
MOST_WINDOWS = 200  # in a piece; they give the density to about 7%
FEWEST_WINDOW_SAMPLES = 8  # a floor for records of about a sample a wave
FEWEST_LINES = 3  # the frequencies that such a window has between zero and Nyquist's
PEAK_POWER = 4  # of the density, as the weight of each frequency; steadier than the highest line alone
NARROWEST_WAVE_BAND = 5  # peak frequencies; an f^-5 tail holds 0.2% of the variance beyond it

# The search for a floor of noise, between the peak and a top frequency
NYQUIST_SHARE = 0.95  # the top stays below the last lines of the spectrum
SEARCH_BANDS = 40  # evenly spaced in log frequency; they overlap up to a top of 2,000 times the peak
BAND_HALF_WIDTH = 0.1  # of a band's centre; the density is averaged over it
FLOOR_FROM = 0.7  # of the top; the floor is the median density above this
FLOOR_MULTIPLE = 2  # at twice the floor, waves and noise are equally strong
# Of the top; a floor must begin below this. An f^-5 tail falls 13 times from here to the top, so it cannot stay
# within FLOOR_MULTIPLE for so long.
HIGHEST_ONSET = 0.6
LOWEST_ONSET = 2  # peak frequencies; however strong the noise, the waves up to the second harmonic are kept


@dataclass(frozen=True, eq=False)
class Spectrum:
    frequency: Floats  # Hz, up to the lowest Nyquist frequency of the runs; shape (lines,)
    density: Floats  # m2/Hz; shape (lines,)
    hs: float  # m

    @classmethod
    def of(cls, pieces: Sequence[Piece]) -> Self:
        """Welch's estimate from the longest pieces, and Hs from all of them."""
        longest = sorted(pieces, key=lambda piece: -piece.samples * piece.step)[:MOST_PIECES]
        window = WINDOW_WAVES * float(np.median([piece.period for piece in longest]))  # s
        nyquist_line = window / (2 * max(piece.step for piece in longest))
        frequency = np.arange(1, max(nyquist_line, FEWEST_LINES + 1)) / window

        weighted_density = np.zeros(len(frequency))
        total_seconds = 0.0
        for piece in longest:
            window_samples = min(max(round(window / piece.step), FEWEST_WINDOW_SAMPLES), piece.samples)
            eta = piece.eta[: MOST_WINDOWS * window_samples].astype(np.float64)
            own_frequency, own_density = signal.welch(eta, fs=1 / piece.step, nperseg=window_samples)
            seconds = len(eta) * piece.step
            weighted_density += seconds * np.interp(frequency, own_frequency, own_density)
            total_seconds += seconds

        sum_of_squares = sum(np.square(piece.eta, dtype=np.float64).sum() for piece in pieces)
        variance = sum_of_squares / sum(piece.samples for piece in pieces)
        return cls(frequency=frequency, density=weighted_density / total_seconds, hs=4 * math.sqrt(variance))

    @property
    def peak(self) -> float:
        """The peak frequency in Hz."""
        weights = (self.density / self.density.max()) ** PEAK_POWER
        return float(self.frequency @ weights / weights.sum())

    @property
    def wave_band(self) -> float:
        """Hz; the top of the bound waves of second order, which is twice that of the free waves."""
        return max(free_wave_limit(self.hs) / math.pi, NARROWEST_WAVE_BAND * self.peak)

    @property
    def tz(self) -> float:
        """s; the mean period of the waves, without the noise that a count of crossings would include."""
        waves = self.frequency <= (self.noise_onset() or self.wave_band)
        density = self.density[waves]
        return math.sqrt(density.sum() / (density @ self.frequency[waves] ** 2))

    def noise_onset(self) -> float | None:
        """Hz; where the waves sink into a flat floor of noise within `wave_band`, if they do."""
        top = min(self.wave_band, NYQUIST_SHARE * self.frequency[-1])
        centres = np.geomspace(self.peak, max(top, self.peak), SEARCH_BANDS)
        density = np.array([self._mean_density(centre) for centre in centres])
        floor = np.median(density[centres >= FLOOR_FROM * centres[-1]])
        if density[0] <= FLOOR_MULTIPLE * floor:  # not even the peak stands above it
            return None
        onset = float(centres[density > FLOOR_MULTIPLE * floor].max(initial=0.0))
        if onset < HIGHEST_ONSET * top:
            return max(onset, LOWEST_ONSET * self.peak)
        return None

    def _mean_density(self, centre: float) -> float:
        """m2/Hz, over the band around `centre` (Hz); infinite if that holds no line."""
        band = self.density[np.abs(self.frequency / centre - 1) < BAND_HALF_WIDTH]
        return float(band.mean()) if len(band) else math.inf
