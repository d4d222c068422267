"""The time of each row, from one column or from several."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from upcross.arrays import Floats
from upcross.errors import InputError
from upcross.io.calendar import (
    DAY,
    HHMM_NAMES,
    MINUTE,
    PART_NAMES,
    full_years,
    midnights,
    midnights_of_digits,
    seconds_of_origin,
    time_of_day,
    time_of_digits,
)
from upcross.io.climates.names import CLIMATES, role_of
from upcross.io.names import DURATIONS, fold, split_origin, split_unit
from upcross.io.table import Column, Table, label
from upcross.io.time_columns import EPOCH
from upcross.io.units import stated_unit

# In this order, each after the one before it, since `mm` and `m` stand for both the month and the minute.
_PARTS = PART_NAMES | {"hour": PART_NAMES["hour"] + HHMM_NAMES}
_ELAPSED = ("t", "hour", "hours", "day", "days", "seconds")  # names of a time only if it rises evenly
_FEWEST_EVEN_ROWS = 10  # a chosen margin: fewer weights may well rise evenly
_EVEN_SHARE = 0.9  # of the steps
_HHMM_SHARE = 0.25  # where more of the hours than this have three digits, they are written as hhmm
_LEAST_VALID_SHARE = 0.95  # of the rows: a chosen margin between slips and another way of writing the time
_REAL_CALENDARS = ("", "standard", "gregorian", "proleptic_gregorian")
# Day numbers: the number of 1 January 1970, and those of about 1940 and 2120, between which they are recognised.
_DAY_NUMBERS = {"Excel": (25_569, 15_000, 80_000), "MATLAB": (719_529, 709_000, 774_000)}
_LATEST_SECONDS = 5e9  # since 1970: the year 2128
_HOW_TO_WRITE = "Write dates as 1996-01-31 18:00, or set `time_column` to another."


class Times(NamedTuple):
    seconds: Floats  # NaN where the time is missing
    dated: bool  # whether they count from 1970
    columns: tuple[int, ...]


def time_columns(table: Table, free: list[int], asked: int | None) -> list[int]:
    """Those of the `free` columns that may tell the time. With one that is `asked` for, those that may add to it."""
    parts = _parts(table, free).values()
    named = [i for i in free if role_of(table.columns[i]) == "time" or _stem(table.columns[i]) in _ELAPSED]
    if asked is None:
        unnamed = [i for i in free[: len(_PARTS)] if not table.columns[i].name]
        return sorted({*parts, *named, *unnamed})
    following = [i for i in range(asked, asked + len(_PARTS)) if i in free]
    return sorted({asked, *parts, *following, *(i for i in named if table.columns[i].kind != "date")})


def find_times(table: Table, values: Mapping[int, Floats], asked: int | None) -> Times | None:
    """`values` are those of `time_columns`. None if the file has no time, or none in a known unit."""
    if asked is not None:
        times = _from_asked(table, values, asked)
    else:
        times = _from_dates(table, values) or _from_parts(table, values) or _from_numbers(table, values)
    if times is None:
        for index in values:
            if table.columns[index].kind == "label" and role_of(table.columns[index]) == "time":
                raise InputError(f"Cannot read the times in {label(table, index)}. {_HOW_TO_WRITE}")
        return None
    return times._replace(seconds=np.round(times.seconds))


def _from_asked(table: Table, values: Mapping[int, Floats], asked: int) -> Times | None:
    """The column may be a date, with or without its time of day, a number, or one of a date's parts."""
    times = None
    if asked not in values:
        raise InputError(f"{label(table, asked)} is not as long as Hs. Correct `time_column`.")
    if table.columns[asked].kind == "date":
        times = _with_time_of_day(Times(values[asked], True, (asked,)), table, values)
    elif table.columns[asked].kind == "number" and np.isfinite(values[asked]).any():
        parts = _from_parts(table, values)
        times = parts if parts and asked in parts.columns else _from_positions(values, asked)
        times = times or _from_number(table, values, asked, is_named=True)
    if times is None:
        raise InputError(
            f"Cannot read the times in {label(table, asked)}. Set `time_column` to the dates or to the year, or state "
            "the unit in its name, as in `t (hours)`."
        )
    return times


def _stem(column: Column) -> str:
    return split_unit(column.name).stem.lstrip("#% ")


def _parts(table: Table, free: list[int]) -> dict[str, int]:
    """The columns named as a year, a month and so on."""
    found: dict[str, int] = {}
    for part, names in _PARTS.items():
        unused = [i for i in free if table.columns[i].kind == "number" and i not in found.values()]
        if part == "minute":
            unused = [i for i in unused if i > found.get("hour", len(table.columns))]
        matches = [i for i in unused if _stem(table.columns[i]) in names]
        if matches:
            found[part] = matches[0]
    return found


def _from_dates(table: Table, values: Mapping[int, Floats]) -> Times | None:
    dates = [i for i in values if table.columns[i].kind == "date"]
    if not dates:
        return None
    # A forecast also has the time at which it was made, which repeats.
    index = max(dates, key=lambda i: len(np.unique(values[i]))) if len(dates) > 1 else dates[0]
    return _with_time_of_day(Times(values[index], True, (index,)), table, values)


def _from_parts(table: Table, values: Mapping[int, Floats]) -> Times | None:
    parts = _parts(table, list(values))
    if {"year", "month", "day"} <= parts.keys():
        columns: tuple[int, ...] = (parts["year"], parts["month"], parts["day"])
        year, month, day = (values[i] for i in columns)
        days = midnights(full_years(year, CLIMATES.first_year), month, day)
        return _with_time_of_day(Times(days, True, columns), table, values)
    return None if any(column.name for column in table.columns[: len(_PARTS) - 1]) else _from_positions(values, 0)


def _from_positions(values: Mapping[int, Floats], first: int) -> Times | None:
    """Where names do not tell, a year of four digits must show that these are a date and an hour."""
    columns = tuple(range(first, first + len(_PARTS) - 1))
    if not all(index in values for index in columns):
        return None
    year, month, day, hour = (values[index] for index in columns)
    seconds = midnights(year, month, day) + time_of_day(hour, 0 * hour)
    if not _mostly_valid(seconds, year):
        return None
    minute = values.get(columns[-1] + 1)
    if minute is not None and (np.diff(seconds) == 0).any() and np.isin(minute, np.arange(60)).all():
        return Times(seconds + MINUTE * minute, True, (*columns, columns[-1] + 1))
    return Times(seconds, True, columns)


def _with_time_of_day(days: Times, table: Table, values: Mapping[int, Floats]) -> Times:
    """Add the column of clock times, or those of the hour and the minute, to dates that have no time."""
    if (days.seconds % DAY > 0).any():
        return days
    free = [i for i in values if i not in days.columns]
    for index in free:
        if table.columns[index].kind == "clock":
            return Times(days.seconds + values[index], True, (*days.columns, index))
    parts = _parts(table, list(values))
    named = [i for i in free if table.columns[i].kind == "number" and _stem(table.columns[i]) == "time"]
    hour = parts.get("hour", named[0] if named else None)
    if hour is None:
        return days
    if "minute" in parts:
        clock = time_of_day(values[hour], values[parts["minute"]])
        return Times(days.seconds + clock, True, (*days.columns, hour, parts["minute"]))
    hours = values[hour]
    minutes = 0 * hours
    if (hours >= 100).mean() > _HHMM_SHARE:
        hours, minutes = np.divmod(hours, 100)
    return Times(days.seconds + time_of_day(hours, minutes), True, (*days.columns, hour))


def _from_numbers(table: Table, values: Mapping[int, Floats]) -> Times | None:
    numeric = [i for i in values if table.columns[i].kind == "number" and np.isfinite(values[i]).any()]
    for index in sorted(numeric, key=lambda i: _stem(table.columns[i]) not in ("valid_time", "time")):
        if times := _from_number(table, values, index, is_named=role_of(table.columns[index]) == "time"):
            return times
    return None


def _from_number(table: Table, values: Mapping[int, Floats], index: int, *, is_named: bool) -> Times | None:
    column = table.columns[index]
    numbers = values[index]
    unit, origin = split_origin(stated_unit(column) or fold(column.name))
    if origin:
        return _from_origin(numbers, index, unit=unit, origin=origin, calendar=fold(column.calendar))
    if unit not in DURATIONS and (stamps := _from_stamps(numbers)) is not None:
        return _with_time_of_day(Times(stamps, True, (index,)), table, values)
    if (is_named or _stem(column) == "t") and (dates := _from_counts(numbers, unit)) is not None:
        return Times(dates, True, (index,))
    if unit in DURATIONS and _rises_evenly(numbers):
        return Times(numbers * DURATIONS[unit], False, (index,))
    return None


def _from_origin(numbers: Floats, index: int, *, unit: str, origin: str, calendar: str) -> Times:
    """Times as CF gives them, such as hours since 1900-01-01."""
    if unit not in DURATIONS:
        raise InputError(f"The time is in {unit[:40]!r}. Write it in seconds, minutes, hours or days.")
    seconds = numbers * DURATIONS[unit]
    start = seconds_of_origin(origin)
    # A model's year of 360 or 365 days drifts from the real seasons.
    if np.isnan(start) or calendar not in _REAL_CALENDARS:
        return Times(seconds, False, (index,))
    return Times(seconds + start, True, (index,))


def _from_stamps(numbers: Floats) -> Floats | None:
    """Numbers such as yyyymmddhh, from yyyymmdd to yyyymmddhhmmss, and SWAN's yyyymmdd.hhmmss."""
    digits = len(f"{abs(np.nanmedian(numbers)):.0f}")
    if digits not in (8, 10, 12, 14):
        return None
    date, time = np.divmod(np.round(numbers * 10.0 ** (14 - digits)), 1e6)
    seconds = midnights_of_digits(date, CLIMATES.first_year) + time_of_digits(time // 100) + time % 100
    return seconds if _mostly_valid(seconds, numbers) else None


def _from_counts(numbers: Floats, unit: str) -> Floats | None:
    """Dates as counts from a usual origin, which their size tells."""
    known = np.unique(numbers[np.isfinite(numbers)])
    if len(known) < 2:
        return None
    step = np.median(np.diff(known))
    for origin, least, greatest in _DAY_NUMBERS.values():
        if least < known[0] and known[-1] < greatest and step < 1 and DURATIONS.get(unit, DAY) == DAY:
            return (numbers - origin) * DAY
    for scale in (1.0, 1e-3, 1e-6, 1e-9):
        # A count that begins near 0 is of the time since the start.
        counts_from_1970 = abs(known[0]) * scale > EPOCH and known[-1] * scale < _LATEST_SECONDS
        if counts_from_1970 and DURATIONS.get(unit, scale) == scale:
            return numbers * scale
    return None


def _mostly_valid(results: Floats, given: Floats) -> bool:
    return bool(np.isfinite(results).sum() >= max(_LEAST_VALID_SHARE * np.isfinite(given).sum(), 1))


def _rises_evenly(numbers: Floats) -> bool:
    steps = np.diff(numbers[np.isfinite(numbers)])
    if len(steps) + 1 < _FEWEST_EVEN_ROWS:
        return False
    usual = np.median(steps)
    return bool(usual > 0 and np.isclose(steps, usual, rtol=0.01).mean() > _EVEN_SHARE)


def require_readable(times: Floats, *, where: str) -> None:
    """`times` are those of the rows that have a sea state."""
    unread = int((~np.isfinite(times)).sum())
    if unread > (1 - _LEAST_VALID_SHARE) * len(times):
        raise InputError(f"Cannot read the time in {unread:,} of {len(times):,} rows of {where}. {_HOW_TO_WRITE}")
