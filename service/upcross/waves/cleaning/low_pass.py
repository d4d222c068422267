"""The filter that takes the noise out of a record, and the choice of its cutoff."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import signal

from upcross.errors import InputError
from upcross.waves.cleaning.pieces import Piece
from upcross.waves.cleaning.spectrum import Spectrum
from upcross.waves.extension import extend
from upcross.waves.notes import ReadingNotes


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


def _cutoff(
    spectrum: Spectrum, low_pass: float | None, estimating: bool, pieces: list[Piece], notes: ReadingNotes
) -> float | None:
    """The low-pass frequency in Hz: as asked, or else automatic where derivatives must be estimated."""
    automatic = default_cutoff(spectrum, pieces)
    cutoff = low_pass or (automatic if estimating else math.inf)
    if low_pass and low_pass <= spectrum.peak:
        raise InputError(
            f"`low_pass` is {low_pass:g} Hz, which would remove the waves: their peak is at "
            f"{spectrum.peak:.3g} Hz. Set it to {4 * spectrum.peak:.2g} or more, or leave it out."
        )
    if cutoff < 3 * spectrum.peak:
        notes.warn(
            f"The low-pass filter, at {cutoff:.3g} Hz, is under three times the peak frequency. It rounds off "
            "steep fronts, so peak velocities and slopes will be too low."
        )
    if cutoff > automatic:
        velocity = spectrum.density * spectrum.frequency**2
        if velocity[(spectrum.frequency > automatic) & (spectrum.frequency < cutoff)].sum() > 0.1 * velocity.sum():
            notes.warn(
                f"The elevation is noisy above {automatic:.2g} Hz, which makes false crests and velocities. "
                "Set `low_pass` near that frequency."
            )
    if cutoff >= 0.49 / min(piece.step for piece in pieces):
        notes.choose("low_pass", "none")
        return None
    notes.choose("low_pass", f"{cutoff:.4g} Hz" + ("" if low_pass else " (automatic)"))
    return cutoff
