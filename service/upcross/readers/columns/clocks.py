"""Seconds from the numbers of a time column, however a logger or a spreadsheet has written them."""

import re
from collections.abc import Mapping

import numpy as np

from upcross.arrays import Floats
from upcross.errors import InputError
from upcross.readers.columns.calendar import (
    DAY,
    HOUR,
    MINUTE,
    full_years,
    midnights,
    midnights_of_digits,
    time_of_day,
    time_of_digits,
)
from upcross.readers.columns.names import DURATIONS, RATIOS, fold, split_origin, split_unit, words
from upcross.readers.columns.remarks import said_of
from upcross.readers.columns.times import as_fraction
from upcross.readers.columns.units import stated_unit
from upcross.readers.subject import RECORDS
from upcross.readers.table import PREVIEW, Column
from upcross.warnings import Code
from upcross.waves.notes import ReadingNotes
from upcross.waves.timing.wraps import heals, unwrapped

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
            _doubt_day_fractions(values, step=step, rate=rate, notes=notes)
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


def _doubt_day_fractions(values: Floats, *, step: float, rate: float | None, notes: ReadingNotes) -> None:
    """Hours would look the same, unless the clock starts again at 1. A `sample_rate` is checked against them later."""
    if not rate and unwrapped(values, (1.0,)) is values:
        notes.warn(
            Code.reading_uncertain(
                f"Took the times for fractions of a day, as in a spreadsheet, so that samples are {step * DAY:.3g} s "
                "apart. If they are not, state the unit in the name, as in `t (hours)`."
            )
        )
