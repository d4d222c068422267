"""Which column holds the time, or which columns hold its parts."""

from collections.abc import Sequence

import numpy as np

from upcross.arrays import Floats
from upcross.readers.columns.calendar import (
    DAY,
    HHMM_NAMES,
    HOUR,
    MINUTE,
    PART_NAMES,
    SECOND_NAMES,
    time_of_day,
    time_of_digits,
)
from upcross.readers.columns.names import squeezed
from upcross.readers.table import PREVIEW, Table
from upcross.waves.timing.wraps import heals, unwrapped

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
