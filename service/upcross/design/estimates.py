"""Design values: quantiles, exceedance probabilities and storm maxima, with their Monte Carlo errors."""

import math
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Final, Literal, NamedTuple

import numpy as np

from upcross.arrays import Floats
from upcross.design.bootstrap import Bootstrap
from upcross.design.design_waves import design_waves
from upcross.design.doubt import at_only_p, require_confidence
from upcross.design.exceedance import CURVE_NBYTES, LEAST_P, MOST_P, ExceedanceCurve, Readings
from upcross.design.source import WaveSource, WeightedResponses
from upcross.errors import InputError
from upcross.loads.rows import Rows
from upcross.loads.surface import ESTIMATED_MOTION
from upcross.warnings import CRITICAL, Code, CodedWarning, Warnings, WithWarnings, bearing_on
from upcross.waves import model_scale
from upcross.waves.responses import require_response

CONFIDENCE: Final = 0.9
NO_INTERVALS: Final = Code.no_intervals(
    "This version was fitted by upcross 1.0, which stored nothing to give intervals from. Its standard errors are "
    "far smaller than its true errors. Train it again."
)
_FAR = 10  # times rarer than once in the dataset
_ROUGH = 0.2  # relative standard error of a probability
_SECONDS_PER_HOUR = 3600

IntervalSource = Literal["model", "bootstrap"]


@dataclass(frozen=True)
class Quantiles(WithWarnings):
    p: list[float]  # exceedance probabilities of one event
    values: dict[str, list[float]]
    standard_errors: dict[str, list[float]]
    warnings: Warnings
    intervals: dict[str, dict[str, list[float]]] | None = None  # by response, `lower` and `upper`
    interval_source: IntervalSource | None = None
    confidence: float = CONFIDENCE
    event_rate: float = field(kw_only=True)  # events a second; with a body, an event is a slam


@dataclass(frozen=True)
class Exceedance(WithWarnings):
    response: str
    level: float  # the first name of `threshold`
    probability: float | None  # for one event; None where no draw reaches that value
    standard_error: float | None
    upper_bound: float | None  # given in place of the probability
    mean_time_between: float | None  # s
    warnings: Warnings
    threshold: float  # the value of the response that was asked about
    event_rate: float


@dataclass(frozen=True)
class StormMaximum(WithWarnings):
    hours: float
    quantile: float
    n_events: float  # expected in the storm
    p: float  # the exceedance probability of one event that this amounts to
    values: dict[str, float]
    standard_errors: dict[str, float]
    warnings: Warnings
    intervals: dict[str, dict[str, float]] | None = None  # by response, `lower` and `upper`
    interval_source: IntervalSource | None = None
    confidence: float = CONFIDENCE
    event_rate: float = field(kw_only=True)
    hit_probability: float = field(kw_only=True)  # of at least one event
    hit_interval: dict[str, float] | None = None  # with a body, its `lower` and `upper`


class Intervals(NamedTuple):
    ends: dict[str, dict[str, list[float]]] | None
    source: IntervalSource | None
    warnings: Warnings


class Estimates:
    """The design values of one source of weighted waves. It draws them once, when first asked, on any thread."""

    def __init__(self, source: WaveSource, *, share: float = 1.0) -> None:
        """The source's waves are that `share` of those in the records."""
        self._source = source
        self._share = share
        self._drawing = threading.Lock()
        self._drawn_curves: dict[str, ExceedanceCurve] = {}

    @property
    def nbytes(self) -> int:
        """The most that it keeps."""
        return len(self._source.responses) * CURVE_NBYTES

    def quantiles(
        self, p: Sequence[float], *, confidence: float = CONFIDENCE, bootstrap: Bootstrap | None = None
    ) -> Quantiles:
        """The intervals are those of the `bootstrap` if one is given, and otherwise from the source's own doubt."""
        require_confidence(confidence)
        asked = _checked(p)
        curves = self._curves()
        readings = Readings.of(list(curves.values()), asked)
        intervals = self._intervals(readings, confidence=confidence, bootstrap=bootstrap)
        return Quantiles(
            p=asked.tolist(),
            values=dict(zip(curves, readings.values.tolist(), strict=True)),
            standard_errors=dict(zip(curves, readings.errors.tolist(), strict=True)),
            warnings=[*self._warnings(readings, curves), *intervals.warnings],
            intervals=intervals.ends,
            interval_source=intervals.source,
            confidence=confidence,
            event_rate=self._source.sea.event_rate,
        )

    def exceedance(self, response: str, threshold: float) -> Exceedance:
        curve = self._curve(response)
        if not math.isfinite(threshold):
            raise InputError(f"The threshold, or level, is {threshold}. Give a finite value of {response}.")
        if threshold >= curve.largest_value:
            return _unreached(response, threshold, curve, self._source)
        p = curve.probability(threshold)
        return Exceedance(
            response=response,
            level=threshold,
            probability=p,
            standard_error=float(curve.error_at(p)),
            upper_bound=None,
            mean_time_between=1 / (p * self._source.sea.event_rate),
            warnings=list(self._warnings(Readings.of([curve], np.array([p])), [response])),
            threshold=threshold,
            event_rate=self._source.sea.event_rate,
        )

    def storm_maximum(
        self, hours: float, quantile: float, *, confidence: float = CONFIDENCE, bootstrap: Bootstrap | None = None
    ) -> StormMaximum:
        """The largest of N independent events stays below a value with probability (1 - p)^N."""
        n_events = self._events_in_storm(hours, quantile)
        p = -math.expm1(math.log(quantile) / max(n_events, 1e-300))
        if not LEAST_P <= p <= MOST_P:
            raise InputError(
                f"The {quantile:g} quantile of {n_events:.3g} events is an exceedance probability of {p:.2g} for "
                f"each, outside {LEAST_P:g} to {MOST_P}. {'Lower' if p < LEAST_P else 'Raise'} hours or quantile."
            )
        found = self.quantiles([p], confidence=confidence, bootstrap=bootstrap)
        intervals = None if found.intervals is None else at_only_p(found.intervals)
        return StormMaximum(
            hours=hours,
            quantile=quantile,
            n_events=n_events,
            p=p,
            values={name: value for name, (value,) in found.values.items()},
            standard_errors={name: error for name, (error,) in found.standard_errors.items()},
            warnings=[*found.warnings, *self._storm_warnings(hours)],
            intervals=intervals,
            interval_source=found.interval_source,
            confidence=confidence,
            event_rate=found.event_rate,
            hit_probability=-math.expm1(-n_events),
        )

    def design_waves(self, response: str, p: float, *, n: int, seed: int) -> Rows:
        readings = Readings.of([self._curve(response)], _checked([p]))
        waves = design_waves(self._source, response, readings.values.item(), n=n, seed=seed)
        return Rows(waves, [*self._warnings(readings, [response]), *([ESTIMATED_MOTION] if self._source.body else [])])

    def _events_in_storm(self, hours: float, quantile: float) -> float:
        if not (0 < hours < math.inf and 0 < quantile < 1):
            raise InputError(
                f"hours is {hours} and quantile is {quantile}. Give positive hours, and a quantile between 0 and 1."
            )
        return hours * _SECONDS_PER_HOUR * self._source.sea.event_rate

    def _storm_warnings(self, hours: float) -> Warnings:
        sea = self._source.sea
        return [
            *model_scale.storm_warnings(hs=sea.hs, tz=sea.tz, hours=hours),
            *bearing_on(self._source.warnings(), [], storm=True),
        ]

    def _intervals(self, readings: Readings, *, confidence: float, bootstrap: Bootstrap | None) -> Intervals:
        curves = self._curves()
        doubt = self._source.doubt
        if bootstrap is not None and (doubt is None or set(curves) <= set(bootstrap.responses)):
            return Intervals(bootstrap.intervals(readings.p, confidence), "bootstrap", bootstrap.warnings(confidence))
        if doubt is None:
            return Intervals(ends=None, source=None, warnings=[NO_INTERVALS])
        lower, upper = (end.tolist() for end in doubt.intervals(readings, confidence=confidence))
        ends = {name: {"lower": lower[k], "upper": upper[k]} for k, name in enumerate(curves)}
        return Intervals(ends, "model", warnings=[])

    def prepare(self, draw: Callable[[], WeightedResponses]) -> None:
        """Unless the waves have been drawn, take them from `draw`, which must give what the source would."""
        with self._drawing:
            if not self._drawn_curves:
                waves = draw()
                self._drawn_curves = {
                    name: ExceedanceCurve.of(values, waves.weights) for name, values in waves.values.items()
                }

    def _curves(self) -> dict[str, ExceedanceCurve]:
        if not self._drawn_curves:
            self.prepare(self._source.weighted_responses)
        return self._drawn_curves

    def _curve(self, response: str) -> ExceedanceCurve:
        require_response(response, self._source.responses)
        return self._curves()[response]

    def _warnings(self, readings: Readings, responses: Iterable[str]) -> Iterator[CodedWarning]:
        """`responses` names the curves that were read."""
        n = self._source.n_events
        rarest = min(readings.p.tolist())
        in_records = rarest * self._share * n
        if in_records * _FAR < 1:
            yield Code.beyond_records(
                f"A probability of {rarest:.2g} is far beyond the data: {1 / in_records:,.0f} times rarer than "
                f"once in its {n:,} events. The answer rests on the form of the fitted tail, which no data "
                "can check there. Its standard error covers the Monte Carlo sampling only."
            )
        by_name = dict(zip(responses, zip(readings.curves, readings.errors_of_p, strict=True), strict=True))
        if ended := [name for name, (curve, _) in by_name.items() if rarest < curve.least_probability]:
            yield Code.few_draws(
                f"No draw of {', '.join(ended)} is that rare, since its extremes come from outside the tail region. "
                "The value is the largest draw: a lower bound only.",
                severity=CRITICAL,
            )
        if rough := [n for n, (_, errors) in by_name.items() if n not in ended and any(errors > _ROUGH * readings.p)]:
            yield Code.few_draws(
                f"Few draws reach that level of {', '.join(rough)}, so the answer is rough, and may be too low."
            )
        yield from bearing_on(self._source.warnings(), readings.p * self._share)


def require_probability(p: float) -> float:
    """An exceedance probability. One that looks like a percentage gets what was probably meant."""
    if LEAST_P <= p <= MOST_P:
        return p
    advice = f"Give exceedance probabilities from {LEAST_P:g} to {MOST_P}"
    if 1 < p < 100:
        advice = (
            f"It is the chance that one event exceeds the value, and not a percentage. For the value that {p:g}% of "
            f"events stay below, give {1 - p / 100:.6g}. For the one that {p:g}% of storms stay below, ask for the "
            f"storm maximum with a quantile of {p / 100:.6g}"
        )
    raise InputError(f"p is {p:g}. {advice}.")


def _checked(p: Sequence[float]) -> Floats:
    asked = np.array(p, dtype=np.float64, ndmin=1)
    if asked.ndim != 1 or len(asked) == 0:
        raise InputError(f"p is {asked.tolist()}. Give a list of exceedance probabilities.")
    for one in asked.tolist():
        require_probability(one)
    return asked


def _unreached(response: str, threshold: float, curve: ExceedanceCurve, source: WaveSource) -> Exceedance:
    warning = Code.past_reach(
        f"No draw reaches {response} = {threshold:g}; the largest is {curve.largest_value:.4g}. Under the model "
        f"the probability is below {curve.bound_past_the_draws:.1g}, but the data say nothing of so high a level."
    )
    return Exceedance(
        response=response,
        level=threshold,
        probability=None,
        standard_error=None,
        upper_bound=curve.bound_past_the_draws,
        mean_time_between=None,
        warnings=[warning, *bearing_on(source.warnings(), [0])],
        threshold=threshold,
        event_rate=source.sea.event_rate,
    )
