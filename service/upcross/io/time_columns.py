"""Which columns of a record hold its time, and their seconds."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from upcross.arrays import Floats
from upcross.errors import InputError
from upcross.io.calendar import (
    DAY,
    HHMM_NAMES,
    HOUR,
    MINUTE,
    PART_NAMES,
    SECOND_NAMES,
    full_years,
    heals,
    midnights,
    midnights_of_digits,
    time_of_day,
    time_of_digits,
    unwrapped,
)
from upcross.io.names import DURATIONS, RATIOS, fold, split_origin, split_unit, squeezed, words
from upcross.io.table import PREVIEW, RECORDS, Column, Table
from upcross.io.units import said_of, stated_unit
from upcross.records.notes import ReadingNotes
from upcross.warnings import Code

# Which column holds the time, or which columns hold its parts.


LONG_PREVIEW = 200_000  # rows: past a slow start, and past the end of a minute at 1 kHz
# Chosen margins between a clock, which may repeat a time or start again, and a wave, which falls half the time.
_LEAST_RISING_SHARE = 0.9  # of the steps of a column that is not named as the time
_MOST_FALLS_A_RISE = 0.1
_COARSER = 0.5  # a column that rises less often than this share of another holds only the larger units of the time
_COLUMNS_SEARCHED = 64  # for a time that is not named as one
_FIRST_COLUMNS = 10  # among which the parts of a time stand, if they have no known names
_SECONDS_IN_A_MINUTE = 61  # with a leap second
_HOURS_IN_A_DAY = 25  # with the 24 of midnight
_DATE_COLUMNS = 3

# From the smallest, each left of the one before it, since `mm` and `m` stand for both the minute and the month.
_PARTS = {"time": SECOND_NAMES} | dict(reversed(PART_NAMES.items()))
_FRACTIONS = ("ms", "msec", "millis", "millisecond", "milliseconds", "us", "usec", "microsecond", "microseconds")


def previews(table: Table, indices: Sequence[int], rows: int = PREVIEW) -> dict[int, Floats]:
    if not indices:
        return {}
    groups = [[i] for i in indices] if table.has_stations else [list(indices)]
    return dict(zip(indices, (values for group in groups for values in table.read(group, rows)), strict=True))


def _steps(values: Floats) -> Floats:
    """Without those of the zeros that may pad either end."""
    return np.diff(np.trim_zeros(values[np.isfinite(values)]))


def _advances(steps: Floats) -> bool:
    return bool((steps > 0).any() and (steps < 0).sum() < _MOST_FALLS_A_RISE * (steps > 0).sum())


def finest_clocks(table: Table, indices: list[int]) -> list[int]:
    """Those that advance, without a date that only turns now and then beside a time that does at every row."""
    steps = {i: _steps(values) for i, values in previews(table, indices).items()}
    rises = {i: np.count_nonzero(steps[i] > 0) for i in indices if _advances(steps[i])}
    return [i for i in rises if rises[i] >= _COARSER * max(rises.values()) or table.has_stations]


def rising_columns(table: Table, indices: list[int]) -> tuple[list[int], list[int]]:
    """Of columns with no known name, those that could be the time, and those that only count the rows."""
    rising = _rising(previews(table, indices[:_COLUMNS_SEARCHED]))
    if len(rising) > 1 or len(rising) == len(indices):  # a wave that starts slowly rises for a while too
        rising = _rising(previews(table, list(rising), LONG_PREVIEW))
    counters = [i for i, steps in rising.items() if np.median(steps) == 1]
    return [i for i in rising if i not in counters], counters


def _rising(columns: dict[int, Floats]) -> dict[int, Floats]:
    steps = {i: _steps(values) for i, values in columns.items()}
    return {i: found for i, found in steps.items() if _advances(found) and (found > 0).mean() > _LEAST_RISING_SHARE}


def named_parts(table: Table, free: list[int]) -> dict[str, int]:
    """The columns named as seconds (`time`), minutes and so on. Empty unless there are seconds and a larger unit."""
    columns = table.columns
    names = {i: squeezed(columns[i].name) for i in free if columns[i].kind == "number"}
    if not any(name in _PARTS["time"] for name in names.values()):
        return {}
    larger = [i for i, name in names.items() if name not in _PARTS["time"] and any(name in p for p in _PARTS.values())]
    # A buoy's `y` is no year.
    for index, first in previews(table, larger).items():
        if not _is_slow_count(first):
            del names[index]
    found: dict[str, int] = {}
    for part, known in _PARTS.items():
        matches = [i for i, name in names.items() if name in known and i not in found.values()]
        if matches:
            found[part] = matches[-1]
    if "minute" not in found:
        found = {"time": found["time"]}
    stamp_kinds = ("date",) if "minute" in found else ("date", "clock")
    for index in free:
        if columns[index].kind in stamp_kinds:
            found[columns[index].kind] = index
        elif "minute" not in found and names.get(index) in HHMM_NAMES:
            found["hhmm"] = index
    if len(found) == 1 or len({columns[i].length for i in found.values()}) > 1:
        return {}
    values = previews(table, list(found.values()))
    stamps = [values[found[kind]] for kind in ("date", "clock") if kind in found]
    if any((stamp % MINUTE > 0).any() for stamp in stamps):  # it has seconds of its own
        return {}
    return found if _within(values[found["time"]], _SECONDS_IN_A_MINUTE) else {}


def unnamed_parts(table: Table, free: list[int]) -> dict[str, int]:
    """Hours, minutes and seconds side by side, known by the minute that turns as the seconds start again."""
    numbers = [i for i in free if i < _FIRST_COLUMNS and table.columns[i].kind == "number"]
    seconds = [i for i in numbers if i - 1 in numbers]
    slow = {i for i, first in previews(table, numbers if seconds else []).items() if _is_slow_count(first)}
    for index in (i for i in seconds if i - 1 in slow):
        values = previews(table, [i for i in (index - 2, index - 1) if i in slow] + [index], LONG_PREVIEW)
        second = values[index]
        if index - 2 in slow and _within(values[index - 2], _HOURS_IN_A_DAY) and _within(values[index - 1], MINUTE):
            found = {"hour": index - 2, "minute": index - 1}
            whole = time_of_day(values[index - 2], values[index - 1]) + second
        else:  # as Campbell Scientific's older loggers write it
            found = {"hhmm": index - 1}
            whole = time_of_digits(values[index - 1]) + second
        counts_seconds = _within(second, _SECONDS_IN_A_MINUTE) and _advances(np.diff(second))
        if counts_seconds and heals(unwrapped(whole, (DAY, HOUR)), np.diff(second) < 0):
            start = min(found.values())
            # The order of the date's parts is not known, and the hours alone keep a run unbroken.
            unused = {f"unused {i}": i for i in range(start - _DATE_COLUMNS, start) if i in slow}
            return found | {"time": index} | unused
    return {}


def fraction_column(table: Table, time: int, free: list[int]) -> int | None:
    """The column of milliseconds or the like, where the `time` is in whole seconds that it makes even."""
    columns = table.columns
    numbers = [i for i in free if columns[i].kind == "number" and columns[i].length == columns[time].length]
    candidates = [i for i in numbers if squeezed(columns[i].name) in _FRACTIONS or i == time + 1]
    if not candidates:
        return None
    whole = previews(table, [time])[time]
    if (whole % 1 > 0).any() or not (np.diff(whole) == 0).any():
        return None
    for index, values in previews(table, candidates).items():
        if _within(values, np.inf) and heals(whole + as_fraction(values), np.diff(whole) == 1):
            return index
    return None


def as_fraction(values: Floats) -> Floats:
    """Milliseconds, hundredths or the like as a share of a second. The digits of the larger ones tell which."""
    if not np.isfinite(values).any():
        return values
    larger = np.nanquantile(values, _LEAST_RISING_SHARE)
    return np.asarray(values / 10.0 ** np.floor(np.log10(max(larger, 0.1)) + 1))


def _within(values: Floats, limit: float) -> bool:
    known = values[np.isfinite(values)]
    return bool(len(known) and ((known >= 0) & (known < limit)).mean() > _LEAST_RISING_SHARE)


def _is_slow_count(values: Floats) -> bool:
    known = values[np.isfinite(values)]
    changes = np.count_nonzero(np.diff(known))
    return bool(len(known) and not (known % 1).any() and changes < _MOST_FALLS_A_RISE * len(known))


# Seconds from the numbers of a time column, however a logger or a spreadsheet has written them.


EPOCH = 1e8  # s; a later time is a date after 1973, not the length of a run
# Times that state no unit. Since 1970, a date after 1973 is past EPOCH in seconds, and so past these in finer units.
_EPOCH_IN = {"ns": 1e17, "us": 1e14, "ms": 1e11}
# Day numbers are about 45,000 in a spreadsheet and 740,000 in MATLAB, and their steps too short to be seconds.
_LEAST_DAY_NUMBER = 1e4
_GREATEST_DAY_NUMBER = 3e6
_LONGEST_STEP_IN_DAYS = 1e-4  # 8.6 s
_GREATEST_DAY_FRACTION = 2  # a spreadsheet's clock may carry on past 1. No record of waves lasts so few seconds
_RATE_TOLERANCE = 0.2  # the share by which a step may miss 1 / `sample_rate`: a margin for rounded times
_CLOCK_PERIODS = (DAY, DAY / 2, HOUR)  # at which a clock starts again: of 24 hours, of 12, and mm:ss

# Digits of a clock in one number: what it is multiplied by to end in hhmmss, with a fraction of a second or none.
_PACKINGS = {"hhmmss": 1.0, "date.hhmmss": 1e6, "hhmmss and ms": 1e-3, "hh.mmss": 1e4}
_LEAST_VALID_SHARE = 0.95  # of the rows: a chosen margin between slips and another way of writing the time
_ROUNDING = 8  # spacings of a double, by which multiplying may leave a whole minute just short
_LARGER_PARTS = ("minute", "hhmm", "clock")

# In a name or a remark, the other words may well mean something else, as in `time of day` and `time, min, max`.
_SURE_UNITS = {"ms", "msec", "milliseconds", "microseconds", "minutes", "mins", "hours", "hrs", "days"}
_LAST_WORDS = {"min", "h", "hr"}
_NO_UNIT = re.compile(r"ts|utc|gmt|local|(posix|unix|epoch|gps|date|time|stamp|[ymdhsf]{2,}|[\W_t])+")


def seconds(
    column: Column, parts: Mapping[str, Floats], *, rate: float | None, notes: ReadingNotes
) -> tuple[Floats, bool]:
    """Times in s, and whether they are on a calendar rather than counted from the start of a run.

    `parts` has the values of `column` as `time`, and those of any other columns that hold parts of the time.
    """
    if column.kind == "label":
        raise InputError(
            f"Cannot read the times in `{column.name}`. Write them as seconds, or as ISO 8601 dates such as "
            "2024-05-01T12:00:00.25, or remove the column and set `sample_rate`."
        )
    values = parts["time"]
    if column.kind != "number" or _are_seconds_of_a_minute(parts):
        notes.choose("time_unit", "date and time")
        t = _on_calendar(parts, has_date=column.kind == "date")
        calendar = True
    elif packed := _unpacked(values):
        form, t = packed
        notes.choose("time_unit", form)
        calendar = True
    else:
        t, calendar = _counted(column, values, rate=rate, notes=notes)
    if "fraction" in parts:
        t = t + as_fraction(parts["fraction"])
    is_one_number = column.kind == "number" and not {"minute", "hhmm"} & parts.keys()
    carried = unwrapped(t, (DAY,) if is_one_number else _CLOCK_PERIODS)
    if carried is not t:
        notes.choose("clock", "carried on where it starts again, as at midnight")
    return carried, calendar


def _are_seconds_of_a_minute(parts: Mapping[str, Floats]) -> bool:
    """Seconds that count on past 60 are the whole time, whatever stands beside them."""
    has_larger = any(part in parts for part in (*_LARGER_PARTS, "date"))
    return has_larger and (parts["time"] > MINUTE + 1).mean() < 1 - _LEAST_VALID_SHARE


def _on_calendar(parts: Mapping[str, Floats], *, has_date: bool) -> Floats:
    t = parts["time"] + parts.get("clock", 0.0)
    if "hhmm" in parts:
        t = t + time_of_digits(parts["hhmm"])
    elif "minute" in parts:
        t = t + time_of_day(parts.get("hour", np.zeros(len(t))), parts["minute"])
    if "date" in parts:
        return t + parts["date"]
    if {"year", "month", "day"} <= parts.keys():
        return t + midnights(full_years(parts["year"], RECORDS.first_year), parts["month"], parts["day"])
    return t if has_date else _over_midnights(t)


def _over_midnights(t: Floats) -> Floats:
    """Times of day, each taken on the day that is nearest to the one before."""
    timed = np.flatnonzero(np.isfinite(t))
    t = t.copy()
    t[timed] = np.unwrap(t[timed], period=DAY)
    return t


def _unpacked(values: Floats) -> tuple[str, Floats] | None:
    """The form and the seconds of numbers such as 235959.9, if reading them so mends the jump at each minute."""
    known = values[np.isfinite(values)]
    for form, scale in _PACKINGS.items():
        # The first rows rule out nearly every plain time, and spare the work on the rest.
        if np.isfinite(_from_digits(known[:PREVIEW] * scale)).sum() < _LEAST_VALID_SHARE * len(known[:PREVIEW]):
            continue
        digits = values * scale
        if np.count_nonzero(digits % 100 > MINUTE + 1) > (1 - _LEAST_VALID_SHARE) * len(known):
            continue
        t = _over_midnights(_from_digits(digits)) if np.nanmax(digits, initial=0) < 1e6 else _from_digits(digits)
        if np.isfinite(t).sum() >= _LEAST_VALID_SHARE * len(known) and heals(t, np.abs(np.diff(_minutes(digits))) > 0):
            return form, t
    return None


def _minutes(digits: Floats) -> Floats:
    """All the digits before those of the seconds."""
    return np.asarray((digits + _ROUNDING * np.spacing(digits)) // 100)


def _from_digits(digits: Floats) -> Floats:
    """Seconds from hhmmss, after yyyymmdd, yymmdd or no date. NaN where there is no such time."""
    minutes = _minutes(digits)
    date, hhmm = np.divmod(minutes, 1e4)
    days = midnights_of_digits(date, RECORDS.first_year)
    return np.where(date == 0, 0.0, days) + time_of_digits(hhmm) + (digits - 100 * minutes)


def _counted(column: Column, values: Floats, *, rate: float | None, notes: ReadingNotes) -> tuple[Floats, bool]:
    """Times that count in one unit."""
    unit, origin = split_origin(stated_unit(column) or fold(column.name))
    first = values[np.isfinite(values)][:PREVIEW]
    size = float(np.median(np.abs(first))) if len(first) else 0.0
    if unit not in DURATIONS:
        unit = _unit_in_words(column, notes) or unit
    if unit not in DURATIONS:
        if origin:
            raise InputError(f"The time is in {unit[:40]!r}. Write it in seconds, minutes, hours or days.")
        step = float(np.median(np.abs(np.diff(first)))) if len(first) > 1 else 1.0
        unit = _likely_unit(size=size, step=step, rate=rate)
        if 0 < step < _LONGEST_STEP_IN_DAYS and np.nanmax(np.abs(values)) < _GREATEST_DAY_FRACTION:
            unit = "days"
            _check_day_fractions(values, step=step, rate=rate, notes=notes)
        elif (stated := stated_unit(column)) not in RATIOS and not _NO_UNIT.fullmatch(stated):
            notes.warn(
                Code.reading_uncertain(
                    f"Took the time to be in {unit}, since its unit, {stated[:40]!r}, is not known. "
                    "If it is not, state it as s, ms, minutes, hours or days."
                )
            )
    notes.choose("time_unit", unit)
    return values * DURATIONS[unit], bool(origin) or size * DURATIONS[unit] > EPOCH


def _unit_in_words(column: Column, notes: ReadingNotes) -> str:
    """As in `decimal hours`, `time_min`, or a remark that says `time in ms`. Empty if there is none."""
    stated = stated_unit(column)
    found = words(stated or column.name)
    known = {word for word in found if word in _SURE_UNITS} | ({*found[-1:]} & _LAST_WORDS)
    if len(known) == 1 and not {"s", "sec", "seconds"} & set(found) and not re.search(r"\d/|:", stated):
        return known.pop()
    said = said_of([split_unit(column.name).stem, "time"], column.remarks, units=_SURE_UNITS)
    if stated or len({DURATIONS[remark.unit] for remark in said}) != 1:
        return ""
    notes.warn(
        Code.layout_assumed(
            f"Took the time to be in {said[0].unit}, from the remark {said[0].quoted}. Check the periods."
        )
    )
    return said[0].unit


def _likely_unit(*, size: float, step: float, rate: float | None) -> str:
    """From the typical size of the times and of their steps, and from `sample_rate` where it is given."""
    if rate:
        for unit in ("ms", "us"):
            if abs(step * DURATIONS[unit] * rate - 1) < _RATE_TOLERANCE:
                return unit
    if _LEAST_DAY_NUMBER < size < _GREATEST_DAY_NUMBER and 0 < step < _LONGEST_STEP_IN_DAYS:
        return "days"
    for unit, epoch in _EPOCH_IN.items():
        if size > epoch:
            return unit
    return "s"


def _check_day_fractions(values: Floats, *, step: float, rate: float | None, notes: ReadingNotes) -> None:
    """Hours would look the same, unless the clock starts again at 1. A `sample_rate` is checked against them later."""
    if not rate and unwrapped(values, (1.0,)) is values:
        notes.warn(
            Code.reading_uncertain(
                f"Took the times for fractions of a day, as in a spreadsheet, so that samples are {step * DAY:.3g} s "
                "apart. If they are not, state the unit in the name, as in `t (hours)`."
            )
        )
