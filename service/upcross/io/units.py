"""From a file's own units and signs to SI."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from upcross.arrays import Floats
from upcross.errors import InputError
from upcross.io.descriptions import described_units
from upcross.io.names import (
    ANGLES,
    LENGTHS,
    RATIOS,
    acceleration_scale,
    bare_unit,
    fold,
    quoted,
    role,
    split_unit,
    words,
)
from upcross.io.table import QUOTED_LENGTH, Column
from upcross.records.notes import ReadingNotes
from upcross.records.signals import robust_deviation
from upcross.warnings import Code

# Units that a file gives in words: in a title, a comment, a description, or inside a column's name.


_NAME_LENGTH = 200  # characters of a name that are looked for
_LINK = r"[\s:=,\"']{0,40}(?:(?:is|are|given|measured|recorded|units?|in)[\s:=,\"']{1,40}){0,3}[(\[]?(?:in )?"
_NO_VALUE_FOLLOWS = r"(?![)\]]?[\s:=,]{0,40}[+-]?\.?\d)"  # as one does in a list of settings
_WHOLE_TABLE = r"^\W{0,40}(?:all )?(?:units?(?: string| name| label)?|data|values|lengths)"


class Remark(NamedTuple):
    unit: str
    text: str

    @property
    def quoted(self) -> str:
        return repr(self.text.strip()[:QUOTED_LENGTH])


def _unit_pattern(units: Collection[str]) -> str:
    """One of the units by itself: not the mm of hh:mm or yyyy-mm-dd, the cm of cm/s, or the word in."""
    words = "|".join(sorted(set(units) - {"in"}, key=len, reverse=True))
    return rf"(?<![a-z])(?<![yhd][:/.-])({words})(?![a-z\d/^*]|[:.-][sdy])"


_LENGTH = re.compile(_unit_pattern(LENGTHS) + r"|(?<=[(\[])(in)(?=[)\]])")


def lengths_in(text: str) -> list[str]:
    return [found[0] for found in _LENGTH.finditer(fold(text))]


def said_of(names: Sequence[str], remarks: Sequence[str], *, units: Collection[str]) -> list[Remark]:
    """Where one of the `units` follows one of the `names`, as in `eta in cm`, or is given for the whole table."""
    subjects = [rf"(?<!\w){re.escape(fold(name[:_NAME_LENGTH]))}(?![^\W_])" for name in names if name.strip()]
    statement = re.compile(f"(?:{'|'.join([*subjects, _WHOLE_TABLE])}){_LINK}{_unit_pattern(units)}{_NO_VALUE_FOLLOWS}")
    return [Remark(found[1], text) for text in remarks for found in statement.finditer(fold(text))]


def length_in_name(name: str) -> str:
    """As in `Level_cm_Avg`, `eta [cm] raw` or `ElevCm`. After a number it is a position, as in `WG 50 cm off`."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:_NAME_LENGTH])
    without_positions = re.sub(r"(?<![A-Za-z\d])\d+[ _]?[A-Za-z]+", " ", words)
    found = {unit for unit in lengths_in(without_positions) if LENGTHS[unit] != 1}
    return found.pop() if len(found) == 1 else ""


# From a file's own units to SI.


_BREAKING_DEVIATION = 4  # m/s2; at any model scale, waves break before their acceleration deviates by this much
_FACTOR = re.compile(r"[x*/\u00d7]\s*\d|\d\s*[x*\u00d7^]|\de[+-]?\d")  # as in m x 100, which may mean either way


class Height(NamedTuple):
    """The length that a file is read for."""

    noun: str  # as messages call it
    column_option: str
    words: tuple[str, ...]  # as remarks call it
    least_doubt: float = 0.0  # m; the mention of a smaller unit is no cause for doubt


ELEVATION = Height(
    "the elevation",
    "eta_column",
    (
        "eta",
        "elevation",
        "elevations",
        "surface",
        "water level",
        "water levels",
        "wave gauge",
        "wave probe",
        "vertical displacement",
    ),
)


def stated_unit(column: Column) -> str:
    return bare_unit(column.unit) or split_unit(column.name).unit


def length_scale(column: Column, height: Height, option: str | None, notes: ReadingNotes) -> float | None:
    """Metres in one unit of the column; None where neither the file nor the caller says."""
    noun = height.noun
    unit = stated_unit(column)
    in_words = length_in_name(column.name) or next(filter(LENGTHS.get, described_units(column)), "")
    if unit in RATIOS and in_words:
        unit = in_words
    remark = _remarked_length(column, height) if unit in RATIOS else None
    if remark:
        unit = remark.unit
    if option:
        if LENGTHS.get(unit, LENGTHS[option]) != LENGTHS[option]:
            notes.warn(
                Code.option_overrules_file(
                    f"The file says that {noun} is in {unit}, but `unit` = {option} was applied."
                )
            )
        notes.choose("unit", option)
        return LENGTHS[option]
    if unit in RATIOS:
        _assume_metres([column.name, *column.remarks], height, notes)
        return None
    length = next((word for word in re.split(r"[\s,;]+", unit)[:1] if word in LENGTHS), None)
    if length is None or _FACTOR.search(unit):
        raise InputError(
            f"{noun.capitalize()} is in {unit[:40]!r}, which is not a length. "
            f"Correct `{height.column_option}`, or set `unit` to m, cm, mm or ft."
        )
    if remark and LENGTHS[length] != 1:
        notes.warn(
            Code.layout_assumed(
                f"Took {noun} to be in {length}, from the remark {remark.quoted}. Set `unit` if it is not."
            )
        )
    if in_words and LENGTHS[in_words] != LENGTHS[length]:
        place = "name" if length_in_name(column.name) else "description"
        notes.warn(
            Code.reading_uncertain(
                f"Took {noun} to be in {length}, as stated, though its {place} says {in_words}. Check `unit`."
            )
        )
    notes.choose("unit", f"{length} (from {'a remark in ' if remark else ''}the file)")
    return LENGTHS[length]


def _assume_metres(remarks: Sequence[str], height: Height, notes: ReadingNotes) -> None:
    """With a warning at the first mention of another length."""
    notes.choose("unit", "m (assumed)")
    mentions = (Remark(unit, text) for text in remarks for unit in lengths_in(text))
    if mention := next((found for found in mentions if height.least_doubt <= LENGTHS[found.unit] < 1), None):
        notes.warn(
            Code.reading_uncertain(
                f"Took {height.noun} to be in m, though the file speaks of {mention.unit} in {mention.quoted}. "
                "Set `unit` to say which it is in."
            )
        )


def _remarked_length(column: Column, height: Height) -> Remark | None:
    """The unit that the file's words give it, unless those same lines speak of another too."""
    said = said_of([split_unit(column.name).stem, *height.words], column.remarks, units=LENGTHS)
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


# Which way a column is positive. A record upside down has its crests for troughs, and so its loads too low.


_POSITIVE = r"(?:positive|pos\b\.?|\+ve|\+)"
_STATED = r"{positive}[\s_:=]{{0,9}}(?:is )?{way}(?:wards?)?\b|\b{way}(?:wards?)?[\s_:=]{{0,9}}(?:is )?{positive}"
_DOWN = re.compile(_STATED.format(positive=_POSITIVE, way="down"))
_UP = re.compile(_STATED.format(positive=_POSITIVE, way="up"))
_MEASURED_DOWNWARDS = {"airgap", "gap", "distance", "range", "down", "downward", "downwards"}


def upward_sign(column: Column, notes: ReadingNotes) -> float:
    """-1 where the column itself says that it is positive down. Any weaker sign of that is a warning."""
    own = fold(f"{column.name} {column.unit}")
    if column.positive == "down" or (not column.positive and _DOWN.search(own)):
        notes.choose("sign", f"changed, since {column.name} is positive down")
        return -1.0
    if column.positive == "up" or _UP.search(own):
        return 1.0

    name = quoted(column.name) if column.name else "the elevation"
    remedy = "If it is measured downwards, crests were read as troughs: change its sign."
    if said := next((Remark("", text) for text in column.remarks if _DOWN.search(fold(text))), None):
        notes.warn(
            Code.reading_uncertain(f"Took {name} to be positive up, though the file says {said.quoted}. {remedy}")
        )
    elif _MEASURED_DOWNWARDS & set(words(column.name)):
        notes.warn(
            Code.reading_uncertain(
                f"Took {name} to be positive up, though its name suggests a distance from a sensor. {remedy}"
            )
        )
    return 1.0
