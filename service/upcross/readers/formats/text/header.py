"""The names and units of a text table's columns, among the lines above its rows."""

import csv
import re
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from upcross.readers.columns.names import DURATIONS, LENGTHS, bare_unit, is_unit, split_unit
from upcross.readers.formats.text.cells import kind_of_cell
from upcross.readers.formats.text.legend import legend_in
from upcross.readers.subject import Subject
from upcross.readers.table import Column, Kind

COMMENT = ("#", "%", "!", "//")
HEADER_LINES = 100  # above the rows, among which a header is sought
_PROSE = {"in", "of", "the", "is", "and", "at", "by", "for", "from", "=", ":"}
_TITLE = r"(?:(?:variables|columns?|fields|units?)\s*[=:]\s*)?"
_LEAD = re.compile(rf"^(?:\s*(?:[#%!]+|//)\s*)?[ ]*{_TITLE}", re.IGNORECASE)
# Marks of other languages' comments. Any of them may also begin a name or a row, so both readings are tried.
_RARER_LEAD = re.compile(rf"^\s*(?:\"?[#%!;*$@>'/\\:-]+|(?:c|rem)\s)\s*{_TITLE}", re.IGNORECASE)
_NAME = re.compile(r'"[^"]*"|[^\s,;(\[]+(?:\s*[(\[][^)\]]*[)\]])?|[(\[][^)\]]*[)\]]')
_UNITS_LABEL = re.compile(r"(y_)?units?(_label)?\W*", re.IGNORECASE)  # begins a row of units, as in LabVIEW's files
_FREE_TEXT = {"comment", "comments", "remark", "remarks", "note", "notes"}  # a last column that rows may leave out
_LINE_LENGTH = 200_000  # characters of a line that are searched for names
_NEAR_LINES = 4  # just above the rows, comments apart: room for names, units and two lines more
_ROWS_COUNTED = 20  # last rows of the sample, in which a first column may be seen to count
_COUNTER_DIGITS = 18  # that are read of a row's number
_EVEN_STEPS = 0.01  # the share by which the steps of a clock may differ: a chosen margin for rounding


@dataclass(frozen=True)
class _Row:
    """A line above the data, split so that it has a cell for each column."""

    at: int  # which line it is, without counting blank ones
    line: str
    cells: list[str]
    is_near: bool  # whether it stands where a header does, and is not a comment

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @property
    def mostly_units(self) -> bool:
        return 2 * sum(map(is_unit, self.filled)) >= len(self.filled)

    @property
    def only_units(self) -> bool:
        """Whether it can be nothing else, wherever it stands."""
        if _UNITS_LABEL.fullmatch(self.cells[0]):
            return True
        return all(map(is_unit, self.filled)) and any(bare_unit(cell) in LENGTHS for cell in self.cells)


def split(line: str, separator: str) -> list[str]:
    """The cells of one line. A space stands for any white space."""
    if separator == " ":
        return [word.strip("\"'") for word in re.findall(r'"[^"]*"|[^ \t]+', line)]
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True)) if '"' in line else None
    return [cell.strip(" \t\"'\u00a0") for cell in cells or line.split(separator)]


def find_header(
    above: list[str], separator: str, kinds: list[Kind], rows: list[list[str]], subject: Subject
) -> list[Column]:
    """Each column with its name and its unit, which are empty where there is none. `rows` is a sample of the data."""
    lined_up = _lined_up(above[-HEADER_LINES:], separator, kinds, rows)
    names = _row_of_names(lined_up, subject, first_is_clock=not subject.may_be_short and _steps_evenly(rows))
    others = [row for row in lined_up if names is None or row.at != names.at]
    units = _row_of_units(others, names, subject)
    further = _further_rows(others, names, separator)
    remarks = _remarks(above, names)
    legend = legend_in(above[-HEADER_LINES:], len(kinds))
    if legend and (names is None or names.line.rstrip().endswith(tuple(legend))):
        return [Column(name, kind=kind, remarks=remarks) for name, kind in zip(legend, kinds, strict=True)]
    columns = []
    for index, kind in enumerate(kinds):
        name = names.cells[index] if names else ""
        unit = "" if _UNITS_LABEL.fullmatch(units[index] if units else "units") else units[index]
        if not unit and not split_unit(name).unit:
            unit = _unit_among([row.cells[index] for row in further])
        aliases = tuple(row.cells[index] for row in others if row.cells[index])
        columns.append(Column(name, unit=unit, kind=kind, aliases=aliases, remarks=remarks))
    return columns


def _lined_up(above: list[str], separator: str, kinds: list[Kind], rows: list[list[str]]) -> list[_Row]:
    """Every reading of a line that fits the columns, from the lowest line upwards."""
    lines = [line[:_LINE_LENGTH] for line in above if line.strip(' \t,;"#%!/*')]
    found = []
    passed = 0
    for at, line in reversed(list(enumerate(lines))):
        commented = line.lstrip().startswith(COMMENT)
        near = not commented and passed < _NEAR_LINES
        passed += not commented
        for cells in _readings(line, separator):
            fitted = _fit(cells, kinds, rows)
            if fitted and (len(cells) > 1 or len(kinds) == 1 or is_unit(cells[0])):
                found.append(_Row(at, line, fitted, is_near=near))
    return found


def _row_of_names(rows: list[_Row], subject: Subject, *, first_is_clock: bool) -> _Row | None:
    """The row with the most known names, and of equals the lowest."""
    above_units = {row.at - 1 for row in rows if row.only_units}
    best = None
    best_proof = (-1, -1)
    for row in rows:
        # `s` is both a unit and the slope, so only the other known names show that a line is not one of units.
        known = {subject.role(cell) for cell in row.cells if not is_unit(cell)} - {None}
        if not known and (row.only_units or (row.mostly_units and row.at > 0)):
            continue
        first = row.cells[0]
        names_no_time = subject.role(first) not in (None, "time") or split_unit(first).unit in LENGTHS
        if first_is_clock and names_no_time:  # a title, such as Run 7
            continue
        hints = sum(bool(subject.role(cell)) or _has_known_unit(cell) for cell in row.cells)
        proof = (len(known), min(hints, 1))
        # Far above the rows, or in a comment, a line must prove that it is the header.
        if proof > best_proof and (hints or row.is_near or row.at in above_units):
            best = row
            best_proof = proof
    return best


def _row_of_units(rows: list[_Row], names: _Row | None, subject: Subject) -> list[str]:
    """The first under the names, or else one elsewhere that can be nothing else. Empty if there is none."""
    if names:
        for row in sorted(rows, key=lambda row: row.at):
            if row.at > names.at and (row.mostly_units or _measures_height(row.cells, names.cells, subject)):
                return row.cells
    return next((row.cells for row in rows if row.only_units), [])


def _further_rows(rows: list[_Row], names: _Row | None, separator: str) -> list[_Row]:
    """The other rows of a header of several. Above the names, words between spaces are more likely a title."""
    if names is None:
        return []
    highest = names.at if separator == " " else names.at - 1
    wordy = [row for row in rows if all(kind_of_cell(cell) != "number" for cell in row.cells)]
    return [row for row in wordy if row.at > names.at or (row.at >= highest and row.is_near and not row.cells[0])]


def _remarks(above: list[str], names: _Row | None) -> tuple[str, ...]:
    """The lines above the rows. Names count one by one, since a column named mm is no unit of the one before it."""
    if names is None:
        return tuple(above)
    return (*(line for line in above if line != names.line), *(name for name in names.cells if not is_unit(name)))


def _unit_among(cells: list[str]) -> str:
    """The length or duration that one column's further cells give, as `cm` or as `level(cm)`, if they agree."""
    units = {split_unit(cell).unit or bare_unit(cell) for cell in cells} & (LENGTHS | DURATIONS).keys()
    return units.pop() if len(units) == 1 else ""


def _has_known_unit(cell: str) -> bool:
    stem, unit = split_unit(cell)
    return bool(stem) and unit in LENGTHS | DURATIONS


def _readings(line: str, separator: str) -> list[list[str]]:
    """The ways to split a line into names: as the rows are, and as words with their units."""
    texts = [_LEAD.sub("", line, count=1)]
    if not line.lstrip().startswith(COMMENT) and (lead := _RARER_LEAD.match(line)):
        bare = line[lead.end() :].removesuffix("*/")
        # Where the mark is the separator, or a letter, it is more likely part of the row.
        in_row = lead[0].strip()[0].isalpha() or lead[0].strip()[0] == separator
        texts = [*texts, bare] if in_row else [bare, *texts]
    return [cells for text in texts for cells in _splits(text, separator)]


def _splits(text: str, separator: str) -> list[list[str]]:
    words = [word.strip("\"'") for word in _NAME.findall(text)]
    if _PROSE & {word.lower() for word in words} and not all(map(is_unit, words)):
        return [] if separator == " " else [split(text, separator)]
    if separator != " ":
        return [split(text, separator), words]
    at_spaces = split(text, " ")
    parts_a_unit = any(cell.startswith(("(", "[")) for cell in at_spaces) and not all(map(is_unit, at_spaces))
    return [words, re.split(r"\s{2,}|\t", text.strip()), *([] if parts_a_unit else [at_spaces])]


def _fit(cells: list[str], kinds: list[Kind], rows: list[list[str]]) -> list[str] | None:
    """`cells` lined up with the columns, if they can be their names."""
    width = len(kinds)
    while len(cells) > width and (not cells[-1] or cells[-1].lower() in _FREE_TEXT):
        cells = cells[:-1]
    if not any(kind_of_cell(cell) == "label" or cell == "mm" for cell in cells):
        return None
    if len(cells) == width:
        return cells
    if len(cells) > width:
        return None
    if ("date", "clock") in pairwise(kinds) and len(cells) == width - 1:  # one name over a date and its time
        at = kinds.index("date")
        return [*cells[:at], "", *cells[at:]]
    firsts = [row[0] for row in rows[-_ROWS_COUNTED:-1]]
    counted = all(
        a.isdecimal() and b.isdecimal() and int(b[:_COUNTER_DIGITS]) == int(a[:_COUNTER_DIGITS]) + 1
        for a, b in pairwise(firsts)
    )
    unnamed = [cell for row in rows for cell in row[len(cells) :]]
    if not any(kind_of_cell(cell) == "number" for cell in unnamed):  # trailing flags or separators
        return cells + [""] * (width - len(cells))
    if len(cells) != width - 1:
        return None
    unitless_time = all(bare_unit(cell) in LENGTHS for cell in cells) and (kinds[0] != "number" or _steps_evenly(rows))
    return ["", *cells] if counted or unitless_time else None  # R writes row numbers without a name


def _steps_evenly(rows: list[list[str]]) -> bool:
    """Whether the first column ends as a clock does: in even steps that are not a counter's."""
    try:
        steps = np.diff([float(row[0].replace(",", ".")) for row in rows[-_ROWS_COUNTED:-1]])
    except ValueError:
        return False
    return len(steps) > 1 and 0 < steps[0] < 1 and bool(np.allclose(steps, steps[0], rtol=_EVEN_STEPS, atol=0))


def _measures_height(cells: list[str], names: list[str], subject: Subject) -> bool:
    """Whether a length stands under the height's name. A buoy's other units, such as degT and hPa, are not known."""
    under = [cell for cell, name in zip(cells, names, strict=True) if subject.role(name) == subject.height]
    return subject.height is not None and any(bare_unit(cell) in LENGTHS for cell in under)
