"""Which column of a record holds what."""

import re
from collections.abc import Mapping

import numpy as np

from upcross.arrays import Floats
from upcross.errors import InputError
from upcross.io import time_columns
from upcross.io.descriptions import ACCELERATION, LENGTH, SLOPE, contradiction
from upcross.io.flags import is_flag
from upcross.io.names import LENGTHS, MOTIONS, RATIOS, role, split_unit, squeezed, words
from upcross.io.table import TO_CHOOSE_FROM, Column, Table, describe_columns, find_column, label, labels
from upcross.io.units import stated_unit
from upcross.options import RecordOptions
from upcross.records.notes import ReadingNotes
from upcross.warnings import Code

# Which columns could be the elevation. A body's motion never is, where a wave probe stands beside it.


_OF_ANYTHING = {"elevation", "elev"}  # names that a body's or an antenna's height may have too
# Words in a name that is not known. The first hint at a probe, unless one of the second is there too.
_OF_THE_SURFACE = re.compile(r"wave.*|.*elev.*|z?eta|probe|gauge|gage|level|surface|swl|wl|wp|wg|whm|incident|welle.*")
_OF_ANOTHER_THING = re.compile(
    r"period|dir.*|freq.*|hs|tp|vel.*|acc.*|force|press.*|.*maker|paddle|batt.*|temp.*|elv|number|f[xyz]i|m[xyz]i"
)
# What a buoy logs beside its heave.
_OF_A_BUOY = re.compile(
    r"(out|xyz|displacement)?[xy](displacement)?|(north|west|east)(ing)?|[newi]|lat(itude)?|lon(g|gitude)?"
    r"|millis|record|sample|count(er)?|.*index|"
)
_OTHER_MOTIONS = {"surge", "sway", "roll", "pitch", "yaw"}
# Chosen margins between a wave, which falls half the time, and labels, which are few or come round in order.
_MOST_LABELS = 16
_LEAST_FALLING_SHARE = 0.2  # of the changes
_LEAST_REPEATS = 2  # of each point's coordinate, among the first rows


def varies_as_a_wave(values: Floats) -> bool:
    """Whether a column named `gauge` or `probe` holds a probe's readings, and not labels of stations."""
    known = values[np.isfinite(values)]
    steps = np.diff(known)
    falls = np.count_nonzero(steps < 0)
    return bool(len(np.unique(known)) > _MOST_LABELS and falls > _LEAST_FALLING_SHARE * np.count_nonzero(steps))


def is_of_fixed_points(values: Floats) -> bool:
    """Whether a coordinate takes the same few values again and again, as a moving body's does not."""
    known = values[np.isfinite(values)]
    return bool(len(known) and _LEAST_REPEATS * len(np.unique(known)) <= len(known))


def elevation_candidates(
    table: Table, roles: Mapping[int, str | None], *, station: int | None, notes: ReadingNotes
) -> list[int]:
    """`roles` are those of the columns that are still free. `station`, from 1, is which of several probes to take."""
    columns = table.columns
    numbers = [i for i in roles if columns[i].kind == "number"]
    motions = [i for i in roles if roles[i] == "eta" and _is_motion(columns[i])]
    surfaces = [i for i in roles if roles[i] == "eta" and i not in motions]
    probes = [i for i in numbers if roles[i] == "probe"]
    unknown = [i for i in numbers if roles[i] is None]
    if surfaces or probes or motions:
        lengths = {columns[i].length for i in (*surfaces, *probes, *motions)}
        unknown = [i for i in unknown if columns[i].length in lengths]
    hinted = [i for i in unknown if _hints_at_surface(columns[i])]

    if surfaces:
        vague = all(squeezed(columns[i].name) in _OF_ANYTHING for i in surfaces)
        candidates = sorted(surfaces + motions) if vague and not station else surfaces
        if probes:
            notes.warn(
                Code.layout_assumed(
                    f"Passed over {labels(table, probes)}. If the wave to read is there, set `eta_column`."
                )
            )
    elif probes:
        candidates = sorted(probes + hinted)
        if station:
            candidates = _as_counted(table, candidates, unknown, station)
    elif motions and hinted:
        candidates = hinted if station and len(hinted) > 1 else sorted(motions + hinted)
        if station and len(hinted) == 1:
            raise InputError(f"Any of {labels(table, candidates)} could be the wave. Set `eta_column` to one of them.")
    elif motions and (rivals := _lengths_beside_a_body(table, unknown)):
        found = labels(table, sorted(motions + rivals))
        raise InputError(f"It holds a body's motions, and any of {found} could be the wave. Set `eta_column`.")
    elif motions:
        candidates = motions
        _check_motion(table, motions, unknown, notes)
    else:
        candidates = unknown or [i for i in numbers if roles[i] in ("station", "run", "flag")]
    if passed := [i for i in motions if i not in candidates]:
        notes.choose("body_motion", f"{labels(table, passed).replace('`', '')} (not taken for the wave)")
    return candidates


def _is_motion(column: Column) -> bool:
    """Whether its name, and its standard or long name, call it nothing more."""
    return all(squeezed(name) in MOTIONS for name in (column.name, column.meaning) if role(name) in ("eta", "probe"))


def _hints_at_surface(column: Column) -> bool:
    found = words(column.name)
    if any(map(_OF_ANOTHER_THING.fullmatch, found)):
        return False
    return any(map(_OF_THE_SURFACE.fullmatch, found)) and _may_be_a_length(column)


def _may_be_a_length(column: Column) -> bool:
    return stated_unit(column) in LENGTHS | RATIOS and squeezed(column.name) not in _OTHER_MOTIONS


def _lengths_beside_a_body(table: Table, unknown: list[int]) -> list[int]:
    """Where a column is named as surge, the heave is no buoy's, and any other length may be a probe's."""
    if not any(squeezed(table.columns[i].name) in ("surge", "sway") for i in unknown):
        return []
    return [i for i in unknown if stated_unit(table.columns[i]) in LENGTHS and _may_be_a_length(table.columns[i])]


def _as_counted(table: Table, probes: list[int], unknown: list[int], station: int) -> list[int]:
    """The columns that `station` counts. One of an unknown name may be a probe too, and would shift the count."""
    every = sorted({*probes, *(i for i in unknown if _may_be_a_length(table.columns[i]))})
    if station > len(probes) or every[station - 1] == probes[station - 1]:
        return every
    numbers_in_name = re.findall(r"[1-9]\d*", squeezed(table.columns[probes[station - 1]].name))
    if numbers_in_name != [str(station)]:
        either = labels(table, [every[station - 1], probes[station - 1]])
        raise InputError(f"`station` is {station}, which could be either of {either}. Set `eta_column` instead.")
    return probes


def _check_motion(table: Table, motions: list[int], unknown: list[int], notes: ReadingNotes) -> None:
    others = [i for i in unknown if not _OF_A_BUOY.fullmatch(squeezed(table.columns[i].name))]
    if others and len(motions) == 1:
        notes.warn(
            Code.reading_uncertain(
                f"Took {label(table, motions[0])} for the wave, which it is only for a buoy that follows the surface. "
                f"If a wave probe is among {labels(table, others)}, set `eta_column`."
            )
        )


# Which column holds what. Where more than one answer is plausible, the caller is asked.


OPTIONS = {"time": "time_column", "eta": "eta_column", "s": "slope_column", "w_dot": "w_dot_column"}
EXACT = {"time": "t", "eta": "eta", "s": "s", "w_dot": "w_dot"}
STATION_KEYS = {"station", "xp", "yp"}  # what tells one station's rows from another's
_QUANTITIES = {"eta": LENGTH, "probe": LENGTH, "s": SLOPE, "eta_x": SLOPE, "w_dot": ACCELERATION}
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
        for index, values in time_columns.previews(table, gauges).items():
            if varies_as_a_wave(values):
                self.roles[index] = "probe"
        self._set_aside_other_quantities()

    def _set_aside_other_quantities(self) -> None:
        """A lone elevation is kept, since a column of an unknown name would be taken in its place."""
        columns = self.table.columns
        reasons = {i: contradiction(columns[i], _QUANTITIES[str(self.roles[i])]) for i in self.free(*_QUANTITIES)}
        elevations = self.free("eta", "probe")
        is_lone = "eta" not in self.chosen and all(reasons[i] for i in elevations)
        for index, reason in reasons.items():
            name = label(self.table, index)
            if reason and is_lone and index in elevations:
                self.notes.warn(Code.reading_uncertain(f"{name} may be no elevation: {reason}. Check `eta_column`."))
            elif reason:
                self.roles[index] = _NOT_TO_CHOOSE
                self.notes.warn(Code.layout_assumed(f"Passed over {name}, since {reason}."))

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
            found = labels(self.table, candidates, TO_CHOOSE_FROM)
            raise InputError(f"More than one column could be `{what}`: {found}. {remedy}")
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
            for index, values in time_columns.previews(self.table, self.free(what)[:1]).items():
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
        if (fraction := time_columns.fraction_column(self.table, time, self.free(None))) is not None:
            self.chosen["fraction"] = fraction
        if parts := sorted(i for what, i in self.chosen.items() if what not in OPTIONS):
            self.notes.choose("time_parts", labels(self.table, sorted([*parts, time])).replace("`", ""))

    def _parts(self, named: list[int]) -> dict[str, int]:
        """The columns of a time that is spread over several, unless another holds it whole."""
        asked = [self.chosen["time"]] if "time" in self.chosen else []
        free = sorted(self.free("time", "s", None) + asked)
        parts = time_columns.named_parts(self.table, free)
        only_seconds = all(squeezed(self.table.columns[i].name).startswith("sec") for i in named)
        if not parts and only_seconds and not self.table.has_stations:
            parts = time_columns.unnamed_parts(self.table, free)
        if not parts or asked:
            return parts if [parts.get("time")] == asked else {}
        rivals = [i for i in named if i not in parts.values()]
        return parts if time_columns.finest_clocks(self.table, [parts["time"], *rivals]) == [parts["time"]] else {}

    def _whole_time(self, named: list[int]) -> None:
        columns = self.table.columns
        if any(columns[i].kind == "clock" for i in named):
            named = [i for i in named if columns[i].kind != "date"]
        if len(named) > 1 or (named and self.rate):
            named = time_columns.finest_clocks(self.table, named)
        if named or self.table.has_stations:
            self.one("time", named)
            return
        rising, counters = time_columns.rising_columns(
            self.table, [i for i in self.free(None) if columns[i].kind == "number"]
        )
        for index in counters:
            self.roles[index] = "counter"  # or seconds at 1 Hz: only the caller knows
        self.one("time", rising)
        if "time" in self.chosen and columns[self.chosen["time"]].name:
            self.notes.warn(
                Code.layout_assumed(
                    f"Took {label(self.table, self.chosen['time'])}, which rises steadily, for the time."
                )
            )

    def _which_elevation(self, probes: list[int]) -> InputError:
        table = self.table
        found = f"It may be any of {labels(table, probes, TO_CHOOSE_FROM)}." if probes else describe_columns(table)
        remedy = "Set `eta_column`"
        if probes and not table.has_stations:
            remedy += (
                f" to its name, or to its number among all {len(table.columns)} columns. Or set `station` to its place "
                f"among these {len(probes)}"
            )
        if not ("time" in self.chosen or self.free("time") or self.rate):
            remedy += ", and `time_column` or `sample_rate`"
        return InputError(f"Cannot tell which column is the elevation. {found} {remedy}.")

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
            raise self._which_elevation(candidates if known else [])
        elif not known and self.table.columns[candidates[0]].name:
            self.notes.warn(
                Code.layout_assumed(f"Took {label(self.table, candidates[0])}, the only one left, for the elevation.")
            )
        self.one("eta", candidates)
