"""Units that a file gives in words: in a title, a comment, a description, or inside a column's name."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from upcross.readers.columns.names import LENGTHS, fold

_QUOTED_LENGTH = 80  # characters of a remark in a message
_NAME_LENGTH = 200  # characters of a name that are looked for
_LINK = r"[\s:=,\"']{0,40}(?:(?:is|are|given|measured|recorded|units?|in)[\s:=,\"']{1,40}){0,3}[(\[]?(?:in )?"
_NO_VALUE_FOLLOWS = r"(?![)\]]?[\s:=,]{0,40}[+-]?\.?\d)"  # as one does in a list of settings
_WHOLE_TABLE = r"^\W{0,40}(?:all )?(?:units?(?: string| name| label)?|data|values|lengths)"


class Remark(NamedTuple):
    unit: str
    text: str

    @property
    def quoted(self) -> str:
        return repr(self.text.strip()[:_QUOTED_LENGTH])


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


def other_length(remarks: Sequence[str]) -> Remark | None:
    """The first mention of a length that is not the metre."""
    return next((Remark(unit, text) for text in remarks for unit in lengths_in(text) if LENGTHS[unit] != 1), None)
