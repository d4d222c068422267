"""Datasets, and the two ways to make one."""

from typing import Annotated, Any, Self

from fastapi import Path, UploadFile
from pydantic import BaseModel, Field, WithJsonSchema

from upcross.api.schemas.common import (
    DATASET_ID,
    NAME,
    CreatedAt,
    Cursor,
    FormOptions,
    JsonRequest,
    Label,
    OfTheory,
    Sea,
    Seed,
    WarningDetails,
    WarningTexts,
    about,
    example,
    fields_of,
)
from upcross.options import RecordOptions, Theory
from upcross.warnings import as_fields, from_fields
from upcross_store.records import DatasetRecord

# Without `format: binary`, generated clients send a file as text.
File = Annotated[UploadFile, WithJsonSchema({"type": "string", "format": "binary"})]
Positive = Annotated[float, Field(gt=0)]
DatasetId = Annotated[str, Path(pattern=NAME, description="The dataset's id", examples=[DATASET_ID])]


def _option(description: str, **constraints: Any) -> Any:
    # No example: /docs would fill the form with it, and the upload would then be read by those values.
    return about(description, default=None, **constraints)


class _Files(FormOptions):
    files: list[File] = about("The runs of one sea state. Their formats are told by content", min_length=1)
    name: Label | None = _option("A name for people; the first file's by default")


class DatasetUpload(fields_of(RecordOptions, _Files)):  # type: ignore[misc]
    """Wave records of one sea state, and how to read them."""

    model_config = example(files=["run-1.csv", "run-2.csv"], name="Basin test 12", depth=30.5)


class SimulateRequest(JsonRequest):
    """A long-crested JONSWAP sea. Give one of `tp` and `tz`. For design, set `theory` to `nonlinear`."""

    model_config = example(hs=6.0, tp=11.0, depth=100.0)

    hs: Positive = about("Significant wave height, m. With `nonlinear`, that of the records", 6.0)
    tp: Positive | None = about("Peak period, s", 11.0, default=None)
    tz: Positive | None = _option("In place of `tp`: the records' mean upcrossing period, s")
    depth: Positive = about("Water depth, m", 100.0)
    theory: Theory | None = _option("`second-order` by default, which is quick, or fully `nonlinear`", strict=False)
    gamma: float = about("Peak enhancement factor", 3.3, default=3.3, ge=1, le=20)
    cutoff: Positive | None = about(
        "Where a second-order spectrum ends, rad/s; sqrt(2 g / hs) by default", 1.8, default=None
    )
    duration: Positive | None = about("Length, s; about 3,000 waves by default", 10_800.0, default=None)
    seed: Seed = about("The same seed gives the same sea", 0, default=0)
    name: Label | None = about("A name for people", "Design sea", default=None)


class Dataset(Sea):
    """The water entries of one sea state."""

    id: str = about("The dataset's id", DATASET_ID)
    name: str = about("A name for people", "Basin test 12")
    created_at: CreatedAt
    n_events: int = about("The number of water entries", 3490)
    duration: float = about("Usable length of the records, s", 41_900.0)
    cutoff: float | None = about("Where a second-order sea's spectrum ends, rad/s; otherwise null", 1.8)
    theory: OfTheory = None
    sha256: str = about("The hash of the stored events", "9f" * 32)
    choices: dict[str, str] = about("Each choice that was made in reading the records", {"unit": "m"})
    warnings: WarningTexts
    warning_details: WarningDetails

    @classmethod
    def of(cls, record: DatasetRecord) -> Self:
        return cls.model_validate(record.details | vars(record) | as_fields(from_fields(record.details)))


class DatasetList(BaseModel):
    items: list[Dataset] = about("Newest first")
    next: Cursor
