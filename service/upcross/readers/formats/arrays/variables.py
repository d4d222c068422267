"""Files of named arrays as a table, following the CF conventions where attributes are given."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa

from upcross.arrays import Array, Floats
from upcross.errors import InputError
from upcross.readers.columns.names import role
from upcross.readers.formats.text.cells import Parser, kind_of
from upcross.readers.table import Column, Kind, Source, Table
from upcross.waves.notes import listing

ATTRIBUTES = (
    *("units", "unit", "standard_name", "calendar", "scale_factor", "add_offset", "_Unsigned"),
    *("_FillValue", "missing_value", "valid_min", "valid_max", "valid_range"),
)
_RATES = {"fs", "samplerate", "samplingrate", "samplingfrequency", "xyzsamplerate"}
_UNWRITTEN = {"i2": -32767, "i4": -2147483647, "u2": 65535}  # netCDF's fill where none is declared
SHORTEST = 8  # values in a series
_TEXT_PREVIEW = 20  # cells along each axis that tell what an array of text holds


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


def as_table(format: str, variables: Sequence[Variable], source: Source) -> Table:
    source.budget.require("columns", len(variables))
    usable = [v for v in variables if v.dtype.kind in "fiuMmUS" and all(v.shape) and v.dtype != "S1"]
    _refuse_grids(usable, source)
    series = [v for v in usable if _is_long_enough(v, source) and v.rank <= 2]
    if not series:
        found = listing([f"`{v.name[:60]}` {v.shape}" for v in variables], 12) or "nothing"
        raise InputError(f"It holds no time series, only {found}. Give arrays along time, or along time and station.")
    rate = _sample_rate(usable)
    if len(series) == 1 and series[0].rank == 2 and series[0].role != "eta":
        return replace(_matrix(format, series[0], source), sample_rate=rate)
    clocks = {v.length for v in series if v.rank == 1 and (v.role == "time" or " since " in v.text("units"))}

    def values(variable: Variable, rows: int | None) -> Floats:
        along = [axis for axis, size in enumerate(variable.shape) if size in clocks]
        axis = along[0] if len(along) == 1 else int(np.argmax(variable.shape))
        count = math.prod(variable.shape) // variable.shape[axis]
        station = 0
        if count > 1 and not (rows and variable.role == "time"):
            station = source.options.station_index(count, f" in `{variable.name}`")
        return _series(variable, source, axis=axis, station=station, rows=rows)

    def read(indices: Sequence[int], rows: int | None) -> list[Floats]:
        if not rows and all(series[i].rank == 1 and series[i].role != "station" for i in indices):
            source.options.station_index(1)
        return [values(series[index], rows) for index in indices]

    columns = [_column(variable, source) for variable in series]
    return Table(format, columns, read, sample_rate=rate, has_stations=True)


def _refuse_grids(variables: list[Variable], source: Source) -> None:
    subject = source.subject
    for variable in variables:
        roles = (subject.role(variable.own_name), subject.role(variable.text("standard_name")))
        if subject.height and subject.height in roles and variable.rank > 2:
            raise InputError(
                f"`{variable.name[:60]}` is a grid of shape {variable.shape}. Save the one point that is wanted."
            )


def _is_long_enough(variable: Variable, source: Source) -> bool:
    if source.subject.may_be_short and variable.shape and source.subject.role(variable.own_name):
        return True
    return variable.length >= SHORTEST


def _column(variable: Variable, source: Source) -> Column:
    units = variable.text("units")
    return Column(
        name=variable.own_name,
        unit="s" if variable.dtype.kind == "m" else units or variable.text("unit"),
        kind=_kind(variable, source),
        meaning="time" if " since " in units else variable.text("standard_name"),
        group=variable.group,
        calendar=variable.text("calendar"),
        length=variable.length,
    )


def _matrix(format: str, variable: Variable, source: Source) -> Table:
    """A lone matrix is a table without a header."""
    axis = int(np.argmax(variable.shape))
    width = math.prod(variable.shape) // variable.length
    source.budget.require("columns", width)
    return Table(
        format,
        [Column()] * width,
        lambda indices, rows: [_series(variable, source, axis=axis, station=index, rows=rows) for index in indices],
    )


def _sample_rate(variables: list[Variable]) -> float | None:
    for variable in variables:
        name = variable.own_name.lower().replace("_", "")
        if variable.rank == 0 and variable.dtype.kind in "fiu" and (name in _RATES or name == "dt"):
            stored = np.ravel(variable.load((0,) * len(variable.shape)))[0]
            value = float(str(stored))  # 1.28 in single precision means 1.28
            if 0 < value < math.inf and variable.text("units").lower() in ("", "s", "seconds", "hz", "hertz"):
                return 1 / value if name == "dt" else value
    return None


def _kind(variable: Variable, source: Source) -> Kind:
    if variable.dtype.kind in "US":
        first = tuple(slice(_TEXT_PREVIEW) if size > 1 else 0 for size in variable.shape)
        source.budget.require("decompressed_bytes", _TEXT_PREVIEW**2 * variable.dtype.itemsize)
        return kind_of([cell.strip() for cell in np.ravel(variable.load(first)).astype(str)])
    return "date" if variable.dtype.kind == "M" else "number"


def _series(variable: Variable, source: Source, *, axis: int, station: int, rows: int | None) -> Floats:
    source.budget.require("rows", variable.shape[axis])
    source.budget.require("decompressed_bytes", variable.shape[axis] * variable.dtype.itemsize)
    index: list[int | slice] = [station if size > 1 else 0 for size in variable.shape]
    index[axis] = slice(rows)
    stored = np.asarray(variable.load(tuple(index)))
    if stored.dtype.kind in "US":
        parser = Parser(_kind(variable, source))
        return parser.settle([parser(pa.array(stored.astype(str), pa.string()))])
    if stored.dtype.kind in "Mm":
        since = stored - np.datetime64(0, "s") if stored.dtype.kind == "M" else stored
        return np.asarray(since / np.timedelta64(1, "s"))
    return _unpacked(stored, variable)


def _unpacked(stored: Array, variable: Variable) -> Floats:
    """Mask fill values and values out of range, then scale."""

    def numbers(name: str, default: Sequence[float] = ()) -> Array:
        value = np.ravel(variable.attributes.get(name, default))
        return value.astype(np.float64) if value.dtype.kind in "USO" else value

    missing = np.zeros(len(stored), bool)
    unwritten = [_UNWRITTEN[kind]] if (kind := stored.dtype.str[1:]) in _UNWRITTEN and variable.attributes else []
    for fill in (*numbers("_FillValue", unwritten), *numbers("missing_value")):
        missing |= stored == (fill.astype(stored.dtype) if stored.dtype.kind == "f" else fill)
    if variable.text("_Unsigned").lower() == "true" and stored.dtype.kind == "i":
        stored = stored.view(stored.dtype.str.replace("i", "u"))
    # By way of text, since 0.01 in single precision means 0.01.
    scale = float(str(numbers("scale_factor", [1.0])[0]))
    offset = float(str(numbers("add_offset", [0.0])[0]))
    values = stored.astype(np.float64) * scale + offset
    limits = [*numbers("valid_range")] or [*numbers("valid_min", [-np.inf]), *numbers("valid_max", [np.inf])]
    for limit, beyond in zip(limits, (np.less, np.greater), strict=False):
        # Limits are in the stored type. Some writers give them unpacked, which shows by their type.
        missing |= beyond(values if limit.dtype.kind == "f" and stored.dtype.kind != "f" else stored, limit)
    values[missing] = np.nan
    return values
