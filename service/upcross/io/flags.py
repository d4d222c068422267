"""A publisher's quality flags."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from upcross.arrays import Floats, Mask
from upcross.io.names import LONGEST_NAME, fold, quoted, shortened, words
from upcross.io.table import Flag, NoSamplesError, State, Subject, Table, of_labels
from upcross.records.notes import ReadingNotes, listing
from upcross.warnings import CAUTION, Code

# Flags that are known only by their names, such as `eta_qc`, `QC_flag` or `xyzFlagPrimary`.


_OF_A_FLAG = {"flag", "flags", "flg", "qc", "qf", "qa", "qflag", "qcflag", "qartod", "quality", "qual", "status"}
# Words that say which of several flags it is, and not what it is a flag of.
_OF_ANY_COLUMN = re.compile(
    r"agg|aggregate|overall|primary|secondary|control|code|results?|data|sample|sensor|sig|signal|error|bad|tests?"
    r"|spike|flat|line|gross|range|rate|of|change|gap"
)
_OF_THE_WAVES: tuple[list[str], ...] = ([], ["wave"], ["waves"])
_COPY_NUMBER = re.compile(r"\.\d+$")  # which pandas and R add to a name that comes again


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


def belongs_to(flag: str, column: str, others: Iterable[str], role: Callable[[str], str | None]) -> bool:
    """Whether it is the flag of every column, or of this one. One named after any of the `others` is theirs."""
    if not is_flag(flag):
        return False
    subject = _subject(flag)
    if subject in _OF_THE_WAVES or is_named_after(flag, column):
        return True
    own = _subject(column)
    if _begins_with(subject, own):
        fits = not subject[len(own)].isdecimal()  # as eta_qc_manual does, and eta_2_qc does not
    else:
        fits = _begins_with(own, subject) or role("".join(subject)) == role(column) not in (None, "probe")
    return fits and not any(is_named_after(flag, other) for other in others if not is_flag(other))


def flag_columns(table: Table, owner: int, subject: Subject) -> list[int]:
    """Those of a table's columns that flag this one."""
    names = [column.name for column in table.columns]
    flags = [i for i, name in enumerate(names) if is_flag(name) and table.columns[i].kind in ("number", "label")]
    # A name that comes again, as in `Hs, qc, Wind, qc`, is each time the flag of the column before it.
    plain = {i: _COPY_NUMBER.sub("", names[i]) for i in flags}
    counts = Counter(plain.values())
    return [
        i
        for i in flags
        if (i == owner + 1 if counts[plain[i]] > 1 else belongs_to(names[i], names[owner], names, subject.role))
    ]


def flags_in(table: Table, values: Mapping[int, Floats]) -> list[Flag]:
    """From columns of flags that have been read."""
    return [of_labels(table.columns[i].name, codes, table.labels.get(i, [])) for i, codes in values.items()]


def _begins_with(parts: list[str], start: list[str]) -> bool:
    return bool(start) and parts[: len(start)] == start


# What the words of a flag say of a sample. They are those of QARTOD, IODE, OceanSITES, SeaDataNet, CDIP and CF.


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


# From flags to the samples that are taken as missing.


# The primary flags of IOC Manuals and Guides 54, volume 3, which QARTOD follows.
_QARTOD = {1: "good", 2: "not evaluated", 3: "suspect", 4: "bad", 9: "missing"}
# Chosen margins, as shares of the record, for conditions whose words are not understood.
_RARE_SHARE = 0.25  # together they are taken for faults only if they hold for less
_USUAL_SHARE = 0.5  # one of code 0 that holds for more is the all-clear
_MOST_CODES = 256  # a column with more different values is a measure of something, such as a signal's strength


def without_flagged(values: Floats, flags: Sequence[Flag], subject: Subject, notes: ReadingNotes) -> Floats:
    """The elevation or Hs, shape (n,), with NaN wherever a flag rules it out. Flags past its end are passed over."""
    row = subject.row
    kept = np.isfinite(values)
    flagged = np.zeros(len(values), bool)
    for flag in flags:
        ruled_out, meanings = _ruled_out(replace(flag, codes=flag.codes[: len(values)]), kept, notes)
        # Braces in a file's words would be taken for the place of the count.
        said = f"{quoted(flag.name)} flags as {listing(meanings)}".replace("{}", "")
        notes.count(Code.data_left_out(f"Took {{}} {row}(s) as missing, which {said}."), int(ruled_out.sum()))
        kept &= ~ruled_out
        flagged |= ruled_out
    if flagged.any() and not kept.any():
        names = listing([quoted(flag.name) for flag in flags])
        raise NoSamplesError(f"Every {row} is flagged as faulty, in {names}. Give another record, or clear the flags.")
    reach = np.max if subject.height else np.ptp
    if flagged.any() and reach(values[kept | flagged]) > reach(values[kept]):
        notes.warn(
            Code.large_waves_lost(
                f"The flagged {row}s reach beyond all that were kept. If they are real, the loads are too low: "
                "look at them, and clear their flags.",
                severity=CAUTION,
            )
        )
    return np.where(flagged, np.nan, values) if flagged.any() else values


def _ruled_out(flag: Flag, kept: Mask, notes: ReadingNotes) -> tuple[Mask, list[str]]:
    """Which of the samples that are `kept` so far the flag rules out, and what it says of them."""
    codes, counts = np.unique(flag.codes[kept & np.isfinite(flag.codes)], return_counts=True)
    if len(codes) > _MOST_CODES or (codes % 1).any():
        notes.warn(
            Code.layout_assumed(f"Passed over {quoted(flag.name)}, which holds measures and not flags. {_remedy(flag)}")
        )
        return np.zeros(len(kept), bool), []
    present = {int(code): int(count) for code, count in zip(codes, counts, strict=True)}
    states = flag.states or _usual_states(flag, present, notes)
    if all(state.mask is None for state in states):
        declared = {state.value for state in states}
        states += tuple(State(f"code {code}", code) for code in present if code not in declared)

    found = [state for state in states if any(map(state.holds_at, present))]
    faults = [state for state in found if verdict_of(state.meaning) == "faulty"]
    meanings = [shortened(state.meaning) for state in faults]

    def share(among: list[State]) -> float:
        return sum(present[code] for code in _codes_of(among, present)) / int(np.count_nonzero(kept))

    unknown = [state for state in found if verdict_of(state.meaning) == "unknown" and flag.is_of_quality]
    unknown = [state for state in unknown if not (state.value == 0 and share([state]) > _USUAL_SHARE)]
    if unknown and share(unknown) <= _RARE_SHARE:
        faults += unknown
        meanings += [f"{shortened(state.meaning)} (presumably a fault)" for state in unknown]
    elif unknown:
        notes.warn(
            Code.reading_uncertain(
                f"Kept the samples that {quoted(flag.name)} flags as "
                f"{listing([shortened(s.meaning) for s in unknown])}, since they are many and that is not known as a "
                f"fault. {_remedy(flag)}"
            )
        )
    return kept & np.isin(flag.codes, np.array(_codes_of(faults, present), float)), meanings


def _codes_of(states: list[State], present: dict[int, int]) -> list[int]:
    return [code for code in present if any(state.holds_at(code) for state in states)]


def _usual_states(flag: Flag, present: dict[int, int], notes: ReadingNotes) -> tuple[State, ...]:
    """What codes mean where the file does not say. `present` has the number of samples with each."""
    if not present:
        return ()
    commonest = max(present, key=present.__getitem__)
    if present.keys() <= _QARTOD.keys() and present.keys() & {1, 2}:
        notes.choose("flag_codes", f"QARTOD's, for {flag.name} (assumed)")
        return tuple(State(f"{meaning} ({code})", code) for code, meaning in _QARTOD.items())
    if commonest in (0, 1):
        notes.choose("flag_codes", f"{commonest} is good, for {flag.name} (assumed)")
        return (State("good", commonest),)
    return ()


def _remedy(flag: Flag) -> str:
    return f"If {quoted(flag.name)} marks faults, empty those samples."
