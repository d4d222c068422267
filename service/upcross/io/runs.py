"""From a table to runs in SI units."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from upcross.arrays import Floats, Ints, Singles
from upcross.errors import InputError
from upcross.io import units
from upcross.io.column_selection import OPTIONS, STATION_KEYS, select
from upcross.io.flags import flag_columns, flags_in, without_flagged
from upcross.io.table import RECORDS, Column, Flag, NoSamplesError, Source, Table, label, labels
from upcross.io.time_columns import seconds
from upcross.io.units import upward_sign
from upcross.records.faults import HUGE, sentinels
from upcross.records.notes import ReadingNotes
from upcross.records.timing import Run, stamped_runs, steady_run
from upcross.warnings import Code

# The chosen columns of a table, read together with their flags.


_FLAGGED = ("eta", "s", "w_dot")  # a sample is of no use without any one of these


def read_with_flags(table: Table, chosen: Mapping[str, int]) -> tuple[dict[str, Floats], list[Flag]]:
    """`chosen` has the index of each column, by what it holds. Text is read in one pass."""
    owners = [index for what, index in chosen.items() if what in _FLAGGED]
    beside = (
        []
        if table.flags
        else sorted({i for owner in owners for i in flag_columns(table, owner, RECORDS)} - {*chosen.values()})
    )
    read = table.read([*chosen.values(), *beside], None)
    values = dict(zip(chosen, read[: len(chosen)], strict=True))
    if table.flags:
        return values, list({flag.name: flag for index in owners for flag in table.flags(index)}.values())
    return values, flags_in(table, dict(zip(beside, read[len(chosen) :], strict=True)))


# An elevation that rises at every sample is a clock or a counter, unless the samples are too few to tell.
_TOO_FEW_TO_TELL = 8


@dataclass(frozen=True)
class FileRuns:
    runs: list[Run]
    given: tuple[str, ...]  # which of `s` and `w_dot` follow the elevation
    depth: float | None
    unit_stated: bool


def runs_of(table: Table, source: Source) -> FileRuns:
    options = source.options
    notes = source.notes
    notes.choose("format", table.format)
    chosen = select(table, options, notes)
    columns = {what: table.columns[index] for what, index in chosen.items()}
    values, flags = _read_station(table, chosen, source)
    _name_unused(table, chosen, flags, notes)
    values = _without_padding(values, notes)

    for name in ("s", "w_dot"):
        if name in values and getattr(options, OPTIONS[name]) is None and np.isnan(values[name]).all():
            notes.warn(Code.data_left_out(f"Left out {label(table, chosen[name])}, which holds no numbers."))
            del values[name]
    given = tuple(name for name in ("s", "w_dot") if name in values)
    for name in ("eta", *given):
        coded = sentinels(values[name])
        notes.count(Code.data_left_out("Took {} sentinel value(s), such as -999, as missing."), coded.sum())
        values[name] = np.where(coded, np.nan, values[name])
        if columns[name].kind != "number" or np.isnan(values[name]).all():
            remedy = f"Write plain numbers in it, or set `{OPTIONS[name]}` to another."
            is_blank = name == "eta" and not table.faults and (columns[name].kind == "number" or not len(coded))
            error = NoSamplesError if is_blank else InputError
            raise error(f"There are no numbers in {label(table, chosen[name])}, read as `{name}`. {remedy}")
    values["eta"] = without_flagged(values["eta"], flags, RECORDS, notes)
    if len(values["eta"]) > _TOO_FEW_TO_TELL and (np.diff(values["eta"]) > 0).all():
        raise InputError(f"The elevation, {label(table, chosen['eta'])}, only ever rises. Set `eta_column`.")
    length = units.length_scale(columns["eta"], units.ELEVATION, options.unit, notes)
    values["eta"] *= (length or 1.0) * upward_sign(columns["eta"], notes)
    if "s" in given:
        values["s"] = units.slope(columns["s"], values["s"], notes)
    if "w_dot" in given:
        values["w_dot"] = units.acceleration(columns["w_dot"], values["w_dot"], length or 1.0, notes)
        values["w_dot"] *= -1 if columns["w_dot"].positive == "down" else 1
    # Single precision hides how a file rounded its last digit, and adding 0 the sign of its zeros.
    series = np.array([values.pop(name) for name in ("eta", *given)], np.float32) + np.float32(0)
    series[np.abs(series) > HUGE] = np.nan

    runs = _split_into_runs(series, values, source, time_column=columns.get("time"), file_rate=table.sample_rate)
    if options.station:
        notes.choose("station", str(options.station))
    depth = table.depth
    if options.scale:
        notes.choose("scale", f"1:{options.scale:g}")
        runs = [run.at_full_scale(options.scale) for run in runs]
        depth = depth and depth * options.scale
    return FileRuns(runs=runs, given=given, depth=depth, unit_stated=length is not None)


def _read_station(table: Table, chosen: dict[str, int], source: Source) -> tuple[dict[str, Floats], list[Flag]]:
    """The chosen columns and their flags. Where one labels stations, only the rows of the station that is wanted."""
    values, flags = read_with_flags(table, chosen)
    if len({len(column) for column in values.values()}) > 1:
        lengths = ", ".join(f"{label(table, chosen[what])} has {len(v):,}" for what, v in values.items())
        raise InputError(f"The columns differ in length: {lengths}. Set the column options to ones that match.")
    source.budget.spend("rows", len(values["eta"]))
    keys = [values.pop(what) for what in sorted(STATION_KEYS & values.keys())]
    if not keys:
        return values, flags
    stations = _groups(keys[0] if "station" in chosen else _in_order_of_appearance(keys))
    rows = stations[source.options.station_index(len(stations))] if stations else slice(None)
    at_station = [replace(flag, codes=flag.codes[rows]) for flag in flags]
    return {what: column[rows] for what, column in values.items()}, at_station


def _name_unused(table: Table, chosen: dict[str, int], flags: list[Flag], notes: ReadingNotes) -> None:
    """So that a slope under an unknown name, or a second probe, is not passed over in silence."""
    flag_names = {flag.name for flag in flags}
    unused = [
        index
        for index, column in enumerate(table.columns)
        if index not in chosen.values() and not column.only_describes and column.name not in flag_names
    ]
    if unused:
        notes.choose("unused_columns", labels(table, unused).replace("`", ""))


def _without_padding(values: dict[str, Floats], notes: ReadingNotes) -> dict[str, Floats]:
    """Without the rows of zeros that end a table which was made longer than its run."""
    if "time" not in values or not len(values["time"]) or values["time"][-1] != 0:
        return values
    written = np.flatnonzero((values["time"] != 0) | (np.abs(values["eta"]) > 0))
    stop = written[-1] + 1 if len(written) else len(values["time"])
    notes.count(
        Code.data_left_out("Dropped {} row(s) of zeros after the end of the record."), len(values["time"]) - stop
    )
    return {what: column[:stop] for what, column in values.items()}


def _split_into_runs(
    series: Singles, values: dict[str, Floats], source: Source, *, time_column: Column | None, file_rate: float | None
) -> list[Run]:
    """`series` has a row for each quantity. `values` holds whichever of `run`, `time` and its parts the file has."""
    notes = source.notes
    rate = source.options.sample_rate
    groups: list[Ints] | list[slice] = [slice(None)]
    if "run" in values:
        notes.count(Code.data_left_out("Dropped {} row(s) without a `run`."), np.isnan(values["run"]).sum())
        source.budget.require("runs", len(np.unique(values["run"])))
        groups = _groups(values["run"])
    runs: list[Run] = []
    if time_column is not None:
        t, calendar = seconds(time_column, values, rate=rate, notes=notes)
        for rows in groups:
            runs += stamped_runs(t[rows], series[:, rows], calendar=calendar, sample_rate=rate, notes=notes)
    else:
        runs += [steady_run(series[:, rows], rate or file_rate or 0) for rows in groups]
    source.budget.spend("runs", len(runs))
    for run in runs:
        notes.choose("sample_rate", f"{1 / run.step:.6g} Hz")
    return runs


def _in_order_of_appearance(coordinates: list[Floats]) -> Floats:
    """A label for each row: the first row at the same point, or NaN where the point is not known."""
    points = coordinates[0] + 1j * coordinates[-1]
    _, firsts, which = np.unique(points, return_index=True, return_inverse=True)
    return np.where(np.isfinite(points), firsts[which], np.nan)


def _groups(labels: Floats) -> list[Ints]:
    """The rows of each label, in the labels' order. Rows without one are left out."""
    order = np.argsort(labels, kind="stable")[: np.count_nonzero(~np.isnan(labels))]
    ordered = labels[order]
    return np.split(order, np.flatnonzero(ordered[1:] != ordered[:-1]) + 1) if len(order) else []
