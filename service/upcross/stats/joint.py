"""The joint distribution of a feature vector: margins, a vine for the bulk, conditional models for the tail."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol, Self

import numpy as np

from upcross._jit.decorators import kernel
from upcross.arrays import Floats, Mask
from upcross.stats.checks import require, require_array
from upcross.stats.conditional_extremes import ConditionalTail
from upcross.stats.margins import Margins, laplace_cdf
from upcross.stats.vine import Vine


class VineMapping(Protocol):
    """Leads from a vine's variables to the features, where the vine is not of the features themselves."""

    @property
    def n_features(self) -> int: ...

    @property
    def nbytes(self) -> int: ...

    def features(self, u: Floats) -> Floats:
        """From vine draws to features; both have shape (d, n). The first variable is the first feature."""


class Proposals(NamedTuple):
    features: Floats  # (d, n)
    inside: Mask  # (n,): which fell in the region that they were drawn for


@dataclass(frozen=True, eq=False)
class JointDistribution:
    """The pieces of Hascoët's Algorithm 1. A proposal takes `d + 1` uniforms; the smaller the first, the rarer."""

    margins: Margins
    vine: Vine
    tail: ConditionalTail
    tail_probability: float  # the share of the data in the tail region
    box: Floats  # (2, d): the bulk region's lower and upper corner, on uniform margins
    vine_mapping: VineMapping | None  # None where the vine is of the features

    def __post_init__(self) -> None:
        d = len(self.margins)
        require_array("bulk region", self.box, (2, d))
        require(len(self.vine.order) == d == self.tail.n_features, "the parts differ in dimension")
        require(self.vine.order[0] == 0, "the vine does not start from the first feature")
        lower, upper = self.box
        require(((lower >= 0) & (lower < upper) & (upper <= 1)).all(), "the bulk region is empty")
        require(self.vine_mapping is None or self.vine_mapping.n_features == d, "the trend is of another dimension")
        require(1e-9 < self.tail_probability < 1, "the tail models cover every event, or none")

    @classmethod
    def join(
        cls, y: Floats, *, margins: Margins, vine: Vine, tail: ConditionalTail, vine_mapping: VineMapping | None
    ) -> Self:
        """Mark out the regions of the data `y`, shape (d, n) on Laplace margins.

        The bulk is what the tail does not cover, within the range of the data (Hascoët, eqs. 31 to 33).
        """
        lower = y.min(axis=1)
        upper = y.max(axis=1)
        for feature, sign in tail.conditions:
            if sign > 0:
                upper[feature] = tail.threshold
            else:
                lower[feature] = -tail.threshold
        return cls(
            margins=margins,
            vine=vine,
            tail=tail,
            tail_probability=float(tail.covers(y).mean()),
            box=laplace_cdf(np.array([lower, upper])),
            vine_mapping=vine_mapping,
        )

    @property
    def dimension(self) -> int:
        """The number of uniforms that a proposal takes."""
        return len(self.margins) + 1

    @property
    def nbytes(self) -> int:
        mapping = 0 if self.vine_mapping is None else self.vine_mapping.nbytes
        return self.margins.nbytes + self.vine.nbytes + self.tail.nbytes + mapping

    def propose_bulk(self, w: Floats) -> Proposals:
        """One proposal in the bulk for each column of the uniforms `w`, shape (d + 1, n). The last is not used."""
        # The vine draws the first feature first, so keeping that within the bulk's range only saves proposals.
        lower, upper = self.box[:, 0].tolist()
        u = w[:-1].copy()
        u[0] = upper - w[0] * (upper - lower)
        self.vine.draw_in_place(u)
        return self.from_vine_draws(u)

    def from_vine_draws(self, u: Floats) -> Proposals:
        """Proposals in the bulk, from draws of the vine, shape (d, n)."""
        x = self.margins.quantile(u) if self.vine_mapping is None else self.vine_mapping.features(u)
        return Proposals(x, inside=_within(x, self._corners))

    def propose_tail(self, w: Floats) -> Proposals:
        """One proposal in the tail for each column of the uniforms `w`, shape (d + 1, n)."""
        u, inside = self.tail.attempt(w)
        return Proposals(self.margins.quantile(u), inside)

    @cached_property
    def _corners(self) -> Floats:
        """The box in the features' own units, shape (d, 2)."""
        return self.margins.quantile(np.ascontiguousarray(self.box.T))


@kernel
def _within(x: Floats, corners: Floats) -> Mask:
    inside = np.empty(x.shape[1], np.bool_)
    for i in range(len(inside)):
        inside[i] = True
    for k in range(len(x)):
        lower, upper = corners[k]
        for i in range(len(inside)):
            inside[i] &= (x[k, i] >= lower) & (x[k, i] <= upper)
    return inside
