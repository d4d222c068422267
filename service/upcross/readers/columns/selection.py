"""Which column holds what. Where more than one answer is plausible, the caller is asked."""

import numpy as np

from upcross.arrays import Floats
from upcross.errors import InputError
from upcross.readers.columns.lookup import describe_columns, find_column, label
from upcross.readers.columns.names import role, split_unit
from upcross.readers.options import Options
from upcross.readers.table import PREVIEW, Table
from upcross.waves.notes import ReadingNotes, listing

OPTIONS = {"time": "time_column", "eta": "eta_column", "s": "slope_column", "w_dot": "w_dot_column"}
EXACT = {"time": "t", "eta": "eta", "s": "s", "w_dot": "w_dot"}
# Chosen margins between a clock, which may repeat a time or start again, and a wave, which falls half the time.
_LEAST_RISING_SHARE = 0.9  # of the steps of a column that is not named as the time
_MOST_FALLS_A_RISE = 0.1
_COLUMNS_SEARCHED = 64  # for a time that is not named as one


def select(table: Table, options: Options, notes: ReadingNotes) -> dict[str, int]:
    """The index of `eta`, and of each of `time`, `date`, `s`, `w_dot`, `run` and `station` that is there."""
    choice = _Choice(table, options, notes)
    chosen = choice.chosen
    if len({table.columns[index].group for index in choice.free("eta")}) > 1:
        choice.one("eta", choice.free("eta"))  # its group settles the other columns
    if "time" not in chosen:
        choice.time()
    if "time" in chosen and table.columns[chosen["time"]].kind == "clock":
        choice.one("date", [i for i in choice.free("time", None) if table.columns[i].kind == "date"][:1])
    if not table.has_stations and ("eta" in chosen or choice.free("eta")):
        choice.one("station", choice.free("station"))
    stations = table.has_stations or "station" in chosen
    if "eta" not in chosen:
        choice.elevation(by_station=bool(options.station) and not stations)
    elif not stations:
        options.station_index(1)
    choice.one("run", choice.free("run"))
    choice.one("s", choice.free("s", "eta_x"))
    choice.one("w_dot", choice.free("w_dot"))
    if "time" not in chosen and not (options.sample_rate or table.sample_rate):
        raise InputError(f"Found no time column. {describe_columns(table)} Set `time_column`, or `sample_rate` in Hz.")
    for what, option in OPTIONS.items():
        if what in chosen:
            notes.choose(option, label(table, chosen[what]).strip("`"))
    return chosen


class _Choice:
    """The columns chosen so far: first those that the options name, then by their names and values."""

    def __init__(self, table: Table, options: Options, notes: ReadingNotes) -> None:
        self.table = table
        self.options = options
        self.notes = notes
        self.roles = [role(column.name) or role(column.meaning) for column in table.columns]
        self.chosen = {
            what: find_column(table, option, str(wanted).strip())
            for what, option in OPTIONS.items()
            if (wanted := getattr(options, option)) is not None
        }
        if len(set(self.chosen.values())) < len(self.chosen):
            raise InputError("Two of the column options name the same column. Give each its own.")

    def free(self, *roles: str | None) -> list[int]:
        return [i for i, found in enumerate(self.roles) if found in roles and i not in self.chosen.values()]

    def one(self, what: str, candidates: list[int]) -> None:
        """Choose the only candidate, or the only one with the plain table's name."""
        if what in self.chosen:
            return
        columns = self.table.columns
        if "eta" in self.chosen:
            own = [i for i in candidates if columns[i].group == columns[self.chosen["eta"]].group]
            # Another group's slope is another probe's, but its clock may serve them all.
            if own or what != "time":
                candidates = own
        exact = [i for i in candidates if split_unit(columns[i].name).stem == EXACT.get(what, what)]
        if len(exact or candidates) > 1:
            found = listing([label(self.table, index) for index in candidates], 12)
            remedy = f"Set `{OPTIONS[what]}` to one of them." if what in OPTIONS else "Keep only one of them."
            raise InputError(f"More than one column could be `{what}`: {found}. {remedy}")
        if candidates:
            self.chosen[what] = (exact or candidates)[0]

    def time(self) -> None:
        columns = self.table.columns
        rate = self.options.sample_rate or self.table.sample_rate
        stems = [split_unit(column.name).stem for column in columns]
        named = [i for i in self.free("time", None) if self.roles[i] or columns[i].kind in ("date", "clock")]
        if {"min", "minute", "minutes"} & set(stems):  # the seconds of a time that is spread over columns
            named = [i for i in named if not stems[i].startswith("sec")]
        if any(columns[i].kind == "clock" for i in named):
            named = [i for i in named if columns[i].kind != "date"]
        if len(named) > 1 or (named and rate):
            named = [i for i, steps in self._steps(named).items() if _advances(steps)]
        if named or self.table.has_stations:
            self.one("time", named)
            return
        unnamed = self._steps([i for i in self.free(None) if columns[i].kind == "number"][:_COLUMNS_SEARCHED])
        rising = {
            i: steps for i, steps in unnamed.items() if _advances(steps) and (steps > 0).mean() > _LEAST_RISING_SHARE
        }
        counters = [i for i, steps in rising.items() if np.median(steps) == 1]
        for index in counters:
            self.roles[index] = "counter"  # or seconds at 1 Hz: only the caller knows
        self.one("time", [i for i in rising if i not in counters])
        if "time" in self.chosen and columns[self.chosen["time"]].name:
            self.notes.warn(f"Took {label(self.table, self.chosen['time'])}, which rises steadily, for the time.")

    def elevation(self, *, by_station: bool) -> None:
        named = self.free("eta")
        numbers = [i for i, column in enumerate(self.table.columns) if column.kind == "number"]
        unknown = [i for i in self.free(None) if i in numbers]
        candidates = named or unknown or [i for i in self.free("station", "run") if i in numbers]
        if by_station and candidates:
            candidates = [candidates[self.options.station_index(len(candidates), ", one in each column")]]
        elif not named and len(candidates) != 1:
            timed = "time" in self.chosen or self.options.sample_rate or self.table.sample_rate
            raise InputError(
                f"Cannot tell which column is the elevation. {describe_columns(self.table)} Set `eta_column`"
                + ("." if timed else ", and `time_column` or `sample_rate`.")
            )
        elif not named and self.table.columns[candidates[0]].name:
            self.notes.warn(f"Took {label(self.table, candidates[0])}, the only one left, for the elevation.")
        self.one("eta", candidates)

    def _steps(self, indices: list[int]) -> dict[int, Floats]:
        if not indices:
            return {}
        groups = [[i] for i in indices] if self.table.has_stations else [indices]
        previews = [values for group in groups for values in self.table.read(group, PREVIEW)]
        return {i: np.diff(values[np.isfinite(values)]) for i, values in zip(indices, previews, strict=True)}


def _advances(steps: Floats) -> bool:
    return bool((steps > 0).any() and (steps < 0).sum() < _MOST_FALLS_A_RISE * (steps > 0).sum())
