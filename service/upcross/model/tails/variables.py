"""The five measures of a water entry that are given a tail of their own. Each function gives shape (n,)."""

from collections.abc import Callable
from typing import Final, NamedTuple

import numpy as np

from upcross.arrays import Floats
from upcross.model.tails.correction import FACE_POINT
from upcross.waves.events.events import Events
from upcross.waves.responses import Waves
from upcross.waves.sea import Sea
from upcross.waves.variables import GRAVITY, QUADRATURE


def peak_speeds(waves: Events | Waves) -> Floats:
    """The largest u_n of each wave, in m/s."""
    return np.asarray(waves.u_n.max(axis=1), np.float64)


def i_uns(waves: Events | Waves) -> Floats:
    """The integral of each wave's u_n, in m (Hascoët, eq. 9)."""
    return np.asarray(waves.t_we * (waves.u_n @ QUADRATURE))


def horizontal_roots(waves: Events | Waves) -> Floats:
    """The cube root of the largest u_n^2 sin(the surface's angle), which grows as a speed does."""
    kx_max = waves.responses["Kx_max"] if isinstance(waves, Events) else waves.kx.max(axis=1)
    return roots_of_kx_max(kx_max, waves.sea)


def roots_of_kx_max(kx_max: Floats, sea: Sea) -> Floats:
    """The `horizontal_roots` of waves with that Kx_max."""
    return np.asarray(np.cbrt(kx_max * (sea.hs_scale / sea.tz_scale) ** 2))


def contact_speeds(waves: Events | Waves) -> Floats:
    """u_n at the upcrossing, in m/s."""
    return np.asarray(waves.u_n[:, 0], np.float64)


def face_speeds(waves: Events | Waves) -> Floats:
    """u_n low on the front's face, in m/s."""
    return np.asarray(waves.u_n[:, FACE_POINT], np.float64)


class TailVariable(NamedTuple):
    measure: Callable[[Events | Waves], Floats]
    unit: str

    def scale(self, phase_speed: float) -> float:
        """What frees it of its unit. Seas that are alike by Froude's law then have the same values."""
        scales = {"m/s": phase_speed, "m": phase_speed**2 / GRAVITY, "(m/s)^(2/3)": phase_speed ** (2 / 3)}
        return float(scales[self.unit])


VARIABLES: Final = {
    "peak": TailVariable(peak_speeds, "m/s"),
    "I_un": TailVariable(i_uns, "m"),
    "horizontal": TailVariable(horizontal_roots, "(m/s)^(2/3)"),
    "contact": TailVariable(contact_speeds, "m/s"),
    "face": TailVariable(face_speeds, "m/s"),
}
