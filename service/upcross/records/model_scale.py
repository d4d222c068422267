"""Warnings for a basin's sea that was read without `scale`, and is then given figures at full scale."""

import math
from collections.abc import Iterator

from upcross.warnings import HIGH, Code, CodedWarning

# A storm of Hs 15 m and Tz 13 s is under both from 1:30 on. Nobody sizes steel by a real sea that is so small.
_HIGHEST_HS = 0.5  # m
_LONGEST_TZ = 3.0  # s
_DEEPEST_BASIN = 10.0  # m; few are deeper
_DEPTH_OVER_HS = 100  # few basins make waves that are lower beside their depth
_LONGEST_STORM = 1.0  # h; three hours at 1:9
_USUAL_SCALE = 50


def depth_warnings(*, hs: float, tz: float, depth: float | None) -> Iterator[CodedWarning]:
    """`hs` and `depth` are in m, and `tz` in s."""
    if _is_of_a_basin(hs, tz) and depth is not None and depth > min(_DEEPEST_BASIN, _DEPTH_OVER_HS * hs):
        yield Code.model_scale(
            f"{_as_in_a_basin(hs, tz)}, but the `depth` is {depth:g} m. If that is at full scale, the water is taken "
            "as too deep, and horizontal loads may be a quarter too low. Set `scale`, or give the basin's own depth."
        )


def storm_warnings(*, hs: float, tz: float, hours: float) -> Iterator[CodedWarning]:
    if _is_of_a_basin(hs, tz) and hours > _LONGEST_STORM:
        yield Code.model_scale(
            f"{_as_in_a_basin(hs, tz)}, but the storm lasts {hours:g} hours, which at 1:{_USUAL_SCALE} stand for "
            f"{hours * math.sqrt(_USUAL_SCALE):.0f}. Its loads are then too high, and at the basin's scale. Read the "
            "records again with `scale`, or divide `hours` by its root.",
            bias=HIGH,
        )


def _is_of_a_basin(hs: float, tz: float) -> bool:
    return hs < _HIGHEST_HS and tz < _LONGEST_TZ


def _as_in_a_basin(hs: float, tz: float) -> str:
    return f"Hs is {100 * hs:.3g} cm and Tz {tz:.2g} s, as in a basin at model scale"
