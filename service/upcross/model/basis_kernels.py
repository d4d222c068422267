"""From features to curves, checks and responses, in one pass while a row is in the cache."""

import math

import numpy as np

from upcross.arrays import Array, Floats, Ints
from upcross.stats.jit import fused_kernel, kernel
from upcross.waves.variables import POINTS, QUADRATURE

ACCEPTED, BREAKING, NEGATIVE_U_N, NO_DURATION, OUTSIDE = range(5)
WIDTH = 320  # the three curves side by side, padded to whole vectors
GROUP = 8  # components are added this many at a time, so their count is padded to a multiple
_LAST = POINTS - 1
_WEIGHTS = QUADRATURE[:_LAST].copy()  # u_n is zero at the last point, and so is every load


@fused_kernel
def _expand(mean: Array, loadings: Array, scores: Array, line: Array) -> None:
    for p in range(WIDTH):
        line[p] = mean[p]
    for group in range(len(loadings)):
        for p in range(WIDTH):
            total = line[p]
            for k in range(GROUP):
                total += scores[GROUP * group + k] * loadings[group, k, p]
            line[p] = total


@kernel
def _scale_shape(line: Array, size: float, i_un: float) -> None:
    """From a shape to its curves: the inverse of `basis._shapes`."""
    mean = 0.0
    for p in range(_LAST):
        line[p] *= line[p]
        mean += line[p] * _WEIGHTS[p]
    for p in range(_LAST):
        line[p] *= size / max(mean, 1e-30)
    for p in range(POINTS):
        line[POINTS + p] *= size * math.sqrt(abs(size) / max(i_un, 1e-30))
        line[2 * POINTS + p] *= size


@fused_kernel
def build_waves(
    mean: Array,
    loadings: Array,
    separates_size: bool,
    limits: tuple[float, float, float],
    features: Floats,
    rows: Ints,
    numbers: Floats,
    curves: Array,
) -> Array:
    """Write wave i to column `rows[i]` of `numbers` (t_we, responses) and of `curves`, unless that is empty.

    `limits` is (tz_scale / hs_scale, tz_scale, lowest w_dot). Returns each wave's verdict. The curves are
    computed in the precision of `mean`, and the responses from those very numbers.
    """
    per_speed, period, floor = limits
    n_pc = len(features) - 1 - separates_size
    scores = np.zeros(GROUP * len(loadings), mean.dtype)
    line = np.empty(WIDTH, mean.dtype)
    ky = np.empty(_LAST)
    kx = np.empty(_LAST)
    verdicts = np.empty(len(rows), np.int8)
    for i in range(len(rows)):
        for k in range(n_pc):
            scores[k] = features[k + separates_size, i]
        _expand(mean, loadings, scores, line)
        if separates_size:
            _scale_shape(line, features[0, i], features[-1, i])
        line[_LAST] = 0
        speed = 0.0
        sum_x = 0.0
        sum_y = 0.0
        negative = 0
        breaking = 0
        for p in range(_LAST):
            u_n = np.float64(line[p])
            slope = np.float64(line[POINTS + p])
            ky[p] = (u_n * per_speed) ** 2 / math.sqrt(1 + slope * slope)
            kx[p] = ky[p] * slope
            speed += u_n * _WEIGHTS[p]
            sum_x += kx[p] * _WEIGHTS[p]
            sum_y += ky[p] * _WEIGHTS[p]
            negative += int(u_n <= 0)
        for p in range(2 * POINTS, 3 * POINTS):
            breaking += line[p] <= floor
        # Floats that are not negative are ordered as their bits are, and integer maxima vectorise.
        peak_x = 0
        peak_y = 0
        for p in range(_LAST):
            peak_x = max(peak_x, int(np.float64(kx[p]).view(np.int64)))
            peak_y = max(peak_y, int(np.float64(ky[p]).view(np.int64)))
        t_we = features[-1, i] / max(speed, 1e-30)
        row = rows[i]
        numbers[0, row] = t_we
        numbers[1, row] = np.int64(peak_x).view(np.float64)
        numbers[2, row] = np.int64(peak_y).view(np.float64)
        numbers[3, row] = sum_x * t_we / period
        numbers[4, row] = sum_y * t_we / period
        verdicts[i] = NEGATIVE_U_N if negative else NO_DURATION if t_we <= 0 else BREAKING if breaking else ACCEPTED
        for variable in range(len(curves)):
            for p in range(POINTS):
                curves[variable, row, p] = line[variable * POINTS + p]
    return verdicts
