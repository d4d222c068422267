"""All that a file says of one column, and whether any of it contradicts what its name suggests."""

import re
from collections.abc import Callable
from typing import Final, NamedTuple

from upcross.io.names import (
    ANGLES,
    DURATIONS,
    LENGTHS,
    LONGEST_NAME,
    RATIOS,
    acceleration_scale,
    bare_unit,
    fold,
    split_unit,
)
from upcross.io.table import QUOTED_LENGTH, Column

_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_UNIT_IN_WORDS = re.compile(r"(?:^|\bin |, ?)([^\s,;.()]+)(?= ?(?:[.,;(]|$))")
# Those of the weather, the water and a logger's own channels.
_OTHER_UNIT = re.compile(
    r"(deg|°|º).*|o?[cfk]|celsius|kelvin|[hkm]?pa|[md]?bar|ps[ui]|ppt|kn|knots?|kts?|mph|k?w\b.*|kg\b.*|hz|m?v|volts?"
    r"|.*/ ?(s|sec|h|hr|day)|.* (s|h)(\*\*|\^)?-1"
)
_OTHER_QUANTITY = re.compile(
    r"temperature|precipitation|\brain|humidity|snow|salinity|direction\b|spread|speed|velocity|vorticity|flux"
    r"|(air|atmospheric|barometric|level|surface) pressure"
)


class Quantity(NamedTuple):
    has_unit: Callable[[str], object]
    words: str  # a pattern. A text that has one of them may mention other quantities too


LENGTH: Final = Quantity(LENGTHS.get, r"elevation|heave|displacement|height|significant|level(?! pressure)")
PERIOD: Final = Quantity(DURATIONS.get, r"period")
SLOPE: Final = Quantity((ANGLES | RATIOS).get, r"slope|gradient|deriv")
ACCELERATION: Final = Quantity(acceleration_scale, r"accel|deriv|rate of")


def in_brackets(text: str) -> list[str]:
    return [found.strip() for found in _BRACKETS.findall(fold(text[:LONGEST_NAME]))]


def without_brackets(text: str) -> str:
    return _BRACKETS.sub(" ", text[:LONGEST_NAME])


def statements(column: Column) -> list[str]:
    """Its name, its standard name, its group and its descriptions, in lower case and with spaces between words."""
    texts = (column.name, column.meaning, column.group.rpartition("/")[2], *column.descriptions)
    return [fold(text[:LONGEST_NAME]).replace("_", " ") for text in texts if text]


def described_units(column: Column) -> list[str]:
    """The units that its descriptions give: `ft`, `Hs (ft)` or `height in feet`."""
    texts = [fold(text[:LONGEST_NAME]) for text in column.descriptions]
    return [unit for text in texts for unit in (*in_brackets(text), *_UNIT_IN_WORDS.findall(text)) if _is_unit(unit)]


def other_unit(column: Column, quantity: Quantity) -> str:
    """The first unit that the file gives it, if that is not one of this quantity."""
    own = (bare_unit(column.unit), split_unit(column.name).unit, *in_brackets(column.name))
    unit = next(filter(_is_unit, (*own, *described_units(column))), "")
    return "" if quantity.has_unit(unit) else unit


def contradiction(column: Column, quantity: Quantity) -> str:
    """Why it cannot be of this quantity, as a clause for a message. Empty if nothing says so."""
    if unit := other_unit(column, quantity):
        return f"it is in {unit[:QUOTED_LENGTH]!r}"
    for text in statements(column):
        if _OTHER_QUANTITY.search(text) and not re.search(quantity.words, text):
            return said_to_be(text)
    return ""


def said_to_be(text: str) -> str:
    return f"the file says {text[:QUOTED_LENGTH]!r} of it"


def _is_unit(text: str) -> bool:
    is_known = text in LENGTHS or text in DURATIONS or text in ANGLES or text == "%"
    return is_known or bool(acceleration_scale(text) or _OTHER_UNIT.fullmatch(text))
