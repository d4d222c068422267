"""A model's warnings as this release gives them, whichever release fitted it."""

import math
from collections.abc import Mapping
from typing import Any

from upcross.loads import theory_warnings
from upcross.model.tail_priors import Water
from upcross.options import Theory
from upcross.physics.theory import phase_speed
from upcross.warnings import UNKNOWN, Code, Warnings, from_fields, gravest_first

# The first release's `size-shape` had plain Weibull tails. docs/upgrading.md has what they cost.
_FELT_SECH2_KD = 0.15  # where kd is 1.6
_STEEPENING_R = 0.15  # below this r, a front does not steepen by itself
_RARE_RAYLEIGH = math.sqrt(2 * math.log(1e4))  # standard deviations that one wave in 10,000 passes
_SECOND_TAIL = Code.outdated_tail(
    "This version has the tail of upcross 1.1, which breaks steep waves too early. Its rare loads are likely too low: "
    "they were by 6 to 20% on five steep seas. Train it again."
)

NO_LIMIT = Code.no_breaking_limit(
    "This version has no breaking limit: no wave is rejected for breaking, so its rarest loads may be higher than a "
    "real sea gives.",
    "If that was not meant, train it again and leave out `breaking_limit`, which a client may have sent as null.",
)


def current_warnings(described: Mapping[str, Any]) -> Warnings:
    """The warnings of a model, from what `Model.describe` gave in this release or an earlier one."""
    derived = [*theory_warnings.warnings_of([described.get("theory")]), *outdated_tail(described)]
    if described["breaking_limit"] is None:
        derived.append(NO_LIMIT)
    codes = {warning.code for warning in derived}
    return gravest_first([*derived, *(warning for warning in from_fields(described) if warning.code not in codes)])


def outdated_tail(described: Mapping[str, Any]) -> Warnings:
    """One warning, if an earlier release gave the model a tail that is likely wrong for its sea."""
    if described["method"] != "size-shape":
        return []
    format_version = described.get("format_version", 1)
    if format_version == 1 and (fault := _fault_of_first_tail(described)):
        return [
            Code.outdated_tail(
                f"This version has the tail of upcross 1.0, which {fault}. Train it again.", bias=UNKNOWN
            )
        ]
    if format_version == 2 and is_low_with_second_tail(described):
        return [_SECOND_TAIL]
    return []


def is_low_with_second_tail(sea: Mapping[str, Any]) -> bool:
    """Whether the tail of upcross 1.1 is likely too low for a sea of that `hs`, `tz`, `depth` and `theory`."""
    return sea.get("theory") != Theory.second_order and _is_steep(sea)


def _is_steep(described: Mapping[str, Any]) -> bool:
    rare_speed = _RARE_RAYLEIGH * described["hs"] / 4 * 2 * math.pi / described["tz"]
    return bool(rare_speed / phase_speed(described["tz"], described["depth"]) > _STEEPENING_R)


def _fault_of_first_tail(described: Mapping[str, Any]) -> str | None:
    if described["level"] > 0:
        return "can be more than twice too high, or too low, for a body above mean water"
    water = Water.at(depth=described["depth"], period=described["tz"])
    is_steep = _is_steep(described)
    if described["depth"] is None:
        return (
            "is wrong for steep waves in shallow water, and its depth is not known: rare loads there were from "
            "a fifth too low to a quarter too high"
        )
    if is_steep and water.sech2_kd > _FELT_SECH2_KD:
        return (
            "is wrong for steep waves in water this shallow: rare loads were from a fifth too low to a quarter too high"
        )
    if is_steep and described["breaking_limit"] is None:
        return "lowers the highest crests for breaking though it has no breaking limit, so rare loads may be too low"
    return None
