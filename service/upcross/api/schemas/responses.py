"""Objects with one entry for each of the four responses."""

from enum import StrEnum
from typing import Any, Generic, TypeVar

from pydantic import BaseModel

from upcross.api.schemas.common import about
from upcross.waves.variables import VARIABLES

T = TypeVar("T")


def variable(name: str, example: object = None, **constraints: Any) -> Any:
    """The field of a column, described from the one table of variables."""
    unit, meaning = VARIABLES[name]
    return about(meaning if unit == "1" else f"{meaning}, {unit}", example, **constraints)


class ResponseName(StrEnum):
    """A load proxy, dimensionless: the peak or the impulse, horizontal or vertical."""

    Kx_max = "Kx_max"
    Ky_max = "Ky_max"
    Ix = "Ix"
    Iy = "Iy"


class ByResponse(BaseModel, Generic[T]):
    Kx_max: T = variable("Kx_max")
    Ky_max: T = variable("Ky_max")
    Ix: T = variable("Ix")
    Iy: T = variable("Iy")


class ResponseValues(ByResponse[float]):
    """A number for each response."""

    model_config = {"json_schema_extra": {"examples": [{"Kx_max": 2.9, "Ky_max": 14.2, "Ix": 0.21, "Iy": 1.3}]}}


class ResponseSeries(ByResponse[list[float]]):
    """For each response, a number for each `p`."""

    model_config = {"json_schema_extra": {"examples": [{"Kx_max": [2.9], "Ky_max": [14.2], "Ix": [0.21], "Iy": [1.3]}]}}
