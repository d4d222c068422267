"""A named array and its attributes, whichever format holds it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from upcross.arrays import Array
from upcross.readers.columns.names import role

ATTRIBUTES = (
    *("units", "unit", "standard_name", "calendar", "scale_factor", "add_offset", "_Unsigned"),
    *("_FillValue", "missing_value", "valid_min", "valid_max", "valid_range"),
)
SHORTEST = 8  # values in a series


@dataclass(frozen=True)
class Variable:
    name: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    load: Callable[[tuple[int | slice, ...]], Array]
    attributes: Mapping[str, Any] = field(default_factory=dict)

    def text(self, attribute: str) -> str:
        value = np.ravel(self.attributes.get(attribute, ""))[:1].tolist() or [""]
        return value[0].decode(errors="replace") if isinstance(value[0], bytes) else str(value[0])

    @property
    def group(self) -> str:
        return self.name.rpartition("/")[0]

    @property
    def own_name(self) -> str:
        """Without its group."""
        return self.name.rpartition("/")[2]

    @property
    def role(self) -> str | None:
        return role(self.own_name)

    @property
    def length(self) -> int:
        return max(self.shape, default=1)

    @property
    def rank(self) -> int:
        return sum(size > 1 for size in self.shape)


def in_memory(name: str, values: Array) -> list[Variable]:
    """One variable for an array, or one for each field of a table of records."""
    if values.dtype.names:
        return [part for key in values.dtype.names for part in in_memory(f"{name}/{key}".lstrip("/"), values[key])]
    return [Variable(name, shape=values.shape, dtype=values.dtype, load=values.__getitem__)]
