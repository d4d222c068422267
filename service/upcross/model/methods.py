"""Where the two methods differ. All the rest they share."""

from dataclasses import dataclass

import numpy as np

from upcross.arrays import Floats
from upcross.model.calibration import scaled
from upcross.model.options import MIN_N_TAIL
from upcross.stats.margins import Margins, kernel_body
from upcross.stats.vine import Vine


@dataclass(frozen=True)
class Method:
    sized: bool = False
    n_tails: tuple[int, ...] = (50, 75, 100, 125, 150, 175, 200)
    tail_models: tuple[str, ...] | None = None
    smoothing: float = 0.0

    def candidates(self, n_events: int) -> list[int]:
        return sorted({scaled(n_tail, n_events, MIN_N_TAIL) for n_tail in self.n_tails})

    def vine(self, features: Floats, threads: int | None) -> Vine:
        return Vine.fit(features, threads=threads)

    def bodies(self, features: Floats) -> Floats:
        return np.array([kernel_body(row) for row in features])

    def margins(self, features: Floats, n_tail: int, bodies: Floats) -> Margins:
        return Margins.fit(features, n_tail, bodies)


BY_NAME = {"reference": Method()}
