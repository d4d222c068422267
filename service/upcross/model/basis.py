"""The map between water entries and feature vectors."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from upcross._jit.lanes import aligned
from upcross.arrays import Array, Floats, Ints
from upcross.events.events import Events
from upcross.events.sea import Sea
from upcross.model.basis_kernels import BREAKING, WIDTH, build_waves
from upcross.model.batch import Batch
from upcross.model.tail_correction import NO_CORRECTION, Correction
from upcross.physics.variables import CURVES, GRAVITY, POINTS, QUADRATURE
from upcross.stats.checks import require
from upcross.stats.fpca import Fpca, typical_deviation
from upcross.threads import thread_map

_CHUNK = 8192  # events projected at a time, to bound memory
_NO_LIMIT = -1e300  # m/s2; the kernel takes finite numbers only
_EMPHASIS = np.array([2.0, 1.0, 0.5])  # of each shape in the FPCA: loads go as u_n squared, and not with w_dot


class _Packed(NamedTuple):
    """The mean and the components in the curves' own units, padded as the kernel wants them."""

    mean: Array  # (WIDTH,)
    loadings: Array  # (n_pc, WIDTH)


@dataclass(frozen=True, eq=False)
class Basis:
    """The features are the scores of the three curves, and then I_un (Hascoët, eqs. 9 and 10).

    A basis that separates the size, which is the mean of u_n, has that as its first feature, and scores shapes.
    """

    fpca: Fpca
    separates_size: bool

    def __post_init__(self) -> None:
        require(self.fpca.mean.shape == (len(CURVES), POINTS) and self.n_pc > 0, "the basis is not one of three curves")

    @classmethod
    def fit(cls, events: Events, *, separates_size: bool, extremes: Ints) -> Self:
        """Every component that the events support, each turned so that the events at `extremes` score high."""
        if separates_size:
            curves = _shapes(events)
            weights = mean_speeds(events)  # large waves count for more, and the shapes of the smallest are mostly noise
            scale = typical_deviation(curves, QUADRATURE, weights) / _EMPHASIS
        else:
            curves = _curves(events)
            weights = np.ones(len(events))
            scale = typical_deviation(curves, QUADRATURE, weights)
        fpca = Fpca.fit(curves, QUADRATURE, scale, weights)
        return cls(fpca.favouring(curves[extremes]), separates_size=separates_size)

    @property
    def n_pc(self) -> int:
        return len(self.fpca.components)

    @property
    def names(self) -> list[str]:
        """Of the d features."""
        leading = ["size"] if self.separates_size else []
        return [*leading, *(f"pc{k + 1}" for k in range(self.n_pc)), "I_un"]

    @property
    def nbytes(self) -> int:
        return 3 * self.fpca.components.nbytes  # with their padded copies in both precisions

    def first(self, n_pc: int) -> Self:
        return replace(self, fpca=self.fpca.first(n_pc))

    def features(self, events: Events, *, threads: int | None = 1) -> Floats:
        """Shape (d, n), in the order of `names`."""
        curves = _shapes(events) if self.separates_size else _curves(events)
        chunks = [curves[at : at + _CHUNK] for at in range(0, len(events), _CHUNK)]
        scores = np.hstack(thread_map(self.fpca.scores, chunks, threads))
        size = mean_speeds(events)
        i_un = size * events.t_we
        return np.vstack([size, scores, i_un] if self.separates_size else [scores, i_un])

    def build(
        self,
        features: Floats,
        out: Batch,
        rows: Ints,
        *,
        sea: Sea,
        breaking_limit: float | None,
        correction: Correction = NO_CORRECTION,
    ) -> Array:
        """Reconstruct `features`, shape (d, n), into those `rows` of `out`. Returns each wave's rejection reason."""
        if out.other_responses:
            block = Batch.empty(len(rows), trajectories=True, precision=out.curves.dtype.type)
            rejection_reasons = self.build(
                features, block, np.arange(len(rows)), sea=sea, breaking_limit=breaking_limit, correction=correction
            )
            whole = (rejection_reasons <= BREAKING) & block.is_finite(np.arange(len(rows)))
            out.put(rows, block, sea=sea, whole=whole)
            return rejection_reasons
        packed = self._packed[out.curves.dtype.type]
        return build_waves(
            mean=packed.mean,
            loadings=packed.loadings,
            separates_size=self.separates_size,
            per_speed=sea.tz_scale / sea.hs_scale,
            period=float(sea.tz_scale),
            lowest_w_dot=_NO_LIMIT if breaking_limit is None else float(-breaking_limit * GRAVITY),  # eq. 34
            spike_limits=correction.spike_limits,
            peaks=correction.peak.values,
            peak_factors=correction.peak.factors,
            slope_factors=correction.slope_factors,
            peaking=correction.peaking,
            contacts=correction.contact.values,
            contact_factors=correction.contact.factors,
            faces=correction.face.values,
            face_factors=correction.face.factors,
            features=features,
            i_un=correction.i_un.apply(features[-1]) if correction.changes_waves else features[-1],
            rows=rows,
            numbers=out.numbers,
            curves=out.curves,
        )

    @cached_property
    def _packed(self) -> dict[type, _Packed]:
        """By precision."""
        loadings = (self.fpca.components * self.fpca.scale[:, None]).reshape(self.n_pc, -1)
        spare_points = (0, WIDTH - self.fpca.mean.size)
        mean = np.pad(self.fpca.mean.ravel(), spare_points)
        loadings = np.pad(loadings, ((0, 0), spare_points))
        return {kind: _Packed(aligned(mean, kind), aligned(loadings, kind)) for kind in (np.float32, np.float64)}


def mean_speeds(events: Events) -> Floats:
    """The size of each event, in m/s."""
    return np.asarray(events.u_n @ QUADRATURE)


def _curves(events: Events) -> Array:
    """Shape (n, 3, 101)."""
    return np.stack([events.u_n, events.s, events.w_dot], axis=1)


def _shapes(events: Events) -> Array:
    """The curves over their size, in the form that varies least from wave to wave.

    u_n enters by its square root, so that no sum of components can make it negative. The slope is u_n over
    the phase speed, which grows with the period in deep water and not at all in shallow; the root of the
    duration is halfway between.
    """
    shapes = _curves(events) / np.maximum(mean_speeds(events), 1e-12)[:, None, None]
    u_n, slope, _ = shapes.swapaxes(0, 1)  # views
    u_n[:] = np.sqrt(np.maximum(u_n, 0))
    slope *= np.sqrt(events.t_we)[:, None]
    return np.asarray(shapes)
