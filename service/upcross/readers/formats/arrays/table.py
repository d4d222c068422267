"""Files of named arrays as a table, following the CF conventions where attributes are given."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from upcross.arrays import Floats
from upcross.errors import InputError
from upcross.readers.columns.names import quoted
from upcross.readers.formats.arrays.values import kind_held, series_of
from upcross.readers.formats.arrays.variables import SHORTEST, Variable
from upcross.readers.table import Column, Source, Table
from upcross.waves.notes import listing

_RATES = {"fs", "samplerate", "samplingrate", "samplingfrequency", "xyzsamplerate"}


def as_table(format: str, variables: Sequence[Variable], source: Source) -> Table:
    source.budget.require("columns", len(variables))
    usable = [v for v in variables if v.dtype.kind in "fiuMmUS" and all(v.shape) and v.dtype != "S1"]
    _refuse_grids(usable, source)
    series = [v for v in usable if _is_long_enough(v, source) and v.rank <= 2]
    if not series:
        found = listing([f"{quoted(v.name)} {v.shape}" for v in variables], 12) or "nothing"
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
        return series_of(variable, source, axis=axis, station=station, rows=rows)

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
                f"{quoted(variable.name)} is a grid of shape {variable.shape}. Save the one point that is wanted."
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
        kind=kind_held(variable, source),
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
        lambda indices, rows: [series_of(variable, source, axis=axis, station=index, rows=rows) for index in indices],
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
