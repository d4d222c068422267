"""How a text table is laid out: its separator, where its rows begin, and what its columns are called."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import groupby, pairwise

from upcross.errors import InputError
from upcross.readers.formats.text.cells import DATE, Marks, kind_of, kind_of_cell
from upcross.readers.formats.text.header import COMMENT, HEADER_LINES, find_header, split
from upcross.readers.limits import Budget
from upcross.readers.quality.names import is_flag
from upcross.readers.subject import Subject
from upcross.readers.table import Column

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
_SURE_ROWS = 50  # more rows than this are the table, whatever follows them
_NAMES_WITHIN = 3  # lines above the rows, in which a known name shows that they have their header

# The fitness of a separator, where each value that it sets free counts 1.
_JOINED_PENALTY = 3  # for a cell that still holds numbers joined by another separator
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


def detect_layout(lines: list[str], budget: Budget, subject: Subject) -> Layout:
    """Go by the later half of `lines`, which lies past any preamble, and then look for where such rows begin."""
    filled = [i for i, line in enumerate(lines) if line.strip(' \t,;|"') and not is_comment(line)]
    later = filled[len(filled) // 2 :]
    if subject.may_be_short and len(later) <= HEADER_LINES:
        later = _short_table(lines, filled, subject)
    sample = [lines[i] for i in _sample(later)]
    remedy = f"Give a table with one {subject.row} a line."
    if not sample:
        raise InputError(f"It holds no rows of data. {remedy}")
    separator = _best_separator(sample)
    rows = [split(line, separator) for line in sample]
    budget.require("columns", min(len(row) for row in rows[:-1] or rows))
    if separator == "," and _commonest_width(rows) <= 2 and _one_column(rows, lines[filled[0]], subject):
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
    columns = find_header(lines[:first], separator, kinds, rows, subject)
    comments = tuple(filter(is_comment, lines[first:]))
    remarks = columns[0].remarks + comments
    columns = [replace(column, remarks=remarks) for column in columns]
    if not subject.may_be_short:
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
                score -= _JOINED_PENALTY if re.search(r"\d[,;|\t]|[,;|\t]\s*-?\d|^\S*\d\s+[+-]?\d", cell) else 0
            elif kind == "date":  # it must count for no less whole than cut at its spaces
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
            if not headed and (any(map(subject.role, words)) or (wordy and streak < _PREAMBLE_ROWS)):
                first = None
                streak = 0
    if first is None:
        raise InputError(f"It holds no rows of numbers below its text. Give a table with one {subject.row} a line.")
    # Rows whose values are all missing still take up time.
    while first and lines[first - 1].strip().lower() in ("nan", "na", "#n/a"):
        first -= 1
    return first
