"""Sites, and how to ask for one."""

from enum import StrEnum
from typing import Annotated, Self

from fastapi import Path
from pydantic import BaseModel, Field

from upcross.api.schemas.common import (
    NAME,
    SITE,
    VERSION_PATH,
    CreatedAt,
    Cursor,
    FormOptions,
    Int64,
    OfTheory,
    WarningDetails,
    WarningTexts,
    about,
    example,
    fields_of,
    limits_of,
)
from upcross.api.schemas.datasets import File
from upcross.api.schemas.estimates import Interval
from upcross.options import SITE_DEPTH, Period, SiteOptions
from upcross.site.outdated import current_warnings
from upcross.site.plan import MAX_MODELS
from upcross.warnings import as_fields
from upcross_store.records import SiteRecord

SiteName = Annotated[str, Path(pattern=NAME, description="The site's name", examples=[SITE])]


class _Climate(FormOptions):
    file: File = about("A series of sea states, a scatter table, weighted states, or a joint law as JSON")
    depth: Annotated[float, limits_of(SITE_DEPTH)] = about(SITE_DEPTH.help)
    models: list[Annotated[str, Field(pattern=VERSION_PATH)]] = about(
        "Versions to stand for the climate's states, each as `name/version`. With none, the site trains a few on "
        "the built-in sea",
        default_factory=list,
        max_length=MAX_MODELS,
    )


class SiteUpload(fields_of(SiteOptions, _Climate)):  # type: ignore[misc]
    """A wave climate, and how to read it. The `theory` of the models that a site trains is `nonlinear` by default."""

    model_config = example(file="hindcast.csv", depth=110)


class SiteStatus(StrEnum):
    """Only a site that is `ready` answers questions."""

    building = "building"
    ready = "ready"
    failed = "failed"


class ClimateForm(StrEnum):
    """What the file held. A `series` is fitted and a `scatter` table extended; `states` and a `law` are as given."""

    series = "series"
    scatter = "scatter"
    states = "states"
    law = "law"


class Climate(BaseModel):
    form: ClimateForm
    period: Period
    gamma: float = about("JONSWAP's peak enhancement", 3.3)
    state_hours: float = about("How long a sea state lasts, h", 3.0)
    return_hs: dict[str, float] = about(
        "The Hs that one state exceeds in 1, 20, 100 and 10000 years, m",
        {"1": 10.7, "20": 13.7, "100": 15.2, "10000": 19.3},
    )
    return_hs_intervals: dict[str, Interval] | None = about(
        "Their 90% intervals; null for a climate that is as given", {"100": {"lower": 13.9, "upper": 16.8}}
    )
    highest_hs: float | None = about("The highest in the file, m; null for a law", 13.9)
    years: float | None = about("The usable length of a series", 29.8)
    n_states: int = about("The number of sea states that answers are summed over", 3080)


class SiteModel(BaseModel):
    name: str = about("`name/version`, or the built-in sea that the site trained it on", "basin/1")
    hs: float = about("Of the sea state that it stands for, m", 8.3)
    tz: float = about("Of that state, s", 9.4)
    depth: float | None = about("Of its records, m; null where that is unknown", 110.0)
    built_in: bool = about("Whether its records are the built-in sea's", False)
    theory: OfTheory = None


class Site(BaseModel):
    """A wave climate at one depth, with models that cover it. Once it is ready, it never changes."""

    name: str = about("The site's name", SITE)
    status: SiteStatus
    stage: str = about("What is being done, for people", "3 of 7 models, about 2 min left")
    progress: float = about("From 0 to 1", 0.4)
    error: str | None = about("Why it failed, and the remedy; null otherwise", "A worker ran out of memory.")
    created_at: CreatedAt
    sha256: str | None = about("Of all that it keeps, once it is ready", "9f2c" * 16)
    depth: float = about("Water depth, m", 110.0)
    seed: Int64 = about("Its seed", 0)
    hs_scale: float = about("The height that the four proxies are scaled by in every sea state, m", 15.2)
    tz_scale: float = about("The period that they are scaled by, s", 12.6)
    climate: Climate
    models: list[SiteModel] = about("Those that stand for its sea states")
    warnings: WarningTexts
    warning_details: WarningDetails
    choices: dict[str, str] = about("How the climate was read and fitted", {"period": "tp"})

    @classmethod
    def of(cls, record: SiteRecord) -> Self:
        status = SiteStatus.building if record.open else SiteStatus.ready if record.ready else SiteStatus.failed
        facts = vars(record) | record.details | as_fields(current_warnings(record.details))
        return cls.model_validate(facts | {"status": status, "sha256": record.sha256 if record.ready else None})


class SiteList(BaseModel):
    items: list[Site] = about("By name")
    next: Cursor
