"""Storage that is filled with waves, a block at a time."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from upcross.arrays import Array, Columns, Floats, Ints, Mask
from upcross.events.responses import PROXIES, Response, Struck, Waves
from upcross.events.sea import Sea
from upcross.model.basis_kernels import NUMBERS
from upcross.physics.variables import CURVES, POINTS


@dataclass(frozen=True, eq=False)
class Batch:
    """The kernel fills `numbers` and `curves`. Any response that it does not know is computed from the curves."""

    numbers: Floats  # (len(NUMBERS), n)
    curves: Array  # (3, n, 101), or (0, n, 101) where they are not wanted
    other_responses: Mapping[str, Response]
    other_values: dict[str, Floats]  # each (n,)
    body: Struck | None  # at the sea's level, if those need one

    @classmethod
    def empty(
        cls,
        n: int,
        *,
        responses: Mapping[str, Response] = PROXIES,
        body: Struck | None = None,
        trajectories: bool = False,
        precision: type = np.float32,
    ) -> Self:
        others = {name: response for name, response in responses.items() if name not in NUMBERS}
        return cls(
            numbers=np.empty((len(NUMBERS), n)),
            curves=np.empty((len(CURVES) if trajectories else 0, n, POINTS), precision),
            other_responses=others,
            other_values={name: np.zeros(n) for name in others},
            body=body,
        )

    @property
    def responses(self) -> dict[str, Floats]:
        """Views of shape (n,), by name."""
        return {name: self.numbers[NUMBERS.index(name)] for name in PROXIES} | self.other_values

    def columns(self) -> Columns:
        """Views of `t_we`, the responses, and the curves if it has them."""
        numbers = {name: self.numbers[k] for k, name in enumerate(NUMBERS)}
        return numbers | self.other_values | {CURVES[k]: self.curves[k] for k in range(len(self.curves))}

    def is_finite(self, rows: Ints) -> Mask:
        """Only the kernel's numbers count, so that a further response never changes which proposals are accepted."""
        return np.asarray(np.isfinite(self.numbers[:, rows]).all(axis=0))

    def put(self, rows: Ints, block: "Batch", *, sea: Sea, whole: Mask) -> None:
        """Copy in a block that has its curves, and compute the other responses of those that are `whole` waves."""
        self.numbers[:, rows] = block.numbers
        for ours, theirs in zip(self.curves, block.curves, strict=False):
            ours[rows] = theirs
        columns = block.columns()
        if not whole.all():
            columns = {name: values[whole] for name, values in columns.items()}
        waves = Waves.of(columns, sea, self.body)
        for name, response in self.other_responses.items():
            self.other_values[name][rows[whole]] = response.evaluate(waves)
