"""Single tries at a site: each picks a part, draws its model's wave, stretches it, and may miss the body."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Final, NamedTuple, Self, TypeVar

import numpy as np

from upcross.arrays import Floats, Ints, Mask
from upcross.model.basis_kernels import ACCEPTED
from upcross.model.distribution import BLOCK_ROWS
from upcross.model.sampling.rejection import LEAST_SUCCESS, stratified
from upcross.site.models.mixture import Mixture
from upcross.site.waves.aim import LEAST_RATE, Aim
from upcross.site.waves.kernels import stretch_in_place
from upcross.waves.responses import Waves
from upcross.waves.sea import Sea

T = TypeVar("T")

SITE_SAMPLER_VERSION: Final = 1
"""Raised by any release that would draw other rows from the same site and seed."""

_PILOT_STREAM = 2**32 + 6  # after the streams of a model's seed
_PILOT_BLOCKS = 8  # the share of tries that hit, to about 0.2%
_GOLDEN = (5**0.5 - 1) / 2


class Drawn(NamedTuple):
    """The waves that some tries made of one model, whole and at their states' scale. Arrays have shape (n,)."""

    columns: Ints  # their places among the tries
    parts: Ints
    weights: Floats  # their mean over all the tries, counting 0 for a miss, is the rate of slams a year
    crests: Floats  # m
    hits: Mask  # which are accepted, and reach the body
    waves: Waves


@dataclass(frozen=True, eq=False)
class Tries:
    mixture: Mixture
    aim: Aim
    sea: Sea  # the site's, at mean water
    success: float = 0.0  # the share of tries that hit; 0 for a body that is past the site's reach
    slam_rate: float = 0.0  # a year, to about 2%

    @classmethod
    def of(cls, mixture: Mixture, *, height: float, sea: Sea, seed: int) -> Self:
        tries = cls(mixture, Aim.of(mixture, height), sea)
        if tries.aim.rough_slam_rate < LEAST_RATE:
            return tries
        found = tries.sweep(
            lambda drawn: drawn.weights[drawn.hits], blocks=_PILOT_BLOCKS, seed=seed, stream=_PILOT_STREAM
        )
        weights = np.concatenate(found)
        count = _PILOT_BLOCKS * BLOCK_ROWS
        if len(weights) < LEAST_SUCCESS * count:
            return tries
        return replace(tries, success=len(weights) / count, slam_rate=float(weights.sum()) / count)

    @property
    def nbytes(self) -> int:
        return self.aim.nbytes

    @property
    def dimension(self) -> int:
        """The uniforms that a try takes. The first picks its part."""
        return 1 + max(model.model.distribution.joint.dimension for model in self.mixture.models)

    def draw(self, w: Floats) -> Iterator[Drawn]:
        """One try for each column of the uniforms `w`, shape (dimension, n)."""
        mixture = self.mixture
        edges = self.aim.edges
        parts = np.searchsorted(edges, w[0], side="left") - 1
        numbers = mixture.model_numbers[parts]
        for number in np.flatnonzero(np.bincount(numbers)).tolist():
            site_model = mixture.models[number]
            model = site_model.model
            (columns,) = np.nonzero(numbers == number)
            own = w[1 : 1 + model.distribution.joint.dimension].take(columns, axis=1)
            made, ratios, waves, verdicts = site_model.ladder.draw(self.aim.rungs[parts[columns]], own)
            columns = columns[made]
            chosen = parts[columns]
            whole = verdicts == ACCEPTED
            if not whole.all():
                for curves in (waves.u_n, waves.s, waves.w_dot, waves.t_we):
                    curves[~whole] = 0  # a try that is rejected may hold anything, and the kernels take finite numbers
            factors = (factor[chosen] for factor in mixture.stretch)
            crests = stretch_in_place(waves.u_n, waves.s, waves.w_dot, waves.t_we, *factors)
            accepted_share = model.distribution.shares @ model.acceptance.plain_rates(breaking_filter=True)
            weights = self.aim.rates[chosen] * ratios / accepted_share / (edges[chosen + 1] - edges[chosen])
            hits = whole & (crests > self.aim.height)
            yield Drawn(columns, chosen, weights, crests, hits, replace(waves, sea=self.sea))

    def sweep(self, read: Callable[[Drawn], T], *, blocks: int, seed: int, stream: int) -> list[T]:
        """What `read` makes of many tries, whose first two numbers form a lattice and so cover all parts evenly."""

        def on_lattice(w: Floats, numbers: Ints) -> list[T]:
            w[1] = (numbers + 0.5) * _GOLDEN % 1
            return [read(drawn) for drawn in self.draw(w)]

        found = stratified(on_lattice, dimension=self.dimension, blocks=blocks, seed=seed, stream=stream)
        return [item for block in found for item in block]
