"""Storage that the kernels fill with waves."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from upcross.arrays import Array, Columns, Floats
from upcross.waves.variables import CURVES, POINTS, RESPONSES


@dataclass(frozen=True, eq=False)
class Batch:
    numbers: Floats  # (5, n): t_we and the responses
    curves: Array  # (3, n, 101), or (0, n, 101) where they are not wanted

    @classmethod
    def empty(cls, n: int, *, trajectories: bool = False, precision: type = np.float32) -> Self:
        return cls(np.empty((5, n)), np.empty((3 if trajectories else 0, n, POINTS), precision))

    @property
    def responses(self) -> Floats:
        return self.numbers[1:]

    def columns(self) -> Columns:
        return dict(zip(("t_we", *RESPONSES, *CURVES), (*self.numbers, *self.curves), strict=False))
