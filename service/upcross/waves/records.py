"""Time series of one sea state, ready for their water entries to be extracted."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

import numpy as np

from upcross.arrays import Array, Mask
from upcross.errors import TooLargeError
from upcross.options import Theory
from upcross.warnings import CodedWarning
from upcross.waves.recorded import Recorded

if TYPE_CHECKING:
    from upcross.waves.cleaning.spectrum import Spectrum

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
    # What a sketch needs of the cleaning. A built-in sea has none of these.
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
