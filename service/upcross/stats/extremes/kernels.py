"""Fitting and drawing the conditional model x = alpha y + y^beta Z of Heffernan and Tawn (2004)."""

import math

import numpy as np

from upcross.arrays import Floats, Ints, Mask
from upcross.stats.jit import kernel

_EDGE = 1 - 1e-10
_LOWEST_BETA = -5.0


@kernel
def keef_interval(x: Floats, y: Floats, shrink: Floats, beta: float, v: float) -> tuple[float, float]:
    """The alphas that the constraints of Keef et al. (2013) allow, given `shrink` = y^-beta.

    They ask that the extreme residuals' quantile curves stay between those of perfect negative and perfect
    positive dependence at `v`, and do not turn towards them there. While `v` is above every y, each condition
    is monotone in alpha, so together they give an interval.
    """
    v_beta = v**beta
    bounds = np.empty(2)
    for side in range(2):  # the lower side is the upper side of -x and -alpha
        sign = 2.0 * side - 1
        least = math.inf
        most = -math.inf
        for i in range(len(x)):
            least = min(least, sign * x[i] - y[i])
            most = max(most, sign * x[i] - y[i])
        bound = _EDGE
        for_least = -math.inf
        for i in range(len(x)):
            at_v = sign * x[i] * shrink[i] * v_beta
            slope = y[i] * shrink[i] * v_beta
            bound = min(bound, (v - beta * at_v) / (v - beta * slope), (v + most - at_v) / (v - slope))
            for_least = max(for_least, (v + least - at_v) / (v - slope))
        bounds[side] = sign * min(bound, for_least)
    return bounds[0], bounds[1]


@kernel
def _profile(x: Floats, y: Floats, log_y: Floats, beta: float, v: float) -> tuple[float, float]:
    """The best alpha at this beta, and its log-likelihood but for a constant."""
    n = len(x)
    shrink = np.empty(n)
    sum_x = 0.0
    sum_y = 0.0
    xx = 0.0
    xy = 0.0
    yy = 0.0
    sum_log = 0.0
    for i in range(n):
        shrink[i] = math.exp(-beta * log_y[i])
        sum_x = sum_x + x[i] * shrink[i]
        sum_y = sum_y + y[i] * shrink[i]
        sum_log = sum_log + log_y[i]
    for i in range(n):
        dx = x[i] * shrink[i] - sum_x / n
        dy = y[i] * shrink[i] - sum_y / n
        xx = xx + dx * dx
        xy = xy + dx * dy
        yy = yy + dy * dy
    low, high = keef_interval(x, y, shrink, beta, v) if v < math.inf else (-_EDGE, _EDGE)
    if not low <= high:
        return 0.0, -math.inf
    # The residual variance is quadratic in alpha, so the nearest allowed alpha is the best.
    alpha = min(max(xy / max(yy, 1e-300), low), high)
    return alpha, -n / 2 * math.log(max(xx - 2 * alpha * xy + alpha * alpha * yy, 1e-300)) - beta * sum_log


@kernel
def fit_dependence(x: Floats, y: Floats, v: float) -> tuple[float, float]:
    """(alpha, beta) of greatest Gaussian likelihood; an infinite `v` lifts the constraints.

    The profile in beta can have several peaks, so a grid is searched, then ever finer grids around its best.
    """
    log_y = np.empty(len(y))
    for i in range(len(y)):
        log_y[i] = math.log(y[i])
    best_beta = 0.0  # always allowed
    best_alpha, best = _profile(x, y, log_y, best_beta, v)
    centre = -2.0
    step = 0.1
    count = 30
    for _ in range(10):
        for k in range(-count, count + 1):
            beta = min(max(centre + k * step, _LOWEST_BETA), _EDGE)
            alpha, likelihood = _profile(x, y, log_y, beta, v)
            if likelihood > best:
                best_alpha = alpha
                best_beta = beta
                best = likelihood
        centre = best_beta
        step = step / 3
        count = 2
    return best_alpha, best_beta


@kernel
def draw_tail(
    conditions: Ints,
    threshold: float,
    alpha: Floats,
    beta: Floats,
    extrapolation_limits: Floats,
    residuals: Floats,
    starts: Ints,
    smoothing_roots: Floats,
    w: Floats,
    normals: Floats,
) -> tuple[Floats, Mask]:
    """One try for each column of `w`: uniform margins, (d, n), and whether it fell in its model's region."""
    models, d = alpha.shape
    out = np.empty((d, w.shape[1]))
    inside = np.ones(w.shape[1], np.bool_)
    y = np.empty(d)
    for i in range(w.shape[1]):
        model = min(int(w[1, i] * models), models - 1)
        count = starts[model + 1] - starts[model]
        row = starts[model] + min(int((w[1, i] * models - model) * count), count - 1)
        given = threshold - math.log(w[0, i])
        log_given = math.log(given)
        for k in range(d):
            y[k] = residuals[row, k]
        for j in range(smoothing_roots.shape[1]):
            for k in range(d):
                y[k] += smoothing_roots[model, j, k] * normals[j, i]
        for k in range(d):
            t, log_t = (
                (given, log_given)
                if given < extrapolation_limits[k]
                else (extrapolation_limits[k], math.log(extrapolation_limits[k]))
            )
            y[k] = alpha[model, k] * t + math.exp(beta[model, k] * log_t) * y[k]
            half = 0.5 * math.exp(-abs(y[k]))
            out[k, i] = half if y[k] < 0 else 1 - half
        for other in range(models):
            feature, sign = conditions[other]
            if feature != conditions[model, 0] and sign * y[feature] > given:
                inside[i] = False
    return out, inside
