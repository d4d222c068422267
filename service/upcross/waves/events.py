"""The water entries of one sea state."""

from dataclasses import dataclass, field
from functools import cached_property

from upcross.arrays import Floats, Ints, Singles
from upcross.waves.responses import load_proxies
from upcross.waves.sea import Sea


@dataclass(frozen=True, eq=False)
class Events:
    """Water entries in order of run and time. Curves have shape (n, 101), evenly spaced over 0..t_we."""

    u_n: Singles  # m/s
    s: Singles
    w_dot: Singles  # m/s2
    t_we: Floats  # s
    run: Ints  # from 1
    t_start: Floats  # s
    sea: Sea
    duration: float  # s of usable record
    warnings: tuple[str, ...] = ()
    choices: dict[str, str] = field(default_factory=dict)  # how the records were read

    def __len__(self) -> int:
        return len(self.t_we)

    @cached_property
    def responses(self) -> Floats:
        """`Kx_max`, `Ky_max`, `Ix`, `Iy`, shape (4, n)."""
        return load_proxies(self.u_n, self.s, self.t_we, self.sea)
