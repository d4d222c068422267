"""A run as it was recorded, and what became of each of its samples."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from upcross.arrays import Floats, Ints, Singles

Fates = NDArray[np.uint8]
"""A `Fate` for each sample."""


class Fate(IntEnum):
    """Why a sample was dropped. Sketches store these numbers, so none may change."""

    KEPT = 0
    SKIPPED = 1  # within `skip_seconds`
    MISSING = 2  # no value, a sentinel, a bad quality flag, or a gap in time
    HELD = 3
    SPIKE = 4  # after which the surface carries on from where it was
    JUMP = 5  # after which it does not
    EXCURSION = 6
    STRANDED = 7  # between faults, in a stretch too short or too far from mean water to be trusted
    REPEAT = 8
    EDGE = 9  # at the end of a stretch, where filters are unreliable


GAPS = (Fate.MISSING, Fate.HELD, Fate.SPIKE)
"""Faults that cast no doubt on the samples beside them."""

FAULTS = (*GAPS, Fate.JUMP, Fate.EXCURSION)


@dataclass(frozen=True, eq=False)
class Recorded:
    """The elevation before it was cleaned. One sample of NaN stands for each long break in the clock."""

    run: int  # from 1
    file: str
    step: float  # s
    firsts: Ints  # shape (breaks + 1,); index of the first sample, and of the first after each break
    starts: Floats  # s; the times of those samples
    eta: Singles  # m above the sensor's datum; shape (n,)
    fates: Fates  # shape (n,)

    def times(self, indices: Ints) -> Floats:
        """The time (s) of each of the samples `indices`."""
        part = np.searchsorted(self.firsts, indices, side="right") - 1
        return np.asarray(self.starts[part] + (indices - self.firsts[part]) * self.step)

    def index(self, time: float) -> int:
        """The sample nearest to `time` (s), or the last before it within a break."""
        part = max(int(np.searchsorted(self.starts, time + self.step / 2, side="right")) - 1, 0)
        stop = self.firsts[part + 1] if part + 1 < len(self.firsts) else len(self.eta)
        within = max(round((time - self.starts[part]) / self.step), 0)
        return int(min(self.firsts[part] + within, stop - 1))
