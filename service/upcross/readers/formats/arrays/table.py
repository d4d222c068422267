"""Files of named arrays as a table, following the CF conventions where attributes are given."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from upcross.arrays import Floats
from upcross.errors import InputError
from upcross.readers.columns.names import quoted, role
from upcross.readers.formats.arrays.axes import Axes, states_time
from upcross.readers.formats.arrays.flags import flags_of, has_flag_codes
from upcross.readers.formats.arrays.values import kind_held, series_of
from upcross.readers.formats.arrays.variables import LONGEST_TEXT, SHORTEST, Variable, remark_of, speaks_of_units
from upcross.readers.quality.flag import Flag
from upcross.readers.table import Column, NoSamplesError, Source, Table
from upcross.waves.notes import listing

_RATES = {"fs", "samplerate", "samplingrate", "samplingfrequency", "xyzsamplerate"}


def as_table(format: str, variables: Sequence[Variable], source: Source) -> Table:
    source.budget.require("columns", len(variables))
    usable = [v for v in variables if v.dtype.kind in "bfiuMmUS" and all(v.shape) and v.dtype != "S1"]
    _refuse_grids(usable, source)
    series = [v for v in usable if _is_long_enough(v, source) and v.rank <= 2 and v.dtype.kind != "b"]
    sizes = [math.prod(variable.shape) for variable in variables if variable.role in ("eta", "probe")]
    if sizes and not any(sizes) and not source.subject.may_be_short:
        raise NoSamplesError("Its elevation has no values. Give a file that holds a wave record.")
    if not series:
        found = listing([f"{quoted(v.name)} {v.shape}" for v in variables], 12) or "nothing"
        error = NoSamplesError if all(variable.length < SHORTEST for variable in variables) else InputError
        raise error(f"It holds no time series, only {found}. Give arrays along time, or along time and station.")
    rate = _sample_rate(usable)
    if len(series) == 1 and series[0].rank == 2 and series[0].role not in ("eta", "probe"):
        return replace(_matrix(format, series[0], source), sample_rate=rate)
    axes = Axes(usable, series, source)
    said = _units_as_variables(usable)
    columns = [_column(variable, axes, source, said=said) for variable in series]

    def has_stations(index: int) -> bool:
        variable = series[index]
        return variable.rank == 2 or "station" in (variable.role, columns[index].meaning) or axes.is_ragged(variable)

    def read(indices: Sequence[int], rows: int | None) -> list[Floats]:
        if not rows and not any(map(has_stations, indices)):
            source.options.station_index(1)
        return [axes.at_station(series[index], rows) for index in indices]

    def flags(index: int) -> list[Flag]:
        return flags_of(series[index], usable, axes, source)

    return Table(format, columns, read, sample_rate=rate, has_stations=True, flags=flags)


def _refuse_grids(variables: list[Variable], source: Source) -> None:
    subject = source.subject
    for variable in variables:
        roles = (subject.role(variable.own_name), subject.role(variable.standard_name))
        if subject.height and subject.height in roles and variable.rank > 2:
            raise InputError(
                f"{quoted(variable.name)} is a grid of shape {variable.shape}. Save the one point that is wanted."
            )


def _is_long_enough(variable: Variable, source: Source) -> bool:
    if source.subject.may_be_short and variable.shape and source.subject.role(variable.own_name):
        return True
    return variable.length >= SHORTEST


def _units_as_variables(variables: list[Variable]) -> dict[str, list[str]]:
    """What single strings such as `eta_unit` say, by their group. They serve where a format has no attributes."""
    said: dict[str, list[str]] = {}
    for variable in variables:
        is_short_text = variable.rank == 0 and variable.dtype.kind in "US" and variable.dtype.itemsize <= LONGEST_TEXT
        if is_short_text and speaks_of_units(variable.own_name):
            value = variable.load((0,) * len(variable.shape))
            said.setdefault(variable.group, []).append(remark_of(variable.own_name, value))
    return said


def _column(variable: Variable, axes: Axes, source: Source, *, said: dict[str, list[str]]) -> Column:
    described = filter(None, map(variable.text, ("long_name", "description", "comment")))
    # As in CF's platform_heave_down.
    way = "down" if variable.standard_name.endswith("_down") else ""
    return Column(
        name=variable.own_name,
        unit="s" if variable.dtype.kind == "m" else variable.unit,
        kind=kind_held(variable, source),
        meaning=_meaning(variable),
        group=variable.group,
        calendar=variable.text("calendar"),
        length=axes.length(variable),
        dimension=axes.dimension(variable),
        only_describes=axes.only_describes(variable) or has_flag_codes(variable),
        positive=variable.text("positive").strip().lower() or way,
        remarks=(*described, *variable.remarks, *said.get(variable.group, said.get("", []))),
    )


def _meaning(variable: Variable) -> str:
    if states_time(variable):
        return "time"
    if variable.text("cf_role") == "timeseries_id":
        return "station"
    long_name = variable.text("long_name")
    return variable.standard_name or (long_name if role(long_name) in ("eta", "probe") else "")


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
