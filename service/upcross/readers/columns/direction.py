"""Which way a column is positive. A record upside down has its crests for troughs, and so its loads too low."""

import re

from upcross.readers.columns.names import fold, quoted, words
from upcross.readers.columns.remarks import Remark
from upcross.readers.table import Column
from upcross.warnings import Code
from upcross.waves.notes import ReadingNotes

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
