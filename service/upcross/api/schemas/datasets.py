"""Datasets, and the two ways to make one."""

from enum import StrEnum
from typing import Annotated, Any, Self

from fastapi import Path, UploadFile
from pydantic import BaseModel, Field, WithJsonSchema

from upcross.api.schemas.common import (
    DATASET_ID,
    NAME,
    Body,
    CreatedAt,
    Cursor,
    FormOptions,
    Label,
    OfTheory,
    Sea,
    Seed,
    WarningDetails,
    WarningTexts,
    about,
    example,
)
from upcross.readers.options import LARGEST_SCALE
from upcross.warnings import as_fields, from_fields
from upcross.waves.records import Theory
from upcross_store.records import DatasetRecord

# Without `format: binary`, generated clients send a file as text.
File = Annotated[UploadFile, WithJsonSchema({"type": "string", "format": "binary"})]
Positive = Annotated[float, Field(gt=0)]
DatasetId = Annotated[str, Path(pattern=NAME, description="The dataset's id", examples=[DATASET_ID])]
COLUMN = "by its name, its path or its number from 1"


class Unit(StrEnum):
    """The unit of elevation, for files that do not state it."""

    m = "m"
    cm = "cm"
    mm = "mm"


def _option(description: str, **constraints: Any) -> Any:
    # No example: /docs would fill the form with it, and the upload would then be read by those values.
    return about(description, default=None, **constraints)


class DatasetUpload(FormOptions):
    """Wave records of one sea state, and how to read them."""

    model_config = example(files=["run-1.csv", "run-2.csv"], name="Basin test 12", depth=30.5)

    files: list[File] = about("The runs of one sea state. Their formats are told by content", min_length=1)
    name: Label | None = _option("A name for people; the first file's by default")
    skip_seconds: float | None = _option("Time dropped from the start of each run, s", ge=0)
    depth: Positive | None = _option("Water depth, m")
    sample_rate: Positive | None = _option("Samples per second, Hz, for files with no time")
    unit: Unit | None = None
    time_column: Label | None = _option(f"The column of time, {COLUMN}")
    eta_column: Label | None = _option(f"The column of elevation, {COLUMN}")
    slope_column: Label | None = _option(f"The column of slope, {COLUMN}")
    w_dot_column: Label | None = _option(f"The column of vertical acceleration, {COLUMN}")
    station: int | None = _option("Which station of a file that has several, from 1", ge=1)
    low_pass: Positive | None = _option("Frequency above which the records are filtered, Hz")
    level: float | None = _option(
        "Where entries begin, m above mean water; 0 by default. For a raised body, prefer `height` in a question"
    )
    hs_scale: Positive | None = _option("The height to scale responses by, m; `hs` by default")
    tz_scale: Positive | None = _option("The period to scale responses by, s; `tz` by default")
    scale: float | None = _option(
        "50 for a basin at 1:50. `sample_rate` and `unit` describe the files; all else is then at full scale",
        ge=1,
        le=LARGEST_SCALE,
    )


class SimulateRequest(Body):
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
