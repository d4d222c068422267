"""How often single tries succeed, which importance weights and the transform must allow for."""

from dataclasses import dataclass
from typing import Final

from upcross.arrays import Floats
from upcross.stats.checks import require, require_array

LEAST_ACCEPTED: Final = 0.01  # a model that accepts fewer of its tries is refused
_FILTER_OFF = 0
_FILTER_ON = 1


@dataclass(frozen=True, eq=False)
class Acceptance:
    """The last axis of each rate is the region. The first, where there are two, is the filter: off, then on."""

    inside: Floats  # (2,): a try falls in its own region
    plain: Floats  # (2, 2): a try that did so is accepted
    tilted: Floats  # (2, 2): an importance-sampled try is accepted

    def __post_init__(self) -> None:
        for rates, shape in ((self.inside, (2,)), (self.plain, (2, 2)), (self.tilted, (2, 2))):
            require_array("acceptance rates", rates, shape)
            require(((rates >= 0) & (rates <= 1)).all(), "an acceptance rate is out of range")
        require(min(self.inside.min(), self.plain.max(axis=1).min()) >= LEAST_ACCEPTED, "too few draws are accepted")

    def plain_rates(self, *, breaking_filter: bool) -> Floats:
        rates: Floats = self.plain[_FILTER_ON if breaking_filter else _FILTER_OFF]
        return rates

    def tilted_rates(self, *, breaking_filter: bool) -> Floats:
        rates: Floats = self.tilted[_FILTER_ON if breaking_filter else _FILTER_OFF]
        return rates
