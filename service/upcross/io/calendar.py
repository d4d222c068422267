"""The one decoder of dates and times of day."""

import re
from collections.abc import Sequence
from typing import Final

import numpy as np

from upcross.arrays import Floats, Mask
from upcross.records.timing import LONGEST_STEADY_STEP, SHORTEST_STEADY_STEP

# Seconds from the parts of a date and of a time of day. Records, climates and text all decode their times here.


MINUTE = 60.0
HOUR = 3600.0
DAY = 86400.0
_YEARS = (1800, 2300)  # from before the reanalyses to the end of the projections
# What the columns of a time's parts are called. `mm`, `mn` and `m` stand for both the month and the minute.
PART_NAMES: Final = {
    "year": ("year", "yyyy", "yy", "yr", "y"),
    "month": ("month", "mm", "mo", "mon", "mn", "m"),
    "day": ("day", "dd", "dy", "d"),
    "hour": ("hour", "hours", "hh", "hr", "hrs", "h"),
    "minute": ("minute", "minutes", "min", "mins", "mm", "mn", "mi", "m"),
}
SECOND_NAMES: Final = ("second", "seconds", "sec", "secs", "ss", "s")
HHMM_NAMES: Final = ("hhmm", "hrmn", "hourminute")
_ORIGIN = re.compile(
    r"(\d{1,4})-(\d\d?)-(\d\d?)(?:[t ]+(\d\d?)(?::(\d\d?)(?::(\d\d?(?:\.\d*)?))?)?)?"
    r" ?(?:z|utc|gmt)? ?(?:([+-]?)(\d\d?)(?::?(\d\d))?)?",
    re.ASCII,
)


def full_years(years: Floats, first_year: int) -> Floats:
    """Years of two digits become the first such year from `first_year` on."""
    return np.where(years < 100, first_year + (years - first_year) % 100, years)


def midnights(year: Floats, month: Floats, day: Floats, *, any_year: bool = False) -> Floats:
    """Seconds since 1970, and NaN for a date that does not exist.

    Numbers are only taken for a date if their year is a likely one. What is written as a date may have `any_year`.
    """
    first_year, last_year = (0, 9999) if any_year else _YEARS
    valid = (year >= first_year) & (year <= last_year) & (month >= 1) & (month <= 12) & (day >= 1)
    valid &= (year % 1 == 0) & (month % 1 == 0) & (day % 1 == 0)
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype(np.int64).astype("datetime64[M]")
    first = months.astype("datetime64[D]").astype(np.int64)
    following = (months + 1).astype("datetime64[D]").astype(np.int64)
    return np.where(valid & (first + day <= following), (first + day - 1) * DAY, np.nan)


def time_of_day(hour: Floats, minute: Floats) -> Floats:
    valid = (hour >= 0) & (hour <= 24) & (minute >= 0) & (minute < 60)
    return np.where(valid, HOUR * hour + MINUTE * minute, np.nan)


def midnights_of_digits(date: Floats, first_year: int) -> Floats:
    """Seconds since 1970 of numbers such as yyyymmdd or yymmdd."""
    return midnights(full_years(date // 1e4, first_year), date // 100 % 100, date % 100)


def time_of_digits(hhmm: Floats) -> Floats:
    return time_of_day(*np.divmod(hhmm, 100))


def seconds_of_origin(origin: str) -> float:
    """Seconds since 1970 of the date that follows `since` in a CF unit, in lower case. NaN if it cannot be read."""
    found = _ORIGIN.fullmatch(origin.strip())
    if found is None:
        return np.nan
    year, month, day, hour, minute, second, sign, ahead, ahead_minutes = (part or "0" for part in found.groups())
    midnight = midnights(*np.array([[year], [month], [day]], np.float64), any_year=True).item()
    zone = (HOUR * int(ahead) + MINUTE * int(ahead_minutes)) * (-1 if sign == "-" else 1)
    return float(midnight) + HOUR * int(hour) + MINUTE * int(minute) + float(second) - zone


# Clocks that start again, as at midnight, while the record carries on.


def _usual_step(steps: Floats) -> float:
    forward = steps[steps > 0]
    return float(np.median(forward)) if len(forward) else np.nan


def _is_steady(steps: Floats, usual: float) -> Mask:
    return (steps >= SHORTEST_STEADY_STEP * usual) & (steps <= LONGEST_STEADY_STEP * usual)


def heals(t: Floats, seams: Mask) -> bool:
    """Whether `t`, shape (n,), takes its usual step across most of the `seams`, shape (n - 1,).

    A way of reading a clock is shown to be right by that, at the places where the plain numbers jump.
    """
    steps = np.diff(t)
    return bool(seams.any() and 2 * np.count_nonzero(_is_steady(steps[seams], _usual_step(steps))) > seams.sum())


def unwrapped(t: Floats, periods: Sequence[float]) -> Floats:
    """`t` carried on wherever it falls by one of the `periods`, less one time step. It is `t` itself if it never does.

    Times that begin at 0 are left alone: they count from the start of a run, and the next run starts again.
    """
    if not (np.diff(t[np.isfinite(t)]) < 0).any():
        return t
    timed = np.flatnonzero(np.isfinite(t))
    steps = np.diff(t[timed])
    usual = _usual_step(steps)
    added = np.zeros(len(steps))
    for period in periods:
        added[(steps < 0) & _is_steady(steps + period, usual)] = period
    if not added.any() or abs(t[timed[0]]) < LONGEST_STEADY_STEP * usual:
        return t
    carried = t.copy()
    carried[timed[1:]] += np.cumsum(added)
    return carried
