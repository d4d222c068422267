"""The one table of responses. A response is a named function of a wave's curves, with a unit.

Rows, schemas, design values, reports and the command all read `RESPONSES`, and no artifact depends on it.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Final, NamedTuple

import numpy as np

from upcross.arrays import Array, Columns, Floats
from upcross.waves.sea import Sea
from upcross.waves.variables import QUADRATURE


@dataclass(frozen=True, eq=False)
class Waves:
    """What a response is computed from. The curves have shape (n, 101), evenly spaced over 0..t_we."""

    u_n: Array  # m/s
    s: Array
    w_dot: Array  # m/s2
    t_we: Floats  # s; shape (n,)
    sea: Sea

    @classmethod
    def of(cls, columns: Columns, sea: Sea) -> "Waves":
        return cls(u_n=columns["u_n"], s=columns["s"], w_dot=columns["w_dot"], t_we=columns["t_we"], sea=sea)

    @cached_property
    def ky(self) -> Floats:
        """The vertical load proxy over time (Hascoët, eq. 3)."""
        speed = self.u_n * np.float64(self.sea.tz_scale / self.sea.hs_scale)
        return np.asarray(np.square(speed) / np.sqrt(1 + np.square(self.s, dtype=np.float64)))

    @cached_property
    def kx(self) -> Floats:
        """The horizontal load proxy over time (eq. 3)."""
        return np.asarray(self.ky * self.s)

    def impulse(self, load: Floats) -> Floats:
        """The integral of a load, shape (n, 101), over time in units of `tz_scale` (eqs. 6 and 7)."""
        return np.asarray(self.t_we / self.sea.tz_scale * (load @ QUADRATURE))


class Examples(NamedTuple):
    """Values for the API's reference to show."""

    common: float
    rare: float


@dataclass(frozen=True, kw_only=True)
class Response:
    evaluate: Callable[[Waves], Floats]  # shape (n,); each wave's value is from its own curves alone
    unit: str  # "1" if it is dimensionless
    meaning: str  # for the API's reference
    caption: str  # for the head of a column in a report
    examples: Examples


RESPONSES: Final[dict[str, Response]] = {
    "Kx_max": Response(
        evaluate=lambda waves: waves.kx.max(axis=1),
        unit="1",
        meaning="Peak of the horizontal load proxy",
        caption="horizontal peak",
        examples=Examples(common=0.21, rare=16.0),
    ),
    "Ky_max": Response(
        evaluate=lambda waves: waves.ky.max(axis=1),
        unit="1",
        meaning="Peak of the vertical load proxy",
        caption="vertical peak",
        examples=Examples(common=2.6, rare=38.0),
    ),
    "Ix": Response(
        evaluate=lambda waves: waves.impulse(waves.kx),
        unit="1",
        meaning="Horizontal impulse proxy",
        caption="horizontal impulse",
        examples=Examples(common=0.02, rare=1.4),
    ),
    "Iy": Response(
        evaluate=lambda waves: waves.impulse(waves.ky),
        unit="1",
        meaning="Vertical impulse proxy",
        caption="vertical impulse",
        examples=Examples(common=0.35, rare=4.3),
    ),
}

PROXIES: Final = {name: RESPONSES[name] for name in ("Kx_max", "Ky_max", "Ix", "Iy")}
"""The paper's four (eqs. 4 to 7). A fit is calibrated and scored on these alone, so they never change."""


def evaluate(responses: Mapping[str, Response], waves: Waves) -> dict[str, Floats]:
    """Each response of each wave, shape (n,), by name."""
    return {name: response.evaluate(waves) for name, response in responses.items()}
