"""The four load proxies of a water entry (Hascoët, section 2.3)."""

import numpy as np

from upcross.arrays import Array, Floats
from upcross.waves.sea import Sea
from upcross.waves.variables import QUADRATURE


def load_proxies(u_n: Array, s: Array, t_we: Floats, sea: Sea) -> Floats:
    """`Kx_max`, `Ky_max`, `Ix`, `Iy`, shape (4, n), from curves of shape (n, 101) and durations in s."""
    slope = s.astype(np.float64)
    ky = np.square(u_n * np.float64(sea.tz_scale / sea.hs_scale)) / np.sqrt(1 + slope**2)
    kx = ky * slope
    span = t_we / sea.tz_scale
    return np.stack([kx.max(axis=1), ky.max(axis=1), span * (kx @ QUADRATURE), span * (ky @ QUADRATURE)])
