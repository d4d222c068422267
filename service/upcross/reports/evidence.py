"""The numbers that a report sets side by side: the model's, the records' and the bootstrap's."""

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import Final

import numpy as np

from upcross.arrays import Columns, Floats, Ints
from upcross.errors import InputError
from upcross.events.columns import elevation
from upcross.events.events import Events
from upcross.hazard.bootstrap import Bootstrap
from upcross.hazard.exceedance import LEAST_P
from upcross.hazard.short_term import Quantiles
from upcross.hazard.uncertainty import at_only_p
from upcross.model.model import Model
from upcross.threads import default_threads
from upcross.warnings import Warnings

PICKED: Final = 10  # extreme waves, as in the paper
CLOUD: Final = 800  # more lines than this only darken a plot
TAIL_MODELS: Final = 6  # the most that are drawn
CONFIDENCE: Final = 0.9
STORM_HOURS = 3.0
STORM_QUANTILE = 0.9
_TABLE_P: Final = (0.5, 0.1, 1e-2, 1e-3, 1e-4, 1e-5)
_EVENTS_AT_ONCE: Final = 500  # the copies of their curves then need no new memory from the system
_ENOUGH: Final = 5  # recorded events above a value, for their own quantile to mean something


@dataclass(frozen=True)
class DesignValue:
    """One row of the table. The dictionaries are by response, and hold those that are known."""

    p: float
    values: dict[str, float]
    recorded: dict[str, float]
    intervals: dict[str, dict[str, float]]  # with `lower` and `upper`
    warnings: Warnings


@dataclass(frozen=True, eq=False)
class Evidence:
    model: Model
    events: Events | None  # None for a version that was imported
    bootstrap: Bootstrap | None

    @property
    def n_events(self) -> int:
        return self.model.summary.n_events

    def work_out(self) -> None:
        """Have the model draw the waves for its design values, which it keeps. It is safe beside any other call."""
        self.model.bodies.prepare_with_and_without_filter(threads=max(1, default_threads() - 1))  # one draws figures

    def recorded_waves(self) -> Columns | None:
        """A cloud of the records' waves, and then the `PICKED` of largest Kx_max, with the largest last."""
        if self.events is None:
            return None
        return self._with_eta(self.events.take(_cloud_then_largest(self.events.responses["Kx_max"])).columns())

    def recorded_features(self) -> Floats | None:
        """On Laplace margins, shape (d, n)."""
        if self.events is None:
            return None
        distribution = self.model.distribution
        parts = np.array_split(np.arange(len(self.events)), math.ceil(len(self.events) / _EVENTS_AT_ONCE))
        features = np.hstack([distribution.basis.features(self.events.take(part)) for part in parts])
        return distribution.joint.margins.to_laplace(features)

    def synthetic_waves(self) -> Columns:
        """The same of as many synthetic waves as the records hold."""
        peaks = self.model.sample(self.n_events, seed=0, trajectories=False)["Kx_max"]
        parts = [self.model.sample(min(CLOUD, self.n_events), seed=0)]
        parts += [self.model.sample(1, seed=0, offset=int(index)) for index in np.argsort(peaks)[-PICKED:]]
        return self._with_eta({name: np.concatenate([part[name] for part in parts]) for name in parts[0]})

    def curves(self, *, breaking_filter: bool) -> Quantiles:
        """Quantiles as far as a hundred times rarer than the records, if draws reach it."""
        p = np.r_[np.linspace(0.999, 0.3, 15), np.geomspace(0.25, max(LEAST_P, 0.01 / self.n_events), 80)]
        with suppress(InputError):
            return self.model.quantiles(p.tolist(), confidence=CONFIDENCE, breaking_filter=breaking_filter)
        p = p[p * self.n_events >= 1]
        return self.model.quantiles(p.tolist(), confidence=CONFIDENCE, breaking_filter=breaking_filter)

    def table(self) -> list[DesignValue]:
        rows = []
        for p in _TABLE_P:
            with suppress(InputError):  # no draw is as rare
                rows.append(self._design_value(p))
        return rows

    def storm(self) -> DesignValue | None:
        with suppress(InputError):  # too few entries in a storm, or too many
            return self._design_value(self.model.storm_maximum(STORM_HOURS, STORM_QUANTILE).p)
        return None

    def _design_value(self, p: float) -> DesignValue:
        found = self.model.quantiles([p], confidence=CONFIDENCE)
        recorded = {}
        if self.events is not None and p * self.n_events >= _ENOUGH:
            recorded = {name: float(np.quantile(values, 1 - p)) for name, values in self.events.responses.items()}
        intervals = at_only_p(found.intervals or {})
        values = {name: at_p for name, (at_p,) in found.values.items()}
        return DesignValue(p=p, values=values, recorded=recorded, intervals=intervals, warnings=found.warnings)

    def _with_eta(self, waves: Columns) -> Columns:
        return waves | {"eta": elevation(waves, self.model.sea.level)}


def _cloud_then_largest(peaks: Floats) -> Ints:
    evenly = np.linspace(0, len(peaks) - 1, min(CLOUD, len(peaks))).astype(np.int64)
    return np.concatenate([evenly, np.argsort(peaks)[-PICKED:]])
