"""Fitting one non-parametric pair copula, and measuring its dependence."""

import math
from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from upcross._jit.decorators import fused_helper, fused_kernel, helper, kernel
from upcross._jit.lanes import LANES, add_product, load, store
from upcross.arrays import Floats, Ints
from upcross.stats.vine_kernels import COPULA_GRID_SCORES, COPULA_GRID_WEIGHTS, SIZE

# Measures of dependence that need ranks alone.


_MOST_MOVES_PER_VALUE = 30  # of the insertion sort within buckets; past that a comparison sort is the safer
_MOST_ROUNDS = 100
_SETTLED = 1e-8


def rank(u: Floats, tie_keys: Ints | None = None) -> Ints:
    """Ranks from 0 of numbers in 0..1. Ties follow `tie_keys`, a permutation of 0..n-1, or else their order."""
    keys = np.arange(len(u)) if tie_keys is None else tie_keys
    ranks = np.empty_like(keys)
    if not _bucket_ranks(u, keys, ranks):
        ranks[np.lexsort((keys, u))] = np.arange(len(u))
    return ranks


@kernel
def _bucket_ranks(u: Floats, keys: Ints, ranks: Ints) -> bool:
    """Rank in linear time, as nearly uniform numbers allow. False if they are too crowded for that."""
    n = len(u)
    buckets = np.empty(n, np.uint32)
    ends = np.zeros(4 * n + 1, np.uint32)
    for i in range(n):
        buckets[i] = min(max(int(u[i] * 4 * n), 0), 4 * n)
    work = 0
    for bucket in buckets:
        ends[bucket] += 1
        work += ends[bucket]
    if work > _MOST_MOVES_PER_VALUE * n:
        return False
    total = 0
    for k in range(len(ends)):
        in_bucket = ends[k]
        ends[k] = total
        total += in_bucket
    order = np.empty(n, np.uint32)
    for i in range(n):
        order[ends[buckets[i]]] = i
        ends[buckets[i]] += 1
    for position in range(1, n):
        moved = order[position]
        place = position
        while place > 0:
            before = order[place - 1]
            if u[before] < u[moved] or (u[before] == u[moved] and keys[before] < keys[moved]):
                break
            order[place] = before
            place -= 1
        order[place] = moved
    for position in range(n):
        ranks[order[position]] = position
    return True


@kernel
def kendall_tau(x: Ints, y: Ints) -> float:
    """Kendall's tau of two rankings without ties, by counting inversions in a binary tree."""
    n = len(x)
    leaves = np.empty(n, np.uint32)
    depth = 1
    while 1 << depth < n:
        depth += 1
    for i in range(n):
        leaves[x[i]] = y[i] + (1 << depth)
    seen = np.zeros(2 << depth, np.uint32)
    one = np.uint64(1)
    inversions = np.uint64(0)
    for leaf in leaves:
        node = np.uint64(leaf)
        for _ in range(depth):  # a fixed depth and no branch: twice as fast as a Fenwick tree
            inversions += seen[node ^ one] * (~node & one)
            seen[node] += 1
            node >>= one
    return 1 - 4 * float(inversions) / (n * (n - 1.0))


@fused_helper
def _smooth(source: Floats, gather: Ints, target: Floats, sums: Floats) -> float:
    """One ACE step: `target` becomes the standardised running mean of `source[gather]`.

    Returns the correlation between the two.
    """
    n = len(source)
    half = math.ceil(n / 5)
    total = 0.0
    for i in range(n):
        total += source[np.uint64(gather[i])]
        sums[i + 1] = total
    middle = target[half : n - half]
    ahead = sums[2 * half + 1 :]
    for i in range(len(middle)):
        middle[i] = ahead[i] - sums[i]
    low = middle[0]
    high = middle[-1]
    for i in range(half):
        target[i] = low
        target[n - half + i] = high
    mean = 0.0
    square = 0.0
    product = 0.0
    for i in range(n):
        mean += target[i] / n
        square += target[i] * target[i]
        product += target[i] * (sums[i + 1] - sums[i])
    scale = 1 / math.sqrt(max(square - n * mean * mean, 1e-300) / (n - 1))
    for i in range(n):
        target[i] = (target[i] - mean) * scale
    return product * scale / (n - 1)


@helper
def maximal_correlation(x: Ints, y: Ints) -> float:
    """Maximal correlation of two rankings by alternating conditional expectations (Breiman and Friedman).

    The window, the start and the limit of 100 rounds are vinecopulib's. It stops at a change of 1e-8 where
    vinecopulib goes on to rounding error, which moves a pair's density by far less than the lattice does.
    """
    n = len(x)
    x_at_y = np.empty_like(x)
    y_at_x = np.empty_like(x)
    of_x = np.empty(n)
    of_y = np.empty(n)
    sums = np.zeros(n + 1)
    for i in range(n):
        x_at_y[y[i]] = x[i]
        y_at_x[x[i]] = y[i]
        of_x[i] = i / n - 0.5
    correlation = -2.0
    for _ in range(_MOST_ROUNDS):
        _smooth(of_x, x_at_y, of_y, sums)
        previous = correlation
        correlation = _smooth(of_y, y_at_x, of_x, sums)
        if abs(correlation - previous) < _SETTLED:
            break
    return correlation


# Compiled steps of the local-quadratic density estimate.


SPACING = 0.2  # of the lattice, in bandwidths
STENCIL = LANES  # the eight nodes that share one value's mass
_MOST_SCALINGS = 5000
_UNIFORM_TO = 1e-11  # the error in a margin at which scaling stops
# Row p holds the coefficients of t^p in the Lagrange weights of the nodes -3..4, for t in 0..1.
_LAGRANGE = np.linalg.inv(np.vander(np.arange(STENCIL) - 3.0, increasing=True)).copy(order="C")


@helper
def lattice(values: Floats, most: int) -> Floats:
    """Evenly spaced nodes that leave room for a stencil around each value; none if it would take over `most`."""
    low = values[0]
    high = values[0]
    for value in values:
        low = min(low, value)
        high = max(high, value)
    low -= (STENCIL // 2) * SPACING
    cells = (high - low) / SPACING
    nodes = np.empty(int(cells) + STENCIL if cells < most else 0)
    for k in range(len(nodes)):
        nodes[k] = low + SPACING * k
    return nodes


@fused_helper
def _stencils(values: Floats, origin: float) -> tuple[Ints, Floats]:
    """Each value's first node, and its weights on that node and the next seven, shape (n, 8)."""
    first = np.empty(len(values), np.int64)
    weights = np.empty((len(values), STENCIL))
    for i in range(len(values)):
        position = (values[i] - origin) * (1 / SPACING)
        first[i] = int(position) - 3
        t = position - int(position)
        term = 1.0
        total = load(_LAGRANGE, 0)
        for power in range(1, STENCIL):
            term *= t
            total = add_product(total, term, load(_LAGRANGE, STENCIL * power))
        store(weights, STENCIL * i, total)
    return first, weights


@fused_helper
def bin_on_lattice(x: Floats, y: Floats, x_nodes: Floats, y_nodes: Floats) -> Floats:
    """Masses on the lattice that give any smooth function the sum it has over the points (x, y)."""
    row, row_weights = _stencils(x, x_nodes[0])
    column, column_weights = _stencils(y, y_nodes[0])
    masses = np.zeros((len(x_nodes), len(y_nodes)))
    for i in range(len(x)):
        for a in range(STENCIL):
            at = (row[i] + a) * len(y_nodes) + column[i]
            store(masses, at, add_product(load(masses, at), row_weights[i, a], load(column_weights, STENCIL * i)))
    return masses


@fused_helper
def row_moments(masses: Floats, x_nodes: Floats, x_width: float) -> Floats:
    """Sum along x: the kernel-weighted moments 1, x, xx about each grid row, shape (3, SIZE, y nodes)."""
    out = np.zeros((3, SIZE, masses.shape[1]))
    bell = np.empty(len(x_nodes))
    for i in range(SIZE):
        _bell(x_nodes, COPULA_GRID_SCORES[i] / x_width, bell)
        for a in range(len(x_nodes)):
            weight = bell[a]
            dx = x_nodes[a] - COPULA_GRID_SCORES[i] / x_width
            for power in range(3):
                target = out[power, i]
                source = masses[a]
                for b in range(len(source)):
                    target[b] += weight * source[b]
                weight *= dx
    return out


@fused_helper
def kernel_moments(partial: Floats, y_nodes: Floats, rho: float, y_width: float) -> Floats:
    """Finish the sums along y: the moments 1, x, y, xx, xy, yy about each grid point, shape (SIZE, SIZE, 6)."""
    out = np.empty((SIZE, SIZE, 6))
    bell = np.empty(len(y_nodes))
    for i in range(SIZE):
        plain = partial[0, i]
        first = partial[1, i]
        second = partial[2, i]
        for j in range(SIZE):
            target = (COPULA_GRID_SCORES[j] - rho * COPULA_GRID_SCORES[i]) / y_width
            _bell(y_nodes, target, bell)
            s = 0.0
            sx = 0.0
            sy = 0.0
            sxx = 0.0
            sxy = 0.0
            syy = 0.0
            for b in range(len(y_nodes)):
                dy = y_nodes[b] - target
                s += bell[b] * plain[b]
                sx += bell[b] * first[b]
                sy += bell[b] * plain[b] * dy
                sxx += bell[b] * second[b]
                sxy += bell[b] * first[b] * dy
                syy += bell[b] * plain[b] * dy * dy
            out[i, j, 0] = s
            out[i, j, 1] = sx
            out[i, j, 2] = sy
            out[i, j, 3] = sxx
            out[i, j, 4] = sxy
            out[i, j, 5] = syy
    return out


@helper
def _bell(nodes: Floats, centre: float, out: Floats) -> None:
    """The Gaussian kernel at even nodes: each value follows from its neighbour by two multiplications."""
    peak = min(max(int((centre - nodes[0]) / SPACING), 0), len(nodes) - 1)
    gap = nodes[peak] - centre
    out[peak] = math.exp(-0.5 * gap * gap)
    for step, stop in ((1, len(nodes)), (-1, -1)):
        value = out[peak]
        ratio = math.exp(min(-step * gap * SPACING - 0.5 * SPACING**2, 700.0))
        for b in range(peak + step, stop, step):
            value = value * ratio if value > 1e-140 else 0.0  # subnormal numbers are slow
            ratio *= math.exp(-(SPACING**2))
            out[np.uint64(b)] = value


@fused_helper
def make_margins_uniform(density: Floats, weights: Floats) -> bool:
    """Scale rows and columns in place until each integrates to 1 (Sinkhorn). False if they never do."""
    m = len(weights)
    rows = np.ones(m)
    columns = np.ones(m)
    masses = np.empty(m)
    for _ in range(_MOST_SCALINGS):
        for j in range(m):
            masses[j] = 0.0
        for i in range(m):
            mass = 0.0
            for j in range(m):
                mass += density[i, j] * columns[j] * weights[j]
            if mass < 1e-100:
                return False
            rows[i] = 1 / mass
            for j in range(m):
                masses[j] += density[i, j] * rows[i] * weights[i]
        error = 0.0
        for j in range(m):
            if masses[j] < 1e-100:
                return False
            error = max(error, abs(masses[j] * columns[j] - 1))
            columns[j] = 1 / masses[j]
        if error < _UNIFORM_TO:
            for i in range(m):
                for j in range(m):
                    density[i, j] *= rows[i] * columns[j]
            return True
    return False


# A pair copula by local-quadratic likelihood on normal scores (TLL; Geenens et al., 2017).
#
# It is pyvinecopulib's estimator, computed another way. With a Gaussian kernel the estimate at a grid point is a closed
# form in six kernel-weighted moments. A shear makes the correlated kernel a product of two, and the data are first
# binned on a fine lattice, so the cost is one pass over the data and a few over the lattice.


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
