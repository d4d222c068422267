"""The law of a water entry, as single tries that may be rejected."""

from dataclasses import dataclass

import numpy as np

from upcross.arrays import Array, Floats, Ints, Mask
from upcross.model.basis import Basis
from upcross.model.basis_kernels import ACCEPTED, BREAKING, OUTSIDE
from upcross.model.batch import Batch
from upcross.stats.checks import LARGEST, require
from upcross.stats.joint import JointDistribution
from upcross.waves.sea import Sea
from upcross.waves.variables import RESPONSES

BULK = 0
TAIL = 1
REGIONS = ("bulk", "tail")
KY_MAX = RESPONSES.index("Ky_max")
BLOCK_ROWS = 4096  # rows in one call of the kernels: their working arrays then stay near the cache


@dataclass(frozen=True, eq=False)
class WaveDistribution:
    basis: Basis
    joint: JointDistribution
    sea: Sea
    breaking_limit: float | None  # in g
    bulk_ceiling: float | None = None  # a try whose Ky_max is higher has missed the bulk

    def __post_init__(self) -> None:
        require(len(self.basis.names) + 1 == self.joint.dimension, "the basis and the margins differ in size")
        sea = self.sea
        sizes = (sea.hs, sea.tz, sea.hs_scale, sea.tz_scale, sea.event_rate, sea.depth)
        limits = (self.breaking_limit, self.bulk_ceiling)
        require(all(value is None or value > 0 for value in sizes + limits), "the sea or a limit is not positive")

    @property
    def shares(self) -> Floats:
        """The probability of choosing each region."""
        return np.array([1 - self.joint.tail_probability, self.joint.tail_probability])

    def attempt(self, regions: Array, w: Floats, out: Batch, rows: Ints) -> Array:
        """Try each column of the uniforms `w` in its region, writing to `rows` of `out`. Returns verdicts."""
        verdicts = np.empty(len(rows), np.int8)
        for region in (BULK, TAIL):
            (chosen,) = np.nonzero(regions == region)
            if len(chosen):
                try_region = self.joint.try_tail if region == TAIL else self.joint.try_bulk
                tried = try_region(w.take(chosen, axis=1))
                verdicts[chosen] = self.build_and_check(region, *tried, out, rows[chosen])
        return verdicts

    def build_and_check(self, region: int, features: Floats, inside: Mask, out: Batch, rows: Ints) -> Array:
        verdicts = self.basis.build(features, self.sea, self.breaking_limit, out, rows)
        # A heavy tail can reach numbers that overflow, though never with a probability that could be measured.
        finite = (np.abs(features).max(axis=0) < LARGEST) & np.isfinite(out.numbers[:, rows]).all(axis=0)
        verdicts[~(inside & finite)] = OUTSIDE
        if region == BULK and self.bulk_ceiling is not None:
            verdicts[out.responses[KY_MAX, rows] > self.bulk_ceiling] = OUTSIDE
        return verdicts


def accepted(verdicts: Array, breaking_filter: bool) -> Mask:
    return np.asarray(verdicts <= (ACCEPTED if breaking_filter else BREAKING))


def tilt(w: Floats, regions: Array) -> Floats:
    """Favour rare waves: raise `w[0]` to a power in place, and return the likelihood ratios.

    The fourth power in the tail draws the conditioning excess from an exponential law four times as wide.
    The square in the bulk favours its largest waves, which reach the same loads as the tail's smallest.
    """
    first = w[0].copy()
    square = w[0] * w[0]
    w[0] = np.where(regions == TAIL, square * square, square)
    return np.asarray(np.where(regions == TAIL, 4 * square * first, 2 * first))
