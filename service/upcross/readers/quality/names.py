"""Flags that are known only by their names, such as `eta_qc`, `QC_flag` or `xyzFlagPrimary`."""

import re
from collections.abc import Iterable

from upcross.readers.columns.names import LONGEST_NAME, fold, role

_OF_A_FLAG = {"flag", "flags", "flg", "qc", "qf", "qa", "qflag", "qcflag", "qartod", "quality", "qual", "status"}
# Words that say which of several flags it is, and not what it is a flag of.
_OF_ANY_COLUMN = re.compile(
    r"agg|aggregate|overall|primary|secondary|control|code|results?|data|sample|sensor|sig|signal|error|bad|tests?"
    r"|spike|flat|line|gross|range|rate|of|change|gap"
)


def _parts(name: str) -> list[str]:
    """The words and the numbers of a name, without what it has in brackets."""
    bare = re.sub(r"[(\[].*", "", name[:LONGEST_NAME])
    return re.findall(r"[^\W\d_]+|\d+", fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", bare)))


def is_flag(name: str) -> bool:
    return bool(_OF_A_FLAG.intersection(_parts(name)))


def _subject(flag: str) -> list[str]:
    """What is left of its name to say whose flag it is."""
    return [part for part in _parts(flag) if part not in _OF_A_FLAG and not _OF_ANY_COLUMN.fullmatch(part)]


def is_named_after(flag: str, column: str) -> bool:
    return is_flag(flag) and bool(subject := _subject(flag)) and subject == _subject(column)


def belongs_to(flag: str, column: str, others: Iterable[str]) -> bool:
    """Whether it is the flag of every column, or of this one. One named after any of the `others` is theirs."""
    if not is_flag(flag):
        return False
    subject = _subject(flag)
    if not subject or is_named_after(flag, column):
        return True
    own = _subject(column)
    if _begins_with(subject, own):
        fits = not subject[len(own)].isdecimal()  # as eta_qc_manual does, and eta_2_qc does not
    else:
        fits = _begins_with(own, subject) or role("".join(subject)) == role(column) == "eta"
    return fits and not any(is_named_after(flag, other) for other in others if not is_flag(other))


def _begins_with(parts: list[str], start: list[str]) -> bool:
    return bool(start) and parts[: len(start)] == start
