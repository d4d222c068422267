"""Objects with one entry for each response, made from the table of responses."""

from collections.abc import Callable
from enum import StrEnum
from typing import TYPE_CHECKING, Any

from pydantic import BaseModel, create_model

from upcross.api.schemas.common import about
from upcross.events.columns import describe_column
from upcross.events.responses import PROXIES, RESPONSES, Response, responses_of


def variable(name: str, sample: object = None, **constraints: Any) -> Any:
    """The field of a column, described from the tables of variables and responses."""
    unit, meaning = describe_column(name)
    if unit == "1" and name in (*RESPONSES, "s"):
        unit = "dimensionless"
    return about(meaning if unit == "1" else f"{meaning}, {unit}", sample, **constraints)


def by_response(
    kind: Any, *, sample: Callable[[Response], object] = lambda response: None, of_bodies: bool = True
) -> Any:
    """A base class that has a field of this kind for each response, with or without those `of_bodies`.

    Only the four proxies are required: scores are of those alone, and so may be what an earlier release stored.
    A route leaves the others out where it has none, by `response_model_exclude_unset`.
    """
    fields: dict[str, Any] = {}
    for name, response in (RESPONSES if of_bodies else responses_of(None)).items():
        if name in PROXIES:
            fields[name] = (kind, variable(name, sample(response)))
        else:
            fields[name] = (kind | None, variable(name, sample(response), default=None))
    return create_model("ByResponse", __base__=BaseModel, **fields)


if TYPE_CHECKING:
    ResponseName = StrEnum
else:
    ResponseName = StrEnum("ResponseName", {name: name for name in RESPONSES})
    ResponseName.__doc__ = "One of the four dimensionless load proxies, or with a body its `crest` or a load."


class ResponseValues(by_response(float, sample=lambda response: response.examples.rare)):  # type: ignore[misc]
    """A number for each response."""


class ResponseSeries(by_response(list[float], sample=lambda response: [response.examples.rare])):  # type: ignore[misc]
    """For each response, a number for each `p`."""
