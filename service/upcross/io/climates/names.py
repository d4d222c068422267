"""What the names of a climate's columns mean, and which period it holds."""

import re

from upcross.errors import InputError
from upcross.io.names import fold, split_unit
from upcross.io.table import Column, Subject
from upcross.options import Period
from upcross.records.notes import ReadingNotes
from upcross.warnings import Code

# What the names of a climate's columns mean. Only whole names are known, so `hs_swell` is never taken for Hs.


PERIODS = ("tz", "tp", "te")  # in the order in which they are preferred
UNSTATED_PERIOD = "period"  # a name that does not say which
FIRST_MOMENT_PERIOD = "tm01"
ANY_PERIOD = (*PERIODS, UNSTATED_PERIOD, FIRST_MOMENT_PERIOD)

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
    "station": "station stationid point pointid location locationid site buoy",
    "position": "lat latitude lon long longitude",
}
_ROLE_OF = {name: role for role, names in _ROLES.items() for name in names.split()}
_FILLER = re.compile(r"seasurface|totalsea|total|wave(?:s(?!ig|pec))?|(?:from)?variance|spectral|density")
_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_POINT_NUMBER = re.compile(r"[_. ]\d$")  # as in significant_wave_height_0
PART_OF_THE_SEA = re.compile(r"swell|wind|max|partition|\bsea\b(?!.surface)")
_NOT_THE_VALUE = re.compile(r"\b(std|sd|stdev|min|qc|flag|error)\b")
_NDBC_SWELL = "SwH"  # only its capitals tell it from ECMWF's swh, which is the whole sea
_NAME_LENGTH = 200  # characters that are looked at


def role(name: str) -> str | None:
    """What a column of this name holds: one of the keys of `_ROLES`."""
    if name.strip() == _NDBC_SWELL:
        return None
    name = fold(name[:_NAME_LENGTH])
    if name == "%":
        return "weight"
    if whole := _ROLE_OF.get(_squeezed(name)):
        return "weight" if whole == "time" and "%" in name else whole
    remarks = _BRACKETS.findall(name)
    stem = split_unit(_BRACKETS.sub(" ", name)).stem
    found = _ROLE_OF.get(_squeezed(stem)) or _ROLE_OF.get(_squeezed(_POINT_NUMBER.sub("", stem)))
    other = any(PART_OF_THE_SEA.search(remark) or _NOT_THE_VALUE.search(remark) for remark in remarks)
    if other and found in ("hs", "height", *ANY_PERIOD):
        return None
    if found in (UNSTATED_PERIOD, "height"):  # as in Mean period (Tz)
        kinds = ANY_PERIOD if found == UNSTATED_PERIOD else ("hs",)
        aliases = [_ROLE_OF.get(_squeezed(text)) for remark in remarks for text in (remark, remark + stem)]
        return next((alias for alias in aliases if alias in kinds), found)
    if found is None and {"time", "timestamp", "date"} & set(re.split(r"[\W_]+", stem)):
        return "time"
    return found


def role_of(column: Column) -> str | None:
    """A CF standard name counts for more than the variable's own."""
    if fold(column.name).endswith(("bnds", "bounds")):  # of CF's cells, two to each time
        return None
    if column.kind in ("date", "clock"):
        return "time"
    meant = role(column.meaning)
    if meant is None and PART_OF_THE_SEA.search(column.meaning):
        return None
    if meant in (None, UNSTATED_PERIOD):
        return role(column.name) or meant
    return meant


def remarks(name: str) -> list[str]:
    """What a name holds in brackets."""
    return [remark.strip() for remark in _BRACKETS.findall(fold(name[:_NAME_LENGTH]))]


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


# Which period a file holds, from what it says and what the caller says.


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
