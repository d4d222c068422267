"""What a caller may say about the files."""

from dataclasses import dataclass
from typing import Final

from upcross.errors import InputError
from upcross.waves.checks import require_not_negative, require_positive

LARGEST_SCALE: Final = 1000  # basins work at 1:10 to 1:200


@dataclass(frozen=True, kw_only=True)
class Options:
    skip_seconds: float = 0.0
    depth: float | None = None
    sample_rate: float | None = None
    unit: str | None = None
    time_column: str | int | None = None
    eta_column: str | int | None = None
    slope_column: str | int | None = None
    w_dot_column: str | int | None = None
    station: int | None = None
    low_pass: float | None = None
    scale: float | None = None

    def __post_init__(self) -> None:
        require_not_negative(skip_seconds=self.skip_seconds)
        require_positive(depth=self.depth, sample_rate=self.sample_rate, low_pass=self.low_pass)
        if self.scale is not None and not 1 <= self.scale <= LARGEST_SCALE:
            raise InputError(f"`scale` is {self.scale:g}. Set it from 1 to {LARGEST_SCALE:,}: 50 for a basin at 1:50.")
        if self.unit not in (None, "m", "cm", "mm"):
            raise InputError(f"`unit` is {self.unit!r}. Set it to m, cm or mm.")
        if self.station is not None and self.station < 1:
            raise InputError(f"`station` is {self.station}. Stations are numbered from 1.")

    def station_index(self, count: int, where: str = "") -> int:
        """Which of `count` stations to read, from 0."""
        if (self.station is None and count > 1) or (self.station or 1) > count:
            asked = f", and `station` is {self.station}" if self.station else ""
            stations = "stations" if count > 1 else "station"
            raise InputError(f"It holds {count} {stations}{where}{asked}. Set `station` from 1 to {count}.")
        return (self.station or 1) - 1
