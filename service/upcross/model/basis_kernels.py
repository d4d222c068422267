"""From features to curves, checks and responses, in one pass while a row is in the cache."""

import math

import numpy as np

from upcross._jit.decorators import fused_kernel, inner_kernel, kernel
from upcross._jit.lanes import REGISTER_BYTES, add_product, load, store
from upcross.arrays import Array, Floats, Ints, Mask
from upcross.model.tail_correction import FACE_POINT, PEAK_POINT
from upcross.physics.variables import POINTS, QUADRATURE
from upcross.stats.checks import LARGEST

# The rejection reason on a proposal. Where several apply, it gets the highest. `build_waves` cannot see OUTSIDE.
ACCEPTED = 0
BREAKING = 1
NO_DURATION = 2
NEGATIVE_U_N = 3
OUTSIDE = 4

NUMBERS = ("t_we", "Kx_max", "Ky_max", "Ix", "Iy")
"""The rows of the array that the kernel fills. It computes the proxies as `waves.responses` defines them."""
_T_WE, _KX_MAX, _KY_MAX, _IX, _IY = range(len(NUMBERS))

WIDTH = 320  # the three curves side by side, padded to whole vectors
_TILE = 4  # waves that are built together, so that they share each load of a component and wait for no sum
_LAST = POINTS - 1
_S = POINTS  # where the slope begins in a line; u_n comes first
_W_DOT = 2 * POINTS
_MOST_PEAKING = 0.5
_SPIKE_LEFT = 0.1  # of its height, so that no two waves are cut to the same peak
_TINY = 1e-30  # keeps a division finite in a wave that will be rejected
# The shares that each point takes of the factors at contact and on the face.
_CONTACT_SHARES = np.interp(np.arange(PEAK_POINT), [0, FACE_POINT], [1, 0])
_FACE_SHARES = np.interp(np.arange(PEAK_POINT), [0, FACE_POINT, PEAK_POINT], [0, 1, 0])
_WEIGHTS = QUADRATURE[:_LAST].copy()  # u_n is zero at the last point, and so is every load


@inner_kernel
def _expand(mean: Array, loadings: Array, scores: Array, lines: Array) -> None:
    """Write the mean plus the sum of score * component to `lines`, shape (_TILE, WIDTH) (Hascoët, eq. 13)."""
    step = REGISTER_BYTES // lines.itemsize
    for p in range(0, WIDTH, 2 * step):
        # Two registers of each of the four waves: with fewer sums under way, each waits for its own last step.
        a_left = b_left = c_left = d_left = load(mean, p)
        a_right = b_right = c_right = d_right = load(mean, p + step)
        for k in range(len(loadings)):
            left = load(loadings, k * WIDTH + p)
            right = load(loadings, k * WIDTH + p + step)
            a_left = add_product(a_left, scores[k, 0], left)
            b_left = add_product(b_left, scores[k, 1], left)
            c_left = add_product(c_left, scores[k, 2], left)
            d_left = add_product(d_left, scores[k, 3], left)
            a_right = add_product(a_right, scores[k, 0], right)
            b_right = add_product(b_right, scores[k, 1], right)
            c_right = add_product(c_right, scores[k, 2], right)
            d_right = add_product(d_right, scores[k, 3], right)
        store(lines, p, a_left)
        store(lines, p + step, a_right)
        store(lines, WIDTH + p, b_left)
        store(lines, WIDTH + p + step, b_right)
        store(lines, 2 * WIDTH + p, c_left)
        store(lines, 2 * WIDTH + p + step, c_right)
        store(lines, 3 * WIDTH + p, d_left)
        store(lines, 3 * WIDTH + p + step, d_right)


@inner_kernel
def _scale_shapes(lines: Array, columns: Ints, sizes: Floats, i_un: Floats, terms: Floats) -> None:
    """From shapes to their curves: the inverse of `basis._shapes`. `terms`, (_TILE, _LAST), is scratch."""
    for wave in range(_TILE):
        line = lines[wave]
        for p in range(_LAST):
            line[p] *= line[p]
            terms[wave, p] = line[p] * _WEIGHTS[p]
    first = second = third = fourth = 0.0
    for p in range(_LAST):
        first += terms[0, p]
        second += terms[1, p]
        third += terms[2, p]
        fourth += terms[3, p]
    for wave, mean in enumerate((first, second, third, fourth)):
        line = lines[wave]
        size = sizes[columns[wave]]
        speed_factor = size / max(mean, _TINY)
        slope_factor = size * math.sqrt(abs(size) / max(i_un[columns[wave]], _TINY))
        for p in range(_LAST):
            line[p] *= speed_factor
        for p in range(POINTS):
            line[_S + p] *= slope_factor
        for p in range(POINTS):
            line[_W_DOT + p] *= size


@inner_kernel
def _peak(values: Array) -> float:
    """The largest of the first `_LAST`, or 0. Such floats are ordered as their bits are, and integers vectorise."""
    peak = 0
    for p in range(_LAST):
        peak = max(peak, int(np.float64(values[p]).view(np.int64)))
    return float(np.int64(peak).view(np.float64))


@inner_kernel
def _cut_spike(line: Array, peak: float, spike_limits: Floats) -> float:
    """Nearly flatten the part of u_n that passes both limits, and the slope with it. Returns the new `peak` of u_n."""
    least_peak, peak_over_mean = spike_limits
    if peak <= least_peak:
        return peak
    mean = 0.0
    for p in range(_LAST):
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


@inner_kernel
def _factor_at(x: float, values: Floats, factors: Floats) -> float:
    """As `Factors.apply` interpolates it."""
    if len(values) < 2 or x <= values[0]:
        return 1.0
    knot = 1
    while knot < len(values) - 1 and values[knot] < x:
        knot += 1
    share = min((x - values[knot - 1]) / (values[knot] - values[knot - 1]), 1.0)
    return float(factors[knot - 1] + share * (factors[knot] - factors[knot - 1]))


@inner_kernel
def _correct_front(line: Array, peak: float, factor: float, slope_factor: float, peaking: float) -> None:
    """Multiply u_n by the `factor` of its `peak`.

    In a front that is made faster the particles' acceleration stays, and a wave that breaking holds back is slowed
    as a whole. Either way the slope follows u_n, as it does at one phase speed, and then takes its own factor.
    """
    peaking = min(max(peaking * (factor - 1), 0.0), _MOST_PEAKING)
    for p in range(POINTS):
        local = factor * (1 - peaking * (1 - max(line[p], 0.0) / peak))
        line[p] *= local
        line[_S + p] *= local * slope_factor
        line[_W_DOT + p] *= min(factor, 1.0)


@inner_kernel
def _correct_face(line: Array, contact_factor: float, face_factor: float) -> None:
    """Reshape u_n below the peak, and the slope with it. A front peaks as it steepens, and flattens as it breaks.

    The peak has a curve of its own, so it is never lowered.
    """
    if contact_factor == 1 and face_factor == 1:
        return
    peak = _peak(line)
    for p in range(PEAK_POINT):
        local = 1 + (contact_factor - 1) * _CONTACT_SHARES[p] + (face_factor - 1) * _FACE_SHARES[p]
        line[p] *= local
        line[_S + p] *= local
    lack = peak / max(_peak(line), _TINY)
    if lack > 1:
        for p in range(2 * POINTS):
            line[p] *= lack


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
    peaking: float,
    contacts: Floats,
    contact_factors: Floats,
    faces: Floats,
    face_factors: Floats,
    features: Floats,
    i_un: Floats,
    rows: Ints,
    numbers: Floats,
    curves: Array,
) -> Array:
    """Build a wave from column i of `features`, shape (d, n), into place `rows[i]` of a `Batch`'s arrays.

    `i_un`, shape (n,), stands in for the last feature. `per_speed` is tz_scale / hs_scale, and `period` is tz_scale.
    Those from `spike_limits` to `face_factors` are a `Correction`'s; with no `peaks` there is none. Returns each
    wave's rejection reason. The curves are computed in the precision of `mean`, and the proxies from those very
    numbers.
    """
    first_score = 1 if separates_size else 0
    scores = np.empty((len(loadings), _TILE), mean.dtype)
    lines = np.empty((_TILE, WIDTH), mean.dtype)
    columns = np.empty(_TILE, np.int64)
    terms = np.empty((_TILE, _LAST))
    ky = np.empty(_LAST)
    kx = np.empty(_LAST)
    rejection_reasons = np.empty(len(rows), np.int8)
    for i in range(len(rows)):
        if i % _TILE == 0:
            for wave in range(_TILE):
                columns[wave] = min(i + wave, len(rows) - 1)  # the last tile is filled up with the last wave
                for k in range(len(loadings)):
                    scores[k, wave] = features[first_score + k, columns[wave]]
            _expand(mean, loadings, scores, lines)
            if separates_size:
                _scale_shapes(lines, columns, sizes=features[0], i_un=i_un, terms=terms)
        line = lines[i % _TILE]
        line[_LAST] = 0
        if len(peaks) > 1:
            peak = _peak(line)
            if peak > peaks[0]:
                lowered = _cut_spike(line, peak, spike_limits)
                factor = _factor_at(lowered, peaks, peak_factors)
                _correct_front(line, lowered, factor, _factor_at(lowered, peaks, slope_factors), peaking)
            contact_factor = _factor_at(line[0], contacts, contact_factors)
            _correct_face(line, contact_factor, _factor_at(line[FACE_POINT], faces, face_factors))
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
        t_we = i_un[i] / max(speed, _TINY)  # eq. 14
        row = rows[i]
        numbers[_T_WE, row] = t_we
        numbers[_KX_MAX, row] = _peak(kx)
        numbers[_KY_MAX, row] = _peak(ky)
        numbers[_IX, row] = sum_x * t_we / period
        numbers[_IY, row] = sum_y * t_we / period
        if negative > 0:
            rejection_reasons[i] = NEGATIVE_U_N
        elif t_we <= 0:
            rejection_reasons[i] = NO_DURATION
        elif breaking > 0:
            rejection_reasons[i] = BREAKING
        else:
            rejection_reasons[i] = ACCEPTED
        for variable in range(len(curves)):
            for p in range(POINTS):
                curves[variable, row, p] = line[variable * POINTS + p]
    return rejection_reasons


@kernel
def mark_outside(
    features: Floats, inside: Mask, numbers: Floats, rows: Ints, ceiling: float, rejection_reasons: Array
) -> None:
    """Give OUTSIDE to the proposals that are not `inside`, whose Ky_max passes the `ceiling`, or that overflowed.

    A heavy tail can reach numbers that overflow, though never with a probability that could be measured.
    """
    for feature in features:
        for i in range(len(rows)):
            rejection_reasons[i] = rejection_reasons[i] if abs(feature[i]) < LARGEST else OUTSIDE
    for i in range(len(rows)):
        finite = True
        for k in range(len(NUMBERS)):
            finite &= math.isfinite(numbers[k, rows[i]])
        if not (inside[i] and finite) or numbers[_KY_MAX, rows[i]] > ceiling:
            rejection_reasons[i] = OUTSIDE
