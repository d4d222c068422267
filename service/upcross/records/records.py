"""Time series of one sea state: as they were recorded, and as they are used."""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import NDArray

from upcross.arrays import Array, Floats, Ints, Mask, Singles
from upcross.errors import TooLargeError
from upcross.options import Theory
from upcross.warnings import CodedWarning

if TYPE_CHECKING:
    from upcross.records.spectrum import Spectrum


# A run as it was recorded, and what became of each of its samples.


Fates = NDArray[np.uint8]
"""A `Fate` for each sample."""


class Fate(IntEnum):
    """Why a sample was dropped. Previews store these numbers, so none may change."""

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


# Time series of one sea state, ready for their water entries to be extracted.


FEWEST_SAMPLES = 8  # in a stretch; one more than the seven that a sixth-order derivative needs
MAX_STRETCHES = 20_000  # in a dataset; a chosen bound on the work, since each is filtered and searched alone


@dataclass(frozen=True, eq=False)
class Stretch:
    """An evenly sampled part of a run, with no long gap. The three series are finite and of one length."""

    run: int  # from 1
    start: float  # s; time of the first sample
    step: float  # s
    eta: Array  # m
    s: Array  # -d(eta)/dx
    w_dot: Array  # m/s2
    bridged: Mask | None = None  # the samples that were made up across short gaps; None where there are none

    @property
    def duration(self) -> float:
        """Seconds from the first sample to the last, with the bridges."""
        return (len(self.eta) - 1) * self.step

    @property
    def bridged_seconds(self) -> float:
        return 0.0 if self.bridged is None else int(np.count_nonzero(self.bridged)) * self.step


@dataclass(frozen=True, eq=False)
class Records:
    """The stretches of every run, in order of run and time."""

    stretches: tuple[Stretch, ...]
    depth: float | None = None  # m
    kinematics: Literal["given", "estimated"] = "given"
    warnings: tuple[CodedWarning, ...] = ()
    choices: dict[str, str] = field(default_factory=dict)  # how the records were read or made
    cutoff: float | None = None  # rad/s; where the spectrum of a second-order sea ends
    centred: bool = False  # True where eta is measured from mean water; if not, from each run's mean
    # What a preview needs of the cleaning. A built-in sea has none of these.
    recorded: tuple[Recorded, ...] = ()
    spectrum: "Spectrum | None" = None  # before the filter
    low_pass: float | None = None  # Hz; the filter's cutoff
    theory: Theory | None = None  # None for records that were read from files

    @property
    def duration(self) -> float:
        """Seconds of usable record."""
        return sum(stretch.duration - stretch.bridged_seconds for stretch in self.stretches)


def require_few_stretches(count: int) -> None:
    if count > MAX_STRETCHES:
        raise TooLargeError(
            f"Gaps and faults break the records into more than {MAX_STRETCHES:,} stretches. "
            "Check `time_column`, or give a cleaner or shorter record."
        )
