"""What the words of a flag say of a sample. They are those of QARTOD, IODE, OceanSITES, SeaDataNet, CDIP and CF."""

import re
from typing import Literal

from upcross.readers.columns.names import words

Verdict = Literal["usable", "faulty", "unknown"]

_FILLER = {"data", "value", "values", "quality", "qc", "flag", "is", "was", "been", "has", "test", "tests", "all"}
_USABLE = re.compile(
    r"(probably |very )?(good|ok|okay|valid|normal|nominal|correct|acceptable|accepted|excellent|best|clean)"
    r"|(not|no|un) ?(yet )?(evaluated|assessed|checked|tested|performed|applied|control|done|flagged|specified|known)"
    r"|no|none|raw|measured|original|observed|changed|adjusted"
    r"|no (known )?(errors?|faults?|problems?|issues?|flags|warnings?)"
)
# A fault that was put right, as by a radio link's correcting code, or a test that found none.
_CLEARED = {"fixed", "corrected", "repaired", "pass", "passed"}
_DENIALS = {"not", "no", "non", "never"}
_FAULTY = re.compile(
    r"bad|poor|wrong|fail.*|fault.*|err.*|invalid|suspect|suspicious|questionable|doubtful|dubious|reject.*|missing"
    r"|gaps?|spikes?|stuck|flat|outliers?|outside|out|interpolated|estimated|filled|corrupt.*|nonfunctional|malfunction"
    r"|dropouts?|lost|loss|saturat.*|clipp.*|unreliable|uncorrected|unrepair.*"
)


def verdict_of(meaning: str) -> Verdict:
    found = [word for word in words(meaning) if word not in _FILLER]
    said = " ".join(found)
    if said == "no" and "data" in words(meaning):
        return "faulty"
    if _USABLE.fullmatch(said):
        return "usable"
    is_denied = bool(_DENIALS.intersection(found))
    if _CLEARED.intersection(found):
        return "faulty" if is_denied else "usable"
    if any(map(_FAULTY.fullmatch, found)):
        return "usable" if is_denied and found[0] in _DENIALS and len(found) == 2 else "faulty"
    denies_its_worth = len(found) > 1 and found[-2] in _DENIALS and _USABLE.fullmatch(found[-1])
    return "faulty" if denies_its_worth else "unknown"
