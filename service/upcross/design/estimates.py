"""Design values: quantiles, exceedance probabilities and storm maxima, with their Monte Carlo errors."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Final

import numpy as np

from upcross.arrays import Floats
from upcross.design.exceedance import ExceedanceCurve
from upcross.errors import InputError
from upcross.model.distribution import WaveDistribution
from upcross.model.fitting.clustering import clustering_warnings
from upcross.model.sampling.weighted_draws import ESTIMATES_STREAM, Blocks, WeightedDraws
from upcross.model.summary import Summary
from upcross.waves.responses import RESPONSES

LEAST_P: Final = 1e-7
MOST_P: Final = 0.999
ESTIMATE_BLOCKS: Final = Blocks(bulk=32, tail=64)
_FAR = 10  # times rarer than once in the dataset
_ROUGH = 0.2  # relative standard error of a probability


@dataclass(frozen=True)
class Quantiles:
    p: list[float]  # exceedance probabilities of one event
    values: dict[str, list[float]]
    standard_errors: dict[str, list[float]]
    warnings: list[str]


@dataclass(frozen=True)
class Exceedance:
    response: str
    level: float
    probability: float | None  # for one event; None where no draw reaches the level
    standard_error: float | None
    upper_bound: float | None  # given in place of the probability
    mean_time_between: float | None  # s
    warnings: list[str]


@dataclass(frozen=True)
class StormMaximum:
    hours: float
    quantile: float
    n_events: float  # expected in the storm
    p: float  # the exceedance probability of one event that this amounts to
    values: dict[str, float]
    standard_errors: dict[str, float]
    warnings: list[str]


@dataclass(frozen=True, eq=False)
class Estimates:
    """The exceedance curves of one model, with the breaking filter on or off."""

    curves: dict[str, ExceedanceCurve]
    summary: Summary
    event_rate: float

    def quantiles(self, p: Sequence[float]) -> Quantiles:
        asked = np.array(p, dtype=np.float64, ndmin=1)
        if asked.ndim != 1 or not len(asked) or not ((asked >= LEAST_P) & (asked <= MOST_P)).all():
            raise InputError(f"p is {asked.tolist()}. Give exceedance probabilities from {LEAST_P:g} to {MOST_P}.")
        return Quantiles(
            p=asked.tolist(),
            values={name: curve.quantile(asked).tolist() for name, curve in self.curves.items()},
            standard_errors={name: curve.quantile_error(asked).tolist() for name, curve in self.curves.items()},
            warnings=list(self._warnings(asked, list(RESPONSES))),
        )

    def exceedance(self, response: str, level: float) -> Exceedance:
        curve = self.curves[require_response(response)]
        if not math.isfinite(level):
            raise InputError(f"level is {level}. Give a finite value of {response}.")
        if level >= curve.levels[0]:
            # The tenth largest draw's level is passed more often than this one, and its probability is known.
            bound = float(curve.probabilities[9] + 3 * curve.errors[9])
            unreached = (
                f"No draw reaches {response} = {level:g}; the largest is {curve.levels[0]:.4g}. Under the model "
                f"the probability is below {bound:.1g}, but the data say nothing of so high a level."
            )
            return Exceedance(response, level, None, None, bound, None, [unreached])
        p = curve.probability(level)
        warnings = list(self._warnings(np.array([p]), [response]))
        return Exceedance(response, level, p, float(curve.error_at(p)), None, 1 / (p * self.event_rate), warnings)

    def storm_maximum(self, hours: float, quantile: float) -> StormMaximum:
        if not (0 < hours < math.inf and 0 < quantile < 1):
            raise InputError(
                f"hours is {hours} and quantile is {quantile}. Give positive hours, and a quantile between 0 and 1."
            )
        n_events = hours * 3600 * self.event_rate
        p = -math.expm1(math.log(quantile) / max(n_events, 1e-300))
        if not LEAST_P <= p <= MOST_P:
            raise InputError(
                f"The {quantile:g} quantile of {n_events:.3g} events is an exceedance probability of {p:.2g} for "
                f"each, outside {LEAST_P:g} to {MOST_P}. {'Lower' if p < LEAST_P else 'Raise'} hours or quantile."
            )
        found = self.quantiles([p])
        values, errors = ({name: by[name][0] for name in by} for by in (found.values, found.standard_errors))
        clustered = clustering_warnings(self.summary.clustering, self.summary.n_events)
        return StormMaximum(hours, quantile, n_events, p, values, errors, [*found.warnings, *clustered])

    def _warnings(self, p: Floats, responses: Sequence[str]) -> Iterator[str]:
        n = self.summary.n_events
        if p.min() * n * _FAR < 1:
            yield (
                f"A probability of {p.min():.2g} is far beyond the data: {1 / (p.min() * n):.3g} times rarer than "
                f"once in its {n:,} events. The answer rests on the form of the fitted tail, and its standard "
                "error covers the Monte Carlo sampling only."
            )
        for name in responses:
            curve = self.curves[name]
            if p.min() < curve.probabilities[0]:
                yield (
                    f"No draw of {name} is rarer than {curve.probabilities[0]:.1g}, since its extremes come from "
                    "outside the tail region. Below that, the value is the largest draw: a lower bound only."
                )
            elif (curve.error_at(p) > _ROUGH * p).any():
                yield f"Few draws reach that level of {name}, so the value and its standard error are rough."


def estimate(distribution: WaveDistribution, summary: Summary) -> dict[bool, Estimates]:
    """Estimates by whether the breaking filter is on. They depend on the model alone."""
    draws = WeightedDraws.run(
        distribution,
        ESTIMATE_BLOCKS,
        seed=summary.options.seed,
        stream=ESTIMATES_STREAM,
        threads=None,
        responses=RESPONSES,
    )
    return {
        on: Estimates(
            {name: draws.exceedance_curve(name, breaking_filter=on) for name in RESPONSES},
            summary,
            distribution.sea.event_rate,
        )
        for on in (False, True)
    }


def require_response(response: str) -> str:
    if response not in RESPONSES:
        raise InputError(f"response is {response!r}. Choose one of {', '.join(RESPONSES)}.")
    return response
