"""A model's warnings as this release gives them, whichever release fitted it."""

import math
import re
from collections.abc import Mapping
from typing import Any

from upcross.loads import simulated_waves
from upcross.model.tails.water import Water
from upcross.waves.physics.theory import phase_speed
from upcross.waves.records import Theory

# The first release's `size-shape` had plain Weibull tails. docs/design-values.md has what they cost.
_FELT_SHALLOWNESS = 0.15  # where kd is 1.6
_STEEPENING_R = 0.15  # below this r, a front does not steepen by itself
_RARE_RAYLEIGH = math.sqrt(2 * math.log(1e4))  # standard deviations that one wave in 10,000 passes
_FIRST_WORDING = re.compile(r": the calibration's counts are scaled down \(M_tail \d+\), and the tail")
_SECOND_TAIL = (
    "This version has the tail of upcross 1.1, which breaks steep waves too early. Its rare loads are likely too low: "
    "they were by 6 to 20% on five steep seas. Train it again."
)

NO_LIMIT = (
    "This version has no breaking limit: no wave is rejected for breaking, so its rarest loads may be higher than a "
    "real sea gives. If that was not meant, train it again and leave out `breaking_limit`, which a client may have "
    "sent as null."
)


def current_warnings(described: Mapping[str, Any]) -> list[str]:
    """The warnings of a model, from what `Model.describe` gave in this release or an earlier one."""
    warnings = [_FIRST_WORDING.sub(", so the tail", warning) for warning in described["warnings"]]
    warnings = [*simulated_waves.warnings_of([described.get("theory")]), *warnings]
    if described["breaking_limit"] is None:
        warnings.append(NO_LIMIT)
    return list(dict.fromkeys([*warnings, *outdated_tail(described)]))


def outdated_tail(described: Mapping[str, Any]) -> list[str]:
    """One warning, if an earlier release gave the model a tail that is likely wrong for its sea."""
    if described["method"] != "size-shape":
        return []
    format_version = described.get("format_version", 1)
    if format_version == 1 and (fault := _fault_of_first_tail(described)):
        return [f"This version has the tail of upcross 1.0, which {fault}. Train it again."]
    if format_version == 2 and described.get("theory") != Theory.second_order and _is_steep(described):
        return [_SECOND_TAIL]
    return []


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
    if is_steep and water.shallowness > _FELT_SHALLOWNESS:
        return (
            "is wrong for steep waves in water this shallow: rare loads were from a fifth too low to a quarter too high"
        )
    if is_steep and described["breaking_limit"] is None:
        return "lowers the highest crests for breaking though it has no breaking limit, so rare loads may be too low"
    return None
