"""What the names of a climate's columns mean, and which period it holds."""

import re
from functools import lru_cache
from typing import NamedTuple

from upcross.errors import InputError
from upcross.io.descriptions import LENGTH, PERIOD, contradiction, in_brackets, said_to_be, statements, without_brackets
from upcross.io.flags import is_flag
from upcross.io.names import DURATIONS, LONGEST_NAME, fold, split_unit
from upcross.io.table import Column, Subject
from upcross.io.units import stated_unit
from upcross.options import Period
from upcross.records.notes import ReadingNotes
from upcross.warnings import Code

PERIODS = ("tz", "tp", "te")  # in the order in which they are preferred
UNSTATED_PERIOD = "period"  # a name that does not say which
FIRST_MOMENT_PERIOD = "tm01"
ANY_PERIOD = (*PERIODS, UNSTATED_PERIOD, FIRST_MOMENT_PERIOD)
_OF_WAVES = ("hs", "height", *ANY_PERIOD)

# As `_squeezed` leaves them. They are those of NDBC, ECMWF, Copernicus Marine, CDIP, WAVEWATCH III, SWAN and CF.
_ROLES = {
    "hs": (
        "hs hm0 hmo swh wvht vhm0 vavh hsig hsign h13 htsgw sigheight sight significantheight heightsignificant "
        "significantheightofcombinedwindandswell significantheightofwindandswell"
    ),
    "height": "height",  # of waves, but perhaps not the significant one
    "tp": "tp pp1d dpd vtpk tpeak tps rtp pwp peakperiod periodpeak dominantperiod periodatmaximum",
    "tz": (
        "tz tm02 t02 tm2 t2 mp2 apd vtm02 vtza tzero zerocrossingperiod zeroupcrossingperiod zerodowncrossingperiod "
        "meanzerocrossingperiod meanzeroupcrossingperiod zerocrossingmeanperiod upcrossingperiod "
        "meanperiodsecondfrequencymoment meanperiodbasedonsecondmoment"
    ),
    "te": "te tm10 tmm10 tmm1 t0m1 tm0m1 vtm10 mwp energyperiod meanenergyperiod meanperiodinversefrequencymoment",
    FIRST_MOMENT_PERIOD: "tm01 t01 tm1 t1 mp1 vtm01 meanperiodfirstfrequencymoment meanperiodbasedonfirstmoment",
    UNSTATED_PERIOD: "t tm ta tmean tavg tav per period meanperiod averageperiod periodmean",
    "weight": (
        "weight weights weighting probability probabilities prob probabilityofoccurrence occurrenceprobability "
        "occurrence occurrences occurence occurences frequencyofoccurrence relativefrequency share shares "
        "fractionoftime percentoftime percentageoftime oftime hoursperyear hoursyear"
    ),
    # These may also be something else, such as a pressure, in a series.
    "amount": "p w n frequency freq count counts percent percentage pct fraction duration hours days",
    "time": "time times timestamp datetime date dates validtime timeindex epoch utc yyyymmdd yyyymmddhh yyyymmddhhmm",
    "year": "year yy yyyy yr",
    "position": "lat latitude lon long longitude",
}
_ROLE_OF = {name: role for role, names in _ROLES.items() for name in names.split()}
_FILLER = re.compile(r"seasurface|totalsea|total|wave(?:s(?!ig|pec))?|(?:from)?variance|spectral|density")
_STATION = re.compile(
    r"(station|stn|site|buoy|location|(grid)?point|platform|node|mooring|wmo)(id|name|no|nr|num|number|code|key)?"
)
_POINT_NUMBER = re.compile(r"[_. ]\d$")  # as in significant_wave_height_0
_NDBC_SWELL = "SwH"  # only its capitals tell it from ECMWF's swh, which is the whole sea
# Elsewhere these are another mean period, and the air's temperature. Whatever else the file says goes before them.
_DOUBTFUL_NAMES = ("mwp", "t2")

_WORD = re.compile(r"tm?_?\(?(?:0,?-?[12]|-1(?:,?0)?)(?!\d)\)?|[^\W_]+")  # Tm-1,0 is one word
_LONGEST_NAME = 5  # words, as in mean zero up crossing period
# Words that may stand beside a known name, and leave its meaning as it is. Any other may not: `hs_swell`, `Tp dir`.
_NEUTRAL = re.compile(
    r"waves?|surface|total|tot|combined|comb|spectral|spectrum|significant|sig|sign|mean|average|avg|of|the|at|from|in"
    r"|observed|obs|measured|buoy|model|modelled|modeled|hindcast|value|smoothed|m|s|sec"
)
_SEA_AS_A_WHOLE = re.compile(r"(total|combined)[\W_]sea|sea[\W_](surface|state)")
_PERIOD_WORDS = {
    "tz": re.compile(r"zero|cross(ing)?|(up|down)cross(ing)?"),
    "tp": re.compile(r"peak|dominant"),
    "te": re.compile(r"inverse"),
}
_MEAN_PERIOD = re.compile(r"(mean|average) (wave )?period")
_MOMENTS = {
    "tz": re.compile(r"(second|2nd)\W(frequency )?moment"),
    FIRST_MOMENT_PERIOD: re.compile(r"(first|1st)\W(frequency )?moment"),
}

_WHOLE_SEA = re.compile(r"(total|combined)(?!\W*(swell|wind(?!.*swell)))|(and|&|\+|plus) ?swell|swell ?(and|&|\+|plus)")
_PART_OF_THE_SEA = re.compile(r"swell|wind.?(sea|wave)|partition|^\W*(wind|sea)\W*$")
_NOT_THE_VALUE = re.compile(
    r"^\W*(max|maximum|min|minimum|qc|flag)\W*$|\bh\W?max|max(imum)? (individual )?(wave )?(height|crest)"
    r"|(maximum|highest) wave$|\b(std|sd|stdev|standard deviation|error|uncertainty)\b"
)


class Meaning(NamedTuple):
    """What a column holds, by all that the file says of it."""

    role: str | None
    is_plain: bool = True  # False where the role was pieced together, or its name has other uses
    objection: str = ""  # why it is not the whole sea's Hs or period after all, as a clause for a message


def meaning_of(column: Column) -> Meaning:
    """A CF standard name counts for more than the variable's own, and that for more than a description."""
    if fold(column.name).endswith(("bnds", "bounds")):  # of CF's cells, two to each time
        return Meaning(None)
    if column.kind in ("date", "clock"):
        return Meaning("time")
    standard = role(column.meaning)
    found = role(column.name) or standard if standard in (None, UNSTATED_PERIOD) else standard
    is_plain = bool(standard or _whole_name(column.name))
    if found is None and not (is_flag(column.name) or column.only_describes):
        found = next((meant for meant in map(role, column.descriptions) if meant in _OF_WAVES), None)
    if found not in _OF_WAVES:
        return Meaning(found)
    if found == "height" and "hs" in map(role, column.descriptions):
        found = "hs"
    if found in ANY_PERIOD:
        kinds = period_kinds(column)
        found = found if not kinds else kinds[0] if len(kinds) == 1 else UNSTATED_PERIOD
        is_doubtful = _squeezed(split_unit(column.name).stem) == "t2" and stated_unit(column) not in DURATIONS
        is_plain &= bool(kinds) or not is_doubtful
    return Meaning(found, is_plain, objection_to(column, is_period=found in ANY_PERIOD))


def role_of(column: Column) -> str | None:
    """None where anything contradicts it."""
    meaning = meaning_of(column)
    return None if meaning.objection else meaning.role


def objection_to(column: Column, *, is_period: bool) -> str:
    if reason := contradiction(column, PERIOD if is_period else LENGTH):
        return reason
    if "_" in column.meaning and not (role(column.meaning) or re.search("wave|period|height", column.meaning)):
        return said_to_be(column.meaning)
    for text in (*statements(column), *in_brackets(column.name)):
        if names_a_part(text) or _NOT_THE_VALUE.search(text):
            return said_to_be(text)
    return ""


def names_a_part(text: str) -> bool:
    """Whether it speaks of swell or of wind sea, and not of both together."""
    text = fold(text).replace("_", " ")
    return bool(_PART_OF_THE_SEA.search(text)) and not _WHOLE_SEA.search(text)


def period_kinds(column: Column) -> list[str]:
    """Which periods the file calls it. More than one is a contradiction."""
    kinds = set()
    for text in (column.name, column.meaning, *column.descriptions):
        text = fold(text[:LONGEST_NAME])
        words = [word for word in _WORD.findall(text) if word not in _DOUBTFUL_NAMES]
        roles, others = _known_names(words)
        kinds |= {*roles, *_kinds_in(others), *(kind for kind, moment in _MOMENTS.items() if moment.search(text))}
    kinds &= {*PERIODS, FIRST_MOMENT_PERIOD}
    if kinds == {"tp"} and any(_MEAN_PERIOD.fullmatch(fold(without_brackets(text))) for text in column.descriptions):
        kinds.add("a mean period")
    return sorted(kinds)


@lru_cache(4096)
def role(name: str) -> str | None:
    """What a column of this name holds: one of the keys of `_ROLES`, or `station`."""
    if name.strip() == _NDBC_SWELL:
        return None
    if name.strip() == "%":
        return "weight"
    stem = split_unit(without_brackets(name)).stem
    in_words = split_unit(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", without_brackets(name))).stem  # of WaveHeightHs too
    found = _whole_name(name) or _pieced_together(in_words)
    remarks = in_brackets(name)
    if found in _OF_WAVES and any(names_a_part(remark) or _NOT_THE_VALUE.search(remark) for remark in remarks):
        return None
    if found in (UNSTATED_PERIOD, "height"):  # as in Mean period (Tz)
        kinds = ANY_PERIOD if found == UNSTATED_PERIOD else ("hs",)
        aliases = [_ROLE_OF.get(_squeezed(text)) for remark in remarks for text in (remark, remark + stem)]
        return next((alias for alias in aliases if alias in kinds), found)
    if found is None and {"time", "timestamp", "date"} & set(re.split(r"[\W_]+", stem)):
        return "time"
    return found


def _whole_name(name: str) -> str | None:
    name = fold(name[:LONGEST_NAME])
    if whole := _ROLE_OF.get(_squeezed(name)):
        return "weight" if whole == "time" and "%" in name else whole
    stem = split_unit(without_brackets(name)).stem
    if _STATION.fullmatch(_squeezed(stem)):
        return "station"
    return _ROLE_OF.get(_squeezed(stem)) or _ROLE_OF.get(_squeezed(_POINT_NUMBER.sub("", stem)))


def _pieced_together(name: str) -> str | None:
    """As in `Peak Tp` or `wave_height_hm0`: known names and neutral words, which all agree."""
    roles, others = _known_names(_WORD.findall(_SEA_AS_A_WHOLE.sub("", name)))
    if not roles or not all(is_neutral(word) or _kinds_in([word]) for word in others):
        return None
    found = {*roles, *_kinds_in(others)}
    for vague, exact in (("height", {"hs"}), (UNSTATED_PERIOD, {*PERIODS, FIRST_MOMENT_PERIOD})):
        if found & exact:
            found.discard(vague)
    is_mean_height = found == {"height"} and {"mean", "average", "avg"} & set(others)
    return found.pop() if len(found) == 1 and not is_mean_height else None


def is_neutral(text: str) -> bool:
    return all(map(_NEUTRAL.fullmatch, _SEA_AS_A_WHOLE.sub("", text).split()))


def _kinds_in(words: list[str]) -> list[str]:
    return [kind for kind, pattern in _PERIOD_WORDS.items() if any(map(pattern.fullmatch, words))]


def _known_names(words: list[str]) -> tuple[list[str], list[str]]:
    """The roles of the names of Hs and of periods among some words, in their order, and the other words."""
    roles, others = [], []
    at = 0
    while at < len(words):
        for size in range(_LONGEST_NAME, 0, -1):
            if (meant := _ROLE_OF.get(_squeezed("".join(words[at : at + size])))) in _OF_WAVES:
                roles.append(str(meant))
                break
        else:
            others.append(words[at])
        at += size
    return roles, others


def roles_in(text: str) -> list[str]:
    """Those of the names of Hs and of periods in a title or a corner, where any height is Hs."""
    roles, _ = _known_names(["hs" if word == "h" else word for word in _WORD.findall(fold(text))])
    return ["hs" if found == "height" else found for found in roles]


def _squeezed(name: str) -> str:
    """Letters and digits alone. The minus of Tm-1 becomes an m, since Tm1 is another period."""
    signed = re.sub("[-\u2212\u2013]1", "m1", name)
    return _FILLER.sub("", re.sub(r"[\W_]", "", signed))


CLIMATES = Subject(
    role=role,
    content="a wave climate",
    row="sea state",
    column_option="hs_column",
    column_example="hs",
    height="hs",
    may_be_short=True,
    first_year=1950,  # the long hindcasts begin in the 1950s
)


ASK_FOR_PERIOD = "Set `period` to tp (peak), tz (zero-upcrossing) or te (energy): they differ by up to 40%."


def period_option(period: str | None) -> Period | None:
    if period is None:
        return None
    if (word := str(period).strip().lower()) not in PERIODS:
        raise InputError(f"`period` is {str(period)[:40]!r}. Set it to tp, tz or te.")
    return Period(word)


def settle_period(stated: str | None, asked: Period | None, *, where: str, notes: ReadingNotes) -> Period:
    """`stated` is the role of the name that the file gives its period, and `where` what messages call that name."""
    if stated == FIRST_MOMENT_PERIOD:
        cause = f"The period in {where} is Tm01, which is none of tp, tz and te"
        if asked is None:
            raise InputError(f"{cause}. Give one of those, or convert it and set `period`.")
        notes.warn(Code.option_overrules_file(f"{cause}, but `period` = {asked} was applied."))
    elif stated in PERIODS and asked not in (None, stated):
        notes.warn(
            Code.option_overrules_file(
                f"The period in {where} is {stated} by its name, but `period` = {asked} was applied."
            )
        )
    if asked is not None:
        notes.choose("period", asked.value)
        return asked
    if stated is None or stated not in PERIODS:
        raise InputError(f"It does not say which period is in {where}. {ASK_FOR_PERIOD}")
    notes.choose("period", f"{stated} (from the file)")
    return Period(stated)
