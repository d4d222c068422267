"""Return values and annual rates of one body at a site, counting every wave."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Final, Self, TypeVar

import numpy as np

from upcross.arrays import Floats
from upcross.errors import InputError
from upcross.events.responses import Waves, require_response
from upcross.hazard.curve import HazardCurve, holding, unreached_warning
from upcross.hazard.design_waves import design_waves
from upcross.hazard.exceedance import MOST_P
from upcross.hazard.short_term import require_finite_threshold
from upcross.hazard.uncertainty import HIGHEST_POWER, require_confidence
from upcross.loads.rows import Rows
from upcross.options import About
from upcross.site.answer_warnings import Review, slam_rate_bound, traits_of, years_in_words
from upcross.site.disaggregation import MOST_YEARS, Disaggregation, band_of, interval_of_p
from upcross.site.source import SiteSource
from upcross.warnings import CRITICAL, Code, Warnings, WithWarnings

MAX_PERIODS: Final = 100
LEAST_YEARS: Final = 1e-9  # less than one wave takes
_PROBE_WAVES = 256
_PROBE_FACTOR = 1.05
T = TypeVar("T")


@dataclass(frozen=True)
class ReturnValues(WithWarnings):
    years: Annotated[list[float], About("The return periods, as they were asked", example=[100])]
    values: dict[str, list[float]]  # by response: what is exceeded once in `years` on average
    standard_errors: dict[str, list[float]]  # of the Monte Carlo sampling alone
    intervals: dict[str, dict[str, list[float]]] | None  # by response, `lower` and `upper`
    confidence: float
    governing: dict[str, list[dict[str, float]]]  # by response, the mean `hs` and `tz` of its exceedances
    slam_rate: float  # a year
    models: list[str]
    warnings: Warnings


@dataclass(frozen=True)
class AnnualExceedance(WithWarnings):
    response: str
    threshold: Annotated[float, About("The value of the response, in its unit", example=15.0)]
    rate: Annotated[
        float | None, About("Exceedances in a year; null where no draw reaches the threshold", example=0.01)
    ]
    annual_probability: Annotated[float | None, About("Of at least one in a year: 1 - exp(-`rate`)", example=0.00995)]
    return_period: Annotated[float | None, About("1 / `rate`, in years", example=100.0)]
    upper_bound: Annotated[float | None, About("A bound on the rate, where that is null", example=1e-8)]
    interval: dict[str, float] | None  # the `lower` and `upper` rate
    confidence: float
    governing: dict[str, float] | None
    slam_rate: float
    models: list[str]
    warnings: Warnings


@dataclass(frozen=True, eq=False)
class LongTerm:
    source: SiteSource
    disaggregations: dict[str, Disaggregation]  # empty where the body is past the site's reach
    curves: dict[str, HazardCurve]  # and so are these
    all_waves: "LongTerm | None"  # for a raised body, the same at mean water

    @classmethod
    def of(cls, source: SiteSource, all_waves: "LongTerm | None") -> Self:
        if not source.is_reached:
            return cls(source, {}, {}, all_waves)
        proposal = source.proposal
        mixture = proposal.mixture
        by_state = traits_of(mixture.climate, mixture.outside, depth=mixture.depth)
        traits = {name: values[mixture.states] for name, values in by_state.items()}
        traits["hit_hazard"] = -np.log(np.maximum(proposal.allocation.hit_shares, 1e-30))
        sample = source.sample()
        disaggregations = {
            name: Disaggregation.of(values, sample, proposal, traits) for name, values in sample.values.items()
        }
        curves = {
            name: HazardCurve(
                disaggregations[name].curve,
                band_of(disaggregations[name], mixture.models, power=power, height=source.body.height),
            )
            for name, power in _powers(source).items()
        }
        return cls(source, disaggregations, curves, all_waves)

    @property
    def nbytes(self) -> int:
        """It holds its proposal, even once the cache has dropped that."""
        return self.source.proposal.nbytes + sum(each.nbytes for each in self.disaggregations.values())

    @property
    def slam_rate(self) -> float:
        """A year. Past the site's reach it is a bound."""
        return (
            self.disaggregations["crest"].slam_rate if self.disaggregations else slam_rate_bound(self.source.proposal)
        )

    def return_values(self, years: Sequence[float], *, confidence: float) -> ReturnValues:
        require_confidence(confidence)
        asked = _checked(years)
        if not self.disaggregations:
            found = self._never_hit(asked, confidence)
        else:
            found = self._of_slams(asked, confidence, self._review.warnings(list(self.disaggregations), 1 / asked))
        if self.all_waves is None:
            return found
        if not any(warning.has(Code.outside_models) for warning in found.warnings):
            found = replace(
                found, warnings=[*found.warnings, *self.all_waves._range_of_crest(asked[asked * self.slam_rate <= 1])]
            )
        return self._with_loads_of_highest_crests(_with_crest(found, self.all_waves._of_slams(asked, confidence, [])))

    def _with_loads_of_highest_crests(self, found: ReturnValues) -> ReturnValues:
        """Where the body is not hit, but the crest's interval reaches it, each load's interval holds such a crest's.

        The models' uncertainty and the climate's may reach it together, though neither does alone.
        """
        if not (found.intervals and self.curves and self.all_waves):
            return found
        crests = self.all_waves.curves["crest"].per_event
        rates = (
            np.array([crests.probability(crest) for crest in found.intervals["crest"]["upper"]])
            * self.all_waves.slam_rate
        )
        is_clear = np.array(found.years) * self.slam_rate <= 1
        p = np.where(is_clear, np.maximum(rates / self.slam_rate, self.disaggregations["crest"].p[-1]), 1.0)
        loads = {
            name: ends
            | {"upper": np.where(p < 1, np.maximum(ends["upper"], self.curves[name].values(p)), ends["upper"]).tolist()}
            for name, ends in found.intervals.items()
            if name != "crest"
        }
        return replace(found, intervals=found.intervals | loads)

    def _range_of_crest(self, years: Floats) -> Warnings:
        """Whether the models cover the states behind the crests of these return periods."""
        try:
            warnings = self._review.warnings(["crest"], 1 / years) if len(years) else []
        except InputError as error:
            return [Code.outside_models(str(error), severity=CRITICAL)]
        return [warning for warning in warnings if warning.has(Code.outside_models)]

    def _of_slams(self, asked: Floats, confidence: float, warnings: Warnings) -> ReturnValues:
        rates = 1 / asked
        p = rates / self.slam_rate
        intervals = {}
        for name, curve in self.curves.items():
            if curve.band is not None:
                lower, upper = curve.interval(p, confidence=confidence)
                intervals[name] = {"lower": lower.tolist(), "upper": upper.tolist()}
        return ReturnValues(
            years=asked.tolist(),
            values={name: curve.values(p).tolist() for name, curve in self.curves.items()},
            standard_errors={name: curve.standard_errors(p).tolist() for name, curve in self.curves.items()},
            intervals=intervals or None,
            confidence=confidence,
            governing={
                name: _governing(disaggregation, rates) for name, disaggregation in self.disaggregations.items()
            },
            slam_rate=self.slam_rate,
            models=self._model_names(),
            warnings=warnings,
        )

    def exceedance(self, response: str, threshold: float, *, confidence: float) -> AnnualExceedance:
        require_response(response, self.source.responses)
        require_confidence(confidence)
        require_finite_threshold(response, threshold)
        unreached = AnnualExceedance(
            response=response,
            threshold=threshold,
            rate=None,
            annual_probability=None,
            return_period=None,
            upper_bound=self.slam_rate,
            interval=None,
            confidence=confidence,
            governing=None,
            slam_rate=self.slam_rate,
            models=self._model_names(),
            warnings=self.source.warnings(),
        )
        if not self.disaggregations:
            return unreached
        disaggregation = self.disaggregations[response]
        if threshold >= disaggregation.curve.largest_value:
            bound = max(disaggregation.curve.bound_past_the_draws, float(disaggregation.p[-1])) * self.slam_rate
            warning = unreached_warning(
                response, threshold, self.curves[response], bound=f"rate is below {bound:.1g} a year"
            )
            return replace(unreached, upper_bound=bound, warnings=[warning, *unreached.warnings])
        rate = disaggregation.curve.probability(threshold) * self.slam_rate
        rates = np.array([rate])
        return replace(
            unreached,
            rate=rate,
            annual_probability=-math.expm1(-rate),
            return_period=1 / rate,
            upper_bound=None,
            interval=self._rate_interval(response, threshold, rate, confidence),
            governing=_governing(disaggregation, rates)[0],
            warnings=self._review.warnings([response], rates * (1 - 1e-9), of_rate=True),
        )

    def design_value(self, response: str, years: float) -> tuple[float, Warnings]:
        """The return value that design waves are drawn for, and its warnings."""
        require_response(response, self.source.responses)
        rates = 1 / _checked([years])
        self.source.require_reached()
        if rates[0] >= self.slam_rate:
            raise InputError(
                f"The body is hit once in {self._between_slams()}, so it has no load at {years:g} years to "
                "draw waves for. Raise `years`, or lower `height`."
            )
        return self.curves[response].values(rates / self.slam_rate).item(), self._review.warnings([response], rates)

    def design_waves(self, response: str, years: float, *, n: int, seed: int) -> Rows:
        value, warnings = self.design_value(response, years)
        return design_waves(self.source, response, value, n=n, seed=seed, warnings=warnings)

    def _rate_interval(
        self, response: str, threshold: float, rate: float, confidence: float
    ) -> dict[str, float] | None:
        if response == "crest" and self.all_waves is not None:
            return self.all_waves._rate_interval(response, max(threshold, self.source.body.height), rate, confidence)
        curve = self.curves[response]
        if curve.band is None:
            return None
        # Every slam passes a threshold below the least value, so the interval is that of the slam rate.
        least = float(curve.per_event.quantile(MOST_P))
        rarest = self.disaggregations[response].p[-1]
        lower, upper = interval_of_p(curve, max(threshold, least), rarest=rarest, confidence=confidence)
        return {"lower": min(lower * self.slam_rate, rate), "upper": max(upper * self.slam_rate, rate)}

    def _never_hit(self, years: Floats, confidence: float) -> ReturnValues:
        names = list(self.source.responses)
        if self.slam_rate * years.max() > 0.01:
            raise InputError(
                f"A height of {self.source.body.height:g} m is past what this site's models can reach, though a linear "
                f"sea would reach it once in {self._between_slams()}. Lower `height` or `years`, or build a "
                "site on models of longer records, trained by the default method."
            )
        zeros = [0.0] * len(years)
        sea = self.source.sea
        return ReturnValues(
            years=years.tolist(),
            values={name: list(zeros) for name in names},
            standard_errors={name: list(zeros) for name in names},
            intervals={name: {"lower": list(zeros), "upper": list(zeros)} for name in names},
            confidence=confidence,
            governing={name: [{"hs": sea.hs, "tz": sea.tz} for _ in zeros] for name in names},
            slam_rate=self.slam_rate,
            models=self._model_names(),
            warnings=self.source.warnings(),
        )

    def _between_slams(self) -> str:
        return f"{years_in_words(1 / self.slam_rate)} years"

    def _model_names(self) -> list[str]:
        return [model.sea.name for model in self.source.proposal.mixture.models]

    @property
    def _review(self) -> Review:
        return Review(self.source, self.disaggregations, self.curves)


def _with_crest(found: ReturnValues, of_all_waves: ReturnValues) -> ReturnValues:
    """A crest is the same whatever stands above it. The slams alone cannot tell it near the body, nor below it."""
    is_hit = [value > 0 for value in found.values["crest"]]

    def either(own: dict[str, list[T]], other: dict[str, list[T]]) -> dict[str, list[T]]:
        return own | {
            "crest": [a if hit else b for hit, a, b in zip(is_hit, own["crest"], other["crest"], strict=True)]
        }

    values = either(found.values, of_all_waves.values)
    intervals = found.intervals
    if intervals and of_all_waves.intervals:
        intervals = intervals | {"crest": holding(of_all_waves.intervals["crest"], values["crest"])}
    return replace(
        found,
        values=values,
        standard_errors=either(found.standard_errors, of_all_waves.standard_errors),
        intervals=intervals,
        governing=either(found.governing, of_all_waves.governing),
    )


def _checked(years: Sequence[float]) -> Floats:
    asked = np.array(years, dtype=np.float64, ndmin=1)
    if (
        asked.ndim != 1
        or not 0 < len(asked) <= MAX_PERIODS
        or not ((asked >= LEAST_YEARS) & (asked <= MOST_YEARS)).all()
    ):
        raise InputError(
            f"years is {asked.ravel()[:10].tolist()}. Give up to {MAX_PERIODS} return periods, each from "
            f"{LEAST_YEARS:g} to {MOST_YEARS:,.0f} years."
        )
    return asked


def _governing(disaggregation: Disaggregation, rates: Floats) -> list[dict[str, float]]:
    pairs = zip(disaggregation.trait("hs", rates).tolist(), disaggregation.trait("tz", rates).tolist(), strict=True)
    return [{"hs": hs, "tz": tz} for hs, tz in pairs]


def _powers(source: SiteSource) -> dict[str, float | None]:
    """The power of a wave's speed that each response goes as, found by making some waves faster. None for the crest."""
    rows = source.rows(np.arange(_PROBE_WAVES), seed=source.seed, importance=True, trajectories=True, threads=None)
    waves = Waves.of(rows, source.sea, source.body)
    faster = replace(waves, u_n=waves.u_n * np.float32(_PROBE_FACTOR), s=waves.s * np.float32(_PROBE_FACTOR))
    powers: dict[str, float | None] = {}
    for name, response in source.responses.items():
        loaded = rows[name] != 0
        gains = np.abs(response.evaluate(faster)[loaded] / rows[name][loaded])
        power = math.log(max(float(np.median(gains)), 1e-9), _PROBE_FACTOR) if loaded.any() else HIGHEST_POWER
        # One that does not follow the speed is still as doubtful as a wave's size.
        powers[name] = None if response.is_elevation else min(max(power, 1.0), HIGHEST_POWER)
    return powers
