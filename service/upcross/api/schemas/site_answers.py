"""Questions to a site, and their answers. Rows are encoded directly: these classes describe them."""

from typing import Annotated

from pydantic import BaseModel, Field

from upcross.api.schemas.body import BodyQuery, OfBody
from upcross.api.schemas.common import SITE, Int64, Options, Seed, WarningDetails, WarningTexts, about, fields_of_answer
from upcross.api.schemas.estimates import ERRORS, Confidence
from upcross.api.schemas.responses import ResponseName, by_response, variable
from upcross.api.schemas.samples import CurvesQuery, PointsQuery, ResponseRow, RowCount, SequenceQuery, Trajectory
from upcross.design.design_waves import MAX_DESIGN_WAVES
from upcross.site.answers import long_term
from upcross.site.answers.long_term import LEAST_YEARS, MAX_PERIODS
from upcross.site.answers.profile import MOST_YEARS

Years = Annotated[float, Field(ge=LEAST_YEARS, le=MOST_YEARS)]


class _ReturnValuesOptions(Options):
    years: list[Years] = about(
        "The return period. Repeat it for several", [100, 10_000], min_length=1, max_length=MAX_PERIODS
    )
    confidence: Confidence = 0.9


class _ExceedanceOptions(Options):
    response: ResponseName
    threshold: float = about("A value of the response, in its unit", 15.0)
    confidence: Confidence = 0.9


class _DesignWavesOptions(PointsQuery):
    response: ResponseName
    years: Years = about("The return period of the waves' value", 100)
    n: int = about("The number of waves", 10, default=10, ge=1, le=MAX_DESIGN_WAVES)
    seed: Seed = about("The same seed gives the same waves", 0, default=0)
    eta: bool = about("Give the elevation, integrated from `height`", True, default=True)


class ReturnValuesQuery(BodyQuery, _ReturnValuesOptions):
    pass


class AnnualExceedanceQuery(BodyQuery, _ExceedanceOptions):
    pass


class SiteResponsesQuery(BodyQuery, SequenceQuery):
    pass


class SiteTrajectoriesQuery(BodyQuery, CurvesQuery, SequenceQuery):
    pass


class SiteDesignWavesQuery(BodyQuery, _DesignWavesOptions):
    pass


class SeaState(BaseModel):
    """The mean of the sea states in which a value is exceeded."""

    hs: float = about("Significant wave height, m", 15.1)
    tz: float = about("Zero-upcrossing period, s", 12.3)


class ValuesByYears(by_response(list[float], sample=lambda response: [response.examples.rare])):  # type: ignore[misc]
    """For each response, a number for each of `years`."""


class IntervalByYears(BaseModel):
    lower: list[float] = about("The lower end, for each of `years`", [13.0])
    upper: list[float] = about("The upper end, for each of `years`", [19.0])


class IntervalsByYears(by_response(IntervalByYears)):  # type: ignore[misc]
    """For each response, an interval for each of `years`."""


class StatesByYears(by_response(list[SeaState])):  # type: ignore[misc]
    """For each response, a sea state for each of `years`."""


class RateInterval(BaseModel):
    lower: float = about("The lower end, a year", 0.004)
    upper: float = about("The upper end, a year", 0.03)


class OfSite(OfBody):
    site: str = about("The site's name", SITE)
    models: list[str] = about("The models that stand for its sea states", ["basin/1"])
    depth: float = about("Water depth, m", 110.0)
    hs_scale: float = about("The height that the four proxies are scaled by, m", 15.2)
    tz_scale: float = about("The period that they are scaled by, s", 12.6)
    slam_rate: float = about("Slams on the body in a year; an upper bound past the site's reach", 0.15)
    warnings: WarningTexts
    warning_details: WarningDetails


class ReturnValues(fields_of_answer(long_term.ReturnValues, OfSite)):  # type: ignore[misc]
    """What each response exceeds once in so many years on average, counting every wave."""

    values: ValuesByYears = about("0 where the body is not even hit so often")
    standard_errors: ValuesByYears = about(ERRORS)
    intervals: IntervalsByYears | None = about(
        "Where the true value lies, with probability `confidence`, for the doubt about the models and about a fitted "
        "climate. Null if a model is of format 1"
    )
    confidence: Confidence
    governing: StatesByYears


class AnnualExceedance(fields_of_answer(long_term.AnnualExceedance, OfSite)):  # type: ignore[misc]
    """How often a response exceeds a threshold."""

    response: ResponseName
    interval: RateInterval | None = about("That of `rate`")
    confidence: Confidence
    governing: SeaState | None = about("Null with no `rate`")


class SiteRowsMeta(OfSite):
    sampler_version: int = about("Rows are drawn in the same way by every release, for this number", 1)
    rows: RowCount
    seed: Int64 = about("The seed, as given or as picked", 1)


class SiteSampleMeta(SiteRowsMeta):
    """All that is needed to draw these rows again."""

    offset: Int64 = about("The position of the first row in the sequence", 0)


class SiteDesignWavesMeta(SiteRowsMeta):
    """What the waves were drawn for."""

    response: ResponseName
    years: float = about("The return period of `value`", 100.0)
    value: float = about("The response's return value", 16.0)


class _OfState(BaseModel):
    hs: float = variable("hs", 12.4)
    tz: float = variable("tz", 10.9)


class SiteResponseRow(ResponseRow, _OfState):
    """The sea state, the weight and the responses of one slam."""


class SiteTrajectory(Trajectory, _OfState):
    """One slam, from contact to the crest, with its sea state. A design wave has no weight."""


class SiteTrajectories(BaseModel):
    meta: SiteSampleMeta
    samples: list[SiteTrajectory] = about("In order of `index`")


class SiteResponses(BaseModel):
    meta: SiteSampleMeta
    samples: list[SiteResponseRow] = about("In order of `index`")


class SiteDesignWaves(BaseModel):
    meta: SiteDesignWavesMeta
    samples: list[SiteTrajectory] = about("The most typical first")
