"""Jobs, and the requests that start them."""

from datetime import datetime
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any, Self

from fastapi import Header, Path
from pydantic import BaseModel, Field, field_validator, model_validator

from upcross.api.schemas.common import (
    DATASET_ID,
    JOB_ID,
    NAME,
    TEXT,
    CreatedAt,
    Cursor,
    JsonRequest,
    Label,
    OfModel,
    Seed,
    about,
    example,
    fields_of,
)
from upcross.errors import InputError
from upcross.model.methods import DEFAULT_METHOD, METHODS
from upcross.model.options import USUAL_BREAKING_LIMIT
from upcross.options import BootstrapOptions, Hyperparameters
from upcross_store.records import JobRecord

JobId = Annotated[str, Path(pattern=NAME, description="The job's id", examples=[JOB_ID])]
# It has no example, since /docs would send that one key with every request.
IdempotencyKey = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        min_length=1,
        max_length=255,
        pattern=TEXT,
        description="A repeat of this request with the same key gives what the first made, and changes nothing more",
    ),
]


if TYPE_CHECKING:
    Method = StrEnum
else:
    Method = StrEnum("Method", {name: name for name in METHODS})
    Method.__doc__ = " ".join(f"`{name}` {method.description}." for name, method in METHODS.items())


class _DatasetAndMethod(JsonRequest):
    dataset_id: str = about("The events to train on", DATASET_ID, pattern=NAME)
    method: Method = Field(Method(DEFAULT_METHOD), strict=False)


class TrainRequest(fields_of(Hyperparameters, _DatasetAndMethod)):  # type: ignore[misc]
    """What to train on, and how. A hyperparameter that is left out is calibrated."""

    model_config = example(dataset_id=DATASET_ID)

    tail_models: list[Label] | None = about(
        "The features that have a conditional tail model, by side and name",
        ["+I_un"],
        default=None,
        max_length=200,
    )
    # Null means no limit, as in upcross 1.0. The document hides that, since generators send null for what is unset.
    breaking_limit: float | None = about(
        "Waves that accelerate downward by more than this many g are rejected. If it is left out it is 0.6, or 1.2 "
        "where that would throw away the sea's own large waves",
        USUAL_BREAKING_LIMIT,
        default=None,
        gt=0,
    )
    seed: Seed = about("Fixes the random numbers of the calibration", 0, default=0)
    no_breaking_limit: bool = about(
        "Train with no breaking limit, so that no wave is rejected for breaking", False, default=False
    )

    @field_validator("tail_models")
    @classmethod
    def _empty_as_unset(cls, names: list[str] | None) -> list[str] | None:
        """openapi-generator's Java client sends an empty list for one that is not set."""
        return names or None

    @model_validator(mode="after")
    def _apply_no_limit(self) -> Self:
        if self.no_breaking_limit:
            # A client that was generated from upcross 1.1 sends 0.6 with every request.
            if self.breaking_limit not in (None, USUAL_BREAKING_LIMIT):
                raise InputError("`breaking_limit` and `no_breaking_limit` are both given. Leave one out.")
            self.breaking_limit = None
        return self

    def fit_options(self) -> dict[str, Any]:
        """As a job keeps them."""
        options: dict[str, Any] = self.model_dump(mode="json", exclude={"dataset_id", "no_breaking_limit"})
        return options if "breaking_limit" in self.model_fields_set else options | {"breaking_limit": "auto"}


class BootstrapRequest(fields_of(BootstrapOptions, JsonRequest)):  # type: ignore[misc]
    """How to resample the events. Each resample is refitted whole, with the version's hyperparameters."""


class JobKind(StrEnum):
    """What a job does."""

    train = "train"
    bootstrap = "bootstrap"


class JobStatus(StrEnum):
    """`succeeded`, `failed` and `cancelled` are final."""

    queued = "queued"
    running = "running"
    succeeded = "succeeded"
    failed = "failed"
    cancelled = "cancelled"


class Job(BaseModel):
    """A training or a bootstrap."""

    id: str = about("The job's id", JOB_ID)
    kind: JobKind
    status: JobStatus
    stage: str = about("What it is doing, for people to read", "done")
    progress: float = about("The share that is done, from 0 to 1", 1.0)
    error: str | None = about("Why it failed, and what to change; otherwise null", "Too few events.")
    model: OfModel
    version: int | None = about("The version that it made, or that it resamples; null until there is one", 1)
    dataset_id: str = about("The events that it uses", DATASET_ID)
    created_at: CreatedAt
    finished_at: datetime | None = about("When it ended; null until then", "2026-01-15T09:30:08Z")

    @classmethod
    def of(cls, record: JobRecord) -> Self:
        return cls.model_validate(vars(record))


class JobList(BaseModel):
    items: list[Job] = about("Newest first")
    next: Cursor
