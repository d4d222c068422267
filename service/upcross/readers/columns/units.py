"""From a file's own units to SI."""

import re

import numpy as np

from upcross.arrays import Floats
from upcross.errors import InputError
from upcross.readers.columns.names import (
    ANGLES,
    LENGTHS,
    RATIOS,
    acceleration_scale,
    bare_unit,
    role,
    split_unit,
)
from upcross.readers.columns.remarks import Remark, length_in_name, lengths_in, other_length, said_of
from upcross.readers.table import Column
from upcross.warnings import Code
from upcross.waves.notes import ReadingNotes
from upcross.waves.signals import robust_deviation

_BREAKING_DEVIATION = 4  # m/s2; at any model scale, waves break before their acceleration deviates by this much
# As remarks call the elevation.
_SURFACE_WORDS = (
    *("eta", "elevation", "elevations", "surface", "water level", "water levels"),
    *("wave gauge", "wave probe", "vertical displacement"),
)
_FACTOR = re.compile(r"[x*/\u00d7]\s*\d|\d\s*[x*\u00d7^]|\de[+-]?\d")  # as in m x 100, which may mean either way


def stated_unit(column: Column) -> str:
    return bare_unit(column.unit) or split_unit(column.name).unit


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
            notes.warn(
                Code.option_overrules_file(
                    f"The file says that the elevation is in {unit}, but `unit` = {option} was applied."
                )
            )
        notes.choose("unit", option)
        return LENGTHS[option]
    if unit in RATIOS:
        if mention := other_length([column.name, *column.remarks]):
            notes.warn(
                Code.reading_uncertain(
                    f"Took the elevation to be in m, though the file speaks of {mention.unit} in {mention.quoted}. "
                    "Set `unit` to say which it is in."
                )
            )
        notes.choose("unit", "m (assumed)")
        return None
    length = next((word for word in re.split(r"[\s,;]+", unit)[:1] if word in LENGTHS), None)
    if length is None or _FACTOR.search(unit):
        raise InputError(
            f"The elevation is in {unit[:40]!r}, which is not a length. "
            "Correct `eta_column`, or set `unit` to m, cm or mm."
        )
    if remark and LENGTHS[length] != 1:
        notes.warn(
            Code.layout_assumed(
                f"Took the elevation to be in {length}, from the remark {remark.quoted}. Set `unit` if it is not."
            )
        )
    if in_name and LENGTHS[in_name] != LENGTHS[length]:
        notes.warn(
            Code.reading_uncertain(
                f"Took the elevation to be in {length}, as stated, though its name says {in_name}. Check `unit`."
            )
        )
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
