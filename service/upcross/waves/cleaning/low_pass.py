"""The filter that takes the noise out of a record, and the choice of its cutoff."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import signal

from upcross.errors import InputError
from upcross.warnings import Code
from upcross.waves.cleaning.pieces import Piece
from upcross.waves.cleaning.spectrum import Spectrum
from upcross.waves.extension import extend
from upcross.waves.notes import ReadingNotes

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
