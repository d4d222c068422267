"""From features to curves, checks and responses, in one pass while a row is in the cache."""

import math

import numpy as np

from upcross.arrays import Array, Floats, Ints
from upcross.stats.jit import fused_kernel, kernel
from upcross.waves.variables import POINTS, QUADRATURE

# The verdict on a try. Where several apply, it gets the highest. The kernel cannot see OUTSIDE.
ACCEPTED = 0
BREAKING = 1
NO_DURATION = 2
NEGATIVE_U_N = 3
OUTSIDE = 4

NUMBERS = ("t_we", "Kx_max", "Ky_max", "Ix", "Iy")
"""The rows of the array that the kernel fills. It computes the proxies as `waves.responses` defines them."""
_T_WE, _KX_MAX, _KY_MAX, _IX, _IY = range(len(NUMBERS))

WIDTH = 320  # the three curves side by side, padded to whole vectors
GROUP = 8  # components are added this many at a time, so their count is padded to a multiple
_LAST = POINTS - 1
_S = POINTS  # where the slope begins in a line; u_n comes first
_W_DOT = 2 * POINTS
# A front whose peak gains a tenth keeps its speed at 0.55 of the peak. Its peak over its mean then grows as that of
# the fronts in shallow water does, by about half as much as the peak.
_PEAKING = 2.0
_MOST_PEAKING = 0.5
_SPIKE_LEFT = 0.1  # of its height, so that no two waves are cut to the same peak
_TINY = 1e-30  # keeps a division finite in a wave that will be rejected
_WEIGHTS = QUADRATURE[:_LAST].copy()  # u_n is zero at the last point, and so is every load


@fused_kernel
def _expand(mean: Array, loadings: Array, scores: Array, line: Array) -> None:
    """Write the mean plus the sum of score * component to `line`, shape (WIDTH,) (Hascoët, eq. 13)."""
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
        line[p] *= size / max(mean, _TINY)
    for p in range(POINTS):
        line[_S + p] *= size * math.sqrt(abs(size) / max(i_un, _TINY))
        line[_W_DOT + p] *= size


@kernel
def _cut_spike(line: Array, spike_limits: Floats) -> float:
    """Nearly flatten the part of u_n that passes both limits, and the slope with it. Returns the peak of u_n."""
    least_peak, peak_over_mean = spike_limits
    peak = 0.0
    mean = 0.0
    for p in range(_LAST):
        peak = max(peak, line[p])
        mean += line[p] * _WEIGHTS[p]
    limit = max(least_peak, peak_over_mean * mean)
    if peak <= limit:
        return peak
    for p in range(_LAST):
        if line[p] > limit:
            kept = (limit + _SPIKE_LEFT * (line[p] - limit)) / line[p]
            line[p] *= kept
            line[_S + p] *= kept
    return float(limit + _SPIKE_LEFT * (peak - limit))


@kernel
def _correct_front(line: Array, peak: float, peaks: Floats, factors: Floats, slope_factors: Floats) -> None:
    """Multiply the `peak` of u_n by its factor, which is linear between the rising `peaks`.

    A front that is made faster grows more peaked, as it does when it steepens by itself, and the particles'
    acceleration stays. A wave that breaking holds back is slowed as a whole. Either way the slope follows u_n,
    as it does at one phase speed, and then takes its own factor.
    """
    knot = 1
    while knot < len(peaks) - 1 and peaks[knot] < peak:
        knot += 1
    share = min((peak - peaks[knot - 1]) / (peaks[knot] - peaks[knot - 1]), 1.0)
    factor = factors[knot - 1] + share * (factors[knot] - factors[knot - 1])
    slope_factor = slope_factors[knot - 1] + share * (slope_factors[knot] - slope_factors[knot - 1])
    peaking = min(max(_PEAKING * (factor - 1), 0.0), _MOST_PEAKING)
    for p in range(POINTS):
        local = factor * (1 - peaking * (1 - max(line[p], 0.0) / peak))
        line[p] *= local
        line[_S + p] *= local * slope_factor
        line[_W_DOT + p] *= min(factor, 1.0)


@fused_kernel
def build_waves(
    mean: Array,
    loadings: Array,
    separates_size: bool,
    per_speed: float,
    period: float,
    lowest_w_dot: float,
    spike_limits: Floats,
    peaks: Floats,
    peak_factors: Floats,
    slope_factors: Floats,
    features: Floats,
    rows: Ints,
    numbers: Floats,
    curves: Array,
) -> Array:
    """Build a wave from column i of `features`, shape (d, n), into place `rows[i]` of a `Batch`'s arrays.

    `per_speed` is tz_scale / hs_scale, and `period` is tz_scale. The next four after `lowest_w_dot` are a
    `Correction`'s; with no `peaks` there is none. Returns each wave's verdict. The curves are computed in the
    precision of `mean`, and the proxies from those very numbers.
    """
    first_score = 1 if separates_size else 0
    n_pc = len(features) - first_score - 1
    scores = np.zeros(GROUP * len(loadings), mean.dtype)
    line = np.empty(WIDTH, mean.dtype)
    ky = np.empty(_LAST)
    kx = np.empty(_LAST)
    verdicts = np.empty(len(rows), np.int8)
    for i in range(len(rows)):
        for k in range(n_pc):
            scores[k] = features[first_score + k, i]
        _expand(mean, loadings, scores, line)
        i_un = features[-1, i]
        if separates_size:
            _scale_shape(line, size=features[0, i], i_un=i_un)
        line[_LAST] = 0
        if len(peaks) > 1:
            fast = 0  # a count vectorises, where a search for the peak would not
            for p in range(_LAST):
                fast += 1 if line[p] > peaks[0] else 0
            if fast > 0:
                peak = _cut_spike(line, spike_limits)
                _correct_front(line, peak, peaks=peaks, factors=peak_factors, slope_factors=slope_factors)
        speed = 0.0
        sum_x = 0.0
        sum_y = 0.0
        negative = 0
        breaking = 0
        for p in range(_LAST):
            u_n = np.float64(line[p])
            slope = np.float64(line[_S + p])
            ky[p] = (u_n * per_speed) ** 2 / math.sqrt(1 + slope * slope)
            kx[p] = ky[p] * slope
            speed += u_n * _WEIGHTS[p]
            sum_x += kx[p] * _WEIGHTS[p]
            sum_y += ky[p] * _WEIGHTS[p]
            negative += 1 if u_n <= 0 else 0
        for p in range(_W_DOT, _W_DOT + POINTS):
            breaking += 1 if line[p] <= lowest_w_dot else 0
        # Floats that are not negative are ordered as their bits are, and integer maxima vectorise.
        peak_x = 0
        peak_y = 0
        for p in range(_LAST):
            peak_x = max(peak_x, int(np.float64(kx[p]).view(np.int64)))
            peak_y = max(peak_y, int(np.float64(ky[p]).view(np.int64)))
        t_we = i_un / max(speed, _TINY)  # eq. 14
        row = rows[i]
        numbers[_T_WE, row] = t_we
        numbers[_KX_MAX, row] = np.int64(peak_x).view(np.float64)
        numbers[_KY_MAX, row] = np.int64(peak_y).view(np.float64)
        numbers[_IX, row] = sum_x * t_we / period
        numbers[_IY, row] = sum_y * t_we / period
        if negative > 0:
            verdicts[i] = NEGATIVE_U_N
        elif t_we <= 0:
            verdicts[i] = NO_DURATION
        elif breaking > 0:
            verdicts[i] = BREAKING
        else:
            verdicts[i] = ACCEPTED
        for variable in range(len(curves)):
            for p in range(POINTS):
                curves[variable, row, p] = line[variable * POINTS + p]
    return verdicts
