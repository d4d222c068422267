"""Time series of one sea state, ready for their water entries to be extracted."""

from dataclasses import dataclass, field
from typing import Literal

from upcross.arrays import Array
from upcross.errors import TooLargeError

FEWEST_SAMPLES = 8  # in a stretch; one more than the seven that a sixth-order derivative needs
MAX_STRETCHES = 20_000  # in a dataset; a chosen bound on the work, since each is filtered and searched alone


@dataclass(frozen=True, eq=False)
class Stretch:
    """An unbroken, evenly sampled part of a run. The three series are finite and of one length."""

    run: int  # from 1
    start: float  # s; time of the first sample
    step: float  # s
    eta: Array  # m
    s: Array  # -d(eta)/dx
    w_dot: Array  # m/s2

    @property
    def duration(self) -> float:
        return (len(self.eta) - 1) * self.step


@dataclass(frozen=True, eq=False)
class Records:
    """The stretches of every run, in order of run and time."""

    stretches: tuple[Stretch, ...]
    depth: float | None = None  # m
    kinematics: Literal["given", "estimated"] = "given"
    warnings: tuple[str, ...] = ()
    choices: dict[str, str] = field(default_factory=dict)  # how the records were read or made
    cutoff: float | None = None  # rad/s; where the spectrum of a built-in sea ends
    centred: bool = False  # True where eta is measured from mean water; if not, from each run's mean

    @property
    def duration(self) -> float:
        """Seconds of usable record."""
        return sum(stretch.duration for stretch in self.stretches)


def require_few_stretches(count: int) -> None:
    if count > MAX_STRETCHES:
        raise TooLargeError(
            f"Gaps and faults break the records into more than {MAX_STRETCHES:,} stretches. "
            "Check `time_column`, or give a cleaner or shorter record."
        )
