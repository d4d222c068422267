"""A model's warnings as this release gives them, whichever release fitted it."""

import math
import re
from collections.abc import Mapping
from typing import Any

from upcross.loads import simulated_waves
from upcross.model.tails.water import Water

# The first release's `size-shape` had plain Weibull tails. docs/accuracy.md has what they cost.
_FELT_SHALLOWNESS = 0.15  # where kd is 1.6
_STEEPENING_R = 0.15  # below this r, a front does not steepen by itself
_RARE_RAYLEIGH = math.sqrt(2 * math.log(1e4))  # standard deviations that one wave in 10,000 passes
_FIRST_WORDING = re.compile(r": the calibration's counts are scaled down \(M_tail \d+\), and the tail")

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
    if described.get("format_version", 1) == 1 and described["method"] == "size-shape":
        fault = _fault_of_first_tail(described)
        if fault is not None:
            warnings.append(f"This version has the tail of upcross 1.0, which {fault}. Train it again.")
    return list(dict.fromkeys(warnings))


def _fault_of_first_tail(described: Mapping[str, Any]) -> str | None:
    if described["level"] > 0:
        return "can be more than twice too high, or too low, for a body above mean water"
    water = Water.at(depth=described["depth"], period=described["tz"])
    rare_speed = _RARE_RAYLEIGH * described["hs"] / 4 * 2 * math.pi / described["tz"]
    is_steep = rare_speed / water.phase_speed > _STEEPENING_R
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
