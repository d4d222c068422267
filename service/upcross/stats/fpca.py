"""Joint functional principal components of several curves on one grid (Ramsay and Silverman, ch. 8)."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from upcross.arrays import Array, Floats
from upcross.stats.checks import require, require_array


def typical_deviation(curves: Array, quadrature: Floats, weights: Floats) -> Floats:
    """Each variable's pointwise standard deviation, averaged over time (Hascoët, eq. 11).

    `curves` is (n, variables, points), `quadrature` (points,) and `weights` (n,). Returns shape (variables,).
    """
    weights = weights / weights.sum()
    centred = curves - np.einsum("n,nvp->vp", weights, curves)
    return np.asarray(np.sqrt(np.einsum("n,nvp,nvp->vp", weights, centred, centred)) @ quadrature)


@dataclass(frozen=True, eq=False)
class Fpca:
    """curve = mean + scale * sum of score * component, with components orthonormal under the quadrature.

    These are Hascoët's eqs. 12 and 13, with the mean added.
    """

    quadrature: Floats  # (points,)
    scale: Floats  # (variables,)
    mean: Floats  # (variables, points)
    components: Floats  # (count, variables, points)
    variances: Floats  # (count,), with divisor n

    def __post_init__(self) -> None:
        count, variables, points = require_array("components", self.components, (None, None, None))
        require_array("quadrature", self.quadrature, (points,))
        require_array("scale", self.scale, (variables,))
        require_array("mean", self.mean, (variables, points))
        require_array("variances", self.variances, (count,))
        require((self.scale > 0).all() and (np.abs(self.components) < 1e3).all(), "the basis is out of range")

    @classmethod
    def fit(cls, curves: Array, quadrature: Floats, scale: Floats, weights: Floats) -> Self:
        """Centred components of `curves`, (n, variables, points), as far as they rise above rounding error."""
        weights = weights / weights.sum()
        mean = np.einsum("n,nvp->vp", weights, curves)
        centred = curves - mean
        centred *= np.sqrt(quadrature) / scale[:, None]
        centred = centred.reshape(len(curves), -1)
        centred *= np.sqrt(weights)[:, None]
        variances, vectors = np.linalg.eigh(centred.T @ centred)
        rounding_error = max(1e-12 * variances.max(), 1e-24)
        keep = np.flatnonzero(variances > rounding_error)[::-1]
        components = vectors.T[keep].reshape(-1, *mean.shape) / np.sqrt(quadrature)
        return cls(quadrature, scale, mean, components, variances[keep])

    def first(self, count: int) -> Self:
        return replace(self, components=self.components[:count], variances=self.variances[:count])

    def favouring(self, curves: Array) -> Self:
        """Turn each component so that these curves score high on it."""
        signs = np.where(self.scores(curves).sum(axis=1) < 0, -1.0, 1.0)
        return replace(self, components=self.components * signs[:, None, None])

    def scores(self, curves: Array) -> Floats:
        """The scores of `curves`, (n, variables, points), with shape (count, n)."""
        dual = (self.components * self.quadrature / self.scale[:, None]).reshape(-1, self.mean.size)
        return np.asarray(dual @ (curves - self.mean).reshape(len(curves), -1).T)
