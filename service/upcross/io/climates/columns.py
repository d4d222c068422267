"""Which columns hold Hs, the period and the weights. Where more than one answer is plausible, the caller is asked."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from upcross.arrays import Floats
from upcross.errors import InputError
from upcross.io.climates.names import ANY_PERIOD, ASK_FOR_PERIOD, PART_OF_THE_SEA, PERIODS, UNSTATED_PERIOD, role_of
from upcross.io.names import fold
from upcross.io.table import PREVIEW, Table, describe_columns, find_column, label
from upcross.io.units import stated_unit
from upcross.options import Period
from upcross.records.notes import ReadingNotes, listing
from upcross.warnings import Code

_LEAST_FILLED = 0.5  # a period is passed over if it has fewer values than this share of another's
_SAME_SHARES = 0.01  # the most of the time by which counts and their rounded percentages differ for one state


@dataclass(frozen=True, kw_only=True)
class Wishes:
    """What the caller has said."""

    period: Period | None = None
    hs_column: str | int | None = None
    period_column: str | int | None = None


def with_role(table: Table, *roles: str) -> list[int]:
    return [index for index, column in enumerate(table.columns) if role_of(column) in roles]


def numbered(table: Table, indices: list[int]) -> str:
    """Columns for a message, with their numbers, since names may repeat."""
    return listing([f"{label(table, i)} ({i + 1})" if table.columns[i].name else label(table, i) for i in indices], 12)


def require_numbers(table: Table, index: int) -> None:
    if table.columns[index].kind != "number":
        raise InputError(f"The cells of {label(table, index)} are not plain numbers. Write them as 2.5, with no unit.")


def hs_and_periods(table: Table, wishes: Wishes, notes: ReadingNotes) -> tuple[int, list[int]]:
    """The column of Hs, and those that could be the period's."""
    hs = _asked(table, "hs_column", wishes.hs_column)
    period = _asked(table, "period_column", wishes.period_column)
    if hs is not None and hs == period:
        raise InputError("`hs_column` and `period_column` name the same column. Give each its own.")
    if not any(column.name for column in table.columns):
        hs, period = _without_header(table, hs, period, notes)
    if hs is None:
        hs = _named_hs(table, period, notes)
    elif role_of(table.columns[hs]) != "hs" and PART_OF_THE_SEA.search(fold(table.columns[hs].name)):
        notes.warn(
            Code.option_overrules_file(
                f"By its name, {label(table, hs)} is not the Hs of the whole sea, but `hs_column` was applied."
            )
        )
    require_numbers(table, hs)
    if period is not None:
        return hs, [period]
    candidates = [i for i in with_role(table, *ANY_PERIOD) if i != hs]
    candidates = [i for i in candidates if table.columns[i].group == table.columns[hs].group]
    if not candidates:
        raise InputError(f"Cannot tell which column is the period. {describe_columns(table)} Set `period_column`.")
    return hs, candidates


def choose_period(table: Table, values: Mapping[int, Floats], wishes: Wishes, notes: ReadingNotes) -> int:
    """One of the candidates, whose `values` are NaN where they are missing."""
    roles = {index: role_of(table.columns[index]) for index in values}
    counts = {index: int(np.isfinite(column).sum()) for index, column in values.items()}
    filled = [index for index in values if counts[index] >= _LEAST_FILLED * max(counts.values())]
    if wishes.period:
        ranks = [[i for i in values if roles[i] == wishes.period], list(values)]
    else:
        ranks = [[i for i in filled if roles[i] == kind] for kind in (*PERIODS, UNSTATED_PERIOD)] + [filled]
    best = next(rank for rank in ranks if rank)
    if len(best) > 1:
        raise InputError(
            f"More than one column could be the period: {numbered(table, best)}. Set `period_column` to one of them."
        )
    passed = [index for index in values if index not in filled and index != best[0]]
    if passed and not wishes.period:
        notes.choose("mostly_missing", listing([label(table, index).strip("`") for index in passed]))
    return best[0]


def weight_columns(table: Table, free: list[int]) -> list[int]:
    return [i for i in with_role(table, "weight", "amount") if i in free and stated_unit(table.columns[i]) != "hz"]


def choose_weights(table: Table, values: Mapping[int, Floats]) -> int:
    """Counts beside their percentages are one choice. Of those, take the one with the fewest rounded to 0."""
    for index in values:
        require_numbers(table, index)
    shares = [np.nan_to_num(column / np.nansum(column)) for column in values.values()]
    if any(np.abs(other - shares[0]).max() > _SAME_SHARES for other in shares):
        raise InputError(
            f"More than one column could be the weights: {numbered(table, list(values))}. Keep only one of them."
        )
    return max(values, key=lambda index: (int((values[index] > 0).sum()), len(np.unique(values[index]))))


def _asked(table: Table, option: str, wanted: str | int | None) -> int | None:
    return None if wanted is None else find_column(table, option, str(wanted).strip())


def _named_hs(table: Table, period: int | None, notes: ReadingNotes) -> int:
    named = [index for index in with_role(table, "hs") if index != period]
    heights = [index for index in with_role(table, "height") if index != period]
    candidates = named or [index for index in heights if "wave" in fold(table.columns[index].name)]
    if not candidates:
        raise InputError(f"Cannot tell which column is Hs. {describe_columns(table)} Set `hs_column`.")
    if len(candidates) > 1:
        raise InputError(
            f"More than one column could be Hs: {numbered(table, candidates)}. "
            "Set `hs_column` to that of the whole sea."
        )
    if not named:
        notes.warn(Code.layout_assumed(f"Took {label(table, candidates[0])} for the significant wave height."))
    return candidates[0]


def _without_header(table: Table, hs: int | None, period: int | None, notes: ReadingNotes) -> tuple[int, int]:
    """Of just two columns of numbers, the lower is Hs: no real sea has more metres of height than seconds of period."""
    if hs is not None and period is not None:
        return hs, period
    numeric = [index for index, column in enumerate(table.columns) if column.kind == "number"]
    others = [index for index in numeric if index not in (hs, period)]
    if len(numeric) != 2 or (len(others) == 2 and (hs, period) != (None, None)):
        raise InputError(
            f"Cannot tell which columns are Hs and the period. {describe_columns(table)} "
            f"Add a header such as `hs,tz,weight`, or set `hs_column` and `period_column`. {ASK_FOR_PERIOD}"
        )
    if hs is not None:
        return hs, others[0]
    if period is not None:
        return others[0], period
    first, second = table.read(numeric, PREVIEW)
    hs, period = numeric if (first < second).sum() >= (first > second).sum() else numeric[::-1]
    notes.warn(
        Code.reading_uncertain(
            f"It has no header. Took column {hs + 1} for Hs in m, and column {period + 1} for the period."
        )
    )
    return hs, period
