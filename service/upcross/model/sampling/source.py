"""A model as a source of weighted waves, for design values."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Final

from numpy.typing import ArrayLike

from upcross.arrays import Columns, Ints
from upcross.design.doubt import Doubt
from upcross.design.source import WeightedResponses
from upcross.loads import simulated_waves
from upcross.loads.body import Body
from upcross.model.distribution import WaveDistribution
from upcross.model.sampling import sampler
from upcross.model.sampling.acceptance import Acceptance
from upcross.model.sampling.transform import transform
from upcross.model.sampling.weighted_draws import ESTIMATES_STREAM, Blocks, WeightedDraws
from upcross.model.summary import Summary
from upcross.warnings import Warnings
from upcross.waves.responses import Response
from upcross.waves.sea import Sea

ESTIMATE_BLOCKS: Final = Blocks(bulk=32, tail=64)  # a Monte Carlo error under 1% at once in a dataset


@dataclass(frozen=True, eq=False)
class ModelSource:
    """An `EventSource`. With the breaking filter on and with it off, a model is two."""

    distribution: WaveDistribution
    acceptance: Acceptance
    summary: Summary
    doubt: Doubt | None
    known_warnings: Warnings
    breaking_filter: bool
    responses: Mapping[str, Response]
    body: Body | None = None  # at the model's level; for the transform alone, at any height

    @property
    def sea(self) -> Sea:
        return self.distribution.sea

    def weighted_responses(self) -> WeightedResponses:
        return self.draws().accepted_waves(breaking_filter=self.breaking_filter)

    def draws(self, *, threads: int | None = None) -> WeightedDraws:
        """The same with the breaking filter and without."""
        return WeightedDraws.run(
            self.distribution,
            ESTIMATE_BLOCKS,
            seed=self.summary.options.seed,
            stream=ESTIMATES_STREAM,
            threads=threads,
            responses=self.responses,
            body=self.body,
        )

    def rows(self, index: Ints, *, seed: int, importance: bool, trajectories: bool, threads: int | None) -> Columns:
        return sampler.draw(
            self.distribution,
            self.acceptance,
            index,
            responses=self.responses,
            body=self.body,
            seed=seed,
            breaking_filter=self.breaking_filter,
            importance=importance,
            trajectories=trajectories,
            threads=threads,
        )

    def transform(self, z: ArrayLike) -> Columns:
        return transform(self.distribution, self.acceptance, z, responses=self.responses, body=self.body)

    def warnings(self) -> Warnings:
        if self.body is None:
            return list(self.known_warnings)
        known = simulated_waves.at_height(self.known_warnings, self.body.height, hs=self.sea.hs)
        return [*self.body.warnings(self.sea), *known]
