"""The spectrum of a record, and the filter that takes out its noise."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import signal

from upcross.arrays import Floats
from upcross.errors import InputError
from upcross.physics.theory import free_wave_limit
from upcross.records.cleaning import Piece
from upcross.records.extension import extend
from upcross.records.notes import ReadingNotes
from upcross.warnings import Code

# The spectrum of a record: its peak, the band of its waves, and where they sink into noise.
#
# The constants are chosen, not published. Those of the band and the noise decide the default filter, so
# `test_the_default_filter_takes_out_sensor_noise` holds them, and `benchmarks.kinematics` measures their effect.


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


# The filter that takes the noise out of a record, and the choice of its cutoff.


# Of the Butterworth filter; chosen. Run forwards and backwards, its gain is 1 / (1 + (f / cutoff)^12).
FILTER_ORDER = 6
PADDING_PERIODS = 8  # of the cutoff; the slowest pole decays as exp(-1.6 cutoff t), so to 2e-6 within them
LONGEST_PADDING = 4  # lengths of the piece; a chosen bound on the work
HIGHEST_CUTOFF = 0.49  # of the sampling rate; a filter needs a cutoff below Nyquist's 0.5, so from here there is none

ONSET_MARGIN = 1.25  # the cutoff over the onset of noise; by the gain above, the filter still passes 94% there
SHARP_CREST_MULTIPLE = 2  # of the wave band, which then reaches the fourth harmonics of the shortest free waves
CREST_TEST_PIECES = 16  # with CREST_TEST_SAMPLES, a chosen bound on the work of looking for sharp crests
CREST_TEST_SAMPLES = 100_000

ADVISED_CUTOFF = 10  # peak frequencies. At a skewness of 0.5, such a filter takes under a fifth of a rare load
NOISY_SHARE = 0.1  # of the variance of d(eta)/dt, or 5% of its size; the chosen point at which noise is warned of


def choose_cutoff(
    spectrum: Spectrum, pieces: Sequence[Piece], *, low_pass: float | None, estimating: bool, notes: ReadingNotes
) -> float | None:
    """The cutoff in Hz: `low_pass`, or else automatic where derivatives must be estimated. None is no filter."""
    automatic = default_cutoff(spectrum, pieces)
    if low_pass:
        _require_above_peak(low_pass, spectrum)
        cutoff = low_pass
    elif estimating:
        cutoff = automatic
    else:
        cutoff = math.inf

    if cutoff > automatic and _is_noisy(spectrum, above=automatic, below=cutoff):
        notes.warn(
            Code.noisy_records(
                f"The elevation is noisy above {automatic:.2g} Hz, which makes false crests and velocities. "
                "Set `low_pass` near that frequency."
            )
        )
    if cutoff >= HIGHEST_CUTOFF / min(piece.step for piece in pieces):
        notes.choose("low_pass", "none")
        return None
    notes.choose("low_pass", f"{cutoff:.4g} Hz" if low_pass else f"{cutoff:.4g} Hz (automatic)")
    return cutoff


def default_cutoff(spectrum: Spectrum, pieces: Sequence[Piece]) -> float:
    """Hz; the low-pass frequency for a record whose derivatives must be estimated."""
    onset = spectrum.noise_onset()
    if onset:
        return min(ONSET_MARGIN * onset, spectrum.wave_band)
    if _has_sharp_crests(spectrum, pieces):
        return SHARP_CREST_MULTIPLE * spectrum.wave_band
    return spectrum.wave_band


def low_passed(piece: Piece, cutoff: float) -> Piece:
    """Filter every series without shifting it. The gain is a half at `cutoff` (Hz), and 0.99 at 0.68 of it."""
    if cutoff >= HIGHEST_CUTOFF / piece.step:
        return piece
    sections = signal.butter(FILTER_ORDER, cutoff, fs=1 / piece.step, output="sos")
    pad = min(math.ceil(PADDING_PERIODS / (cutoff * piece.step)), LONGEST_PADDING * piece.samples)
    filtered = []
    for row in piece.series:
        padded = extend(row, piece.samples_a_wave, before=pad, after=pad)
        filtered.append(signal.sosfiltfilt(sections, padded, padlen=0)[pad:-pad])
    return replace(piece, series=np.array(filtered, np.float32))


def _has_sharp_crests(spectrum: Spectrum, pieces: Sequence[Piece]) -> bool:
    """Whether what lies above the wave band is found, on average, over a standard deviation above mean water.

    In a measured record it is ripples and noise, wherever the surface is. In a clean record of steep waves it
    is their sharp crests, which a filter must not round off.
    """
    energy = 0.0
    energy_times_height = 0.0
    for piece in sorted(pieces, key=lambda piece: -piece.samples)[:CREST_TEST_PIECES]:
        part = replace(piece, series=piece.eta[None, :CREST_TEST_SAMPLES])
        edge = math.ceil(piece.samples_a_wave)
        eta = part.eta[edge:-edge].astype(np.float64)
        ripple_energy = np.square(eta - low_passed(part, spectrum.wave_band).eta[edge:-edge])
        energy += float(ripple_energy.sum())
        energy_times_height += float(ripple_energy @ eta)
    return energy_times_height > energy * spectrum.hs / 4


def _is_noisy(spectrum: Spectrum, *, above: float, below: float) -> bool:
    """Whether much of the surface's velocity lies between two frequencies (Hz)."""
    velocity = spectrum.density * spectrum.frequency**2
    between = (spectrum.frequency > above) & (spectrum.frequency < below)
    return bool(velocity[between].sum() > NOISY_SHARE * velocity.sum())


def _require_above_peak(low_pass: float, spectrum: Spectrum) -> None:
    if low_pass <= spectrum.peak:
        raise InputError(
            f"`low_pass` is {low_pass:g} Hz, which would remove the waves: their peak is at "
            f"{spectrum.peak:.3g} Hz. Set it to {ADVISED_CUTOFF * spectrum.peak:.2g} or more, or leave it out."
        )
