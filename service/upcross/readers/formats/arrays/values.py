"""The numbers that a stored array stands for."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from upcross.arrays import Array, Floats
from upcross.readers.formats.arrays.variables import Variable
from upcross.readers.formats.text.cells import Parser, kind_of
from upcross.readers.table import Kind, Source

_UNWRITTEN = {"i2": -32767, "i4": -2147483647, "u2": 65535}  # netCDF's fill where none is declared
_TEXT_PREVIEW = 20  # cells along each axis that tell what an array of text holds


def kind_held(variable: Variable, source: Source) -> Kind:
    if variable.dtype.kind in "US":
        first = tuple(slice(_TEXT_PREVIEW) if size > 1 else 0 for size in variable.shape)
        source.budget.require("decompressed_bytes", _TEXT_PREVIEW**2 * variable.dtype.itemsize)
        return kind_of([cell.strip() for cell in np.ravel(variable.load(first)).astype(str)])
    return "date" if variable.dtype.kind == "M" else "number"


def series_of(variable: Variable, source: Source, *, axis: int, station: int, rows: int | None) -> Floats:
    source.budget.require("rows", variable.shape[axis])
    source.budget.require("decompressed_bytes", variable.shape[axis] * variable.dtype.itemsize)
    index: list[int | slice] = [station if size > 1 else 0 for size in variable.shape]
    index[axis] = slice(rows)
    stored = np.asarray(variable.load(tuple(index)))
    if stored.dtype.kind in "US":
        parser = Parser(kind_held(variable, source))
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
