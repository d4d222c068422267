"""A warning where a record lacks the harmonics that make a front steep, as after a low-pass filter.

The limits are chosen margins. `python -m benchmarks.filters` tries them on seas that they were not set on.
"""

import math
from collections.abc import Sequence

import numpy as np

from upcross.warnings import Code
from upcross.waves.cleaning.pieces import Piece
from upcross.waves.cleaning.spectrum import NYQUIST_SHARE, Spectrum
from upcross.waves.notes import ReadingNotes
from upcross.waves.signals import skewness_of

# The spectrum's fall is measured over steps of frequency, as a power. That of a steep sea is from 4 to 9, and
# where a solver's modes end it passes 13 for two steps.
_STEP = 1.2
_CENTRES_A_STEP = 4
_SEARCHED = (2.2, 16)  # peak frequencies; from above the second harmonic, to far above any filter that matters
# What makes a cliff: the fall over each of so many steps in a row. A sharp filter soon reaches a floor of noise.
_CLIFFS = {1: 25, 2: 14.5, 3: 12}

# The more skewed a sea is, the higher the harmonics that its fronts need. A filter at m peak frequencies takes about
# exp(-m^2 / (this times the skewness)) of u_n^2 at 0.85 Hs. Fitted to seven simulated seas, of skewness 0.04 to 0.7.
_HARMONICS_SQUARED = 120
_SKEWING_HARMONICS = 2.2  # peak frequencies. The filter also takes (this / m)^3 of the skewness itself
_LEAST_SKEWNESS_KEPT = 0.3
_FELT_LOSS = 0.2
_LOWEST_CUTOFF = 3  # peak frequencies; a lower filter takes the third harmonic, which every sea needs


def check_harmonics(
    spectrum: Spectrum, pieces: Sequence[Piece], *, low_pass: float | None, notes: ReadingNotes
) -> None:
    """`spectrum` is of the records as they came. `pieces` have since been filtered at `low_pass` (Hz), if at all."""
    cutoff = min(cliff_of(spectrum) or math.inf, low_pass or math.inf)
    if cutoff == math.inf:
        return
    multiple = cutoff / spectrum.peak
    skewness = skewness_of([piece.eta for piece in pieces])
    waves = sum(piece.samples / piece.samples_a_wave for piece in pieces)
    is_felt = lost_share(multiple, skewness - 1 / math.sqrt(waves)) > _FELT_LOSS  # beyond the chance of a short record
    if not (is_felt or (cutoff == low_pass and multiple < _LOWEST_CUTOFF)):
        return
    where = f"{cutoff:.2g} Hz, which is {multiple:.1f} times the peak frequency"
    if cutoff == low_pass:
        cause = f"The records were low-pass filtered at {where}."
        remedy = "Raise `low_pass` as far as the noise allows, or give cleaner records."
    else:
        cause = f"The spectrum falls off a cliff at about {where}, as after a filter or in second-order theory."
        remedy = "Give the records as they were before any filter."
    loss = min(max(round(lost_share(multiple, skewness), 1), _FELT_LOSS), 0.9)
    notes.choose("filtered_above", f"{cutoff:.2g} Hz")
    notes.warn(
        Code.filtered_records(
            f"{cause} That rounds off steep fronts, so rare loads are too low: by about {loss:.0%} at 0.85 Hs above "
            "mean water, and half as much at 0.5 Hs. The intervals leave that out.",
            remedy,
        )
    )


def lost_share(multiple: float, skewness: float) -> float:
    """Of a rare load at 0.85 Hs, to a filter at that `multiple` of the peak frequency, which left that `skewness`."""
    kept = max(1 - (_SKEWING_HARMONICS / multiple) ** 3, _LEAST_SKEWNESS_KEPT)
    return math.exp(-(multiple**2) / (_HARMONICS_SQUARED * skewness / kept)) if skewness > 0 else 0.0


def cliff_of(spectrum: Spectrum) -> float | None:
    """Hz; about where the gain is a half, if the spectrum falls as only a filter makes it."""
    lowest, highest = (multiple * spectrum.peak for multiple in _SEARCHED)
    highest = min(highest, NYQUIST_SHARE * spectrum.frequency[-1])
    spacing = math.log(_STEP) / _CENTRES_A_STEP
    centres = np.exp(np.arange(math.log(lowest), math.log(highest), spacing))
    bands = [spectrum.density[np.abs(spectrum.frequency / centre - 1) < spacing] for centre in centres]
    if not all(len(band) and band.min() > 0 for band in bands):  # too short a record to tell
        return None
    log_density = np.array([np.log(band).mean() for band in bands])

    falls = (log_density[:-_CENTRES_A_STEP] - log_density[_CENTRES_A_STEP:]) / math.log(_STEP)
    for start in range(len(falls)):
        following = falls[start::_CENTRES_A_STEP]
        if any(np.count_nonzero(following[:steps] > least) == steps for steps, least in _CLIFFS.items()):
            return float(_STEP * centres[start])
    return None
