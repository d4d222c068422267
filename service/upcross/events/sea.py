"""The sea state that a dataset, a model and a stream all carry."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

# Three times the scatter of Hs between records of a thousand waves, and a fifth or more in a load.
_UNLIKE = 0.1


@dataclass(frozen=True)
class Sea:
    hs: float  # m; four standard deviations of the elevation
    tz: float  # s; mean time between upcrossings of mean water
    hs_scale: float  # m; the height that responses are scaled by
    tz_scale: float  # s; the period that responses are scaled by
    depth: float | None  # m; None where it is unknown
    level: float  # m above mean water; where the entries begin
    event_rate: float  # water entries per second
    kinematics: Literal["given", "estimated"]


def differences(before: Mapping[str, Any], after: Mapping[str, Any]) -> list[str]:
    """In words, where two seas are not the same sea state. Each is given by the fields of a `Sea`."""
    found = []
    for name, title, unit in (("hs", "Hs", "m"), ("tz", "Tz", "s"), ("depth", "the depth", "m")):
        old = before[name]
        new = after[name]
        if old is not None and new is not None and abs(new / old - 1) > _UNLIKE:
            found.append(f"{title} is {new:.3g} {unit} and was {old:.3g} {unit}")
    if before["level"] != after["level"]:
        found.append(f"the level is {after['level']:g} m and was {before['level']:g} m")
    return found
