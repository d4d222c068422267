"""Compiled steps of the local-quadratic density estimate."""

import math

import numpy as np

from upcross._jit.decorators import fused_helper, helper
from upcross._jit.lanes import LANES, add_product, load, store
from upcross.arrays import Floats, Ints
from upcross.stats.vine.kernels import COPULA_GRID_SCORES, SIZE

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
