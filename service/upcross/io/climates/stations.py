"""Telling the stations of one table apart, so that two are never merged into one climate."""

from collections.abc import Mapping

import numpy as np

from upcross.arrays import Floats, Ints, Mask
from upcross.io.climates.columns import numbered, with_role
from upcross.io.climates.names import role_of
from upcross.io.flags import is_flag
from upcross.io.names import shortened
from upcross.io.table import Source, Table
from upcross.records.notes import ReadingNotes
from upcross.warnings import Code

_MOST_LABEL_COLUMNS = 8  # of unknown names, that are looked at
_MOST_STATIONS = 100  # that such a column or a position may tell apart; a drifting buoy has more positions
_FAR_APART = 0.5  # degrees: further than a mooring is ever moved
# Chosen margins.
_INTERLEAVED_SHARE = 0.1  # of the rows
_EVEN_SHARE = 0.7  # of a station's steps
_FEWEST_STEPS = 20
_ZIGZAG = 1.5  # times the change over two or three rows, by which one row changes Hs. At one point it is under 1
_FEWEST_ROWS = 100


def station_columns(table: Table) -> list[int]:
    """Those that may tell stations apart."""
    if table.has_stations:
        return [i for i in with_role(table, "station") if not table.columns[i].only_describes]
    words = [i for i, c in enumerate(table.columns) if c.kind == "label" and not role_of(c) and not is_flag(c.name)]
    return with_role(table, "station", "position") + words[:_MOST_LABEL_COLUMNS]


def rows_of_station(
    table: Table, values: Mapping[int, Floats], hs: Floats, times: Floats | None, source: Source
) -> Mask:
    """`values` are those of `station_columns`. Stations are numbered in the order in which they first appear."""
    keys = _keys(table, values, times, is_asked=source.options.station is not None)
    if not keys:
        if not table.has_stations:
            source.options.station_index(1)
        return np.ones(len(hs), bool)
    codes = _codes([values[i] for i in keys])
    found, firsts = np.unique(codes[np.isfinite(hs) & (codes >= 0)], return_index=True)
    chosen = source.options.station_index(max(len(found), 1), f", by {numbered(table, keys)}")
    if len(found) < 2:
        return np.ones(len(hs), bool)
    rows = np.asarray(codes == found[np.argsort(firsts)][chosen])
    names = [_written(table, key, values[key][rows][0]) for key in keys]
    source.notes.choose("station", f"{chosen + 1} of {len(found)}: {', '.join(names)}")
    return rows


def _written(table: Table, index: int, value: float) -> str:
    words = table.labels.get(index)
    return shortened(words[int(value)]) if words else f"{value:g}"


def _keys(table: Table, values: Mapping[int, Floats], times: Floats | None, *, is_asked: bool) -> list[int]:
    """The columns that are named as stations, or else those whose values each have a series of their own."""
    roles = {index: role_of(table.columns[index]) for index in values}
    named = [index for index in values if roles[index] == "station"]
    if any(_varies(values[index]) for index in named):
        return named
    positions = [index for index in values if roles[index] == "position"]
    for keys in (positions, *([index] for index in values if roles[index] is None)):
        codes = _codes([values[index] for index in keys]) if keys else np.zeros(1, np.int64)
        if 0 < codes.max(initial=0) < _MOST_STATIONS:
            are_far = keys is positions and any(np.ptp(values[i][codes >= 0]) > _FAR_APART for i in keys)
            if are_far or (times is not None and _are_interleaved(codes, times)):
                return keys
    return positions or named if is_asked else []


def _varies(values: Floats) -> bool:
    return len(np.unique(values[np.isfinite(values)])) > 1


def _codes(keys: list[Floats]) -> Ints:
    """A number from 0 for each combination of their values, and -1 where one is missing."""
    known = np.asarray(np.isfinite(keys).all(axis=0))
    found = np.zeros(np.count_nonzero(known), np.int64)
    for key in keys:
        _, own = np.unique(key[known], return_inverse=True)
        _, found = np.unique(found * len(key) + own, return_inverse=True)
    codes = np.full(len(known), -1)
    codes[known] = found
    return codes


def _are_interleaved(codes: Ints, times: Floats) -> bool:
    """Whether one's rows come at their usual step with another's between them. Those of a wind's direction do not."""
    timed = np.flatnonzero(np.isfinite(times) & (codes >= 0))
    order = timed[np.argsort(times[timed], kind="stable")]
    straddling = 0
    for code in np.unique(codes[order]):
        places = np.flatnonzero(codes[order] == code)
        steps = np.diff(times[order][places])
        if len(steps) >= _FEWEST_STEPS and (is_usual := steps == np.median(steps)).mean() > _EVEN_SHARE:
            straddling += int((is_usual & (np.diff(places) > 1)).sum())
    return bool(straddling > _INTERLEAVED_SHARE * len(order))


def warn_if_alternating(hs: Floats, notes: ReadingNotes) -> None:
    """For stations that no column tells apart. `hs` is in order of time."""
    if len(hs) >= _FEWEST_ROWS:
        one, *more = (np.abs(hs[lag:] - hs[:-lag]).mean() for lag in (1, 2, 3))
        if one > _ZIGZAG * min(more):
            notes.warn(
                Code.reading_uncertain(
                    "Hs goes up and down from one time to the next, as if two points took turns. If they do, the "
                    "rougher one's loads are too low: give one point, or add a column named `station`."
                )
            )
