"""The numbers with which a report opens when it is given a body."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Final, NamedTuple

import numpy as np

from upcross.api.pages.evidence import CONFIDENCE, STORM_HOURS, STORM_QUANTILE
from upcross.arrays import Columns
from upcross.design.estimates import Quantiles, StormMaximum
from upcross.design.exceedance import MOST_P
from upcross.errors import InputError, UpcrossError
from upcross.loads.body import Body
from upcross.model.model import Model
from upcross.site.answers.long_term import ReturnValues
from upcross.warnings import Warnings, gravest_first
from upcross.waves.responses import responses_of

DESIGN_WAVES: Final = 10
_STORM_QUANTILES = (0.5, STORM_QUANTILE, 0.99)
_SLAM_P = (0.1, 1e-2, 1e-3)
_HEIGHT_SHARES = (0.01, 0.3, 0.55, 0.75, 0.87, 0.94, 1, 1.15)  # of the way up to the storm's crest
_IN_THOUSANDS = {"N/m": "kN/m", "N s/m": "kN s/m", "Pa": "kPa"}


class Column(NamedTuple):
    """A response as the page shows it."""

    name: str
    caption: str
    unit: str
    factor: float  # from the API's unit


def columns_of(body: Body) -> list[Column]:
    """The body's own responses, with its main load first and the crest last."""
    columns = []
    for name, response in responses_of(body).items():
        if response.members is not None:
            unit = _IN_THOUSANDS.get(response.unit, response.unit)
            columns.append(Column(name, response.caption, unit, factor=1.0 if unit == response.unit else 1e-3))
    return sorted(columns, key=lambda column: column.name == "crest")


class LoadRow(NamedTuple):
    rarity: float  # a storm's quantile, a slam's exceedance probability, or a return period
    values: dict[str, float]
    intervals: dict[str, dict[str, float]]
    warnings: Warnings

    @classmethod
    def of(cls, rarity: float, found: Quantiles | ReturnValues, k: int) -> "LoadRow":
        """From place `k` in the series of an answer."""
        values = {name: series[k] for name, series in found.values.items()}
        intervals = {
            name: {end: series[k] for end, series in ends.items()} for name, ends in (found.intervals or {}).items()
        }
        return cls(rarity, values, intervals, found.warnings)


@dataclass(frozen=True, eq=False)
class BodyLoads:
    model: Model
    body: Body

    def work_out(self) -> None:
        """Find and keep all that is slow to find."""
        _ = (self.storm_rows, self.design_waves, self.by_height)

    @cached_property
    def columns(self) -> list[Column]:
        return columns_of(self.body)

    @cached_property
    def storm(self) -> StormMaximum:
        return self._storm(STORM_QUANTILE)

    @cached_property
    def storm_rows(self) -> list[LoadRow]:
        storms = (self._storm(quantile) for quantile in _STORM_QUANTILES)
        return [LoadRow(storm.quantile, storm.values, storm.intervals or {}, storm.warnings) for storm in storms]

    @cached_property
    def slam_rows(self) -> list[LoadRow]:
        try:
            found = self.model.quantiles(_SLAM_P, confidence=CONFIDENCE, **self.body.options())
        except InputError:  # the body is past the model's reach, which the storm's warnings say
            return []
        return [LoadRow.of(p, found, k) for k, p in enumerate(found.p)]

    @property
    def warnings(self) -> Warnings:
        return gravest_first(warning for row in (*self.storm_rows, *self.slam_rows) for warning in row.warnings)

    @property
    def design_p(self) -> float:
        """That of the storm's load, or of a hard slam where that storm has none."""
        return self.storm.p if self.storm.p <= MOST_P else _SLAM_P[0]

    @cached_property
    def design_waves(self) -> Columns | None:
        with suppress(InputError):  # past the model's reach, or too few draws come near that load
            return self.model.design_waves(self.columns[0].name, self.design_p, DESIGN_WAVES, **self.body.options())
        return None

    @cached_property
    def by_height(self) -> dict[float, StormMaximum]:
        """The storm at rising heights: the body's own, and others to a little above the storm's crest."""
        level = self.model.sea.level
        crest = self.model.bodies.crest_in_storm(STORM_HOURS, STORM_QUANTILE)
        heights = {self.body.height, *(level + np.array(_HEIGHT_SHARES) * (crest - level)).tolist()}
        storms = {}
        for height in sorted(heights):
            with suppress(UpcrossError):
                is_rough = height != self.body.height
                estimates = self.model.bodies.estimates(
                    replace(self.body, height=height), breaking_filter=True, rough=is_rough
                )
                storms[height] = estimates.storm_maximum(STORM_HOURS, STORM_QUANTILE, confidence=CONFIDENCE)
        return storms

    def _storm(self, quantile: float) -> StormMaximum:
        return self.model.storm_maximum(STORM_HOURS, quantile, confidence=CONFIDENCE, **self.body.options())
