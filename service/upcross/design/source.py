"""What design values are computed from."""

from collections.abc import Mapping
from typing import NamedTuple, Protocol

from upcross.arrays import Columns, Floats, Ints
from upcross.design.doubt import Doubt
from upcross.loads.body import Body
from upcross.warnings import Warnings
from upcross.waves.responses import Response
from upcross.waves.sea import Sea


class WeightedResponses(NamedTuple):
    """The responses of n waves. The share of the weight on the waves past a value is its exceedance probability."""

    values: dict[str, Floats]  # each (n,), by name
    weights: Floats  # (n,), on any scale


class RowSource(Protocol):
    """Weighted waves of one population, as streams and design waves need them."""

    @property
    def sea(self) -> Sea:
        """The scales of its responses, the `level` at which its curves begin, and the rate of its waves."""

    @property
    def body(self) -> Body | None:
        """What its waves strike, at that level."""

    @property
    def responses(self) -> Mapping[str, Response]:
        """Those that its waves have, by name."""

    def weighted_rows(self, index: Ints, *, seed: int, trajectories: bool) -> Columns:
        """Those rows of the seed's endless sequence: `index`, `weight`, `t_we`, the responses, and the curves if asked.

        A row depends on the seed and its index alone. Where rows are of several sea states, each has `hs` and `tz`.
        """

    def warnings(self) -> Warnings:
        """Why some answer from it may be wrong. `bearing_on` picks those of one answer."""


class WaveSource(RowSource, Protocol):
    """Those of one sea state. Its design values know it by this interface alone."""

    @property
    def n_events(self) -> int:
        """How many recorded events stand behind it. An answer that is far rarer than one of them says so."""

    @property
    def doubt(self) -> Doubt | None:
        """How wrong its quantiles may be; None for a stored model that does not know."""

    def weighted_responses(self) -> WeightedResponses:
        """A large sample that reaches the rarest values which may be asked for, and is the same on every call."""
