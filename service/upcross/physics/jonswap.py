"""The JONSWAP spectrum, and how the three periods by which a sea state may be given relate in it."""

import math
from functools import lru_cache
from typing import Final

import numpy as np

from upcross.arrays import Floats
from upcross.options import Period
from upcross.physics.variables import GRAVITY

STEEPEST: Final = 0.1
"""Of 2 pi Hs / (g Tz^2). Measured seas stay below about this, since their waves break."""
STEEPEST_SINE: Final = 1 / 7
"""The same, at which even regular waves of that height break."""

# The JONSWAP spectrum's standard form. Its peak has these relative widths below and above the peak frequency.
WIDTH_BELOW_PEAK = 0.07
WIDTH_ABOVE_PEAK = 0.09
LOWEST_FREQUENCY = 0.4  # of the peak's; the density there is under 1e-18 of the peak's, and is zero below

# Frequencies over the peak's. The second moment beyond the last is under a millionth of the whole.
_RATIOS = np.geomspace(LOWEST_FREQUENCY, 2000, 8000)


def jonswap(omega: Floats, tp: float, gamma: float) -> Floats:
    """The shape of the JONSWAP spectrum at `omega` (rad/s), not normalised. `tp` is in s."""
    ratio = np.maximum(omega * tp / (2 * np.pi), LOWEST_FREQUENCY)
    width = np.where(ratio < 1, WIDTH_BELOW_PEAK, WIDTH_ABOVE_PEAK)
    peak = np.exp(-0.5 * ((ratio - 1) / width) ** 2)
    pierson_moskowitz = ratio**-5 * np.exp(-1.25 / ratio**4)
    return np.where(ratio > LOWEST_FREQUENCY, pierson_moskowitz * gamma**peak, 0.0)


def over_peak(period: Period, gamma: float) -> float:
    """That period over Tp, in a spectrum that is not cut."""
    if period == Period.tp:
        return 1.0
    if period == Period.te:
        return float(_moments(gamma, -1)[-1] / _moments(gamma, 0)[-1])
    return math.sqrt(_moments(gamma, 0)[-1] / _moments(gamma, 2)[-1])


def tz_of_cut(tp: Floats, *, gamma: float, cutoff: Floats) -> Floats:
    """Tz in s, of a spectrum that ends at `cutoff` (rad/s), or at its peak if that is higher."""
    ends = np.maximum(cutoff * tp / (2 * np.pi), 1.0)
    return tp * np.sqrt(np.interp(ends, _RATIOS, _moments(gamma, 0)) / np.interp(ends, _RATIOS, _moments(gamma, 2)))


def steepness(hs: Floats, tz: Floats) -> Floats:
    """Hs over the deep-water wavelength at Tz."""
    return 2 * np.pi * hs / (GRAVITY * tz**2)


def shortest_tz(hs: Floats) -> Floats:
    """In s: that of the steepest sea of this Hs that can exist."""
    return np.sqrt(2 * np.pi * hs / (GRAVITY * STEEPEST))


@lru_cache(maxsize=64)
def _moments(gamma: float, order: int) -> Floats:
    """The spectrum's moment as far as each of `_RATIOS`, on any scale, by the trapezoid rule."""
    density = jonswap(_RATIOS, 2 * np.pi, gamma) * _RATIOS**order
    return np.cumulative_sum(np.diff(_RATIOS) * (density[1:] + density[:-1]) / 2, include_initial=True)
