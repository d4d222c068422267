"""Fitting and drawing the conditional model x = alpha y + y^beta Z of Heffernan and Tawn (2004).

In the fit, `y` holds the conditioning feature's values above the threshold, and `x` another feature's values in
the same events. Both have shape (n,), on Laplace margins.
"""

import math

import numpy as np

from upcross._jit.decorators import helper, kernel
from upcross._jit.lanes import LANES, load, store
from upcross.arrays import Floats, Ints, Mask

_NEARLY_ONE = 1 - 1e-10  # the model asks for |alpha| <= 1 and beta < 1
_LOWEST_BETA = -5.0  # there the residual has all but vanished

# The search for beta. Its first pass covers -5 to 1, and its last has a step of 5e-6.
_FIRST_CENTRE = -2.0
_FIRST_STEP = 0.1
_FIRST_REACH = 30  # points on each side of the centre
_LATER_REACH = 2
_REFINEMENT = 3
_PASSES = 10


@helper
def _highest_alpha(x: Floats, y: Floats, shrink: Floats, beta: float, v: float, sign: float) -> float:
    """The upper bound on alpha for `sign` * x. The lower bound for x is minus the upper bound for -x."""
    v_beta = v**beta
    least = math.inf  # of the residuals under perfect dependence
    most = -math.inf
    for i in range(len(x)):
        least = min(least, sign * x[i] - y[i])
        most = max(most, sign * x[i] - y[i])
    bound = _NEARLY_ONE
    bound_for_least = -math.inf
    for i in range(len(x)):
        # At v, this event's residual adds at_v - alpha * slope.
        at_v = sign * x[i] * shrink[i] * v_beta
        slope = y[i] * shrink[i] * v_beta
        bound = min(bound, (v - beta * at_v) / (v - beta * slope), (v + most - at_v) / (v - slope))
        bound_for_least = max(bound_for_least, (v + least - at_v) / (v - slope))
    return min(bound, bound_for_least)


@helper
def keef_interval(x: Floats, y: Floats, shrink: Floats, beta: float, v: float) -> tuple[float, float]:
    """The alphas that the constraints of Keef et al. (2013) allow, given `shrink` = y^-beta.

    They ask that the extreme residuals' quantile curves stay between those of perfect negative and perfect
    positive dependence at `v`, and do not turn towards them there. While `v` is above every y, each condition
    is monotone in alpha, so together they give an interval.
    """
    low = -_highest_alpha(x, y, shrink, beta=beta, v=v, sign=-1.0)
    high = _highest_alpha(x, y, shrink, beta=beta, v=v, sign=1.0)
    return low, high


@helper
def _profile(x: Floats, y: Floats, log_y: Floats, beta: float, v: float) -> tuple[float, float]:
    """The best alpha at this beta, and its log-likelihood but for a constant.

    Divided by y^beta, the model is a linear regression of slope alpha.
    """
    n = len(x)
    shrink = np.empty(n)
    sum_x = 0.0
    sum_y = 0.0
    sum_log = 0.0
    for i in range(n):
        shrink[i] = math.exp(-beta * log_y[i])
        sum_x += x[i] * shrink[i]
        sum_y += y[i] * shrink[i]
        sum_log += log_y[i]
    xx = 0.0
    xy = 0.0
    yy = 0.0
    for i in range(n):
        dx = x[i] * shrink[i] - sum_x / n
        dy = y[i] * shrink[i] - sum_y / n
        xx += dx * dx
        xy += dx * dy
        yy += dy * dy
    low, high = keef_interval(x, y, shrink, beta=beta, v=v) if v < math.inf else (-_NEARLY_ONE, _NEARLY_ONE)
    if not low <= high:
        return 0.0, -math.inf
    # The residual variance is quadratic in alpha, so the nearest allowed alpha is the best.
    alpha = min(max(xy / max(yy, 1e-300), low), high)
    squares = max(xx - 2 * alpha * xy + alpha * alpha * yy, 1e-300)
    return alpha, -n / 2 * math.log(squares) - beta * sum_log


@kernel
def fit_dependence(x: Floats, y: Floats, v: float) -> tuple[float, float]:
    """(alpha, beta) of greatest Gaussian likelihood (Hascoët, eqs. 24 and 25); an infinite `v` lifts the constraints.

    The profile in beta can have several peaks, so a grid is searched, then ever finer grids around its best.
    """
    log_y = np.empty(len(y))
    for i in range(len(y)):
        log_y[i] = math.log(y[i])
    best_beta = 0.0  # always allowed
    best_alpha, best_likelihood = _profile(x, y, log_y, beta=best_beta, v=v)
    centre = _FIRST_CENTRE
    step = _FIRST_STEP
    reach = _FIRST_REACH
    for _ in range(_PASSES):
        for k in range(-reach, reach + 1):
            beta = min(max(centre + k * step, _LOWEST_BETA), _NEARLY_ONE)
            alpha, likelihood = _profile(x, y, log_y, beta=beta, v=v)
            if likelihood > best_likelihood:
                best_alpha = alpha
                best_beta = beta
                best_likelihood = likelihood
        centre = best_beta
        step /= _REFINEMENT
        reach = _LATER_REACH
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
    exceedances: Floats,
    choices: Floats,
    noise: Floats,
) -> tuple[Floats, Mask]:
    """n tries of the tail's branch of Hascoët's Algorithm 1. The first eight arguments are a `ConditionalTail`'s.

    `exceedances`, (n,), sets each conditioning excess. `choices`, (n,), is uniform and picks a model and one of its
    residuals. `noise`, (d - 1 or 0, n), is standard normal. Returns the features on uniform margins, (d, n), and
    whether each try fell in its own model's region (eq. 29).
    """
    models, d = alpha.shape
    out = np.empty((d, len(choices)))
    inside = np.ones(len(choices), np.bool_)
    width = (d + LANES - 1) // LANES * LANES
    y = np.zeros(width)
    roots = np.zeros(models * len(noise) * width)
    for model in range(models):
        for j in range(len(noise)):
            for k in range(d):
                roots[(model * len(noise) + j) * width + k] = smoothing_roots[model, j, k]
    for i in range(len(choices)):
        model = min(int(choices[i] * models), models - 1)
        count = starts[model + 1] - starts[model]
        row = starts[model] + min(int((choices[i] * models - model) * count), count - 1)
        given = threshold - math.log(exceedances[i])
        log_given = math.log(given)
        for k in range(d):
            y[k] = residuals[row, k]
        for k in range(0, width, LANES):
            smoothed = load(y, k)
            for j in range(len(noise)):
                smoothed = smoothed + load(roots, (model * len(noise) + j) * width + k) * noise[j, i]
            store(y, k, smoothed)
        for k in range(d):
            t = given
            log_t = log_given
            if not given < extrapolation_limits[k]:
                t = extrapolation_limits[k]
                log_t = math.log(t)
            y[k] = alpha[model, k] * t + math.exp(beta[model, k] * log_t) * y[k]
            half = 0.5 * math.exp(-abs(y[k]))
            out[k, i] = half if y[k] < 0 else 1 - half
        own_feature, _ = conditions[model]
        for other in range(models):
            feature, sign = conditions[other]
            if feature != own_feature and sign * y[feature] > given:
                inside[i] = False
    return out, inside
