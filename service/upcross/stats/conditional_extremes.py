"""The multivariate tail, by Heffernan and Tawn's conditional model."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.special import ndtri

from upcross._jit.decorators import helper, kernel
from upcross._jit.lanes import LANES, load, store
from upcross.arrays import Floats, Ints, Mask
from upcross.stats.checks import require, require_array

# Fitting and drawing the conditional model x = alpha y + y^beta Z of Heffernan and Tawn (2004).
#
# In the fit, `y` holds the conditioning feature's values above the threshold, and `x` another feature's values in the
# same events. Both have shape (n,), on Laplace margins.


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
    """n proposals of the tail's branch of Hascoët's Algorithm 1. The first eight arguments are a `ConditionalTail`'s.

    `exceedances`, (n,), sets each conditioning excess. `choices`, (n,), is uniform and picks a model and one of its
    residuals. `noise`, (d - 1 or 0, n), is standard normal. Returns the features on uniform margins, (d, n), and
    whether each proposal fell in its own model's region (eq. 29).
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


# The multivariate tail: one Heffernan-Tawn model for each conditioning feature and side (Hascoët, section 4.3).


_LEAST_EXCEEDANCES = 4  # one for each of alpha, beta, and the residuals' mean and variance
_UNLIMITED = 1000.0  # on Laplace margins, past any excess that can be drawn
_CONSTRAINED_FROM = 10.0  # on Laplace margins; where texmex applies the Keef constraints
_CLEAR_OF_DATA = 0.5  # how far past the largest observation they start, if that is later
_HELD_RANK = 2  # a held feature stops following at this largest observation


def laplace_threshold(count: int, n: int) -> float:
    """The value that `count` of `n` standard Laplace values pass (Hascoët, eq. 21)."""
    return -math.log(2 * count / n)


class _Fit(NamedTuple):
    """One conditional model."""

    alpha: Floats  # (d,)
    beta: Floats  # (d,)
    residuals: Floats  # (exceedances, d)
    smoothing_root: Floats  # (d - 1 or 0, d)


@dataclass(frozen=True, eq=False)
class ConditionalTail:
    """Given t = sign * Y[feature] above the threshold, Y = alpha t + t^beta Z, on Laplace margins (eqs. 24 and 25).

    The conditioning feature is a column like the others, with alpha = sign, beta = 0 and no residual.
    """

    conditions: Ints  # (models, 2): feature, sign
    threshold: float
    alpha: Floats  # (models, d)
    beta: Floats  # (models, d)
    extrapolation_limits: Floats  # (d,): each feature follows t up to here, and keeps that distribution beyond
    residuals: Floats  # (rows, d): every model's Z, drawn whole
    starts: Ints  # (models + 1,): where each model's rows begin
    smoothing_roots: Floats  # (models, d - 1 or 0, d): maps normal numbers to the noise that is added to a residual

    def __post_init__(self) -> None:
        # The faults name each array as an artifact does.
        models, d = require_array("alpha", self.alpha, (None, None))
        require_array("beta", self.beta, (models, d))
        require_array("horizon", self.extrapolation_limits, (d,))
        require((self.extrapolation_limits >= self.threshold).all(), "a tail's horizon is below its threshold")
        require_array("tail conditions", self.conditions, (models, 2), kind="i")
        require_array("residual starts", self.starts, (models + 1,), kind="i")
        rows, _ = require_array("residuals", self.residuals, (None, d))
        _, noises, _ = require_array("blur", self.smoothing_roots, (models, None, d))
        feature, sign = self.conditions.T
        require(models > 0 and ((feature >= 0) & (feature < d) & (abs(sign) == 1)).all(), "no such tail feature")
        whole = self.starts[0] == 0 and self.starts[-1] == rows and (self.starts[1:] > self.starts[:-1]).all()
        require(whole and noises in (0, d - 1), "the residuals do not match the tail models")
        in_range = (abs(self.alpha) <= 1).all() and (abs(self.beta) < 10).all() and 0 < self.threshold < 30
        require(in_range, "a tail model's parameters are out of range")

    @classmethod
    def fit(
        cls, y: Floats, conditions: Ints, threshold: float, *, smoothing: float = 0.0, held: Sequence[int] = ()
    ) -> Self:
        """Fit to `y`, shape (d, n) on Laplace margins, under the Keef constraints.

        With `smoothing` h, residuals are drawn from a Gaussian kernel estimate that has their mean and
        covariance, and h^2 of that covariance in its kernel. The features `held` are not extrapolated: they keep
        the distribution that they have at the second largest observation.
        """
        d, n = y.shape
        fits = [
            _fit_one(y, feature=feature, sign=sign, threshold=threshold, smoothing=smoothing)
            for feature, sign in conditions
        ]
        conditioning = {feature for feature, _ in conditions}
        limits = np.full(d, _UNLIMITED)
        limits[[k for k in held if k not in conditioning]] = max(threshold, laplace_threshold(_HELD_RANK, n))
        return cls(
            conditions=conditions,
            threshold=threshold,
            alpha=np.array([fit.alpha for fit in fits]),
            beta=np.array([fit.beta for fit in fits]),
            extrapolation_limits=limits,
            residuals=np.concatenate([fit.residuals for fit in fits]),
            starts=np.cumsum([0, *(len(fit.residuals) for fit in fits)]),
            smoothing_roots=np.array([fit.smoothing_root for fit in fits]),
        )

    @property
    def n_features(self) -> int:
        return len(self.extrapolation_limits)

    @property
    def nbytes(self) -> int:
        return self.residuals.nbytes + self.smoothing_roots.nbytes

    def residuals_of(self, model: int) -> Floats:
        """Shape (exceedances, d)."""
        return self.residuals[self.starts[model] : self.starts[model + 1]]

    def choice_edges(self) -> Floats:
        """From 0 to 1, shape (rows + 1,). A second uniform between two of these draws that residual."""
        counts = np.diff(self.starts)
        within = [model + np.arange(count) / count for model, count in enumerate(counts)]
        return np.asarray(np.r_[np.concatenate(within) / len(counts), 1.0])

    def covers(self, y: Floats) -> Mask:
        """Which columns of `y`, shape (d, n) on Laplace margins, are in the tail region (eq. 28)."""
        feature, sign = self.conditions.T
        return np.asarray((sign[:, None] * y[feature] > self.threshold).any(axis=0))

    def attempt(self, w: Floats) -> tuple[Floats, Mask]:
        """One proposal for each column of the independent uniforms `w`, shape (d + 1, n).

        Returns the features on uniform margins, (d, n), and which proposals fell in their own model's region. The
        first uniform is the exceedance probability of the conditioning excess, the second picks the model and
        its residual, and the others smooth that residual.
        """
        _, noises, _ = self.smoothing_roots.shape
        return draw_tail(
            conditions=self.conditions,
            threshold=self.threshold,
            alpha=self.alpha,
            beta=self.beta,
            extrapolation_limits=self.extrapolation_limits,
            residuals=self.residuals,
            starts=self.starts,
            smoothing_roots=self.smoothing_roots,
            exceedances=w[0],
            choices=w[1],
            noise=ndtri(w[2 : 2 + noises]),
        )


def _fit_one(y: Floats, *, feature: int, sign: int, threshold: float, smoothing: float) -> _Fit:
    """The model given that `sign` * y[feature] is above the threshold."""
    d = len(y)
    beyond = np.ascontiguousarray(y[:, sign * y[feature] > threshold])
    given = sign * beyond[feature]
    require(len(given) >= _LEAST_EXCEEDANCES, f"only {len(given)} events are past a tail's threshold")
    constrained_from = max(_CONSTRAINED_FROM, given.max() + _CLEAR_OF_DATA)
    alpha = np.zeros(d)
    beta = np.zeros(d)
    for k in range(d):
        if k == feature:
            alpha[k] = sign
        else:
            alpha[k], beta[k] = fit_dependence(beyond[k], given, constrained_from)

    residuals = (beyond.T - alpha * given[:, None]) / given[:, None] ** beta  # eq. 26
    # In order of their mean, so that nearby uniform numbers draw similar residuals.
    residuals = residuals[np.argsort(residuals.mean(axis=1))]
    if smoothing == 0:
        return _Fit(alpha, beta, residuals, smoothing_root=np.zeros((0, d)))
    # Drawn towards their mean by as much as the noise will scatter them.
    centred = residuals - residuals.mean(axis=0)
    shrunk = residuals - (1 - np.sqrt(1 - smoothing**2)) * centred
    return _Fit(alpha, beta, shrunk, smoothing_root=smoothing * _covariance_root(centred, feature))


def _covariance_root(centred: Floats, feature: int) -> Floats:
    """The symmetric square root of the covariance, without the row of the conditioning feature: (d - 1, d)."""
    variances, vectors = np.linalg.eigh(centred.T @ centred / len(centred))
    root: Floats = (vectors * np.sqrt(np.maximum(variances, 0))) @ vectors.T
    root[:, feature] = 0
    return np.delete(root, feature, axis=0)
