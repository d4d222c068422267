"""Stretching waves to another sea state, and their proxies there, at the sampler's speed."""

import numpy as np

from upcross._jit.decorators import fused_kernel
from upcross.arrays import Floats, Singles
from upcross.physics.variables import POINTS, QUADRATURE

_LAST = POINTS - 1  # u_n is zero there
_WEIGHTS = QUADRATURE[:_LAST].copy()


@fused_kernel
def stretch_in_place(
    u_n: Singles, s: Singles, w_dot: Singles, t_we: Floats, heights: Floats, times: Floats, slopes: Floats
) -> Floats:
    """Multiply each wave's heights, times and slopes by its own three factors. Returns the crests, in m.

    It is the rise of the surface that scales, so that the crest does exactly; u_n follows from it and the slope.
    """
    crests = np.empty(len(t_we))
    one = np.float32(1)
    for wave in range(len(t_we)):
        speed = np.float32(heights[wave] / times[wave])
        acceleration = np.float32(heights[wave] / times[wave] ** 2)
        steeper = np.float32(slopes[wave])
        mean_rise = 0.0
        for p in range(_LAST):
            rise = speed * u_n[wave, p] * np.sqrt(one + s[wave, p] * s[wave, p])
            slope = steeper * s[wave, p]
            u_n[wave, p] = rise / np.sqrt(one + slope * slope)
            mean_rise += rise * _WEIGHTS[p]
        for p in range(POINTS):
            s[wave, p] *= steeper
            w_dot[wave, p] *= acceleration
        t_we[wave] *= times[wave]
        crests[wave] = mean_rise * t_we[wave]
    return crests


@fused_kernel
def proxies(u_n: Singles, s: Singles, t_we: Floats, per_speed: float, period: float) -> Floats:
    """`waves.responses.PROXIES` in their order, shape (4, n). `per_speed` is tz_scale / hs_scale."""
    out = np.empty((4, len(t_we)))
    kx = np.empty(POINTS, np.float32)
    ky = np.empty(POINTS, np.float32)
    one = np.float32(1)
    scale = np.float32(per_speed)
    for wave in range(len(t_we)):
        sum_x = 0.0
        sum_y = 0.0
        for p in range(_LAST):
            speed = scale * u_n[wave, p]
            ky[p] = speed * speed / np.sqrt(one + s[wave, p] * s[wave, p])
            kx[p] = ky[p] * s[wave, p]
            sum_x += kx[p] * _WEIGHTS[p]
            sum_y += ky[p] * _WEIGHTS[p]
        # Floats that are not negative are ordered as their bits are, and integer maxima vectorise.
        peak_x = np.int32(0)
        peak_y = np.int32(0)
        for p in range(_LAST):
            peak_x = max(peak_x, np.float32(kx[p]).view(np.int32))
            peak_y = max(peak_y, np.float32(ky[p]).view(np.int32))
        out[0, wave] = np.int32(peak_x).view(np.float32)
        out[1, wave] = np.int32(peak_y).view(np.float32)
        out[2, wave] = sum_x * t_we[wave] / period
        out[3, wave] = sum_y * t_we[wave] / period
    return out


def compile_kernels() -> None:
    """For an image. A server leaves it to its first site, so that it starts no later."""
    u_n, s, w_dot = np.zeros((3, 1, POINTS), np.float32)
    ones = np.ones(1)
    stretch_in_place(u_n, s, w_dot, ones.copy(), ones, ones, ones)
    proxies(u_n, s, ones, 1.0, 1.0)
