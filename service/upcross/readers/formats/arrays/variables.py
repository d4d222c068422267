"""A named array and its attributes, whichever format holds it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from upcross.arrays import Array
from upcross.readers.columns.names import role, words

# Those that are read, whatever their letter case.
ATTRIBUTES = (
    *("units", "unit", "standard_name", "long_name", "description", "comment", "calendar", "positive"),
    *("scale_factor", "add_offset", "_unsigned"),
    *("_fillvalue", "missing_value", "valid_min", "valid_max", "valid_range"),
    *("axis", "bounds", "cf_role", "sample_dimension", "instance_dimension"),
    *("ancillary_variables", "ancillary_variable", "flag_values", "flag_masks", "flag_meanings"),
)
SHORTEST = 8  # values in a series
LONGEST_TEXT = 1024  # characters to which a file may pad a time or a label: a chosen bound


@dataclass(frozen=True)
class Variable:
    name: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    load: Callable[[tuple[int | slice, ...]], Array]
    """A slice gives fewer values than `shape` says where the last were never written."""
    attributes: Mapping[str, Any] = field(default_factory=dict)  # by their names in lower case
    dimensions: tuple[str, ...] = ()  # a path or nothing for each axis; empty where the format has none
    remarks: tuple[str, ...] = ()  # what its other attributes, and those of its groups, say of units

    def texts(self, attribute: str) -> list[str]:
        return texts_of(self.attributes.get(attribute, ()))

    def text(self, attribute: str) -> str:
        return " ".join(self.texts(attribute))

    @property
    def unit(self) -> str:
        return next(iter(self.texts("units")), "") or self.text("unit")

    @property
    def standard_name(self) -> str:
        return self.text("standard_name")

    @property
    def is_coordinate(self) -> bool:
        """Whether it is named after its only dimension."""
        return self.dimensions == (self.name,)

    @property
    def longest_dimension(self) -> str:
        return self.dimensions[int(np.argmax(self.shape))] if self.dimensions else ""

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


def texts_of(value: Any) -> list[str]:
    values = np.ravel(value).tolist()
    return [item.decode(errors="replace") if isinstance(item, bytes) else str(item) for item in values]


def speaks_of_units(name: object) -> bool:
    return isinstance(name, str) and "unit" in name.lower()


def remark_of(name: str, value: Any) -> str:
    """An attribute or a variable such as `eta_units`, as a line of a header would give it."""
    return f"{' '.join(words(name))}: {' '.join(texts_of(value))[:LONGEST_TEXT]}"


def remarks_among(attributes: Mapping[str, Any]) -> tuple[str, ...]:
    return tuple(remark_of(key, attributes[key]) for key in attributes if speaks_of_units(key))


def with_characters_joined(variable: Variable) -> Variable:
    """netCDF's text, whose last axis holds single characters, as an array of strings. Any other is left as it is."""
    if variable.dtype != "S1" or len(variable.shape) < 2 or not 1 < variable.shape[-1] <= LONGEST_TEXT:
        return variable
    dtype = np.dtype(f"S{variable.shape[-1]}")

    def load(index: tuple[int | slice, ...]) -> Array:
        return np.ascontiguousarray(variable.load((*index, slice(None)))).view(dtype)[..., 0]

    return replace(variable, shape=variable.shape[:-1], dtype=dtype, load=load, dimensions=variable.dimensions[:-1])


def in_memory(name: str, values: Array) -> list[Variable]:
    """One variable for an array, or one for each field of a table of records."""
    if values.dtype.names:
        return [part for key in values.dtype.names for part in in_memory(f"{name}/{key}".lstrip("/"), values[key])]
    return [Variable(name, shape=values.shape, dtype=values.dtype, load=values.__getitem__)]
