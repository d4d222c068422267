"""From a file to the wave climate that it holds."""

import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import compute as pc

from upcross.arrays import Floats
from upcross.errors import InputError, TooLargeError
from upcross.io.climates.columns import Wishes
from upcross.io.climates.forms import ClimateFile, Scatter, Series, StatedLaw, WeightedStates
from upcross.io.climates.law import is_json, read_law
from upcross.io.climates.names import ANY_PERIOD, CLIMATES, period_option, role
from upcross.io.climates.rows import read_rows
from upcross.io.climates.scatter_grid import find_grid
from upcross.io.climates.scatter_table import read_scatter
from upcross.io.climates.values import ASSUMED_UNIT
from upcross.io.contents import blamed_on
from upcross.io.formats.detection import format_of, is_workbook, unpacked
from upcross.io.formats.text import HEAD, read_text
from upcross.io.formats.text_cells import blocks, detect_encoding, kind_of_cell
from upcross.io.formats.workbook import open_sheet, read_sheet
from upcross.io.table import Budget, Column, Limits, Source, Table
from upcross.options import Period, RecordOptions
from upcross.records.notes import ReadingNotes
from upcross.warnings import Code

# Text files that were joined end to end, and whose columns change on the way, as NDBC's do over the years.


_MOST_HEADERS = 16  # that differ; NDBC has had five
_HEADER_LENGTH = 5000  # characters
# A quick first test of a header: no word of it begins with a digit, and one could be a name of Hs.
_NUMBER_WORD = r"(^|[\s,;|\"])[+-]?[.,]?\d"
_HS_WORD = r"(?i)hs|hm0|swh|wvht|height"
_ROW = re.compile(rb"^[^#%!\n]*?(?<!\w)\d", re.MULTILINE)

_Names = tuple[str, ...]


def read_joined(source: Source, encoding: str) -> Table:
    """As `read_text`, but the rows under each header are read by that header."""
    headers: set[_Names] = set()
    for names, text in _sections(source, encoding):
        if names and _ROW.search(text):
            headers.add(names)
        if len(headers) > _MOST_HEADERS:
            raise InputError(f"It has over {_MOST_HEADERS} different headers. Give one table under one header.")
    if len(headers) < 2:
        return read_text(source)
    folder = source.scratch_folder()
    paths: dict[_Names, Path] = {}
    for names, text in _sections(source, encoding):
        if names in headers:
            if names in paths:
                text = text.partition(b"\n")[2] if _names(text.partition(b"\n")[0].decode()) else text
            path = paths.setdefault(names, folder / str(len(paths)))
            with path.open("ab") as file:
                file.write(text)
    source.notes.choose("headers", f"{len(headers)}, each over its own rows")
    return _stacked([read_text(replace(source, path=path)) for path in paths.values()], source)


def _sections(source: Source, encoding: str) -> Iterator[tuple[_Names, bytes]]:
    """Stretches of whole lines, each with the header that it begins with or lies under."""
    names: _Names = ()
    with closing(blocks(source.path, encoding)) as stream:
        for block in stream:
            lines = pc.split_pattern(pa.array([block], pa.binary()), "\n").flatten()
            starts = np.r_[0, np.cumsum(pc.binary_length(lines).to_numpy() + 1)]
            wordy = np.flatnonzero(~pc.match_substring_regex(lines, _NUMBER_WORD).to_numpy(zero_copy_only=False))
            likely = wordy[pc.match_substring_regex(lines.take(wordy), _HS_WORD).to_numpy(zero_copy_only=False)]
            start = 0
            for index in likely:
                if found := _names(lines[index].as_py().decode()):
                    yield names, block[start : starts[index]]
                    names = found
                    start = starts[index]
            yield names, block[start:]


def _names(line: str) -> _Names:
    """The words of a header, or none for any other line."""
    line = line[:_HEADER_LENGTH].strip("#%! ")
    for marks in (r"[\t,;|]", r"[\s,;|]+"):
        words = tuple(word.strip('" ') for word in re.split(marks, line))
        roles = set(map(role, words))
        if "hs" in roles and roles & set(ANY_PERIOD) and not any(kind_of_cell(word) == "number" for word in words):
            return words
    return ()


def _key(column: Column) -> str:
    return "year" if role(column.name) == "year" else column.name


def _stacked(tables: list[Table], source: Source) -> Table:
    """One table of all the rows. A column that a part lacks is missing there, but for the minute, which is 0."""
    places = [{_key(column): index for index, column in enumerate(table.columns)} for table in tables]
    columns: dict[str, Column] = {}
    for table, place in zip(tables, places, strict=True):
        if len(place) < len(table.columns):
            raise InputError("Its header changes on the way, and does not name each column once. Give one table.")
        for column in table.columns:
            first = columns.setdefault(_key(column), column)
            units = {first.unit or "m", column.unit or "m"} if role(column.name) == "hs" else set()
            if first.kind != column.kind or len(units) > 1:
                raise InputError(f"`{column.name[:60]}` changes its unit or its form on the way. Write it one way.")
    keys = list(columns)

    def read(indices: Sequence[int], rows: int | None) -> list[Floats]:
        wanted = [keys[index] for index in indices]
        parts = []
        for table, place in zip(tables, places, strict=True):
            present = [key for key in wanted if key in place] or list(place)[:1]
            values = dict(zip(present, table.read([place[key] for key in present], rows), strict=True))
            count = len(values[present[0]])
            source.budget.spend("rows", count)
            parts.append([values.get(key, np.full(count, 0.0 if key == "mm" else np.nan)) for key in wanted])
        return [np.concatenate(pieces)[:rows] for pieces in zip(*parts, strict=True)]

    return Table("text", list(columns.values()), read)


_LIMITS = Limits()
_LONGEST_GRID = 2**21  # characters: 200 by 200 cells of 50
_PERCENT_SIGN = re.compile(r"(?<=\d) ?%(?=\"?(?:[\t,;|]| *$))", re.MULTILINE)  # at the end of a cell
_OTHER_LENGTH = re.compile(r"\b(ft|feet|cm|(centi|milli)met(er|re)s)\b", re.IGNORECASE)
_TITLE_LENGTH = 10_000  # characters in which titles and remarks may name a unit
_FORMS = {Series: "series", Scatter: "scatter table", WeightedStates: "weighted states", StatedLaw: "joint law"}

_Reading = tuple[Series | Scatter | WeightedStates | StatedLaw, Period]


def read_climate(
    file: str | PathLike[str],
    *,
    name: str | None = None,
    period: str | None = None,
    hs_column: str | int | None = None,
    period_column: str | int | None = None,
    station: int | None = None,
    limits: Limits = _LIMITS,
) -> ClimateFile:
    """Read a series of sea states, a scatter table, a list of weighted states or a joint law.

    The form and the format are told by content. `name` is what messages call the file. `period` (tp, tz or te)
    says which period it holds, or which of several to take. A column is given by its name or by its number from 1,
    as is `station`. What was dropped or doubted is in the result's `warnings`, and what was chosen in its `choices`;
    what is ambiguous raises `InputError`.
    """
    path = Path(file)
    notes = ReadingNotes()
    budget = Budget(limits, remedy="Give one point, with only the time, Hs and the period")
    with blamed_on(name or path.name, path, budget), ExitStack() as cleanup, np.errstate(all="ignore"):
        wishes = Wishes(period=period_option(period), hs_column=hs_column, period_column=period_column)
        # A workbook's sheet is chosen by the path of the main column.
        options = RecordOptions(station=station, eta_column=hs_column)
        source = Source(path=path, options=options, budget=budget, notes=notes, cleanup=cleanup, subject=CLIMATES)
        content, held = _read(unpacked(source), wishes)
    return ClimateFile(content, held, notes.warnings, {"form": _FORMS[type(content)], **notes.choices})


def _read(source: Source, wishes: Wishes) -> _Reading:
    if is_workbook(source):
        source.notes.choose("format", "xlsx")
        return _read_workbook(source, wishes)
    format = format_of(source)
    if format is None:
        return _read_text(source, wishes)
    table = format.read(source)
    if not isinstance(table, Table):
        raise InputError("It holds extracted events, not a wave climate. Give Hs and a period for each sea state.")
    source.notes.choose("format", table.format)
    return read_rows(table, source, wishes)


def _read_workbook(source: Source, wishes: Wishes) -> _Reading:
    sheet = open_sheet(source)
    text = _start(sheet.text, "utf-8")
    # Among several sheets, `hs_column` has chosen this one.
    scatter = _scatter(text, source, replace(wishes, hs_column=None) if sheet.has_rivals else wishes)
    reading = scatter or _rows(read_sheet(sheet), source, wishes)
    _check_unit(text, source.notes)
    return reading


def _read_text(source: Source, wishes: Wishes) -> _Reading:
    with source.path.open("rb") as file:
        encoding = detect_encoding(file.read(HEAD))
    text = _start(source, encoding)
    if is_json(text):
        source.notes.choose("format", "JSON")
        _refuse_columns(source, wishes, "a joint law")
        return read_law(text, wishes.period, source.notes)
    source.notes.choose("format", "text")
    reading = _scatter(text, source, wishes) or _rows(_text_table(text, source, encoding), source, wishes)
    _check_unit(text, source.notes)
    return reading


def _text_table(text: str, source: Source, encoding: str) -> Table:
    """Shares may be written with their per cent signs."""
    if len(text) < _LONGEST_GRID and "%" in text and (bare := _PERCENT_SIGN.sub("", text)) != text:
        source = replace(source, path=source.scratch_folder() / "bare")
        source.path.write_bytes(bare.encode())
        encoding = "utf-8"
    return read_joined(source, encoding)


def _check_unit(text: str, notes: ReadingNotes) -> None:
    found = _OTHER_LENGTH.search(text[:_TITLE_LENGTH])
    if found and notes.choices["unit"] == ASSUMED_UNIT:
        notes.warn(
            Code.reading_uncertain(
                f"Took Hs to be in m, though the file speaks of {found[0]}. "
                "If that is its unit, state it beside its name, as in `Hs (ft)`."
            )
        )


def _rows(table: Table, source: Source, wishes: Wishes) -> _Reading:
    """A series can spare a damaged line. In a list, that line may be the storm."""
    content, period = read_rows(table, source, wishes)
    if isinstance(content, WeightedStates) and table.faults:
        raise InputError(f"{table.faults[0]} Correct it, since every state of a list counts.")
    return content, period


def _start(source: Source, encoding: str) -> str:
    """All of a text that is shorter than `_LONGEST_GRID`, and at least so much of another."""
    with closing(blocks(source.path, encoding, 2 * _LONGEST_GRID)) as stream:
        return next(stream, b"").decode()


def _scatter(text: str, source: Source, wishes: Wishes) -> _Reading | None:
    grid = find_grid(text)
    if grid is None:
        return None
    if len(text) >= _LONGEST_GRID:
        raise TooLargeError(f"It is a scatter table of over {_LONGEST_GRID:,} characters. Give the table alone.")
    _refuse_columns(source, wishes, "a scatter table")
    return read_scatter(grid, wishes.period, source.notes)


def _refuse_columns(source: Source, wishes: Wishes, form: str) -> None:
    source.options.station_index(1)
    for option, value in (("hs_column", wishes.hs_column), ("period_column", wishes.period_column)):
        if value is not None:
            raise InputError(f"It is {form}, which has no columns to choose. Leave `{option}` out.")
