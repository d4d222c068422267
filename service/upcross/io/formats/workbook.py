"""Excel workbooks. A sheet is written out as text, so that titles, headers and units are found alike."""

import datetime
import itertools
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple, NoReturn

from upcross.errors import InputError
from upcross.io.formats.text import read_text
from upcross.io.table import NoSamplesError, Source, Table
from upcross.records.notes import listing

SHEET_ROWS = 2**20  # the most that Excel holds
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"  # begins the container of .xls files, and of encrypted .xlsx files
_CELL_BYTES = 40  # what a cell counts for against the limit on unpacked bytes
# A sheet holds a series if this many of its first rows have a number. The margin is over a page of notes.
_FEWEST_NUMERIC_ROWS = 32
_FIRST_ROWS = 500


def is_old_workbook(head: bytes) -> bool:
    return head.startswith(_COMPOUND_FILE)


def refuse_old_workbook(source: Source) -> NoReturn:
    raise InputError("It is an old or encrypted Excel workbook. Save it as plain xlsx, or as CSV.")


class Sheet(NamedTuple):
    text: Source  # its cells, between tabs
    title: str
    has_rivals: bool  # whether other sheets hold numbers too


def read_workbook(source: Source) -> Table:
    return read_sheet(open_sheet(source))


def open_sheet(source: Source) -> Sheet:
    """The only sheet of numbers, or the one that the main column's option names."""
    import openpyxl  # slow to import, and seldom needed

    with zipfile.ZipFile(source.path) as archive:
        size = sum(entry.file_size for entry in archive.infolist())
    source.budget.spend("workbook_bytes", size)
    source.budget.spend("decompressed_bytes", size)
    text = source.scratch_folder() / "sheet.txt"
    with source.path.open("rb") as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions that it skips
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        sheets = {sheet.title: sheet for sheet in book.worksheets if _has_numbers(_rows(sheet, source), source)}
        title = _choose(list(sheets), source)
        with text.open("w", encoding="utf-8", errors="replace") as out:
            cells = 0
            for row in _rows(sheets[title], source):
                cells += len(row)
                source.budget.require("decompressed_bytes", _CELL_BYTES * cells)
                out.write("\t".join(map(_text, row)) + "\n")
    source.notes.choose("sheet", title)
    return Sheet(replace(source, path=text), title, has_rivals=len(sheets) > 1)


def read_sheet(sheet: Sheet) -> Table:
    table = read_text(sheet.text)
    if sheet.has_rivals:
        columns = [replace(c, name=c.name or str(i), group=sheet.title) for i, c in enumerate(table.columns, 1)]
        table = replace(table, columns=columns)
    return replace(table, format="xlsx")


def _rows(sheet: Any, source: Source) -> Iterator[tuple[Any, ...]]:
    """Rows as wide as the widest so far: a sheet leaves out empty cells, and may misstate its size."""
    sheet.reset_dimensions()
    width = 0
    for row in itertools.islice(sheet.iter_rows(values_only=True), SHEET_ROWS):
        source.budget.require("columns", len(row))
        width = max(width, len(row))
        yield (*row, *[None] * (width - len(row)))


def _has_numbers(rows: Iterator[tuple[Any, ...]], source: Source) -> bool:
    """Whether the sheet holds a series, rather than notes."""
    first = itertools.islice(rows, _FIRST_ROWS)
    numbers = [sum(_text(cell).lstrip("-")[:1].isdecimal() for cell in row) for row in first]
    if source.subject.may_be_short:  # notes have one number a row
        return any(count > 1 for count in numbers)
    return sum(count > 0 for count in numbers) >= _FEWEST_NUMERIC_ROWS


def _choose(titles: list[str], source: Source) -> str:
    subject = source.subject
    named = [title for title in titles if str(source.options.eta_column).lstrip("/").startswith(f"{title}/")]
    if not titles:
        raise NoSamplesError(f"No sheet holds a series of numbers. Give a sheet with one {subject.row} a row.")
    if len(named or titles) > 1:
        raise InputError(
            f"Several sheets hold numbers: {listing(titles)}. "
            f"Set `{subject.column_option}` to a sheet and a column, such as "
            f"`{titles[0]}/{subject.column_example}` or `{titles[0]}/2`."
        )
    return (named or titles)[0]


def _text(cell: object) -> str:
    if isinstance(cell, datetime.date | datetime.time):
        return cell.isoformat()
    if isinstance(cell, datetime.timedelta):
        return repr(cell.total_seconds())
    return "" if cell is None else " ".join(str(cell)[:200].replace('"', "").split())
