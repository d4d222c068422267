"""A climate over its models. A *mixture component* is one sea state as one model stands for it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from upcross.arrays import Floats, Ints
from upcross.model.model import Model
from upcross.sampling.pilot_run import ProposalTable
from upcross.site.climate import Climate
from upcross.site.sea_states import SECONDS_A_YEAR, ModelSea, ScaleFactors, interpolate, points_of

_LEAST_WEIGHT = 1e-6  # of a model in a state; less is rounding


@dataclass(frozen=True, eq=False)
class SiteModel:
    sea: ModelSea
    model: Model
    proposal_table: ProposalTable


@dataclass(frozen=True, eq=False)
class Mixture:
    """Arrays have shape (components,), in order of the model, unless they say otherwise."""

    climate: Climate
    models: Sequence[SiteModel]
    depth: float  # m
    states: Ints
    model_numbers: Ints
    waves: Floats  # in a year
    stretch: ScaleFactors
    outside: Floats  # (states, 2): how far each lies outside the models' range, in the plane

    @classmethod
    def of(cls, climate: Climate, models: Sequence[SiteModel], *, depth: float) -> Self:
        points = points_of(climate.hs, climate.tz, depth)
        weights, outside = interpolate(points, np.array([model.sea.point for model in models]))
        numbers, states = np.nonzero(weights.T > _LEAST_WEIGHT)
        stretches = np.array([model.sea.stretch(climate, depth=depth) for model in models])
        stretch = ScaleFactors(*np.ascontiguousarray(stretches[numbers, :, states].T))
        rates = np.array([model.model.sea.event_rate for model in models])[numbers] / stretch.time
        waves = weights[states, numbers] * climate.shares[states] * rates * SECONDS_A_YEAR
        return cls(climate, models, depth, states, numbers, waves=waves, stretch=stretch, outside=outside)

    @property
    def nbytes(self) -> int:
        models = sum(model.model.nbytes + model.proposal_table.nbytes for model in self.models)
        return models + self.climate.nbytes + 8 * self.waves.nbytes
