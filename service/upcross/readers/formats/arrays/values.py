"""The numbers that a stored array stands for."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from upcross.arrays import Array, Floats
from upcross.readers.formats.arrays.variables import Variable
from upcross.readers.formats.text.cells import Marks, Parser, kind_of
from upcross.readers.table import Kind, Source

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
