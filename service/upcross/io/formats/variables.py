"""A named array and its attributes, whichever format holds it."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa

from upcross.arrays import Array, Floats, Ints
from upcross.errors import InputError
from upcross.io.formats.text_cells import Marks, Parser, kind_of
from upcross.io.names import DURATIONS, fold, quoted, role, split_origin, words
from upcross.io.table import Kind, Source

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


# The numbers that a stored array stands for.


# netCDF's fill where none is declared, from netcdf.h. Bytes have one too, which is not to be taken as missing.
_UNWRITTEN = {
    "i2": -32767,
    "i4": -2147483647,
    "i8": -9223372036854775806,
    "u2": 65535,
    "u4": 4294967295,
    "u8": 18446744073709551614,
    "f4": 9.9692099683868690e36,
    "f8": 9.9692099683868690e36,
}
_TEXT_PREVIEW = 20  # cells along each axis that tell what an array of text holds


def kind_held(variable: Variable, source: Source) -> Kind:
    if variable.dtype.kind in "US":
        return kind_of(_first_cells(variable, source))
    return "date" if variable.dtype.kind == "M" else "number"


def _first_cells(variable: Variable, source: Source) -> list[str]:
    first = tuple(slice(_TEXT_PREVIEW) if size > 1 else 0 for size in variable.shape)
    source.budget.require("decompressed_bytes", _TEXT_PREVIEW**2 * variable.dtype.itemsize)
    return [cell.strip() for cell in _strings(np.ravel(variable.load(first))).to_pylist()]


def _strings(stored: Array) -> pa.Array:
    if stored.dtype.kind == "U":
        return pa.array(stored, pa.string())
    try:
        return pa.array(stored, pa.binary()).cast(pa.string())
    except pa.ArrowInvalid:  # a legacy code page
        return pa.array(np.strings.decode(stored, "latin-1"), pa.string())


def series_of(variable: Variable, source: Source, *, axis: int, station: int, rows: int | None) -> Floats:
    """The values along `axis`, whole or as far as a row, with NaN where one is missing or was never written."""
    source.budget.require("rows", variable.shape[axis])
    source.budget.require("decompressed_bytes", variable.shape[axis] * variable.dtype.itemsize)
    index: list[int | slice] = [station if size > 1 else 0 for size in variable.shape]
    index[axis] = slice(rows)
    values = _numbers_of(np.asarray(variable.load(tuple(index))), variable, source)
    unwritten = len(range(variable.shape[axis])[:rows]) - len(values)
    return np.r_[values, np.full(unwritten, np.nan)] if unwritten else values


def labels_of(variable: Variable, source: Source) -> list[str]:
    """The different words of a series of text, in the order of the numbers that `series_of` gives them."""
    parser = Parser("label")
    parser(_strings(np.ravel(variable.load(tuple(slice(None) for _ in variable.shape)))))
    return parser.labels


def _numbers_of(stored: Array, variable: Variable, source: Source) -> Floats:
    if stored.dtype.kind in "US":
        cells = _first_cells(variable, source)
        parser = Parser(kind_of(cells), Marks.of(cells))
        return parser.settle([parser(_strings(stored))])
    if stored.dtype.kind in "Mm":
        since = stored - np.datetime64(0, "s") if stored.dtype.kind == "M" else stored
        return np.asarray(since / np.timedelta64(1, "s"))
    return _unpacked(stored, variable)


def _unpacked(stored: Array, variable: Variable) -> Floats:
    """Mask fill values and values out of range, then scale."""
    signed = stored.dtype
    if variable.text("_unsigned").lower() == "true" and signed.kind == "i":
        stored = stored.view(signed.str.replace("i", "u"))

    def numbers(name: str, default: Sequence[float] = ()) -> Array:
        value = np.ravel(variable.attributes.get(name, default))
        return value.astype(np.float64) if value.dtype.kind in "USO" else value

    def as_stored(name: str, default: Sequence[float] = ()) -> Array:
        """Classic netCDF has no unsigned types, so that these attributes are written as signed too."""
        value = numbers(name, default)
        return value.astype(stored.dtype) if stored.dtype != signed and value.dtype.kind == "i" else value

    missing = np.zeros(len(stored), bool)
    has_default = (variable.attributes or variable.dimensions) and stored.dtype == signed
    unwritten = [_UNWRITTEN[kind]] if (kind := signed.str[1:]) in _UNWRITTEN and has_default else []
    for fill in (*as_stored("_fillvalue", unwritten), *as_stored("missing_value")):
        missing |= stored == (fill.astype(stored.dtype) if stored.dtype.kind == "f" else fill)
    # By way of text, since 0.01 in single precision means 0.01.
    scale = float(str(numbers("scale_factor", [1.0])[0]))
    offset = float(str(numbers("add_offset", [0.0])[0]))
    values = stored.astype(np.float64) * scale + offset
    limits = [*as_stored("valid_range")] or [*as_stored("valid_min", [-np.inf]), *as_stored("valid_max", [np.inf])]
    for limit, beyond in zip(limits, (np.less, np.greater), strict=False):
        # Limits are in the stored type. Some writers give them unpacked, which shows by their type.
        missing |= beyond(values if limit.dtype.kind == "f" and stored.dtype.kind != "f" else stored, limit)
    values[missing] = np.nan
    return values


# Along which axis a variable runs in time, and which of its values are one station's (CF 4.4, 7.1 and 9.3).


# Attributes by which a ragged array is known: on the number of samples of each station, or on each sample's station.
_COUNTS = "sample_dimension"
_INDICES = "instance_dimension"
# Axes that are not of stations: ERA5's final and preliminary versions, and the depths of a mooring's instruments.
_LAYER = re.compile(r"expver|dep(th|h)?\w{0,9}|z|z?lev(el)?|height|alt(itude)?", re.IGNORECASE)
_MOST_LAYERS = 100


def states_time(variable: Variable) -> bool:
    """Whether its attributes say that it is a time, whatever it is called."""
    unit, origin = split_origin(fold(variable.unit))
    if " since " in variable.unit or variable.text("axis").upper() == "T":
        return True
    return unit in DURATIONS and (bool(origin) or variable.is_coordinate)


def is_time(variable: Variable) -> bool:
    return (
        states_time(variable) or variable.dtype.kind == "M" or "time" in (variable.role, role(variable.standard_name))
    )


class Axes:
    """The variables of one file, as their dimensions tie them together."""

    def __init__(self, variables: Sequence[Variable], series: Sequence[Variable], source: Source) -> None:
        """`series` are those of the `variables` that are long enough to be one."""
        self._source = source
        self._by_name = {variable.name: variable for variable in variables}
        self._clocks = [v for v in variables if v.rank == 1 and is_time(v)]
        self._clock_lengths = {v.length for v in series if v.rank == 1 and is_time(v)}
        self._clock_dimensions = {v.longest_dimension for v in self._clocks} - {""}
        self._bounds = {bounds.name for v in variables for bounds in self.named_by(v, "bounds")}
        self._ragged = {v.text(_COUNTS).strip(): v for v in variables if v.text(_COUNTS)}
        self._ragged |= {v.longest_dimension.rpartition("/")[2]: v for v in variables if v.text(_INDICES)}
        self._ragged.pop("", None)

    def named_by(self, variable: Variable, attribute: str) -> list[Variable]:
        """The variables that an attribute lists. Each is sought in the same group, and then in those above it."""
        found = []
        for name in variable.text(attribute).replace(",", " ").split():
            groups = variable.group.split("/")
            paths = ("/".join([*groups[:depth], name]).lstrip("/") for depth in range(len(groups), -1, -1))
            found += [self._by_name[path] for path in paths if path in self._by_name][:1]
        return found

    def along(self, variable: Variable) -> int:
        """The axis of time: by its dimension, or else by the length of a time, or else the longest."""
        by_dimension = [axis for axis, name in enumerate(variable.dimensions) if name in self._clock_dimensions]
        by_length = [axis for axis, size in enumerate(variable.shape) if size in self._clock_lengths]
        for axes in (by_dimension, by_length):
            if len(axes) == 1 and variable.shape[axes[0]] > 1:
                return axes[0]
        return int(np.argmax(variable.shape))

    def length(self, variable: Variable) -> int:
        return variable.shape[self.along(variable)]

    def dimension(self, variable: Variable) -> str:
        """The name of the axis of time. Empty where the file names none."""
        return variable.dimensions[self.along(variable)] if variable.dimensions else ""

    def clock(self, variable: Variable) -> Variable | None:
        """The time on the variable's own dimension, if that is plain."""
        dimension = self.dimension(variable)
        clocks = [clock for clock in self._clocks if dimension and clock.longest_dimension == dimension]
        clocks = [clock for clock in clocks if clock.is_coordinate] or clocks
        return clocks[0] if len(clocks) == 1 else None

    def only_describes(self, variable: Variable) -> bool:
        """Whether it holds the bounds of cells, positions along an axis, or the stations of a ragged array."""
        if variable.name in self._bounds or (variable.rank == 2 and variable.own_name.endswith(("_bnds", "_bounds"))):
            return True
        if variable.text(_COUNTS) or (variable.is_coordinate and not is_time(variable)):
            return True
        marks_stations = any(map(variable.text, (_INDICES, "cf_role"))) or variable.role == "station"
        return marks_stations and self.is_ragged(variable)

    def is_ragged(self, variable: Variable) -> bool:
        return self.dimension(variable).rpartition("/")[2] in self._ragged

    def at_station(self, variable: Variable, rows: int | None = None, *, flag_of: Variable | None = None) -> Floats:
        """The series of the station that is wanted, whole or as far as a row."""
        axis = self.along(variable)
        count = math.prod(variable.shape) // variable.shape[axis]
        if self.is_ragged(variable) and count == 1:
            own = self._samples_of_station(variable)[:rows]
            stop = int(own[-1]) + 1 if len(own) else 0
            return series_of(variable, self._source, axis=axis, station=0, rows=stop)[own]
        owner = flag_of if flag_of and flag_of.dimensions == variable.dimensions else variable
        if (layers := self._filled_layers(owner, rows)) is not None:
            return np.asarray(self._layers(variable, rows)[layers, np.arange(len(layers))])
        station = 0
        if count > 1 and not (rows and variable.role == "time"):
            station = self._source.options.station_index(count, f" in {quoted(variable.name)}")
        return series_of(variable, self._source, axis=axis, station=station, rows=rows)

    def _layers(self, variable: Variable, rows: int | None) -> Floats:
        """Shape (layers, times)."""
        axis = self.along(variable)
        self._source.budget.require("rows", math.prod(variable.shape))
        layers = range(math.prod(variable.shape) // variable.shape[axis])
        return np.array([series_of(variable, self._source, axis=axis, station=k, rows=rows) for k in layers])

    def _filled_layers(self, variable: Variable, rows: int | None) -> Ints | None:
        """The layer that holds each time's value. None unless it has layers, and they never disagree."""
        axis = self.along(variable)
        others = [k for k, size in enumerate(variable.shape) if k != axis and size > 1]
        if len(others) != 1 or not variable.dimensions or self._source.options.station:
            return None
        is_layered = _LAYER.fullmatch(variable.dimensions[others[0]].rpartition("/")[2])
        if not is_layered or variable.shape[others[0]] > _MOST_LAYERS:
            return None
        layers = self._layers(variable, rows)
        if (np.fmax.reduce(layers) > np.fmin.reduce(layers)).any():
            return None
        return np.asarray(np.isfinite(layers).argmax(axis=0))

    def samples(self, variable: Variable) -> Ints | slice:
        """Which of the values along its axis of time are those of the station that is wanted."""
        return self._samples_of_station(variable) if self.is_ragged(variable) else slice(None)

    def _samples_of_station(self, variable: Variable) -> Ints:
        layout = self._ragged[self.dimension(variable).rpartition("/")[2]]
        length = self.length(variable)
        self._source.budget.require("rows", length)
        where = f", by {quoted(layout.name)}"
        numbers = series_of(layout, self._source, axis=self.along(layout), station=0, rows=None)
        if layout.text(_INDICES):
            count = int(np.nanmax(numbers, initial=0)) + 1
            return np.flatnonzero(numbers[:length] == self._source.options.station_index(count, where))
        sizes = np.trim_zeros(np.nan_to_num(numbers), "b")  # room may be left for stations to come
        if not len(sizes) or (sizes < 0).any() or sizes.sum() > length:
            raise InputError(
                f"The stations' numbers of samples, in {quoted(layout.name)}, do not fit the {length:,} that "
                f"{quoted(variable.name)} holds. Correct them, or save one station alone."
            )
        station = self._source.options.station_index(len(sizes), where)
        return int(sizes[:station].sum()) + np.arange(int(sizes[station]))
