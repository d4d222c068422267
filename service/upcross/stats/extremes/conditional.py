"""The multivariate tail: one Heffernan-Tawn model for each conditioning feature and side."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtri

from upcross.arrays import Floats, Ints, Mask
from upcross.stats.checks import require, require_array
from upcross.stats.extremes.kernels import draw_tail, fit_dependence

_LEAST_EXCEEDANCES = 4
_UNBOUNDED = 1000.0  # past any excess that can be drawn


def laplace_threshold(count: int, n: int) -> float:
    """The level that `count` of `n` standard Laplace values pass."""
    return -math.log(2 * count / n)


@dataclass(frozen=True, eq=False)
class ConditionalTail:
    """Given t = sign * Y[feature] above the threshold, Y = alpha t + t^beta Z, on Laplace margins.

    The conditioning feature is a column like the others, with alpha = sign, beta = 0 and no residual.
    """

    conditions: Ints  # (models, 2): feature, sign
    threshold: float
    alpha: Floats  # (models, d)
    beta: Floats  # (models, d)
    extrapolation_limits: Floats  # (d,): each feature follows t up to here, and keeps that law beyond
    residuals: Floats  # (rows, d): every model's Z, drawn whole
    starts: Ints  # (models + 1,): where each model's rows begin
    smoothing_roots: Floats  # (models, d - 1 or 0, d): maps normal numbers to the noise that is added to a residual

    def __post_init__(self) -> None:
        models, d = require_array("alpha", self.alpha, (None, None))
        require_array("beta", self.beta, (models, d))
        require_array("horizon", self.extrapolation_limits, (d,))
        require((self.extrapolation_limits >= self.threshold).all(), "a tail's horizon is below its threshold")
        require_array("tail conditions", self.conditions, (models, 2), "i")
        require_array("residual starts", self.starts, (models + 1,), "i")
        rows = require_array("residuals", self.residuals, (None, d))[0]
        noises = require_array("blur", self.smoothing_roots, (models, None, d))[1]
        feature, sign = self.conditions.T
        require(models and ((feature >= 0) & (feature < d) & (abs(sign) == 1)).all(), "no such tail feature")
        whole = self.starts[0] == 0 and self.starts[-1] == rows and (self.starts[1:] > self.starts[:-1]).all()
        require(whole and noises in (0, d - 1), "the residuals do not match the tail models")
        in_range = (abs(self.alpha) <= 1).all() and (abs(self.beta) < 10).all() and 0 < self.threshold < 30
        require(in_range, "a tail model's parameters are out of range")

    @classmethod
    def fit(
        cls, y: Floats, conditions: Ints, threshold: float, smoothing: float = 0.0, held: Sequence[int] = ()
    ) -> Self:
        """Fit to `y`, (d, n), under the Keef constraints.

        With `smoothing` h, residuals are drawn from a Gaussian kernel estimate that has their mean and
        covariance, and h^2 of that covariance in its kernel. The features `held` are not
        extrapolated: they keep the law that they have at the level of the second largest observation.
        """
        d = len(y)
        alpha, beta = np.zeros((2, len(conditions), d))
        residuals = []
        smoothing_roots = []
        for model, (feature, sign) in enumerate(conditions):
            beyond = np.ascontiguousarray(y[:, sign * y[feature] > threshold])
            given = sign * beyond[feature]
            require(len(given) >= _LEAST_EXCEEDANCES, f"only {len(given)} events are past a tail's threshold")
            # texmex applies the constraints from 10 on; they must not start inside the data.
            v = max(10.0, given.max() + 0.5)
            for k in range(d):
                alpha[model, k], beta[model, k] = (sign, 0.0) if k == feature else fit_dependence(beyond[k], given, v)
            z = (beyond.T - alpha[model] * given[:, None]) / given[:, None] ** beta[model]
            # In order of their mean, so that nearby uniform numbers draw similar residuals.
            z = z[np.argsort(z.mean(axis=1))]
            centred = z - z.mean(axis=0)
            residuals.append(z - (1 - np.sqrt(1 - smoothing**2)) * centred)
            smoothing_roots.append(smoothing * _covariance_root(centred, feature) if smoothing else np.zeros((0, d)))
        starts = np.cumsum([0, *map(len, residuals)])
        extrapolation_limits = np.full(d, _UNBOUNDED)
        extrapolation_limits[[k for k in held if k not in conditions[:, 0]]] = max(
            threshold, laplace_threshold(2, y.shape[1])
        )
        return cls(
            conditions,
            threshold,
            alpha,
            beta,
            extrapolation_limits,
            np.concatenate(residuals),
            starts,
            np.array(smoothing_roots),
        )

    def covers(self, y: Floats) -> Mask:
        """Which columns of `y` are in the tail region."""
        feature, sign = self.conditions.T
        return np.asarray((sign[:, None] * y[feature] > self.threshold).any(axis=0))

    def attempt(self, w: Floats) -> tuple[Floats, Mask]:
        """Uniform margins from independent uniforms, (d + 1, n), and which fell in their model's region.

        `w[0]` is the exceedance probability of the conditioning excess, and `w[1]` picks model and residual.
        """
        normals = ndtri(w[2 : 2 + self.smoothing_roots.shape[1]])
        fitted = (self.conditions, self.threshold, self.alpha, self.beta, self.extrapolation_limits)
        return draw_tail(*fitted, self.residuals, self.starts, self.smoothing_roots, w, normals)


def _covariance_root(centred: Floats, feature: int) -> Floats:
    """The symmetric square root of the covariance, without the row of the conditioning feature."""
    variances, vectors = np.linalg.eigh(centred.T @ centred / len(centred))
    root: Floats = (vectors * np.sqrt(np.maximum(variances, 0))) @ vectors.T
    root[:, feature] = 0
    return np.delete(root, feature, axis=0)
