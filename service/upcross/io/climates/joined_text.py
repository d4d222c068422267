"""Text files that were joined end to end, and whose columns change on the way, as NDBC's do over the years."""

import re
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import compute as pc

from upcross.arrays import Floats
from upcross.errors import InputError
from upcross.io.climates.names import ANY_PERIOD, role
from upcross.io.formats.text import read_text
from upcross.io.formats.text_cells import blocks, kind_of_cell
from upcross.io.formats.text_layout import FACT_ROWS
from upcross.io.table import Column, Source, Table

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
        if names and len(list(islice(_ROW.finditer(text), FACT_ROWS + 1))) > FACT_ROWS:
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
    labels: dict[int, list[str]] = {}

    def read(indices: Sequence[int], rows: int | None) -> list[Floats]:
        wanted = [keys[index] for index in indices]
        parts = []
        for table, place in zip(tables, places, strict=True):
            present = [key for key in wanted if key in place] or list(place)[:1]
            values = dict(zip(present, table.read([place[key] for key in present], rows), strict=True))
            for key in present:
                if words := table.labels.get(place[key]):
                    values[key] = _renumbered(values[key], words, labels.setdefault(keys.index(key), []))
            count = len(values[present[0]])
            source.budget.spend("rows", count)
            parts.append([values.get(key, np.full(count, 0.0 if key == "mm" else np.nan)) for key in wanted])
        return [np.concatenate(pieces)[:rows] for pieces in zip(*parts, strict=True)]

    return Table("text", list(columns.values()), read, labels=labels)


def _renumbered(codes: Floats, words: list[str], all_words: list[str]) -> Floats:
    """A part's numbers for its `words`, as their places among `all_words`, which gains those that it lacks."""
    places = {word: place for place, word in enumerate(dict.fromkeys([*all_words, *words]))}
    all_words[:] = places
    return np.array([*map(places.get, words), np.nan])[np.nan_to_num(codes, nan=-1).astype(np.int64)]
