"""Columns as callers name them, and as messages do."""

from upcross.errors import InputError
from upcross.readers.columns.names import fold, quoted, shortened, split_unit
from upcross.readers.table import Table
from upcross.waves.notes import listing

_LISTED = 12  # columns in one message


def label(table: Table, index: int) -> str:
    name = table.columns[index].path
    return quoted(name) if name else f"column {index + 1}"


def labels(table: Table, indices: list[int]) -> str:
    return listing([label(table, index) for index in indices], _LISTED)


def find_column(table: Table, option: str, wanted: str) -> int:
    """A column by its name, by its name without case, unit or path, or by its number from 1."""
    names = [column.path for column in table.columns]
    if wanted.isdecimal() and len(wanted) < 9 and 1 <= int(wanted) <= len(names):
        if wanted in names and names.index(wanted) != int(wanted) - 1:
            raise InputError(f"`{option}` is {wanted}: one column's name, and another's number. Rename it.")
        return int(wanted) - 1
    loose = fold(wanted).lstrip("/")
    for found in (
        [i for i, name in enumerate(names) if name == wanted.lstrip("/")],
        [i for i, name in enumerate(names) if loose in (fold(name), fold(table.columns[i].name))],
        [i for i, c in enumerate(table.columns) if loose.removeprefix(f"{fold(c.group)}/") == split_unit(c.name).stem],
        [i for i, name in enumerate(names) if shortened(name) == wanted],
        [i for i, column in enumerate(table.columns) if any(loose in _spellings(name) for name in column.aliases)],
    ):
        if len(found) == 1 and wanted:
            return found[0]
    raise InputError(
        f"`{option}` is {shortened(wanted)!r}, which is not one column of the file. {describe_columns(table)} "
        "Set it to one of those names, or to a number from 1."
    )


def _spellings(name: str) -> tuple[str, str]:
    return fold(name), split_unit(name).stem


def describe_columns(table: Table) -> str:
    if not any(column.name for column in table.columns):
        columns = "column" if len(table.columns) == 1 else "columns"
        return f"It has {len(table.columns)} {columns} and no header."
    return f"Its columns are {listing([label(table, i) for i in range(len(table.columns))], 30)}."
