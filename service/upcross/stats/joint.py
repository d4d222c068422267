"""The joint law of a feature vector: margins, a vine for the bulk, conditional models for the tail."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from upcross.arrays import Floats, Mask
from upcross.stats.checks import require, require_array
from upcross.stats.extremes.conditional import ConditionalTail
from upcross.stats.location_scale import LocationScale
from upcross.stats.margins.margins import Margins, laplace_cdf
from upcross.stats.vine.vine import Vine


@dataclass(frozen=True, eq=False)
class JointDistribution:
    """The pieces of Hascoët's Algorithm 1. A try takes `d + 1` uniforms; the smaller the first, the rarer."""

    margins: Margins
    vine: Vine
    tail: ConditionalTail
    tail_probability: float  # the share of the data in the tail region
    box: Floats  # (2, d): the bulk region's lower and upper corner, on uniform margins
    location_scale: LocationScale | None  # if given, the vine is of its variables, and not of the features

    def __post_init__(self) -> None:
        d = require_array("bulk region", self.box, (2, len(self.margins.bodies)))[1]
        require(len(self.vine.order) == d == self.tail.alpha.shape[1], "the parts differ in dimension")
        require(self.vine.order[0] == 0, "the vine does not start from the first feature")
        lower, upper = self.box
        require(((lower >= 0) & (lower < upper) & (upper <= 1)).all(), "the bulk region is empty")
        require(
            self.location_scale is None or len(self.location_scale.margins.bodies) == d,
            "the trend is of another dimension",
        )
        require(1e-9 < self.tail_probability < 1, "the tail models cover every event, or none")

    @classmethod
    def join(
        cls, y: Floats, margins: Margins, vine: Vine, tail: ConditionalTail, location_scale: LocationScale | None
    ) -> Self:
        """Mark out the regions of the data `y`, (d, n) on Laplace margins. The bulk stays within their range."""
        box = np.array([y.min(axis=1), y.max(axis=1)])
        for feature, sign in tail.conditions:
            box[int(sign > 0), feature] = sign * tail.threshold
        return cls(margins, vine, tail, float(tail.covers(y).mean()), laplace_cdf(box), location_scale)

    @property
    def dimension(self) -> int:
        return len(self.margins.bodies) + 1

    def copula(self, w: Floats) -> Floats:
        """Vine draws whose first feature is in the bulk's range. It is drawn first, so this only saves tries."""
        lower, upper = self.box[:, 0]
        w = w[:-1].copy()
        w[0] = upper - w[0] * (upper - lower)
        return self.vine.inverse_rosenblatt(w)

    def bulk(self, copula: Floats) -> tuple[Floats, Mask]:
        """Features from vine draws, and which are in the bulk region."""
        x = self.location_scale.features(copula) if self.location_scale else self.margins.quantile(copula)
        lower, upper = self._corners
        return x, np.asarray(((x >= lower) & (x <= upper)).all(axis=0))

    @cached_property
    def _corners(self) -> Floats:
        return self.margins.quantile(np.ascontiguousarray(self.box.T)).T[:, :, None]

    def attempt(self, in_tail: bool, w: Floats) -> tuple[Floats, Mask]:
        """One try in one region for each column of `w`: features, (d, n), and which fell in that region."""
        if not in_tail:
            return self.bulk(self.copula(w))
        u, inside = self.tail.attempt(w)
        return self.margins.quantile(u), inside
