"""Along which axis a variable runs in time, and which of its values are one station's (CF 4.4, 7.1 and 9.3)."""

import math
from collections.abc import Sequence

import numpy as np

from upcross.arrays import Floats, Ints
from upcross.errors import InputError
from upcross.readers.columns.names import DURATIONS, fold, quoted, role, split_origin
from upcross.readers.formats.arrays.values import series_of
from upcross.readers.formats.arrays.variables import Variable
from upcross.readers.table import Source

# Attributes by which a ragged array is known: on the number of samples of each station, or on each sample's station.
_COUNTS = "sample_dimension"
_INDICES = "instance_dimension"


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

    def at_station(self, variable: Variable, rows: int | None = None) -> Floats:
        """The series of the station that is wanted, whole or as far as a row."""
        axis = self.along(variable)
        count = math.prod(variable.shape) // variable.shape[axis]
        if self.is_ragged(variable) and count == 1:
            own = self._samples_of_station(variable)[:rows]
            stop = int(own[-1]) + 1 if len(own) else 0
            return series_of(variable, self._source, axis=axis, station=0, rows=stop)[own]
        station = 0
        if count > 1 and not (rows and variable.role == "time"):
            station = self._source.options.station_index(count, f" in {quoted(variable.name)}")
        return series_of(variable, self._source, axis=axis, station=station, rows=rows)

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
