"""The sea states that the nonlinear built-in sea can hold."""

import math
from typing import Final

from upcross.errors import InputError
from upcross.options import Period
from upcross.physics.jonswap import over_peak
from upcross.physics.theory import wavelength
from upcross.physics.variables import GRAVITY

STEEPEST: Final = 0.06
"""Hs over the peak wavelength. It is 2 pi Hs / (g Tz^2) = 0.1 in deep water, which measured seas stay below."""

HIGHEST_OVER_DEPTH: Final = 0.5  # of Hs; on a flat bed, breaking keeps it under about 0.55
LONGEST_OVER_DEPTH: Final = 50.0  # of the peak wavelength. The work for one wave grows as its square
_FLATTEST = 1e-6  # Hs over the peak wavelength; single precision loses the energy of far lower seas
_ROUNDING = 1.02  # lets a sea on a limit pass when it is typed in rounded


def highest_hs(tp: float, depth: float) -> float:
    """In m, for a `tp` in s and a `depth` in m."""
    return min(STEEPEST * wavelength(tp, depth), HIGHEST_OVER_DEPTH * depth)


def longest_tp(depth: float) -> float:
    """In s, for a `depth` in m."""
    return _period_of(LONGEST_OVER_DEPTH * depth, depth)


def require_standing_sea(hs: float, kind: Period, period: float, depth: float, *, gamma: float) -> None:
    """Refuse a sea outside the range, and name the nearest within it. `period` is a Tp or a Tz, as `kind` says."""
    share = over_peak(kind, gamma)
    tp = period / share
    sea = f"Hs {hs:.3g} m with {kind.title()} {period:.3g} s in {depth:g} m of water"
    if hs > _ROUNDING * highest_hs(tp, depth):
        other = f"give a `depth` of {hs / HIGHEST_OVER_DEPTH:.3g} m or more"
        if hs <= _ROUNDING * HIGHEST_OVER_DEPTH * depth:
            other = f"give a `{kind}` of {share * _period_of(hs / STEEPEST, depth):.3g} s or more"
        raise InputError(
            f"Breaking does not let a sea of {sea} stand: Hs stays under {STEEPEST:g} of the peak wavelength, and "
            f"{HIGHEST_OVER_DEPTH:g} of the depth. Set `hs` to {highest_hs(tp, depth):.3g} m or less, or {other}."
        )
    if hs < _FLATTEST * wavelength(tp, depth):
        raise InputError(f"A sea of {sea} is all but flat. Check that `hs` is in m, and the period in s.")
    if tp > _ROUNDING * longest_tp(depth):
        raise InputError(
            f"The waves of {sea} are over {LONGEST_OVER_DEPTH:g} depths long, which the nonlinear sea does not "
            f"resolve. Set `{kind}` to {share * longest_tp(depth):.3g} s or less, or check `depth`."
        )


def _period_of(length: float, depth: float) -> float:
    k = 2 * math.pi / length
    return 2 * math.pi / math.sqrt(GRAVITY * k * math.tanh(k * depth))
