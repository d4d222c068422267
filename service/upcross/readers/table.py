"""The one form that every reader gives: columns that are read only when they are wanted."""

import tempfile
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from upcross.arrays import Floats
from upcross.errors import InputError
from upcross.options import RecordOptions
from upcross.readers.limits import Budget
from upcross.readers.quality.flag import Flag
from upcross.readers.subject import RECORDS, Subject
from upcross.waves.notes import ReadingNotes

PREVIEW = 2000  # rows by which a column is judged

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
