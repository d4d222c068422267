"""What design values are computed from."""

from typing import NamedTuple

from upcross.arrays import Floats


class WeightedResponses(NamedTuple):
    """The responses of n waves. The share of the weight on the waves past a value is its exceedance probability."""

    values: dict[str, Floats]  # each (n,), by name
    weights: Floats  # (n,), on any scale
