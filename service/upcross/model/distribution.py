"""The distribution of a water entry, as single proposals that may be rejected."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from upcross.arrays import Array, Floats, Ints, Mask
from upcross.events.sea import Sea
from upcross.model.basis import Basis
from upcross.model.basis_kernels import ACCEPTED, BREAKING, mark_outside
from upcross.model.batch import Batch
from upcross.model.tail_correction import NO_CORRECTION, Correction
from upcross.stats.checks import require
from upcross.stats.joint import JointDistribution, Proposals

BULK = 0
TAIL = 1
REGIONS = ("bulk", "tail")
BLOCK_ROWS = 4096  # rows in one call of the kernels: their working arrays then stay near the cache


@dataclass(frozen=True, eq=False)
class WaveDistribution:
    basis: Basis
    joint: JointDistribution
    sea: Sea
    breaking_limit: float | None  # in g
    bulk_ceiling: float | None = None  # a proposal whose Ky_max is higher has missed the bulk
    correction: Correction = NO_CORRECTION

    def __post_init__(self) -> None:
        require(len(self.basis.names) + 1 == self.joint.dimension, "the basis and the margins differ in size")
        sea = self.sea
        sizes = (sea.hs, sea.tz, sea.hs_scale, sea.tz_scale, sea.event_rate, sea.depth)
        limits = (self.breaking_limit, self.bulk_ceiling)
        require(all(value is None or value > 0 for value in sizes + limits), "the sea or a limit is not positive")

    @cached_property
    def shares(self) -> Floats:
        """The probability of choosing each region, shape (2,)."""
        return np.array([1 - self.joint.tail_probability, self.joint.tail_probability])

    @property
    def has_tail_of_crests(self) -> bool:
        """Whether one of the tail models is that of a high I_un."""
        return [len(self.joint.margins) - 1, 1] in self.joint.tail.conditions.tolist()

    def propose_in(self, region: int, w: Floats) -> Proposals:
        """One proposal for each column of the uniforms `w`, shape (dimension, n)."""
        return self.joint.propose_tail(w) if region == TAIL else self.joint.propose_bulk(w)

    def attempt(self, regions: Array, w: Floats, out: Batch, rows: Ints) -> Array:
        """Propose each column of `w` in its own region, into `rows` of `out`. Returns the rejection reasons."""
        rejection_reasons = np.empty(len(rows), np.int8)
        in_tail = np.count_nonzero(regions)
        for region, count in ((BULK, len(rows) - in_tail), (TAIL, in_tail)):
            if count == len(rows) > 0:
                return self.build_and_check(region, self.propose_in(region, w), out, rows)
            if count > 0:
                (chosen,) = (regions == region).nonzero()
                proposals = self.propose_in(region, w.take(chosen, axis=1))
                rejection_reasons[chosen] = self.build_and_check(region, proposals, out, rows[chosen])
        return rejection_reasons

    def build_and_check(self, region: int, proposals: Proposals, out: Batch, rows: Ints) -> Array:
        """Turn the proposals of one region into waves, at `rows` of `out`. Returns the rejection reasons."""
        rejection_reasons = self.basis.build(
            proposals.features, out, rows, sea=self.sea, breaking_limit=self.breaking_limit, correction=self.correction
        )
        ceiling = float(self.bulk_ceiling) if region == BULK and self.bulk_ceiling is not None else math.inf
        unbounded = (
            proposals.features if region == TAIL else proposals.features[:0]
        )  # the bulk's are within the data's range
        mark_outside(unbounded, proposals.inside, out.numbers, rows, ceiling, rejection_reasons)
        return rejection_reasons


def accepted(rejection_reasons: Array, *, breaking_filter: bool) -> Mask:
    if breaking_filter:
        return np.asarray(rejection_reasons == ACCEPTED)
    return np.asarray((rejection_reasons == ACCEPTED) | (rejection_reasons == BREAKING))


def tilt(w: Floats, regions: Array) -> Floats:
    """Favour rare waves: raise each proposal's first uniform to a power in place, and return the likelihood ratios.

    `w` has shape (dimension, n), and the others (n,). The fourth power in the tail draws the conditioning excess
    from an exponential distribution four times as wide. The square in the bulk favours its largest waves, which
    reach the same loads as the tail's smallest.
    """
    first = w[0].copy()
    square = first * first
    w[0] = np.where(regions == TAIL, square * square, square)
    return np.asarray(np.where(regions == TAIL, 4 * square * first, 2 * first))
