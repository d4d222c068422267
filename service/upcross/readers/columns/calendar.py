"""Seconds from the parts of a date and of a time of day."""

import datetime
import re

import numpy as np

from upcross.arrays import Floats

MINUTE = 60.0
HOUR = 3600.0
DAY = 86400.0
_YEARS = (1800, 2300)  # from before the reanalyses to the end of the projections
_ORIGIN = re.compile(
    r"(\d{1,4})-(\d\d?)-(\d\d?)(?:[t ]+(\d\d?)(?::(\d\d?)(?::(\d\d?(?:\.\d*)?))?)?)?"
    r" ?(?:z|utc|gmt)? ?(?:([+-]?)(\d\d?)(?::?(\d\d))?)?",
    re.ASCII,
)


def full_years(years: Floats, first_year: int) -> Floats:
    """Years of two digits become the first such year from `first_year` on."""
    return np.where(years < 100, first_year + (years - first_year) % 100, years)


def midnights(year: Floats, month: Floats, day: Floats) -> Floats:
    """Seconds since 1970, and NaN for a date that does not exist."""
    valid = (year >= _YEARS[0]) & (year <= _YEARS[1]) & (month >= 1) & (month <= 12) & (day >= 1)
    valid &= (year % 1 == 0) & (month % 1 == 0) & (day % 1 == 0)
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype(np.int64).astype("datetime64[M]")
    first = months.astype("datetime64[D]").astype(np.int64)
    following = (months + 1).astype("datetime64[D]").astype(np.int64)
    return np.where(valid & (first + day <= following), (first + day - 1) * DAY, np.nan)


def time_of_day(hour: Floats, minute: Floats) -> Floats:
    valid = (hour >= 0) & (hour <= 24) & (minute >= 0) & (minute < 60)
    return np.where(valid, HOUR * hour + MINUTE * minute, np.nan)


def seconds_of_origin(origin: str) -> float:
    """Seconds since 1970 of the date that follows `since` in a CF unit, in lower case. NaN if it cannot be read."""
    found = _ORIGIN.fullmatch(origin.strip())
    if found is None:
        return np.nan
    year, month, day, hour, minute, second, sign, ahead, ahead_minutes = (part or "0" for part in found.groups())
    try:
        days = (datetime.date(int(year), int(month), int(day)) - datetime.date(1970, 1, 1)).days
    except ValueError:
        return np.nan
    zone = (HOUR * int(ahead) + MINUTE * int(ahead_minutes)) * (-1 if sign == "-" else 1)
    return DAY * days + HOUR * int(hour) + MINUTE * int(minute) + float(second) - zone
