"""A warning where the faults fall in the larger waves, so that what was kept is milder than the sea.

A lost wave cannot be measured, but waves come in groups, so the surface beside a fault tells its size.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import fdtrc

from upcross.arrays import Mask
from upcross.warnings import Code, CodedWarning
from upcross.waves.cleaning.faults import widen
from upcross.waves.cleaning.pieces import Piece
from upcross.waves.recorded import FAULTS
from upcross.waves.signals import spans

REACH = 0.5  # wave periods on each side of a fault; the energy of a sine is then the same at any phase
GROUP_WAVES = 3  # wave periods over which the energy of a sea counts as one reading; chosen, on the safe side
HEIGHT_RATIO = 1.05  # that matters: a tenth more load
CHANCE = 0.005  # that faults at random places give the warning


@dataclass
class _Energy:
    """The sum over some parts of the records."""

    integral: float = 0.0  # m2 s
    seconds: float = 0.0
    readings: float = 0.0  # independent ones, each exponential as the energy of a Gaussian sea is

    def add(self, piece: Piece, samples: Mask) -> None:
        self.integral += float(np.square(piece.eta[samples], dtype=np.float64).sum()) * piece.step
        self.seconds += np.count_nonzero(samples) * piece.step
        waves = spans(samples).lengths / piece.samples_a_wave
        self.readings += float(np.maximum(waves / GROUP_WAVES, np.minimum(waves / (2 * REACH), 1)).sum())

    @property
    def hs(self) -> float:
        return 4 * math.sqrt(self.integral / self.seconds)


def rough_losses(pieces: Sequence[Piece]) -> Iterator[CodedWarning]:
    """Compare the waves at the faults with the rest."""
    if not any(piece.bridged is not None or piece.before in FAULTS or piece.after in FAULTS for piece in pieces):
        return
    lost = _Energy()
    rest = _Energy()
    for piece in pieces:
        near = _near_faults(piece)
        lost.add(piece, near)
        rest.add(piece, ~near)
    if not (lost.integral and rest.integral):
        return
    ratio = lost.hs / rest.hs
    if ratio > HEIGHT_RATIO and fdtrc(2 * lost.readings, 2 * rest.readings, ratio**2) < CHANCE:
        yield Code.large_waves_lost(
            f"What was dropped is rougher than what was kept: the waves at the faults are {100 * (ratio - 1):.0f}% "
            f"higher than the rest (Hs {lost.hs:.3g} m against {rest.hs:.3g} m). The events are milder than the sea, "
            "so the loads are too low, and the rare ones most. Design from a record that holds its large waves."
        )


def _near_faults(piece: Piece) -> Mask:
    faults = np.zeros(piece.samples, bool) if piece.bridged is None else piece.bridged.copy()
    faults[0] |= piece.before in FAULTS
    faults[-1] |= piece.after in FAULTS
    return widen(faults, by=round(REACH * piece.samples_a_wave))
