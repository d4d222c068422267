"""A pair copula by local-quadratic likelihood on normal scores (TLL; Geenens et al., 2017).

It is pyvinecopulib's estimator, computed another way. With a Gaussian kernel the estimate at a grid point is
a closed form in six kernel-weighted moments. A shear makes the correlated kernel a product of two, and the
data are first spread on a fine lattice, so the cost is one pass over the data and a few over the lattice.
"""

import math
from functools import lru_cache

import numpy as np
import pyvinecopulib as pv
from scipy.special import ndtri

from upcross.arrays import Floats, Ints
from upcross.stats.jit import fused_kernel, kernel
from upcross.stats.vine.kernels import COPULA_GRID_SCORES, COPULA_GRID_WEIGHTS, SIZE
from upcross.stats.vine.pair_kernels import kernel_moments, lattice, make_margins_uniform, row_moments, spread
from upcross.stats.vine.ranks import maximal_correlation, rank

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
    density = np.empty((SIZE, SIZE))
    if _estimate(rank(u, tie_keys[0]), rank(v, tie_keys[1]), scores, density):
        return density
    controls = pv.FitControlsBicop(family_set=[pv.families.tll], nonparametric_method="quadratic")
    return np.array(pv.Bicop.from_data(np.column_stack([u, v]), controls=controls).parameters, order="C")


@lru_cache(maxsize=4)
def _scores_and_tie_keys(n: int) -> tuple[Floats, Ints]:
    """Normal scores of the ranks, and the fixed random order in which the library breaks ties."""
    keys = pv.to_pseudo_obs(np.zeros((n, 2)), ties_method="random", seeds=[5]) * (n + 1) - 1
    return ndtri(np.arange(1, n + 1) / (n + 1)), np.rint(keys.T).astype(np.int64, order="C")


@fused_kernel
def _estimate(u_ranks: Ints, v_ranks: Ints, scores: Floats, density: Floats) -> bool:
    """Write the estimate to `density`. False where the lattice is not safe.

    It is one kernel, since threads that took the GIL between its steps would spend their time waiting.
    """
    n = len(scores)
    x = np.empty(n)
    y = np.empty(n)
    product = 0.0
    square = 0.0
    first = -1
    for i in range(n):
        x[i] = scores[u_ranks[i]]
        y[i] = scores[v_ranks[i]]
        product = product + x[i] * y[i]
        square = square + x[i] * x[i]
        first = i if first < 0 and u_ranks[i] != v_ranks[i] else first
    if abs(product / square) > _STRONGEST:
        return False
    rho = min(max(product / square, -0.95), 0.95)
    # The library orders the pair once more here, by rank.
    ordered = (u_ranks, v_ranks) if u_ranks[first] <= v_ranks[first] else (v_ranks, u_ranks)
    strongest = maximal_correlation(*ordered)
    if strongest == 0 or rho == 0:
        return False
    x_width = math.sqrt(1.5 * n**-0.2 * abs(rho / strongest) ** (strongest / 2))
    y_width = x_width * math.sqrt(1 - rho**2)
    for i in range(n):
        x[i], y[i] = x[i] / x_width, (y[i] - rho * x[i]) / y_width
    x_nodes = lattice(x, _MOST_NODES)
    y_nodes = lattice(y, _MOST_NODES)
    if not len(x_nodes) or not len(y_nodes):
        return False

    partial = row_moments(spread(x, y, x_nodes, y_nodes), x_nodes, x_width)
    moments = kernel_moments(partial, y_nodes, rho, y_width)
    peaks = np.zeros((2, SIZE))
    for i in range(SIZE):
        for j in range(SIZE):
            normal = math.exp(-0.5 * (COPULA_GRID_SCORES[i] ** 2 + COPULA_GRID_SCORES[j] ** 2))
            density[i, j] = _local_quadratic(moments[i, j]) / (n * x_width * y_width * normal)
            peaks[0, i], peaks[1, j] = max(peaks[0, i], density[i, j]), max(peaks[1, j], density[i, j])
    for peak in peaks.flat:
        if peak <= _LEAST_ROW_DENSITY:
            return False
    return make_margins_uniform(density, COPULA_GRID_WEIGHTS)


@kernel
def _local_quadratic(moments: Floats) -> float:
    """The kernel sum times the Gaussian with the local mean and covariance, at the grid point."""
    mass = moments[0]
    mx = moments[1] / moments[0]
    my = moments[2] / moments[0]
    xx = moments[3] / mass - mx * mx
    xy = moments[4] / mass - mx * my
    yy = moments[5] / mass - my * my
    determinant = xx * yy - xy * xy
    # Far from all but one or two points the local covariance is singular, and the estimate is zero.
    if not (mass > 0 and xx > 0 and determinant > 0):
        return 0.0
    distance = (yy * mx * mx - 2 * xy * mx * my + xx * my * my) / determinant
    estimate: float = mass * math.exp(-0.5 * distance) / math.sqrt(determinant)
    return estimate if estimate < math.inf else 0.0
