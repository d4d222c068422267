"""Which column holds what. Where more than one answer is plausible, the caller is asked."""

from upcross.errors import InputError
from upcross.options import RecordOptions
from upcross.readers.columns import times
from upcross.readers.columns.elevation import elevation_candidates, is_of_fixed_points, varies_as_a_wave
from upcross.readers.columns.lookup import describe_columns, find_column, label, labels
from upcross.readers.columns.names import role, split_unit, squeezed
from upcross.readers.quality.names import is_flag
from upcross.readers.table import Column, Table
from upcross.warnings import Code
from upcross.waves.notes import ReadingNotes

OPTIONS = {"time": "time_column", "eta": "eta_column", "s": "slope_column", "w_dot": "w_dot_column"}
EXACT = {"time": "t", "eta": "eta", "s": "s", "w_dot": "w_dot"}
STATION_KEYS = {"station", "xp", "yp"}  # what tells one station's rows from another's
_NOT_TO_CHOOSE = "aside"  # the role of a column that is read only if an option names it


def select(table: Table, options: RecordOptions, notes: ReadingNotes) -> dict[str, int]:
    """The index of `eta`, and of each of `time`, its parts, `s`, `w_dot`, `run` and `station` that is there."""
    choice = _Choice(table, options, notes)
    chosen = choice.chosen
    if table.has_stations and "eta" not in chosen:
        choice.elevation(station=None)  # its group and its dimension settle the other variables
    if table.has_stations:
        choice.keep_to_the_elevations_axis()
    choice.time()
    if "eta" in chosen or choice.free("eta", "probe"):
        choice.one("station", choice.free("station"))
        choice.positions()
    stations = table.has_stations or bool(STATION_KEYS & chosen.keys())
    if "eta" not in chosen:
        choice.elevation(station=None if stations else options.station)
    elif not stations:
        options.station_index(1)
    choice.one("run", choice.free("run"))
    choice.one("s", choice.free("s", "eta_x"))
    choice.one("w_dot", choice.free("w_dot"))
    if "time" not in chosen and not choice.rate:
        raise InputError(f"Found no time column. {describe_columns(table)} Set `time_column`, or `sample_rate` in Hz.")
    for what, option in OPTIONS.items():
        if what in chosen:
            notes.choose(option, label(table, chosen[what]).strip("`"))
    return chosen


def _role_of(column: Column) -> str | None:
    if column.only_describes:
        return _NOT_TO_CHOOSE
    return "flag" if is_flag(column.name) else role(column.name) or role(column.meaning)


def _is_a_whole_time(column: Column) -> bool:
    """A coordinate without a unit may only count the samples."""
    return bool(column.unit) or column.kind == "date"


class _Choice:
    """The columns chosen so far: first those that the options name, then by their names and values."""

    def __init__(self, table: Table, options: RecordOptions, notes: ReadingNotes) -> None:
        self.table = table
        self.options = options
        self.notes = notes
        self.rate = options.sample_rate or table.sample_rate
        self.roles = [_role_of(column) for column in table.columns]
        self.chosen = {
            what: find_column(table, option, str(wanted).strip())
            for what, option in OPTIONS.items()
            if (wanted := getattr(options, option)) is not None
        }
        if len(set(self.chosen.values())) < len(self.chosen):
            raise InputError("Two of the column options name the same column. Give each its own.")
        gauges = [i for i in self.free("station") if table.columns[i].kind == "number"]
        for index, values in times.previews(table, gauges).items():
            if varies_as_a_wave(values):
                self.roles[index] = "probe"

    def free(self, *roles: str | None) -> list[int]:
        return [i for i, found in enumerate(self.roles) if found in roles and i not in self.chosen.values()]

    def one(self, what: str, candidates: list[int]) -> None:
        """Choose the only candidate, or the only one with the plain table's name."""
        if what in self.chosen:
            return
        columns = self.table.columns
        if "eta" in self.chosen:
            candidates = self._beside_elevation(what, candidates)
        exact = [i for i in candidates if split_unit(columns[i].name).stem == EXACT.get(what, what)]
        if len(exact or candidates) > 1:
            remedy = f"Set `{OPTIONS[what]}` to one of them." if what in OPTIONS else "Keep only one of them."
            raise InputError(f"More than one column could be `{what}`: {labels(self.table, candidates)}. {remedy}")
        if candidates:
            self.chosen[what] = (exact or candidates)[0]

    def _beside_elevation(self, what: str, candidates: list[int]) -> list[int]:
        columns = self.table.columns
        eta = columns[self.chosen["eta"]]
        own = [i for i in candidates if columns[i].group == eta.group]
        if what == "station":
            return [i for i in own if columns[i].length == eta.length]
        # Another group's slope is another probe's, but its clock may serve them all.
        return own if own or what != "time" else candidates

    def keep_to_the_elevations_axis(self) -> None:
        """Set aside the variables of other instruments, which run along other dimensions."""
        columns = self.table.columns
        eta = columns[self.chosen["eta"]]
        clocks = [i for i in self.free("time", None) if self.roles[i] or columns[i].kind in ("date", "clock")]
        same_length = [i for i in clocks if columns[i].length == eta.length]
        same_dimension = [i for i in same_length if eta.dimension and columns[i].dimension == eta.dimension]
        coordinate = [i for i in same_dimension if columns[i].path == eta.dimension and _is_a_whole_time(columns[i])]
        # With no other way to tell the time, one of another length is kept, and the difference reported.
        kept = coordinate or same_dimension or same_length or ([] if self.rate else clocks)
        for index in set(clocks) - set(kept):
            self.roles[index] = _NOT_TO_CHOOSE
        for index in self.free("s", "eta_x", "w_dot", "run"):
            if eta.dimension and columns[index].dimension != eta.dimension and columns[index].length != eta.length:
                self.roles[index] = _NOT_TO_CHOOSE

    def positions(self) -> None:
        """Coordinates that tell stations apart, where no column labels them."""
        if "station" in self.chosen or self.table.has_stations:
            return
        for what in ("xp", "yp"):
            for index, values in times.previews(self.table, self.free(what)[:1]).items():
                if is_of_fixed_points(values):
                    self.chosen[what] = index

    def time(self) -> None:
        """The time, and any other columns that hold parts of it."""
        columns = self.table.columns
        named = [i for i in self.free("time", None) if self.roles[i] or columns[i].kind in ("date", "clock")]
        self.chosen |= self._parts(named)
        if "time" not in self.chosen:
            self._whole_time(named)
        if "time" not in self.chosen:
            return
        time = self.chosen["time"]
        if columns[time].kind == "clock":
            self.one("date", [i for i in self.free("time", None) if columns[i].kind == "date"][:1])
        if (fraction := times.fraction_column(self.table, time, self.free(None))) is not None:
            self.chosen["fraction"] = fraction
        if parts := sorted(i for what, i in self.chosen.items() if what not in OPTIONS):
            self.notes.choose("time_parts", labels(self.table, sorted([*parts, time])).replace("`", ""))

    def _parts(self, named: list[int]) -> dict[str, int]:
        """The columns of a time that is spread over several, unless another holds it whole."""
        asked = [self.chosen["time"]] if "time" in self.chosen else []
        free = sorted(self.free("time", "s", None) + asked)
        parts = times.named_parts(self.table, free)
        only_seconds = all(squeezed(self.table.columns[i].name).startswith("sec") for i in named)
        if not parts and only_seconds and not self.table.has_stations:
            parts = times.unnamed_parts(self.table, free)
        if not parts or asked:
            return parts if [parts.get("time")] == asked else {}
        rivals = [i for i in named if i not in parts.values()]
        return parts if times.finest_clocks(self.table, [parts["time"], *rivals]) == [parts["time"]] else {}

    def _whole_time(self, named: list[int]) -> None:
        columns = self.table.columns
        if any(columns[i].kind == "clock" for i in named):
            named = [i for i in named if columns[i].kind != "date"]
        if len(named) > 1 or (named and self.rate):
            named = times.finest_clocks(self.table, named)
        if named or self.table.has_stations:
            self.one("time", named)
            return
        rising, counters = times.rising_columns(self.table, [i for i in self.free(None) if columns[i].kind == "number"])
        for index in counters:
            self.roles[index] = "counter"  # or seconds at 1 Hz: only the caller knows
        self.one("time", rising)
        if "time" in self.chosen and columns[self.chosen["time"]].name:
            self.notes.warn(
                Code.layout_assumed(
                    f"Took {label(self.table, self.chosen['time'])}, which rises steadily, for the time."
                )
            )

    def elevation(self, *, station: int | None) -> None:
        """`station` is which of several columns to take."""
        roles = {i: found for i, found in enumerate(self.roles) if i not in self.chosen.values()}
        candidates = elevation_candidates(self.table, roles, station=station, notes=self.notes)
        known = {roles[i] for i in candidates} & {"eta", "probe"}
        if station and candidates:
            candidates = [candidates[self.options.station_index(len(candidates), ", one in each column")]]
            if known and roles[candidates[0]] is None:
                self.notes.warn(
                    Code.reading_uncertain(
                        f"Took {label(self.table, candidates[0])} for station {station}, though it is not named as a "
                        "probe. If it is not one, set `eta_column`."
                    )
                )
        elif "eta" not in known and len(candidates) != 1:
            found = f"It may be any of {labels(self.table, candidates)}." if known else describe_columns(self.table)
            timed = "time" in self.chosen or self.free("time") or self.rate
            raise InputError(
                f"Cannot tell which column is the elevation. {found} Set `eta_column`"
                + (", or `station` to count the probes" if known and not self.table.has_stations else "")
                + ("." if timed else ", and `time_column` or `sample_rate`.")
            )
        elif not known and self.table.columns[candidates[0]].name:
            self.notes.warn(
                Code.layout_assumed(f"Took {label(self.table, candidates[0])}, the only one left, for the elevation.")
            )
        self.one("eta", candidates)
