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
from upcross.waves.events import Events
from upcross.waves.sea import Sea
from upcross.waves.variables import GRAVITY, POINTS, QUADRATURE

_CHUNK = 8192  # events projected at a time, to bound memory


@dataclass(frozen=True, eq=False)
class Basis:
    """The features are the scores of the three curves, and then I_un."""

    fpca: Fpca
    sized: bool

    def __post_init__(self) -> None:
        require(self.fpca.mean.shape == (3, POINTS) and self.n_pc, "the basis is not one of three curves")

    @classmethod
    def fit(cls, events: Events, *, sized: bool, extremes: Ints) -> Self:
        """Every component that the events support, each turned so that the `extremes` score high."""
        curves = _stack(events)
        fpca = Fpca.fit(curves, QUADRATURE, typical_deviation(curves, QUADRATURE))
        return cls(fpca.favouring(curves[extremes]), sized)

    @property
    def n_pc(self) -> int:
        return len(self.fpca.components)

    @property
    def names(self) -> list[str]:
        return ["size"] * self.sized + [f"pc{k + 1}" for k in range(self.n_pc)] + ["I_un"]

    def first(self, n_pc: int) -> Self:
        return replace(self, fpca=self.fpca.first(n_pc))

    def features(self, events: Events) -> Floats:
        """Shape (d, n), in the order of `names`."""
        curves = _stack(events)
        scores = np.hstack([self.fpca.scores(curves[at : at + _CHUNK]) for at in range(0, len(events), _CHUNK)])
        return np.vstack([scores, events.t_we * (events.u_n @ QUADRATURE)])

    def build(self, features: Floats, sea: Sea, breaking_limit: float | None, out: Batch, rows: Ints) -> Array:
        """Reconstruct `features`, (d, n), into those `rows` of `out`. Returns each wave's verdict."""
        floor = -1e300 if breaking_limit is None else -breaking_limit * GRAVITY
        limits = (sea.tz_scale / sea.hs_scale, float(sea.tz_scale), float(floor))
        mean, loadings = self._packed[out.curves.dtype.name]
        return build_waves(mean, loadings, self.sized, limits, features, rows, out.numbers, out.curves)

    @cached_property
    def _packed(self) -> dict[str, tuple[Array, Array]]:
        """The mean and the components in the curves' own units, padded as the kernel wants them."""
        mean, loadings = np.zeros(WIDTH), np.zeros((-(-self.n_pc // GROUP) * GROUP, WIDTH))
        mean[: 3 * POINTS] = self.fpca.mean.ravel()
        loadings[: self.n_pc, : 3 * POINTS] = (self.fpca.components * self.fpca.scale[:, None]).reshape(self.n_pc, -1)
        loadings = loadings.reshape(-1, GROUP, WIDTH)
        return {kind: (mean.astype(kind), loadings.astype(kind)) for kind in ("float32", "float64")}


def _stack(events: Events) -> Array:
    return np.stack([events.u_n, events.s, events.w_dot], axis=1)
