"""A pair copula by local-quadratic likelihood on normal scores (TLL; Geenens et al., 2017).

It is pyvinecopulib's estimator, computed another way. With a Gaussian kernel the estimate at a grid point is
a closed form in six kernel-weighted moments. A shear makes the correlated kernel a product of two, and the
data are first spread on a fine lattice, so the cost is one pass over the data and one small matrix product.
"""

import math
from functools import lru_cache

import numpy as np
import pyvinecopulib as pv
from scipy.special import ndtri

from upcross.arrays import Floats, Ints
from upcross.stats.pair_kernels import SPACING, kernel_moments, lattice, make_margins_uniform, spread
from upcross.stats.ranks import maximal_correlation, rank
from upcross.stats.vine_kernels import GRID, GRID_SCORES, GRID_WEIGHTS

# A lattice wider than this is slower than the library. It takes a vanishing bandwidth to get there.
_MOST_NODES = 1500
# A grid row whose largest density is below this holds extrapolation only. Rescaling it to a uniform margin
# would magnify the lattice's error.
_LEAST_ROW_DENSITY = 1e-3
# Data that lie almost on a line have a local covariance that is smaller than the lattice's error.
_STRONGEST = 0.999


def fit_pair(u: Floats, v: Floats) -> Floats:
    """The copula density of (u, v) on `GRID` x `GRID`, with uniform margins."""
    # Like the library, order the pair by its values, so that the fit does not depend on which comes first.
    first = np.argmax(u != v)
    if v[first] < u[first]:
        return fit_pair(v, u).T.copy()
    scores, tie_keys = _scores_and_tie_keys(len(u))
    density = _estimate(rank(u, tie_keys[0]), rank(v, tie_keys[1]), scores)
    if density is not None and make_margins_uniform(density, GRID_WEIGHTS):
        return density
    controls = pv.FitControlsBicop(family_set=[pv.families.tll], nonparametric_method="quadratic")
    return np.array(pv.Bicop.from_data(np.column_stack([u, v]), controls=controls).parameters, order="C")


@lru_cache(maxsize=4)
def _scores_and_tie_keys(n: int) -> tuple[Floats, Ints]:
    """Normal scores of the ranks, and the fixed random order in which the library breaks ties."""
    keys = pv.to_pseudo_obs(np.zeros((n, 2)), ties_method="random", seeds=[5]) * (n + 1) - 1
    return ndtri(np.arange(1, n + 1) / (n + 1)), np.rint(keys.T).astype(np.int64, order="C")


def _estimate(u_ranks: Ints, v_ranks: Ints, scores: Floats) -> Floats | None:
    """The estimate before its margins are made uniform, or None where the lattice is not safe."""
    n = len(scores)
    x, y = scores[u_ranks], scores[v_ranks]
    correlation = float(x @ y / (scores @ scores))
    if abs(correlation) > _STRONGEST:
        return None
    rho = min(max(correlation, -0.95), 0.95)
    # The library orders the pair once more here, by rank.
    first = np.argmax(u_ranks != v_ranks)
    ordered = (u_ranks, v_ranks) if u_ranks[first] <= v_ranks[first] else (v_ranks, u_ranks)
    strongest = maximal_correlation(*ordered) or math.inf
    x_width = math.sqrt(1.5 * n**-0.2 * abs(rho / strongest) ** (strongest / 2))
    y_width = x_width * math.sqrt(1 - rho**2)
    residual = y - rho * x
    if max(np.ptp(x) * y_width / (x_width or 1), np.ptp(residual)) >= _MOST_NODES * SPACING * y_width:
        return None

    x, residual = x / x_width, residual / y_width
    x_nodes, y_nodes = lattice(x), lattice(residual)
    dx = x_nodes - GRID_SCORES[:, None] / x_width
    bell = np.exp(-0.5 * np.minimum(dx**2, 600))
    partial = np.concatenate([bell, bell * dx, bell * dx**2]) @ spread(x, residual, x_nodes, y_nodes)
    targets = (GRID_SCORES - rho * GRID_SCORES[:, None]) / y_width
    moments = kernel_moments(partial.reshape(3, len(GRID), -1), y_nodes, targets)

    density = _local_quadratic(moments) / (n * x_width * y_width)
    density *= np.exp(0.5 * (GRID_SCORES**2 + GRID_SCORES[:, None] ** 2))
    return density if min(density.max(0).min(), density.max(1).min()) > _LEAST_ROW_DENSITY else None


def _local_quadratic(moments: Floats) -> Floats:
    """The kernel sum times the Gaussian with the local mean and covariance, at the grid point."""
    with np.errstate(all="ignore"):
        mx, my, xx, xy, yy = moments[1:] / moments[0]
        xx, xy, yy = xx - mx * mx, xy - mx * my, yy - my * my
        determinant = xx * yy - xy * xy
        distance = (yy * mx * mx - 2 * xy * mx * my + xx * my * my) / determinant
        estimate = moments[0] * np.exp(-0.5 * distance) / np.sqrt(determinant)
    # Far from all but one or two points the local covariance is singular, and the estimate is zero.
    return np.where((moments[0] > 0) & (xx > 0) & (determinant > 0) & np.isfinite(estimate), estimate, 0.0)
