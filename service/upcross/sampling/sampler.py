"""Hascoët's Algorithm 1, and its rates of acceptance."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Final

import numpy as np

from upcross.arrays import Array, Columns, Floats, Ints
from upcross.events.responses import Response, Struck
from upcross.model.basis_kernels import OUTSIDE
from upcross.model.batch import Batch
from upcross.model.distribution import BLOCK_ROWS, BULK, TAIL, WaveDistribution, accepted, tilt
from upcross.sampling.rejection import fill_rows
from upcross.stats.checks import require, require_array
from upcross.stats.uniforms import uniforms

# How often single proposals succeed, which importance weights and the transform must allow for.


LEAST_ACCEPTED: Final = 0.01  # a model that accepts fewer of its proposals is refused
_FILTER_OFF = 0
_FILTER_ON = 1


@dataclass(frozen=True, eq=False)
class Acceptance:
    """The last axis of each rate is the region. The first, where there are two, is the filter: off, then on."""

    inside: Floats  # (2,): a proposal falls in its own region
    plain: Floats  # (2, 2): a proposal that did so is accepted
    tilted: Floats  # (2, 2): an importance-sampled proposal is accepted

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


# Hascoët's Algorithm 1 with its rejections. Row i is a function of the seed and i alone.


SAMPLER_VERSION: Final = 1
"""Raised by any release that would draw other rows from the same artifact and seed."""

_IMPORTANT_TAIL = 0.5  # the share of importance-sampled proposals that go to the tail
_UNCHOSEN = -1  # in place of a region


def draw(
    distribution: WaveDistribution,
    acceptance: Acceptance,
    index: Ints,
    *,
    responses: Mapping[str, Response],
    body: Struck | None,
    seed: int,
    breaking_filter: bool,
    importance: bool,
    trajectories: bool,
    threads: int | None,
) -> Columns:
    """The rows at `index` of the seed's sequence."""
    out = Batch.empty(len(index), responses=responses, body=body, trajectories=trajectories)
    weights = np.empty(len(index) if importance else 0)
    dimension = distribution.joint.dimension
    regions = np.full(len(index), _UNCHOSEN, np.int8)
    tail_share = _IMPORTANT_TAIL if importance else distribution.shares[TAIL]
    factors = _weight_factors(distribution, acceptance, breaking_filter=breaking_filter) if importance else None

    def attempt_in(region: int, rows: Ints, w: Floats) -> Array:
        if factors is not None:
            weights[rows] = tilt(w, np.full(len(rows), region)) * factors[region]
        return distribution.build_and_check(region, distribution.propose_in(region, w), out, rows)

    def attempt(rows: Ints, number: int) -> Ints:
        """Try these rows once more, and return those that are still wanted."""
        places = index[rows]
        (choices,) = uniforms(seed, number, places, 1, first=dimension)
        chosen = (choices < tail_share).view(np.int8)  # TAIL or BULK
        if number > 0:
            chosen = np.where(regions[rows] == _UNCHOSEN, chosen, regions[rows])
        rejection_reasons = np.empty(len(rows), np.int8)
        for region in (BULK, TAIL):
            (own,) = (chosen == region).nonzero()
            if len(own) > 0:
                rejection_reasons[own] = attempt_in(region, rows[own], uniforms(seed, number, places[own], dimension))
        (rejected,) = (~accepted(rejection_reasons, breaking_filter=breaking_filter)).nonzero()
        if not importance:
            # A proposal outside its region is made again in that region; any other rejection starts afresh.
            regions[rows[rejected]] = np.where(rejection_reasons[rejected] == OUTSIDE, chosen[rejected], _UNCHOSEN)
        return rows[rejected]

    def attempt_each(rows: Ints, numbers: range) -> Ints:
        """In turn, since a row's next region follows from why it was rejected."""
        for number in numbers:
            if len(rows := attempt(rows, number)) == 0:
                break
        return rows

    fill_rows(attempt_each, index, success=LEAST_ACCEPTED, block_rows=BLOCK_ROWS, threads=threads)
    if importance:
        return {"index": index, "weight": weights, **out.columns()}
    return {"index": index, **out.columns()}


def _weight_factors(distribution: WaveDistribution, acceptance: Acceptance, *, breaking_filter: bool) -> Floats:
    """By region, the density of an accepted row under the model over that under importance sampling.

    Each is a single proposal's density over its own rate of acceptance, which is how rejections enter the weight.
    """
    proposal = np.array([1 - _IMPORTANT_TAIL, _IMPORTANT_TAIL])
    plain_rate = distribution.shares @ acceptance.plain_rates(breaking_filter=breaking_filter)
    tilted_rate = proposal @ acceptance.tilted_rates(breaking_filter=breaking_filter)
    return np.asarray(distribution.shares / acceptance.inside / plain_rate / proposal * tilted_rate)
