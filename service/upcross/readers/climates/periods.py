"""Which period a file holds, from what it says and what the caller says."""

from upcross.errors import InputError
from upcross.options import Period
from upcross.readers.climates.names import FIRST_MOMENT_PERIOD, PERIODS
from upcross.warnings import Code
from upcross.waves.notes import ReadingNotes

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
