"""From a table with one sea state a row to a series, or to a list of weighted states."""

import numpy as np

from upcross.arrays import Floats, Mask
from upcross.errors import InputError, TooLargeError
from upcross.io.climates import values as checks
from upcross.io.climates.columns import (
    Wishes,
    choose_period,
    choose_weights,
    hs_and_periods,
    numbered,
    require_numbers,
    weight_columns,
    with_role,
)
from upcross.io.climates.forms import Series, WeightedStates
from upcross.io.climates.names import ANY_PERIOD, role_of, settle_period
from upcross.io.climates.times import Times, find_times, require_readable, time_columns
from upcross.io.names import fold
from upcross.io.table import Source, Table, label
from upcross.options import Period
from upcross.records.notes import ReadingNotes, listing
from upcross.warnings import Code

MOST_STATES = 10_000
SHORTEST_SERIES = 200  # rows; fewer, with neither time nor weight, are a list of states

# Chosen margins, as shares of the rows.
_MANY_MISSING = 0.05
_MOST_CLASHES = 0.2  # between files that overlap, and two points, half of whose rows repeat a time
_SPARSEST_GRID = 5  # pairs of classes to each row, where a table lists only the cells that are not 0


def read_rows(table: Table, source: Source, wishes: Wishes) -> tuple[Series | WeightedStates, Period]:
    notes = source.notes
    hs_index, period_indices = hs_and_periods(table, wishes, notes)
    group = table.columns[hs_index].group
    taken = [hs_index, *period_indices] if len(period_indices) == 1 else [hs_index]
    free = [i for i, column in enumerate(table.columns) if i not in taken and column.group in (group, "")]
    time_indices = time_columns(table, free)
    weight_indices = weight_columns(table, free)
    values = _read(table, hs_index, period_indices, time_indices + weight_indices, source)

    times = find_times(table, {i: values[i] for i in time_indices if i in values})
    spent = times.columns if times else ()
    hs = checks.heights(values[hs_index], table.columns[hs_index], notes)
    candidates = {i: checks.periods(values[i]) for i in period_indices if i not in spent}
    if not candidates:
        raise InputError("Cannot tell which column is the period. Set `period_column`.")
    period_index = choose_period(table, candidates, wishes, notes)
    periods = candidates[period_index]
    require_numbers(table, period_index)
    checks.require_seconds(table.columns[period_index])
    stated = role_of(table.columns[period_index])
    period = settle_period(stated, wishes.period, where=label(table, period_index), notes=notes)
    notes.choose("hs_column", _name(table, hs_index))
    notes.choose("period_column", _name(table, period_index))
    if not (np.isfinite(hs) & np.isfinite(periods)).any():
        raise InputError(
            f"No row has both Hs, in {label(table, hs_index)}, and a period, in {label(table, period_index)}. "
            "Correct `hs_column` or `period_column`, or give a file in which they are not missing."
        )

    weights = {i: values[i] for i in weight_indices if i in values and i not in spent}
    if times:  # in a series, `p` is a pressure and `count` the number of waves
        weights = {i: column for i, column in weights.items() if role_of(table.columns[i]) == "weight"}
    if weights:
        index = choose_weights(table, weights)
        notes.choose("weight_column", _name(table, index))
        column = table.columns[index]
        in_percent = any(mark in fold(column.name + column.unit) for mark in ("%", "percent", "pct"))
        return _weighted(hs, periods, weights[index], in_percent=in_percent, notes=notes), period
    if times:
        return _timed(hs, periods, times, table, notes), period
    unused = [i for i in free if i != period_index and table.columns[i].kind in ("number", "clock")]
    return _untimed(hs, periods, table, unused, notes), period


def _name(table: Table, index: int) -> str:
    return label(table, index).strip("`")


def _read(table: Table, hs: int, periods: list[int], others: list[int], source: Source) -> dict[int, Floats]:
    """The columns at one station, in one pass over the file. Those of `others` that have another length are dropped."""
    places = [] if table.has_stations else with_role(table, "station")
    if source.options.station and not table.has_stations:
        places = places or with_role(table, "position")
    indices = sorted({hs, *periods, *others, *places})
    values = dict(zip(indices, table.read(indices, None), strict=True))
    clocks = [i for i in others if role_of(table.columns[i]) == "time"]
    if any(len(values[i]) == len(values[hs]) for i in clocks):  # the rest are those of other instruments
        clocks = []
    for index in (*periods, *clocks, *(i for i in others if role_of(table.columns[i]) == "weight")):
        if len(values[index]) != len(values[hs]) and (index in periods or len(values[index]) > 1):
            raise InputError(
                f"{label(table, hs)} has {len(values[hs]):,} values, and {label(table, index)} has "
                f"{len(values[index]):,}. Give arrays of one length."
            )
    values = {index: column for index, column in values.items() if len(column) == len(values[hs])}
    if places:
        here = _at_station([values[i] for i in places], np.isfinite(values[hs]), numbered(table, places), source)
        return {index: column[here] for index, column in values.items()}
    if not table.has_stations:
        source.options.station_index(1)
    return values


def _at_station(keys: list[Floats], filled: Mask, where: str, source: Source) -> Mask:
    """The rows of one station. Stations are numbered in the order in which they first appear."""
    codes = np.zeros(len(filled), np.int64)
    for key in keys:
        _, own = np.unique(key, return_inverse=True)
        _, codes = np.unique(codes * len(key) + own, return_inverse=True)
    known = filled & np.isfinite(keys).all(axis=0)
    found, firsts = np.unique(codes[known], return_index=True)
    chosen = source.options.station_index(max(len(found), 1), f", by {where}")
    if len(found) < 2:
        return np.ones(len(filled), bool)
    source.notes.choose("station", f"{chosen + 1} of {len(found)}")
    return np.asarray(codes == found[np.argsort(firsts)][chosen])


def _usable(hs: Floats, periods: Floats, notes: ReadingNotes) -> Mask:
    missing = int((np.isnan(hs) | np.isnan(periods)).sum())
    if missing > _MANY_MISSING * len(hs):
        notes.warn(
            Code.data_left_out(f"Left out {missing:,} of {len(hs):,} rows, in which Hs or the period is missing.")
        )
    elif missing:
        notes.choose("missing_rows", f"{missing:,}")
    usable = checks.plausible(hs, periods, strict=False, notes=notes)
    # Rows that lack only the period may be the storms.
    highest = float(np.max(hs[np.isnan(periods) & (hs <= checks.HIGHEST_HS)], initial=0))
    if highest > hs[usable].max():
        notes.warn(Code.storms_missed(f"The highest Hs, {highest:g} m, was left out, since its row has no period."))
    return usable


def _timed(hs: Floats, periods: Floats, times: Times, table: Table, notes: ReadingNotes) -> Series:
    names = listing([_name(table, index) for index in times.columns])
    notes.choose("time", names if times.dated else f"{names} (no dates)")
    usable = _usable(hs, periods, notes)
    require_readable(times.seconds[usable], where=numbered(table, list(times.columns)))
    timed = np.isfinite(times.seconds)
    notes.count(
        Code.data_left_out("Left out {} row(s) whose time is missing or cannot be read."), int((usable & ~timed).sum())
    )
    rows = np.flatnonzero(usable & timed)
    if not (np.diff(times.seconds[rows]) > 0).all():
        rows = rows[np.lexsort((periods[rows], -hs[rows], times.seconds[rows]))]
    repeats = np.diff(times.seconds[rows]) == 0
    clashes = int((repeats & ((np.diff(hs[rows]) != 0) | (np.diff(periods[rows]) != 0))).sum())
    exact = int(repeats.sum()) - clashes
    if clashes > _MOST_CLASHES * (len(rows) - exact):
        places = with_role(table, "position")
        choose = ", or set `station` to its number" if places and not table.has_stations else ""
        raise InputError(
            f"{clashes:,} of its {len(rows):,} rows repeat a time with other values, so it holds several points, or "
            f"its times ({names}) lack the hour or the minute. Give whole times, and one point{choose}."
        )
    notes.count(Code.data_left_out("Left out {} row(s) that repeat another exactly."), exact)
    notes.count(
        Code.data_left_out("Left out {} row(s) that repeat a time with other values. The highest Hs was kept."), clashes
    )
    rows = rows[np.r_[True, ~repeats]]
    return Series(hs[rows], periods[rows], times.seconds[rows], dated=times.dated)


def _untimed(
    hs: Floats, periods: Floats, table: Table, unused: list[int], notes: ReadingNotes
) -> Series | WeightedStates:
    if len(hs) >= SHORTEST_SERIES:
        clocks = [i for i in unused if role_of(table.columns[i]) in ("time", "year")]
        if clocks:
            notes.warn(
                Code.layout_assumed(
                    f"The times in {numbered(table, clocks)} were not used: they are no dates, and have no unit."
                )
            )
        notes.choose("time", "none")
        usable = _usable(hs, periods, notes)
        _refuse_grid(hs[usable], periods[usable])
        return Series(hs[usable], periods[usable], None)
    states = _weighted(hs, periods, np.ones(len(hs)), in_percent=False, notes=notes)
    if len(states.hs) > 1:
        notes.warn(
            Code.layout_assumed(
                f"It has neither times nor weights, so its {len(states.hs)} sea states were taken as equally likely."
            )
        )
        unknown = [i for i in unused if role_of(table.columns[i]) not in (*ANY_PERIOD, "hs", "station", "position")]
        if unknown:
            notes.warn(
                Code.reading_uncertain(
                    f"Did not use {numbered(table, unknown)}. If the weights are there, name that column `weight`."
                )
            )
    return states


def _refuse_grid(hs: Floats, periods: Floats) -> None:
    """A scatter table written one cell a row has each pair of a few classes once. No series has."""
    heights = np.unique(hs)
    lengths = np.unique(periods)
    if len(hs) >= SHORTEST_SERIES and len(heights) * len(lengths) <= _SPARSEST_GRID * len(hs):
        pairs = np.searchsorted(heights, hs) * len(lengths) + np.searchsorted(lengths, periods)
        if len(np.unique(pairs)) == len(hs):
            raise InputError(
                "Its rows are the cells of a scatter table, but no column is named as their weights. "
                "Name that column `weight`."
            )


def _weighted(hs: Floats, periods: Floats, weights: Floats, *, in_percent: bool, notes: ReadingNotes) -> WeightedStates:
    stated = np.isfinite(hs) & np.isfinite(periods)
    faulty = np.flatnonzero((weights < 0) | (stated & ~np.isfinite(weights)))
    if len(faulty):
        fault = "negative" if weights[faulty[0]] < 0 else "missing"
        raise InputError(f"The weight in row {faulty[0] + 1} of the data is {fault}. Give each a number, 0 or more.")
    weighted = weights > 0
    lost = np.flatnonzero(weighted & ~stated)
    if len(lost):
        notes.warn(
            Code.reading_uncertain(
                f"Left out {len(lost):,} of the rows, from row {lost[0] + 1} of the data, in which Hs or the period is "
                f"missing or 0. They had {weights[lost].sum() / weights[weighted].sum():.1%} of the weight."
            )
        )
    kept = checks.plausible(np.where(weighted, hs, np.nan), periods, strict=True, notes=notes)
    if not kept.any():
        raise InputError("Every sea state has a weight of 0. Give at least one a positive weight.")
    if kept.sum() > MOST_STATES:
        raise TooLargeError(
            f"It holds {kept.sum():,} weighted sea states, past the limit of {MOST_STATES:,}. "
            "Give them as a scatter table, or give the series that they came from."
        )
    checks.warn_if_short(weights[weighted], in_percent=in_percent, notes=notes)
    relative = weights[kept] / weights[kept].max()
    shares = relative / relative.sum()
    return WeightedStates(hs[kept][shares > 0], periods[kept][shares > 0], shares[shares > 0])
