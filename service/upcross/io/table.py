"""The one form that every reader gives, and the limits on what it may hold."""

import tempfile
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, NamedTuple

from upcross.arrays import Floats
from upcross.errors import InputError, TooLargeError
from upcross.io.names import fold, quoted, role, shortened, split_unit
from upcross.options import RecordOptions
from upcross.records.notes import ReadingNotes, listing

# How much an upload may hold.


@dataclass(frozen=True)
class Limits:
    """Past any of these, reading stops with `TooLargeError`."""

    decompressed_bytes: int = 2_000_000_000  # what all the files unpack to
    rows: int = 60_000_000  # samples in all the files
    columns: int = 4096  # columns or variables in one file
    runs: int = 10_000  # in all the files
    workbook_bytes: int = 100_000_000  # what all the xlsx files unpack to; their XML is slow to parse


class Budget:
    """What one reading has used of its limits. Readers spend before they allocate."""

    def __init__(self, limits: Limits, *, remedy: str = "Give fewer or shorter runs") -> None:
        self.limits = limits
        self.remedy = remedy
        self._used = dict.fromkeys(("decompressed_bytes", "rows", "runs", "workbook_bytes"), 0)

    def spend(self, limit: str, amount: int) -> None:
        self.require(limit, amount)
        self._used[limit] += amount

    def require(self, limit: str, amount: int) -> None:
        """Check that `amount` more would fit, without spending it."""
        most = getattr(self.limits, limit)
        if self._used.get(limit, 0) + amount > most:
            remedy = {
                "columns": "Save only the columns that are needed",
                "workbook_bytes": "Save the sheet as CSV",
            }.get(limit, self.remedy)
            raise TooLargeError(f"This is past the limit of {most:,} {limit.replace('_', ' ')}. {remedy}.")


# What a file is expected to hold: the little that the readers of formats need to know of it.


@dataclass(frozen=True, kw_only=True)
class Subject:
    role: Callable[[str], str | None]  # what a column of this name holds; a header is found by such names
    content: str  # what messages call the whole
    row: str  # and one row of it
    column_option: str  # the option that names the main column
    column_example: str
    height: str | None = None  # the role of a column that may be all that shows a line to be one of units
    may_be_short: bool = False  # whether a single row is a table
    first_year: int = 2000  # of the hundred that a year of two digits may stand for


RECORDS = Subject(role=role, content="a wave record", row="sample", column_option="eta_column", column_example="eta")


# A flag, as any format gives it.


class State(NamedTuple):
    """One of the conditions that a flag reports (CF 3.5)."""

    meaning: str
    value: int | None = None  # what the flag, or its bits under the mask, equal. None where any bit will do
    mask: int | None = None

    def holds_at(self, code: int) -> bool:
        bits = code if self.mask is None else code & self.mask
        return bits != 0 if self.value is None else bits == self.value


@dataclass(frozen=True, eq=False)
class Flag:
    name: str
    codes: Floats  # shape (n,): one for each sample, and NaN where there is none
    states: tuple[State, ...] = ()  # empty where the file does not say what the codes mean
    is_of_quality: bool = True  # False where it may report something else, such as the source of a sample


def of_labels(name: str, codes: Floats, labels: list[str]) -> Flag:
    """From a column of words, each of which was read as its place among the `labels`."""
    return Flag(name, codes, tuple(State(label, code) for code, label in enumerate(labels)))


# The one form that every reader gives: columns that are read only when they are wanted.


PREVIEW = 2000  # rows by which a column is judged
QUOTED_LENGTH = 80  # characters of a file's own words in a message

Kind = Literal["number", "date", "clock", "label"]
"""A date is read as seconds since 1970, a clock as seconds since midnight, and each label as a number."""


class NoSamplesError(InputError):
    """A file that holds nothing to read. Among others it is skipped; callers see only `InputError`."""


@dataclass(frozen=True)
class Source:
    """A file to read, with what its reader needs to know and to report."""

    path: Path
    options: RecordOptions
    budget: Budget
    notes: ReadingNotes
    cleanup: ExitStack  # holds what a reader leaves open, until the file's columns have been read
    subject: Subject = RECORDS

    def scratch_folder(self) -> Path:
        """A new empty folder, which lasts as long as `cleanup`."""
        return Path(self.cleanup.enter_context(tempfile.TemporaryDirectory(prefix="upcross-")))


@dataclass(frozen=True)
class Column:
    name: str = ""  # empty where the file has no header
    unit: str = ""  # as the file states it
    kind: Kind = "number"
    meaning: str = ""  # a CF standard name
    group: str = ""  # the path of a variable's group or structure, or a sheet's title
    calendar: str = ""  # a CF calendar
    length: int = 0  # of a variable along time; 0 in a table, whose columns are all of one length
    dimension: str = ""  # along which a variable runs, where the file names it
    only_describes: bool = False  # True for bounds, flags and the like, which are read only if they are asked for
    positive: str = ""  # up or down, where the file says
    aliases: tuple[str, ...] = ()  # its cells in the other rows of a header
    descriptions: tuple[str, ...] = ()  # what speaks of it alone: a heading above it, a legend's line, a long name
    remarks: tuple[str, ...] = ()  # the titles, comments and descriptions that may speak of it

    @property
    def path(self) -> str:
        return f"{self.group}/{self.name}" if self.group else self.name


@dataclass(frozen=True)
class Table:
    format: str
    columns: Sequence[Column]
    read: Callable[[Sequence[int], int | None], list[Floats]]
    """The columns at these indices, whole or as far as a row, with NaN where a value is missing."""
    depth: float | None = None  # m
    sample_rate: float | None = None  # Hz
    has_stations: bool = False  # True where the reader itself applies `station`
    faults: list[str] = field(default_factory=list)  # what the reader has passed over so far that may have been data
    labels: dict[int, list[str]] = field(default_factory=dict)  # the words of each column of them that has been read
    flags: Callable[[int], list[Flag]] | None = None
    """Those of the column at this index, where the reader itself finds them. Otherwise they are among the columns."""


def table_of(format: str, columns: dict[Column, Floats], depth: float | None = None) -> Table:
    """A table of one station's series that are already in memory."""
    series = list(columns.values())
    return Table(
        format,
        list(columns),
        lambda indices, rows: [series[index][:rows] for index in indices],
        depth=depth,
        has_stations=True,
    )


# Columns as callers name them, and as messages do.


_LISTED = 12  # columns in one message
TO_CHOOSE_FROM = 200  # the same, where the caller must choose among them


def label(table: Table, index: int) -> str:
    name = table.columns[index].path
    return quoted(name) if name else f"column {index + 1}"


def labels(table: Table, indices: Iterable[int], most: int = _LISTED) -> str:
    return listing([label(table, index) for index in indices], most)


def find_column(table: Table, option: str, wanted: str) -> int:
    """A column by its name, by its name without case, unit or path, or by its number from 1, also as `Sheet/2`."""
    names = [column.path for column in table.columns]
    if wanted.isdecimal() and len(wanted) < 9 and 1 <= int(wanted) <= len(names):
        if wanted in names and names.index(wanted) != int(wanted) - 1:
            raise InputError(f"`{option}` is {wanted}: one column's name, and another's number. Rename it.")
        return int(wanted) - 1
    loose = fold(wanted).lstrip("/")
    group, _, number = loose.rpartition("/")
    in_group = [i for i, column in enumerate(table.columns) if group and fold(column.group) == group]
    for found in (
        [i for i, name in enumerate(names) if name == wanted.lstrip("/")],
        [i for i, name in enumerate(names) if loose in (fold(name), fold(table.columns[i].name))],
        [i for i, c in enumerate(table.columns) if loose.removeprefix(f"{fold(c.group)}/") == split_unit(c.name).stem],
        [i for place, i in enumerate(in_group, 1) if number == str(place)],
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
    return f"Its columns are {labels(table, range(len(table.columns)), TO_CHOOSE_FROM)}."
