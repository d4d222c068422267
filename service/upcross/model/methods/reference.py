"""`reference`: the model of Hascoët's paper."""

import numpy as np

from upcross.arrays import Floats, Ints
from upcross.model.fitting.calibration import scaled
from upcross.model.options import MIN_N_TAIL
from upcross.stats.extremes.conditional import ConditionalTail
from upcross.stats.location_scale import LocationScale
from upcross.stats.margins.margins import Margin, Margins, kernel_body
from upcross.stats.vine.vine import Vine
from upcross.waves.sea import Sea


class Reference:
    """The paper's model."""

    sized = False
    least_n_pc = 1
    tail_models: tuple[str, ...] | None = None  # chosen by calibration

    def n_tails(self, n_events: int) -> list[int]:
        return sorted({scaled(n_tail, n_events, MIN_N_TAIL) for n_tail in range(50, 201, 25)})

    def vine(self, features: Floats, threads: int | None) -> Vine:
        return Vine.fit(features, threads=threads)

    def bodies(self, features: Floats) -> Floats:
        return np.array([kernel_body(row) for row in features])

    def margins(self, features: Floats, bodies: Floats, n_tail: int, sea: Sea) -> Margins:
        return Margins.of([Margin.with_pareto_tails(x, body, n_tail) for x, body in zip(features, bodies, strict=True)])

    def tail(self, laplace: Floats, conditions: Ints, threshold: float) -> ConditionalTail:
        return ConditionalTail.fit(laplace, conditions, threshold)

    def location_scale(self, features: Floats, margins: Margins) -> LocationScale | None:
        return None

    def bulk_ceiling(self, ky_max: Floats) -> float | None:
        return None
