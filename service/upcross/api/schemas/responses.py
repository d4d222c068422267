"""Objects with one entry for each of the four responses."""

from enum import StrEnum
from typing import Any, Generic, TypeVar

from pydantic import BaseModel

from upcross.api.schemas.common import about, example
from upcross.waves.variables import RESPONSES, VARIABLES

T = TypeVar("T")


def variable(name: str, sample: object = None, **constraints: Any) -> Any:
    """The field of a column, described from the one table of variables."""
    unit, meaning = VARIABLES[name]
    if name in (*RESPONSES, "s"):
        unit = "dimensionless"
    return about(meaning if unit == "1" else f"{meaning}, {unit}", sample, **constraints)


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

    model_config = example(Kx_max=16.0, Ky_max=38.0, Ix=1.4, Iy=4.3)


class ResponseSeries(ByResponse[list[float]]):
    """For each response, a number for each `p`."""

    model_config = example(Kx_max=[16.0], Ky_max=[38.0], Ix=[1.4], Iy=[4.3])
