"""How a text table is laid out, and what its header says."""

import csv
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import groupby, pairwise

import numpy as np

from upcross.errors import InputError
from upcross.io.flags import is_flag
from upcross.io.formats.legends import definitions_in, headings_by_cell, headings_by_position, legend_in
from upcross.io.formats.text_cells import DATE, Marks, kind_of, kind_of_cell
from upcross.io.names import DURATIONS, LENGTHS, bare_unit, is_unit, role, split_unit
from upcross.io.table import Budget, Column, Kind, Subject

# The names and units of a text table's columns, among the lines above its rows.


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
_HEADER_LINE_LENGTH = 200_000  # characters of a line that are searched for names
_NEAR_LINES = 4  # just above the rows, comments apart: room for names, units and two lines more
_HEADING_LINES = 3  # just above the names, which may head groups of them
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
    def has_numbers(self) -> bool:
        return any(kind_of_cell(cell) == "number" for cell in self.cells)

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
    above: list[str], separator: str, kinds: list[Kind], rows: list[list[str]], subject: Subject, header_row: int | None
) -> list[Column]:
    """Each column with its name and its unit, which are empty where there is none. `rows` is a sample of the data."""
    lined_up = _lined_up(above[-HEADER_LINES:], separator, kinds, rows)
    if header_row is None:
        names = _row_of_names(lined_up, subject, first_is_clock=not subject.may_be_short and _steps_evenly(rows))
    else:
        names = _asked_row(lined_up, above[header_row - 1], header_row, len(kinds))
    others = [row for row in lined_up if names is None or row.at != names.at]
    units = _row_of_units(others, names, subject)
    further = _further_rows(others, names, separator)
    remarks = _remarks(above, names)
    legend = legend_in(above[-HEADER_LINES:], len(kinds))
    if legend and header_row is None and (names is None or names.line.rstrip().endswith(tuple(legend))):
        return [Column(name, kind=kind, remarks=remarks) for name, kind in zip(legend, kinds, strict=True)]
    columns = []
    descriptions = _descriptions(above[-HEADER_LINES:], names, others, separator, subject) if names else []
    for index, kind in enumerate(kinds):
        name = names.cells[index] if names else ""
        unit = "" if _UNITS_LABEL.fullmatch(units[index] if units else "units") else units[index]
        if not unit and not split_unit(name).unit:
            unit = _unit_among([row.cells[index] for row in further])
        aliases = tuple(row.cells[index] for row in others if row.cells[index])
        said = descriptions[index] if names else ()
        columns.append(Column(name, unit=unit, kind=kind, aliases=aliases, descriptions=said, remarks=remarks))
    return columns


def _filled_lines(above: list[str]) -> list[str]:
    return [line[:_HEADER_LINE_LENGTH] for line in above if line.strip(' \t,;"#%!/*-=_')]


def _lined_up(above: list[str], separator: str, kinds: list[Kind], rows: list[list[str]]) -> list[_Row]:
    """Every reading of a line that fits the columns, from the lowest line upwards."""
    lines = _filled_lines(above)
    found = []
    passed = 0
    for at, line in reversed(list(enumerate(lines))):
        commented = line.lstrip().startswith(COMMENT)
        near = not commented and passed < _NEAR_LINES
        passed += not commented
        for text in _without_leads(line, separator):
            readings = (cells for cells in _splits(text, separator) if len(cells) > 1 or _may_be_alone(cells, kinds))
            fits = [fitted for cells in readings if (fitted := _fit(cells, kinds, rows))]
            fits = [fitted for fitted in fits if _names_the_clock(fitted, kinds)] or fits
            found += [_Row(at, line, fitted, is_near=near) for fitted in (fits if separator == " " else fits[:1])]
    return found


def _may_be_alone(cells: list[str], kinds: list[Kind]) -> bool:
    return bool(cells) and (len(kinds) == 1 or is_unit(cells[0]))


def _names_the_clock(names: list[str], kinds: list[Kind]) -> bool:
    """False where one name stands over a date and its time, and a later name of two words makes up the count."""
    return all(role(name) == "time" for name, kind in zip(names, kinds, strict=True) if name and kind == "clock")


def _asked_row(rows: list[_Row], line: str, header_row: int, width: int) -> _Row:
    for row in rows:
        if row.line == line[:_HEADER_LINE_LENGTH]:
            return row
    raise InputError(
        f"`header_row` is {header_row}, but that line, {line[:60]!r}, does not name the {width} columns below it. "
        "Count every line from 1, with the blank ones."
    )


def _row_of_names(rows: list[_Row], subject: Subject, *, first_is_clock: bool) -> _Row | None:
    """The row with the most known names, and of equals the lowest. Names above other numbers are those of facts."""
    above_units = {row.at - 1 for row in rows if row.only_units}
    best = None
    best_proof = (-1, -1)
    for row in rows:
        if best and best_proof[0] > 1 and row.at < best.at and row.has_numbers:
            break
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
    wordy = [row for row in rows if not row.has_numbers]
    return [row for row in wordy if row.at > names.at or (row.at >= highest and row.is_near and not row.cells[0])]


def _descriptions(
    above: list[str], names: _Row, others: list[_Row], separator: str, subject: Subject
) -> list[tuple[str, ...]]:
    """What the header says of each column alone: in the rows over its name and under it, and in a legend."""
    lines = _filled_lines(above)
    defined = definitions_in(lines)
    for cells in (split(_LEAD.sub("", line), separator) for line in lines[: names.at] if separator != " "):
        if cells[0] and cells[0] in names.cells[1:] and names.cells[0] not in cells:  # a legend as a table
            defined.setdefault(split_unit(cells[0]).stem, []).extend(filter(None, cells[1:]))
    rows = [row.cells for row in others if row.at > names.at and not row.has_numbers]
    for line in reversed(lines[: names.at][-_HEADING_LINES:]):
        headings = _headings(line, names, others, separator, subject)
        if not headings or any(kind_of_cell(cell) == "number" for cell in headings):
            break
        rows.append(headings)
    return [
        (*(row[index] for row in rows if row[index]), *defined.get(split_unit(name).stem, ()))
        for index, name in enumerate(names.cells)
    ]


def _headings(line: str, names: _Row, others: list[_Row], separator: str, subject: Subject) -> list[str]:
    """What a line above the names has over each. Empty for a title, or for a line of a legend."""
    if separator == " ":
        lined_up = next((row.cells for row in others if row.line == line), [])
        headings = headings_by_position(line, names.line, names.cells, subject) or lined_up
    else:
        cells = split(_LEAD.sub("", line), separator)
        is_remark = cells[0] and (cells[0] in names.cells[1:] or (is_comment(line) and not is_comment(names.line)))
        headings = [] if is_remark else headings_by_cell(cells, split(names.line, separator), names.cells)
    return ["" if is_unit(heading) else heading for heading in headings]  # as in `Diameter, mm`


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


def _without_leads(line: str, separator: str) -> list[str]:
    """The line without what may be the mark of a comment."""
    texts = [_LEAD.sub("", line, count=1)]
    if not line.lstrip().startswith(COMMENT) and (lead := _RARER_LEAD.match(line)):
        bare = line[lead.end() :].removesuffix("*/")
        # Where the mark is the separator, or a letter, it is more likely part of the row.
        in_row = lead[0].strip()[0].isalpha() or lead[0].strip()[0] == separator
        texts = [*texts, bare] if in_row else [bare, *texts]
    return texts


def _splits(text: str, separator: str) -> list[list[str]]:
    """The ways to split a line into names: as the rows are, and as words with their units."""
    words = [word.strip("\"'") for word in _NAME.findall(text)]
    if _PROSE & {word.lower() for word in words} and not all(map(is_unit, words)):
        return [] if separator == " " else [split(text, separator)]
    if separator != " ":
        return _at_separators(text, separator, words)
    at_spaces = split(text, " ")
    parts_a_unit = any(cell.startswith(("(", "[")) for cell in at_spaces) and not all(map(is_unit, at_spaces))
    return [words, re.split(r"\s{2,}|\t", text.strip()), *([] if parts_a_unit else [at_spaces])]


def _at_separators(text: str, separator: str, words: list[str]) -> list[list[str]]:
    """A line that has the rows' separator is never cut at its spaces: a name of two words would shift all the rest."""
    outside_brackets = re.split(rf"{re.escape(separator)}(?![^()\[\]]{{0,80}}[)\]])", text.rstrip(f"{separator} "))
    if len(outside_brackets) == 1:
        return [split(text, separator), words]
    mixes_white_space = [words] if separator == "\t" else []
    return [split(text, separator), [cell.strip(" \"'") for cell in outside_brackets], *mixes_white_space]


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


# How a text table is laid out: its separator, where its rows begin, and what its columns are called.


SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
_LONE_DIGIT = re.compile(r"(?<!\w)\d")  # begins a number, unlike the digit in Hm0
# A Sofar Spotter's header has no name for its last column, which is empty unless the sample is in doubt.
_SPOTTER_ENDINGS = (["outz(mm)", ""], ["outn(mm)", ""])

# How much is looked at. These bound the work on a large file.
_SAMPLE_ROWS = 100  # taken at even steps, and as many again from the end
_LINE_LENGTH = 2000  # characters of a line that tell the separator
_MARK_COLUMNS = 16  # whose numbers may settle another column's decimal mark

# Chosen margins.
_USUAL_WIDTH_SHARE = 0.2  # of the rows: a width that is more common than this is not that of damaged rows
_PREAMBLE_ROWS = 8  # fewer rows of numbers than this, followed by words, are a preamble
FACT_ROWS = 2  # as few under names, and then other names, are facts about the site
_SURE_ROWS = 50  # more rows than this are the table, whatever follows them
_NAMES_WITHIN = 3  # lines above the rows, in which a known name shows that they have their header

# The fitness of a separator, where each value that it sets free counts 1.
_JOINED_PENALTY = 3  # for each place in a cell where another separator still joins numbers
_JOINT = re.compile(r"\d[,;|\t]|[,;|\t]\s*-?\d|^[^\s,;|]*\d\s+[+-]?\d")
_SPACED_DATE_SCORE = 0.01  # for a date set free by spaces, which may have cut it from its time
_MARK_BONUS = 0.02  # for each row, so that a visible separator wins a tie with spaces


@dataclass(frozen=True)
class Layout:
    separator: str  # a space stands for any white space
    first_row: int  # lines before the first row of data
    widths: frozenset[int]  # how many fields a whole row has
    columns: list[Column]
    sample: list[list[str]]  # the cells of some rows

    def is_damaged_row(self, line: str) -> bool:
        """Whether a line is a row but for one cell."""
        kinds = [kind_of_cell(cell) for cell in split(line, self.separator)]
        if is_comment(line) or len(kinds) not in self.widths:
            return False
        valued = [kind for kind, column in zip(kinds, self.columns, strict=False) if kind and column.kind != "label"]
        return len(valued) > 1 and valued.count("label") == 1

    def marks(self, index: int) -> Marks:
        others = [cell for row in self.sample for cell in row[:_MARK_COLUMNS]]
        return Marks.of([row[index] for row in self.sample if len(row) > index], others)


def is_comment(line: str) -> bool:
    return line.lstrip(' \t"').startswith(COMMENT) and not line.lstrip().startswith("#N/A")


def detect_layout(lines: list[str], budget: Budget, subject: Subject, header_row: int | None = None) -> Layout:
    """Go by the later half of `lines`, which lies past any preamble, and then look for where such rows begin."""
    filled = [i for i, line in enumerate(lines) if line.strip(' \t,;|"') and not is_comment(line)]
    filled = [i for i in filled if i >= (header_row or 0)]
    later = filled[len(filled) // 2 :]
    if subject.may_be_short and len(later) <= HEADER_LINES:
        later = _short_table(lines, filled, subject)
    sample = [lines[i] for i in _sample(later)]
    remedy = "Check `header_row`." if header_row else f"Give a table with one {subject.row} a line."
    if not sample:
        raise InputError(f"It holds no rows of data. {remedy}")
    separator = _best_separator(sample)
    rows = [split(line, separator) for line in sample]
    budget.require("columns", min(len(row) for row in rows[:-1] or rows))
    first_line = lines[header_row - 1 if header_row else filled[0]]
    if separator == "," and _commonest_width(rows) <= 2 and _one_column(rows, first_line, subject):
        separator = ";"
        rows = [[line.strip()] for line in sample]
    widths = _widths(rows, separator)
    kinds = [kind_of([row[i] for row in rows if len(row) > i]) for i in range(max(widths))]
    valued = [i for i, kind in enumerate(kinds) if kind != "label" and any(row[i : i + 1] > [""] for row in rows)]
    if not valued:
        raise InputError(f"It holds no columns of numbers. {remedy}")

    def is_row(line: str) -> bool:
        cells = split(line, separator)
        found = [kind_of_cell(cells[i]) for i in valued if i < len(cells)]
        return len(cells) >= min(widths) and "label" not in found and any(found)

    first = _first_row(lines, filled, is_row, separator, subject)
    columns = find_header(lines[:first], separator, kinds, rows, subject, header_row)
    comments = tuple(filter(is_comment, lines[first:]))
    remarks = columns[0].remarks + comments
    columns = [replace(column, remarks=remarks) for column in columns]
    columns = _with_flags_as_words(columns, valued)
    while not columns[-1].name and len(columns) > valued[-1] + 1:
        columns.pop()
    columns = [c if i in valued or c.name else replace(c, kind="label") for i, c in enumerate(columns)]
    return Layout(separator=separator, first_row=first, widths=frozenset(widths), columns=columns, sample=rows)


def _with_flags_as_words(columns: list[Column], valued: list[int]) -> list[Column]:
    """A flag that is empty in all the rows that were looked at may hold anything in the others."""
    names = [column.name for column in columns]
    if names[-2:] in _SPOTTER_ENDINGS:
        columns = [*columns[:-1], replace(columns[-1], name="flag")]
    return [replace(c, kind="label") if i not in valued and is_flag(c.name) else c for i, c in enumerate(columns)]


def _short_table(lines: list[str], filled: list[int], subject: Subject) -> list[int]:
    """The rows of a short table, in which the later half of the lines may still hold titles, names and units."""
    stretches = [list(part) for _, part in groupby(filled, lambda i: _LONE_DIGIT.search(lines[i]) is not None)]
    numeric = [stretch for stretch in stretches if _LONE_DIGIT.search(lines[stretch[0]])]
    headed = [
        below
        for above, below in pairwise(stretches)
        if below in numeric and any(subject.role(word) for i in above for word in _words(lines[i]))
    ]
    later = filled[len(filled) // 2 :]
    return max(reversed(headed), key=len, default=[i for stretch in numeric for i in stretch if i in later])


def _words(line: str) -> list[str]:
    return re.split(r"[\s,;|]+", line[:_LINE_LENGTH])


def _sample(indices: list[int]) -> list[int]:
    """From all along the lines, so that one outage is not all that is seen of a column."""
    step = len(indices) // _SAMPLE_ROWS + 1
    return indices[:-_SAMPLE_ROWS:step] + indices[-_SAMPLE_ROWS:]


def _commonest_width(rows: list[list[str]]) -> int:
    [(width, _)] = Counter(map(len, rows)).most_common(1)
    return width


def _widths(rows: list[list[str]], separator: str) -> set[int]:
    """How many fields a whole row may have. Between spaces, a row of another width has its fields out of place."""
    widths = {_commonest_width(rows)}
    if separator != " ":
        widths |= {width for width, seen in Counter(map(len, rows)).items() if seen > _USUAL_WIDTH_SHARE * len(rows)}
    return widths


def _best_separator(sample: list[str]) -> str:
    # Quoted words may hold any separator, and so say nothing of the file's.
    def without_words(quoted: re.Match[str]) -> str:
        text = quoted.group()
        return "q" if " " in text and not DATE.match(text[1:-1]) else text

    bare = [re.sub(r'"[^"]*"', without_words, line[:_LINE_LENGTH]) for line in sample]
    return max(SEPARATORS, key=lambda mark: _fitness([split(line, mark) for line in bare], mark))


def _fitness(rows: list[list[str]], separator: str) -> float:
    """Values found, less cells that still hold numbers joined by another separator."""
    score = 0.0
    for cells in rows:
        for cell in cells:
            kind = kind_of_cell(cell)
            if kind == "label":
                score -= _JOINED_PENALTY * len(_JOINT.findall(cell))
            elif kind == "date" and len(cells) > 1:  # it must count for no less whole than cut at its spaces
                score += _SPACED_DATE_SCORE if separator == " " else 1 + cell.count(" ")
            elif kind:
                score += 1
    if separator != " " and any(len(cells) > 1 for cells in rows):
        score += _MARK_BONUS * len(rows)
    return score


def _one_column(rows: list[list[str]], first_line: str, subject: Subject) -> bool:
    """Whether lines such as -0,05 are one number with a decimal comma, and not two whole numbers."""
    pairs = [row for row in rows if len(row) == 2]
    if not all(re.fullmatch(r"[+-]?\d+,\d+([eE][+-]?\d+)?", ",".join(row)) for row in pairs):
        return False
    one_name = "," not in first_line and subject.role(first_line.strip('" ')) is not None
    return one_name or any(whole == "-0" or re.match(r"0\d", rest) for whole, rest in pairs)


def _first_row(
    lines: list[str], filled: list[int], is_row: Callable[[str], bool], separator: str, subject: Subject
) -> int:
    """Where rows begin. Numbers that come before a header, or before more text, are a preamble."""
    first = None
    streak = 0
    for index in filled:
        if is_row(lines[index]):
            first = index if first is None else first
            streak = streak + 1
            if streak > _SURE_ROWS:
                break
        elif first is not None:
            words = split(lines[index], separator)
            wordy = all(kind_of_cell(word) != "number" for word in words) and any(map(str.isalpha, lines[index]))
            above = lines[max(first - _NAMES_WITHIN, 0) : first]
            headed = any(subject.role(word) for line in above for word in split(line, separator))
            is_named = any(map(subject.role, words))
            follows_facts = is_named and wordy and streak <= FACT_ROWS and lines[index] not in above
            if follows_facts or (not headed and (is_named or (wordy and streak < _PREAMBLE_ROWS))):
                first = None
                streak = 0
    if first is None:
        raise InputError(f"It holds no rows of numbers below its text. Give a table with one {subject.row} a line.")
    # Rows whose values are all missing still take up time.
    while first and lines[first - 1].strip().lower() in ("nan", "na", "#n/a"):
        first -= 1
    return first
