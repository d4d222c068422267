"""A flag, as any format gives it."""

from dataclasses import dataclass
from typing import NamedTuple

from upcross.arrays import Floats


class State(NamedTuple):
    """One of the conditions that a flag reports (CF 3.5)."""

    meaning: str
    value: int | None = None  # what the flag, or its bits under the mask, equal. None where any bit will do
    mask: int | None = None

    def holds_at(self, code: int) -> bool:
        bits = code if self.mask is None else code & self.mask
        return bits != 0 if self.value is None else bits == self.value


@dataclass(frozen=True, eq=False)
class Flag:
    name: str
    codes: Floats  # shape (n,): one for each sample, and NaN where there is none
    states: tuple[State, ...] = ()  # empty where the file does not say what the codes mean
    is_of_quality: bool = True  # False where it may report something else, such as the source of a sample


def of_labels(name: str, codes: Floats, labels: list[str]) -> Flag:
    """From a column of words, each of which was read as its place among the `labels`."""
    return Flag(name, codes, tuple(State(label, code) for code, label in enumerate(labels)))
