"""From a file's own units to SI."""

import numpy as np

from upcross.arrays import Floats
from upcross.errors import InputError
from upcross.readers.columns.calendar import DAY
from upcross.readers.columns.names import (
    ANGLES,
    DURATIONS,
    LENGTHS,
    RATIOS,
    acceleration_scale,
    bare_unit,
    fold,
    role,
    split_unit,
)
from upcross.readers.columns.remarks import Remark, length_in_name, lengths_in, other_length, said_of
from upcross.readers.table import PREVIEW, Column
from upcross.waves.notes import ReadingNotes
from upcross.waves.signals import robust_deviation

EPOCH = 1e8  # s; a later time is a date after 1973, not the length of a run
# Times that state no unit. Since 1970, a date after 1973 is past EPOCH in seconds, and so past these in finer units.
_EPOCH_IN = {"ns": 1e17, "us": 1e14, "ms": 1e11}
# Day numbers are about 45,000 in a spreadsheet and 740,000 in MATLAB, and their steps too short to be seconds.
_LEAST_DAY_NUMBER = 1e4
_GREATEST_DAY_NUMBER = 3e6
_LONGEST_STEP_IN_DAYS = 1e-4  # 8.6 s
_RATE_TOLERANCE = 0.2  # the share by which a step may miss 1 / `sample_rate`: a margin for rounded times
_BREAKING_DEVIATION = 4  # m/s2; at any model scale, waves break before their acceleration deviates by this much
_SURFACE_WORDS = ("eta", "elevation", "elevations", "surface", "water level", "water levels")  # as remarks call it


def stated_unit(column: Column) -> str:
    return bare_unit(column.unit) or split_unit(column.name).unit


def seconds(
    column: Column, values: Floats, *, dates: Floats | None, rate: float | None, notes: ReadingNotes
) -> tuple[Floats, bool]:
    """Times in s, and whether they are on a calendar rather than counted from the start of a run."""
    if column.kind == "label":
        raise InputError(
            f"Cannot read the times in `{column.name}`. Write them as seconds, or as ISO 8601 dates such as "
            "2024-05-01T12:00:00.25, or remove the column and set `sample_rate`."
        )
    if column.kind == "clock" and dates is not None:
        values = values + dates
    elif column.kind == "clock":
        timed = np.flatnonzero(np.isfinite(values))
        values = values.copy()
        values[timed] = np.unwrap(values[timed], period=DAY)
    if column.kind != "number":
        notes.choose("time_unit", "date and time")
        return values, True
    unit, since, _ = (stated_unit(column) or fold(column.name)).partition(" since ")
    first = values[np.isfinite(values)][:PREVIEW]
    size = float(np.median(np.abs(first))) if len(first) else 0.0
    if unit not in DURATIONS:
        if since:
            raise InputError(f"The time is in {unit[:40]!r}. Write it in seconds, minutes, hours or days.")
        step = float(np.median(np.abs(np.diff(first)))) if len(first) > 1 else 1.0
        unit = _likely_time_unit(size=size, step=step, rate=rate)
    notes.choose("time_unit", unit)
    return values * DURATIONS[unit], bool(since) or size * DURATIONS[unit] > EPOCH


def _likely_time_unit(*, size: float, step: float, rate: float | None) -> str:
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


def length_scale(column: Column, option: str | None, notes: ReadingNotes) -> float | None:
    """Metres in one unit of the elevation; None where neither the file nor the caller says."""
    unit = stated_unit(column)
    in_name = length_in_name(column.name)
    if unit in RATIOS and in_name:
        unit = in_name
    remark = _remarked_length(column) if unit in RATIOS else None
    if remark:
        unit = remark.unit
    if option:
        if LENGTHS.get(unit, LENGTHS[option]) != LENGTHS[option]:
            notes.warn(f"The file says that the elevation is in {unit}, but `unit` = {option} was applied.")
        notes.choose("unit", option)
        return LENGTHS[option]
    if unit in RATIOS:
        if mention := other_length([column.name, *column.remarks]):
            notes.warn(
                f"Took the elevation to be in m, though the file speaks of {mention.unit} in {mention.quoted}. "
                "Set `unit` to say which it is in."
            )
        notes.choose("unit", "m (assumed)")
        return None
    length = next((word for word in unit.replace(",", " ").split()[:1] if word in LENGTHS), None)
    if length is None:
        raise InputError(
            f"The elevation is in {unit[:40]!r}, which is not a length. "
            "Correct `eta_column`, or set `unit` to m, cm or mm."
        )
    if remark and LENGTHS[length] != 1:
        notes.warn(f"Took the elevation to be in {length}, from the remark {remark.quoted}. Set `unit` if it is not.")
    if in_name and LENGTHS[in_name] != LENGTHS[length]:
        notes.warn(f"Took the elevation to be in {length}, as stated, though its name says {in_name}. Check `unit`.")
    notes.choose("unit", f"{length} (from {'a remark in ' if remark else ''}the file)")
    return LENGTHS[length]


def _remarked_length(column: Column) -> Remark | None:
    """The unit that the file's words give the elevation, unless those same lines speak of another too."""
    said = said_of([split_unit(column.name).stem, *_SURFACE_WORDS], column.remarks, units=LENGTHS)
    scales = {LENGTHS[unit] for text in {remark.text for remark in said} for unit in lengths_in(text)}
    return said[0] if len(scales) == 1 else None


def slope(column: Column, values: Floats, notes: ReadingNotes) -> Floats:
    """`s`, from a ratio or an angle, and from d(eta)/dx where the name says so."""
    unit = stated_unit(column)
    if unit in ANGLES:
        values = np.tan(values * ANGLES[unit])
    elif unit in RATIOS:
        values = values * RATIOS[unit]
    else:
        raise InputError(f"The slope is in {unit[:40]!r}. Correct `slope_column`, or give it as a ratio.")
    if role(column.name) == "eta_x":
        notes.choose("slope_sign", "s = -eta_x")
        return -values
    return values


def acceleration(column: Column, values: Floats, length: float, notes: ReadingNotes) -> Floats:
    """`w_dot` in m/s2. `length` is the metres in one unit of the elevation."""
    unit = stated_unit(column)
    scale = acceleration_scale(unit)
    if scale is None and unit not in RATIOS:
        raise InputError(f"The acceleration is in {unit[:40]!r}. Correct `w_dot_column`, or give it in m/s2.")
    if scale is None and length != 1:
        scale = length if robust_deviation(values) > _BREAKING_DEVIATION else 1.0
        notes.choose("w_dot_unit", "m/s2" if scale == 1 else "the elevation's unit per s2")
    return values * (scale or 1.0)
