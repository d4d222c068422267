"""Dependence on two leading variables together, which a simplified vine cannot hold.

The leading variables are the first feature, and the last feature over the first. Each feature between is written
as centre + spread * residual, where the centre and the spread follow those two. A vine then takes the residuals.
"""

from dataclasses import dataclass

import numpy as np
import pyvinecopulib as pv
from scipy.spatial import KDTree
from scipy.special import ndtri

from upcross.arrays import Floats
from upcross.stats.checks import require, require_array
from upcross.stats.jit import kernel
from upcross.stats.margins.margins import Margins

NODES = 21  # on each side of the table
_REACH = 3.0  # its nodes are evenly spaced in normal score, up to this


@dataclass(frozen=True, eq=False)
class LocationScale:
    table: Floats  # (NODES, NODES, centre and spread, d - 2)
    margins: Margins  # of the variables that `detrend` gives

    def __post_init__(self) -> None:
        require_array("trend", self.table, (NODES, NODES, 2, len(self.margins.bodies) - 2))
        require((self.table[:, :, 1] > 0).all(), "a spread is not positive")

    def features(self, u: Floats) -> Floats:
        """The features, from the variables on uniform margins; both have shape (d, n)."""
        x = self.margins.quantile(u)
        _apply(self.table, _positions(u[[0, -1]]), x[1:-1], undo=False)
        x[-1] *= x[0]
        return x


def fit_location_scale(features: Floats) -> tuple[Floats, Floats]:
    """The table of a `Trend`, and its variables: the first feature, the residuals and the ratio.

    At a node, the centre and the spread are the kernel-weighted mean and mean deviation of the nearest data.
    """
    x = np.vstack([features[:-1], features[-1] / features[0]])
    n = features.shape[1]
    positions = _positions(pv.to_pseudo_obs(x[[0, -1]].T).T)
    middle = x[1:-1]
    nodes = np.indices((NODES, NODES)).reshape(2, -1).T
    distances, nearest = KDTree(positions.T).query(nodes, k=round(3 * np.sqrt(n)))
    weights = 1 - (distances / (distances[:, -1:] + 0.01)) ** 2
    weights /= weights.sum(axis=1, keepdims=True)

    def near_each_node(values: Floats) -> Floats:
        return np.array([(row[nearest] * weights).sum(axis=1) for row in values]).T.reshape(NODES, NODES, -1)

    table = np.zeros((NODES, NODES, 2, len(middle)))
    deviations = middle
    table[:, :, 1] = 1
    for _ in range(2):  # the second pass takes up the slope that a mean misses at the edge of the data
        table[:, :, 0] += near_each_node(deviations)
        deviations = middle.copy()
        _apply(table, positions, deviations, undo=True)
    table[:, :, 1] = np.maximum(near_each_node(np.abs(deviations)), 1e-3 * middle.std(axis=1))
    _apply(table, positions, middle, undo=True)
    return table, x


def _positions(u: Floats) -> Floats:
    """Where probabilities fall among the nodes, short of the last."""
    scores = ndtri(np.nan_to_num(u, nan=0.5).clip(0, 1))
    return np.ascontiguousarray(np.clip((scores / _REACH + 1) * (NODES - 1) / 2, 0, NODES - 1 - 1e-9))


@kernel
def _apply(table: Floats, positions: Floats, x: Floats, undo: bool) -> None:
    """Turn residuals into features in place, or the reverse, with the table interpolated bilinearly."""
    local = np.empty(table.shape[2:])
    for i in range(x.shape[1]):
        a = int(positions[0, i])
        b = int(positions[1, i])
        p = positions[0, i] - a
        q = positions[1, i] - b
        for part in range(2):
            for k in range(len(x)):
                near = (1 - q) * table[a, b, part, k] + q * table[a, b + 1, part, k]
                far = (1 - q) * table[a + 1, b, part, k] + q * table[a + 1, b + 1, part, k]
                local[part, k] = (1 - p) * near + p * far
        for k in range(len(x)):
            x[k, i] = (x[k, i] - local[0, k]) / local[1, k] if undo else local[0, k] + local[1, k] * x[k, i]
