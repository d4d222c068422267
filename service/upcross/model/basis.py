"""The map between water entries and feature vectors."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from upcross.arrays import Array, Floats, Ints
from upcross.model.basis_kernels import GROUP, WIDTH, build_waves
from upcross.model.batch import Batch
from upcross.stats.checks import require
from upcross.stats.fpca import Fpca, typical_deviation
from upcross.waves.events.events import Events
from upcross.waves.sea import Sea
from upcross.waves.variables import GRAVITY, POINTS, QUADRATURE

_CHUNK = 8192  # events projected at a time, to bound memory
_EMPHASIS = np.array([2.0, 1.0, 0.5])  # of each shape in the FPCA: loads go as u_n squared, and not with w_dot


@dataclass(frozen=True, eq=False)
class Basis:
    """The features are the scores of the three curves, and then I_un.

    A `separates_size` basis has the size, which is the mean of u_n, as its first feature, and scores shapes.
    """

    fpca: Fpca
    separates_size: bool

    def __post_init__(self) -> None:
        require(self.fpca.mean.shape == (3, POINTS) and self.n_pc, "the basis is not one of three curves")

    @classmethod
    def fit(cls, events: Events, *, separates_size: bool, extremes: Ints) -> Self:
        """Every component that the events support, each turned so that the `extremes` score high."""
        curves = _shapes(events) if separates_size else _curves(events)
        # Large waves count for more, and the shapes of the smallest are mostly noise.
        weights = events.u_n @ QUADRATURE if separates_size else np.ones(len(events))
        scale = typical_deviation(curves, QUADRATURE, weights) / (_EMPHASIS if separates_size else 1)
        fpca = Fpca.fit(curves, QUADRATURE, scale, weights)
        return cls(fpca.favouring(curves[extremes]), separates_size)

    @property
    def n_pc(self) -> int:
        return len(self.fpca.components)

    @property
    def names(self) -> list[str]:
        return ["size"] * self.separates_size + [f"pc{k + 1}" for k in range(self.n_pc)] + ["I_un"]

    def first(self, n_pc: int) -> Self:
        return replace(self, fpca=self.fpca.first(n_pc))

    def features(self, events: Events) -> Floats:
        """Shape (d, n), in the order of `names`."""
        curves = _shapes(events) if self.separates_size else _curves(events)
        size = events.u_n @ QUADRATURE
        scores = np.hstack([self.fpca.scores(curves[at : at + _CHUNK]) for at in range(0, len(events), _CHUNK)])
        return np.vstack([size] * self.separates_size + [scores, size * events.t_we])

    def build(self, features: Floats, sea: Sea, breaking_limit: float | None, out: Batch, rows: Ints) -> Array:
        """Reconstruct `features`, (d, n), into those `rows` of `out`. Returns each wave's verdict."""
        floor = -1e300 if breaking_limit is None else -breaking_limit * GRAVITY
        limits = (sea.tz_scale / sea.hs_scale, float(sea.tz_scale), float(floor))
        mean, loadings = self._packed[out.curves.dtype.name]
        return build_waves(mean, loadings, self.separates_size, limits, features, rows, out.numbers, out.curves)

    @cached_property
    def _packed(self) -> dict[str, tuple[Array, Array]]:
        """The mean and the components in the curves' own units, padded as the kernel wants them."""
        loadings = (self.fpca.components * self.fpca.scale[:, None]).reshape(self.n_pc, -1)
        spare = (0, WIDTH - 3 * POINTS)
        mean = np.pad(self.fpca.mean.ravel(), spare)
        groups = np.pad(loadings, ((0, -self.n_pc % GROUP), spare)).reshape(-1, GROUP, WIDTH)
        return {kind: (mean.astype(kind), groups.astype(kind)) for kind in ("float32", "float64")}


def _curves(events: Events) -> Array:
    return np.stack([events.u_n, events.s, events.w_dot], axis=1)


def _shapes(events: Events) -> Array:
    """The curves over their size, in the form that varies least from wave to wave.

    u_n enters by its square root, so that no sum of components can make it negative. The slope is u_n over
    the phase speed, which grows with the period in deep water and not at all in shallow; the root of the
    duration is halfway between.
    """
    shapes = _curves(events) / np.maximum(events.u_n @ QUADRATURE, 1e-12)[:, None, None]
    shapes[:, 0] = np.sqrt(np.maximum(shapes[:, 0], 0))
    shapes[:, 1] *= np.sqrt(events.t_we)[:, None]
    return np.asarray(shapes)
