"""The chosen columns of a table, read together with their flags."""

from collections.abc import Mapping

from upcross.arrays import Floats
from upcross.readers.quality.flag import Flag, of_labels
from upcross.readers.quality.names import belongs_to
from upcross.readers.table import Table

_FLAGGED = ("eta", "s", "w_dot")  # a sample is of no use without any one of these


def read_with_flags(table: Table, chosen: Mapping[str, int]) -> tuple[dict[str, Floats], list[Flag]]:
    """`chosen` has the index of each column, by what it holds. Text is read in one pass."""
    owners = [index for what, index in chosen.items() if what in _FLAGGED]
    beside = [] if table.flags else _flag_columns(table, owners, taken=set(chosen.values()))
    read = table.read([*chosen.values(), *beside], None)
    values = dict(zip(chosen, read[: len(chosen)], strict=True))
    if table.flags:
        return values, list({flag.name: flag for index in owners for flag in table.flags(index)}.values())
    found = zip(beside, read[len(chosen) :], strict=True)
    return values, [of_labels(table.columns[i].name, codes, table.labels.get(i, [])) for i, codes in found]


def _flag_columns(table: Table, owners: list[int], *, taken: set[int]) -> list[int]:
    names = [column.name for column in table.columns]
    free = [i for i, column in enumerate(table.columns) if i not in taken and column.kind in ("number", "label")]
    return [i for i in free if any(belongs_to(names[i], names[owner], names) for owner in owners)]
