"""Dependence on two leading variables together, which a simplified vine cannot hold.

The leading variables are the first feature, and the last feature over the first. Each feature between is written
as location + scale * residual, where the location and the scale follow those two. A vine then takes the residuals.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy
from scipy.special import ndtri

from upcross._jit.decorators import inner_kernel, kernel
from upcross._jit.lanes import LANES, load, store
from upcross.arrays import Floats
from upcross.stats.checks import require, require_array
from upcross.stats.margins import Margins

NODES = 21  # on each side of the table
_LAST_NODE_SCORE = 3.0  # the nodes are evenly spaced in normal score, up to this
_LOCATION = 0
_SCALE = 1
_NEIGHBOURS_PER_ROOT = 3  # a node is smoothed from this many times the root of the number of events
_KERNEL_MARGIN = 0.01  # in nodes; it leaves the farthest neighbour some weight
_LEAST_SCALE = 1e-3  # of a feature's standard deviation, so that a residual stays finite


@dataclass(frozen=True, eq=False)
class LocationScale:
    """Maps a vine's variables to d features."""

    table: Floats  # (NODES, NODES, _LOCATION and _SCALE, d - 2)
    margins: Margins  # of `Standardised.variables`

    def __post_init__(self) -> None:
        require_array("trend", self.table, (NODES, NODES, 2, self.n_features - 2))
        require((self.table[:, :, _SCALE] > 0).all(), "a spread is not positive")

    @property
    def n_features(self) -> int:
        return len(self.margins)

    @property
    def nbytes(self) -> int:
        return 2 * self.table.nbytes + self.margins.nbytes

    def features(self, u: Floats) -> Floats:
        """The features, from the variables on uniform margins; both have shape (d, n)."""
        x = self.margins.quantile(u)
        _apply(self._padded_table, ndtri(u[:: len(u) - 1]), x[1:-1], to_residuals=False)
        x[-1] *= x[0]
        return x

    @cached_property
    def _padded_table(self) -> Floats:
        return _padded(self.table)


class Standardised(NamedTuple):
    table: Floats  # of a `LocationScale`
    variables: Floats  # (d, n): the first feature, the residuals, and the last feature over the first


def standardise(features: Floats) -> Standardised:
    """Fit the location and the scale to `features`, shape (d, n), and take them out.

    At a node, they are the kernel-weighted mean and mean deviation of the nearest data.
    """
    import pyvinecopulib as pv

    _, n = features.shape
    first = features[0]
    middle = features[1:-1]
    ratio = features[-1] / first
    scores = np.ascontiguousarray(ndtri(pv.to_pseudo_obs(np.column_stack([first, ratio])).T))
    positions = _positions(scores.ravel()).reshape(scores.shape)
    nodes = np.indices((NODES, NODES)).reshape(2, -1).T
    distances, nearest = scipy.spatial.KDTree(positions.T).query(nodes, k=round(_NEIGHBOURS_PER_ROOT * np.sqrt(n)))
    farthest = distances[:, -1:]
    weights = 1 - (distances / (farthest + _KERNEL_MARGIN)) ** 2
    weights /= weights.sum(axis=1, keepdims=True)

    def near_each_node(values: Floats) -> Floats:
        return np.array([(row[nearest] * weights).sum(axis=1) for row in values]).T.reshape(NODES, NODES, -1)

    def residuals(table: Floats) -> Floats:
        values = middle.copy()
        _apply(_padded(table), scores, values, to_residuals=True)
        return values

    table = np.ones((NODES, NODES, 2, len(middle)))
    table[:, :, _LOCATION] = near_each_node(middle)
    # A second pass takes up the slope that a mean misses at the edge of the data.
    table[:, :, _LOCATION] += near_each_node(residuals(table))
    deviations = near_each_node(np.abs(residuals(table)))
    table[:, :, _SCALE] = np.maximum(deviations, _LEAST_SCALE * middle.std(axis=1))
    return Standardised(table, np.vstack([first, residuals(table), ratio]))


def _padded(table: Floats) -> Floats:
    """Flat, with room for the last load of lanes."""
    return np.pad(table.ravel(), (0, LANES))


@inner_kernel
def _position(score: float) -> float:
    """Where a leading variable's normal score falls among the nodes, short of the last. NaN falls on the first."""
    position = (score / _LAST_NODE_SCORE + 1) * (NODES - 1) / 2
    return min(position, NODES - 1 - 1e-9) if position > 0 else 0.0


@kernel
def _positions(scores: Floats) -> Floats:
    return np.array([_position(score) for score in scores])


@kernel
def _apply(table: Floats, scores: Floats, x: Floats, to_residuals: bool) -> None:
    """Turn residuals, (d - 2, n), into features in place, or the reverse. The table is interpolated bilinearly.

    `scores`, shape (2, n), are the normal scores of the leading variables. `table` is `_padded`.
    """
    count = len(x)
    width = 2 * count  # a node's locations, and then its scales
    below = NODES * width
    local = np.empty(width + LANES)
    for i in range(x.shape[1]):
        down = _position(scores[0, i])
        across = _position(scores[1, i])
        node = int(down) * below + int(across) * width
        down -= int(down)
        across -= int(across)
        for k in range(0, width, LANES):
            near = (1 - across) * load(table, node + k) + across * load(table, node + width + k)
            far = (1 - across) * load(table, node + below + k) + across * load(table, node + below + width + k)
            store(local, k, (1 - down) * near + down * far)
        for k in range(count):
            if to_residuals:
                x[k, i] = (x[k, i] - local[k]) / local[count + k]
            else:
                x[k, i] = local[k] + local[count + k] * x[k, i]
