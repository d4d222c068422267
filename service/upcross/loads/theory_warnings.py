"""What it costs a load that the waves behind it came from a built-in sea."""

from collections.abc import Iterable
from typing import Final

import numpy as np

from upcross.options import Theory
from upcross.warnings import CAUTION, CRITICAL, LOW, UNKNOWN, Code, CodedWarning, Warnings

# The error of u_n^2 at contact that one wave in 1,000 exceeds, against OceanWave3D at the same Hs and Tz. One sea was
# of Hs 7.9 m in 30.6 m of water, and the other steep and deep. docs/built-in-sea.md has them, and milder seas.
_HEIGHTS = (0.0, 0.5, 0.85)  # of Hs
_ERRORS = ((0.82, -0.14, -0.57), (-0.01, -0.43, -0.73))

_CAUSE = "The waves are of second order, so they neither steepen fully nor break."
_REMEDY = "The intervals leave that out. For design, use `theory` nonlinear, or records from a basin or a solver."

SECOND_ORDER: Final = Code.second_order_sea(
    f"{_CAUSE} In two steep seas that put the load up to 82% too high at mean water, and 57 to 73% too low at 0.85 Hs "
    "above it.",
    _REMEDY,
)
NONLINEAR: Final = Code.simulated_sea(
    "The waves are simulated: long-crested, over a flat bed, and breaking without overturning. In deep water that errs "
    "high beside a spread sea. The load may be too low where waves plunge, as on a sloping bed, and near the highest "
    "crests."
)
_GRAVE_SHORTFALL = 25  # per cent, in the milder of the two seas


def warnings_of(theories: Iterable[str | None]) -> Warnings:
    """For waves from models of those theories. None stands for records."""
    present = set(theories)
    by_theory = {Theory.second_order: SECOND_ORDER, Theory.nonlinear: NONLINEAR}
    return [warning for theory, warning in by_theory.items() if theory in present]


def at_height(warnings: Iterable[CodedWarning], height: float, *, hs: float) -> Warnings:
    """The same warnings, but that of second order is for a body at `height` in a sea of that `hs`. Both are in m."""
    return [_cost(height, height / hs) if warning.has(Code.second_order_sea) else warning for warning in warnings]


def _cost(height: float, share: float) -> CodedWarning:
    highest, lowest = (round(100 * float(np.interp(share, _HEIGHTS, errors))) for errors in _ERRORS)
    span = f"from {-lowest}% too low to {highest}% too high" if highest >= 0 else f"{-highest} to {-lowest}% too low"
    if round(share, 2) > _HEIGHTS[-1]:
        span += f" already at {_HEIGHTS[-1]} Hs"
    place = f"{height:g} m above mean water, which is {share:.2f} Hs" if height > 0 else "mean water"
    return Code.second_order_sea(
        f"{_CAUSE} At {place}, that put the load in two steep seas {span}.",
        _REMEDY,
        severity=CRITICAL if highest <= -_GRAVE_SHORTFALL else CAUTION,
        bias=LOW if highest < 0 else UNKNOWN,
    )
