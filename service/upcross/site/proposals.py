"""Proposals at a site: how they are allocated to its sea states, and how each is drawn."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Final, NamedTuple, Self, TypeVar

import numpy as np

from upcross.arrays import Floats, Ints, Mask
from upcross.events.responses import Waves
from upcross.events.sea import Sea
from upcross.model.basis_kernels import ACCEPTED
from upcross.model.distribution import BLOCK_ROWS
from upcross.sampling.rejection import LEAST_SUCCESS, stratified
from upcross.site.kernels import stretch_in_place
from upcross.site.mixture import Mixture
from upcross.site.sea_states import contributions, scales_of

# Importance-sampling probabilities of the mixture components, for a body at one height.


LEAST_RATE: Final = 1e-8
"""Of slams in a year, at which a site's reach ends: its climate goes no further."""

# The shares of the proposals for all slams alike, for values that come more than ten times a year, and for rarer ones.
_SHARES = (0.12, 0.18, 0.7)
# Of linear theory's probability. Where fronts steepen and break, a load depends less on the sea state than that
# theory has it, and so comes from commoner states.
_POWERS = (1.0, 0.5)
_COMMON_RATE = 10.0
_RAREST_RATE = 1e-7  # a tenth of what the longest return period asks for
_LEAST_RANGE = 1e-4  # of the slam rate: a body that is seldom hit still has its proposals spread this far


@dataclass(frozen=True, eq=False)
class StateAllocation:
    """Each array has shape (components,)."""

    height: float  # m
    height_levels: Ints  # of each component's proposal table
    hit_shares: Floats  # of its waves, that reach the body; to a few per cent
    later_shares: Floats  # of its slams, that follow a lower crest. Their rate is added to that of the others
    rates: Floats  # of its waves in a year, with that addition
    edges: (
        Floats  # (components + 1,), from 0 to 1: a proposal goes to the component in whose span a uniform number falls
    )

    @classmethod
    def of(cls, mixture: Mixture, height: float) -> Self:
        heights = height / mixture.stretch.height
        height_levels = np.empty(len(heights), np.int64)
        hit_shares = np.empty(len(heights))
        later_shares = np.zeros(len(heights))
        for number, site_model in enumerate(mixture.models):
            ours = mixture.model_numbers == number
            height_levels[ours] = site_model.proposal_table.height_levels(heights[ours])
            hit_shares[ours] = site_model.proposal_table.shares(heights[ours])
            later = site_model.model.bodies.later_slams
            if later.share_at(0.0) is not None:
                later_shares[ours] = np.interp(heights[ours], later.heights, later.shares)
        rates = mixture.waves / (1 - later_shares)
        totals = np.r_[0.0, np.cumsum(_chances(mixture, rates * hit_shares))]
        return cls(height, height_levels, hit_shares, later_shares, rates=rates, edges=totals / totals[-1])

    @property
    def rough_slam_rate(self) -> float:
        return float(self.rates @ self.hit_shares)

    @property
    def nbytes(self) -> int:
        return 5 * self.edges.nbytes


def _chances(mixture: Mixture, slams: Floats) -> Floats:
    """Importance-sampling probabilities: each component's share in the exceedances, over all periods and responses."""
    total = float(slams.sum())
    if total < LEAST_RATE:
        return np.ones(len(slams))  # no proposal is made
    climate = mixture.climate
    scales = scales_of(climate.hs[mixture.states], climate.tz[mixture.states], mixture.depth).values()
    middle = min(_COMMON_RATE, total)
    rarest = min(_RAREST_RATE, _LEAST_RANGE * total)

    def between(commonest: float, rarest: float) -> Floats:
        shares = [
            contributions(slams, scale, commonest=commonest, rarest=rarest, power=power)
            for scale in scales
            for power in _POWERS
        ]
        return np.asarray(np.mean(shares, axis=0))

    return np.asarray(np.array(_SHARES) @ np.array([slams / total, between(total, middle), between(middle, rarest)]))


# Single proposals at a site: each picks a component, draws its model's wave, stretches it, and may miss the body.


T = TypeVar("T")

SITE_SAMPLER_VERSION: Final = 1
"""Raised by any release that would draw other rows from the same site and seed."""

_PILOT_STREAM = 2**32 + 6  # after the streams of a model's seed
_PILOT_BLOCKS = 8  # the share of proposals that hit, to about 0.2%
_GOLDEN = (5**0.5 - 1) / 2


class ScaledWaves(NamedTuple):
    """The proposed waves of one model, whole and at their states' scale. Arrays have shape (n,)."""

    columns: Ints  # their places among the proposals
    components: Ints
    weights: Floats  # their mean over all the proposals, counting 0 for a miss, is the rate of slams a year
    crests: Floats  # m
    hits: Mask  # which are accepted, and reach the body
    waves: Waves


@dataclass(frozen=True, eq=False)
class SiteProposal:
    mixture: Mixture
    allocation: StateAllocation
    sea: Sea  # the site's, at mean water
    success: float = 0.0  # the share of proposals that hit; 0 for a body that is past the site's reach
    slam_rate: float = 0.0  # a year, to about 2%

    @classmethod
    def of(cls, mixture: Mixture, *, height: float, sea: Sea, seed: int) -> Self:
        proposal = cls(mixture, StateAllocation.of(mixture, height), sea)
        if proposal.allocation.rough_slam_rate < LEAST_RATE:
            return proposal
        found = proposal.sweep(
            lambda drawn: drawn.weights[drawn.hits], blocks=_PILOT_BLOCKS, seed=seed, stream=_PILOT_STREAM
        )
        weights = np.concatenate(found)
        count = _PILOT_BLOCKS * BLOCK_ROWS
        if len(weights) < LEAST_SUCCESS * count:
            return proposal
        return replace(proposal, success=len(weights) / count, slam_rate=float(weights.sum()) / count)

    @property
    def nbytes(self) -> int:
        return self.allocation.nbytes

    @property
    def dimension(self) -> int:
        """The uniforms that a proposal takes. The first picks its component."""
        return 1 + max(model.model.distribution.joint.dimension for model in self.mixture.models)

    def draw(self, w: Floats) -> Iterator[ScaledWaves]:
        """One proposal for each column of the uniforms `w`, shape (dimension, n)."""
        mixture = self.mixture
        edges = self.allocation.edges
        components = np.searchsorted(edges, w[0], side="left") - 1
        numbers = mixture.model_numbers[components]
        for number in np.flatnonzero(np.bincount(numbers)).tolist():
            site_model = mixture.models[number]
            model = site_model.model
            (columns,) = np.nonzero(numbers == number)
            own = w[1 : 1 + model.distribution.joint.dimension].take(columns, axis=1)
            made, ratios, waves, rejection_reasons = site_model.proposal_table.draw(
                self.allocation.height_levels[components[columns]], own
            )
            columns = columns[made]
            chosen = components[columns]
            whole = rejection_reasons == ACCEPTED
            if not whole.all():
                for curves in (waves.u_n, waves.s, waves.w_dot, waves.t_we):
                    curves[~whole] = (
                        0  # a proposal that is rejected may hold anything, and the kernels take finite numbers
                    )
            factors = (factor[chosen] for factor in mixture.stretch)
            crests = stretch_in_place(waves.u_n, waves.s, waves.w_dot, waves.t_we, *factors)
            accepted_share = model.distribution.shares @ model.acceptance.plain_rates(breaking_filter=True)
            weights = self.allocation.rates[chosen] * ratios / accepted_share / (edges[chosen + 1] - edges[chosen])
            hits = whole & (crests > self.allocation.height)
            yield ScaledWaves(columns, chosen, weights, crests, hits, replace(waves, sea=self.sea))

    def sweep(self, read: Callable[[ScaledWaves], T], *, blocks: int, seed: int, stream: int) -> list[T]:
        """The results of `read` for many proposals, whose first two numbers form a lattice over all components."""

        def on_lattice(w: Floats, numbers: Ints) -> list[T]:
            w[1] = (numbers + 0.5) * _GOLDEN % 1
            return [read(drawn) for drawn in self.draw(w)]

        found = stratified(on_lattice, dimension=self.dimension, blocks=blocks, seed=seed, stream=stream)
        return [item for block in found for item in block]
