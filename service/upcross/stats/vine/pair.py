"""A pair copula by local-quadratic likelihood on normal scores (TLL; Geenens et al., 2017).

It is pyvinecopulib's estimator, computed another way. With a Gaussian kernel the estimate at a grid point is
a closed form in six kernel-weighted moments. A shear makes the correlated kernel a product of two, and the
data are first binned on a fine lattice, so the cost is one pass over the data and a few over the lattice.
"""

import math
from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from upcross._jit.decorators import fused_kernel, helper
from upcross.arrays import Floats, Ints
from upcross.stats.vine.kernels import COPULA_GRID_SCORES, COPULA_GRID_WEIGHTS, SIZE
from upcross.stats.vine.pair_kernels import bin_on_lattice, kernel_moments, lattice, make_margins_uniform, row_moments
from upcross.stats.vine.ranks import maximal_correlation, rank

# A lattice wider than this is slower than the library. It takes a vanishing bandwidth to get there.
_MOST_NODES = 1500
# A grid row whose largest density is below this holds extrapolation only. Rescaling it to a uniform margin
# would magnify the lattice's error.
_LEAST_ROW_DENSITY = 1e-3
# Data that lie almost on a line have a local covariance that is smaller than the lattice's error.
_STRONGEST = 0.999
# vinecopulib's rule for the bandwidth: this multiple of n^(-1/5), and a correlation clipped to this.
_BANDWIDTH_MULTIPLE = 1.5
_MOST_CORRELATION = 0.95


def fit_pair(u: Floats, v: Floats) -> Floats:
    """The copula density of (u, v) on `COPULA_GRID` x `COPULA_GRID`, with uniform margins."""
    # Like the library, order the pair by its values, so that the fit does not depend on which comes first.
    first = 0 if u[0] != v[0] else np.argmax(u != v)
    if v[first] < u[first]:
        return fit_pair(v, u).T.copy()
    scores, tie_keys = _scores_and_tie_keys(len(u))
    u_keys, v_keys = tie_keys
    density = np.empty((SIZE, SIZE))
    if _estimate(rank(u, u_keys), rank(v, v_keys), scores, density):
        return density
    import pyvinecopulib as pv

    controls = pv.FitControlsBicop(family_set=[pv.families.tll], nonparametric_method="quadratic")
    return np.array(pv.Bicop.from_data(np.column_stack([u, v]), controls=controls).parameters, order="C")


@lru_cache(maxsize=4)
def _scores_and_tie_keys(n: int) -> tuple[Floats, Ints]:
    """Normal scores of the ranks, and the fixed random order in which the library breaks ties."""
    import pyvinecopulib as pv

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
    first = -1  # where the ranks first differ
    for i in range(n):
        x[i] = scores[u_ranks[i]]
        y[i] = scores[v_ranks[i]]
        product += x[i] * y[i]
        square += x[i] * x[i]
        if first < 0 and u_ranks[i] != v_ranks[i]:
            first = i
    if abs(product / square) > _STRONGEST:
        return False
    rho = min(max(product / square, -_MOST_CORRELATION), _MOST_CORRELATION)
    # The library orders the pair once more here, by rank.
    ordered = (u_ranks, v_ranks) if u_ranks[first] <= v_ranks[first] else (v_ranks, u_ranks)
    strongest = maximal_correlation(*ordered)
    if strongest == 0 or rho == 0:
        return False
    x_width = math.sqrt(_BANDWIDTH_MULTIPLE * n**-0.2 * abs(rho / strongest) ** (strongest / 2))
    y_width = x_width * math.sqrt(1 - rho**2)
    for i in range(n):
        y[i] = (y[i] - rho * x[i]) / y_width
        x[i] = x[i] / x_width
    x_nodes = lattice(x, _MOST_NODES)
    y_nodes = lattice(y, _MOST_NODES)
    if len(x_nodes) == 0 or len(y_nodes) == 0:
        return False

    partial = row_moments(bin_on_lattice(x, y, x_nodes, y_nodes), x_nodes, x_width)
    moments = kernel_moments(partial, y_nodes, rho, y_width)
    row_peaks = np.zeros(SIZE)
    column_peaks = np.zeros(SIZE)
    for i in range(SIZE):
        for j in range(SIZE):
            normal = math.exp(-0.5 * (COPULA_GRID_SCORES[i] ** 2 + COPULA_GRID_SCORES[j] ** 2))
            density[i, j] = _local_quadratic(moments[i, j]) / (n * x_width * y_width * normal)
            row_peaks[i] = max(row_peaks[i], density[i, j])
            column_peaks[j] = max(column_peaks[j], density[i, j])
    for i in range(SIZE):
        if min(row_peaks[i], column_peaks[i]) <= _LEAST_ROW_DENSITY:
            return False
    return make_margins_uniform(density, COPULA_GRID_WEIGHTS)


@helper
def _local_quadratic(moments: Floats) -> float:
    """The kernel sum times the Gaussian with the local mean and covariance, at the grid point."""
    mass, sum_x, sum_y, sum_xx, sum_xy, sum_yy = moments
    mx = sum_x / mass
    my = sum_y / mass
    xx = sum_xx / mass - mx * mx
    xy = sum_xy / mass - mx * my
    yy = sum_yy / mass - my * my
    determinant = xx * yy - xy * xy
    # Far from all but one or two points the local covariance is singular, and the estimate is zero.
    if not (mass > 0 and xx > 0 and determinant > 0):
        return 0.0
    distance = (yy * mx * mx - 2 * xy * mx * my + xx * my * my) / determinant
    estimate: float = mass * math.exp(-0.5 * distance) / math.sqrt(determinant)
    return estimate if estimate < math.inf else 0.0
