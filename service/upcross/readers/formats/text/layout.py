"""How a text table is laid out: its separator, where its rows begin, and what its columns are called."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

from upcross.errors import InputError
from upcross.readers.columns.names import role
from upcross.readers.formats.text.cells import DATE, Marks, kind_of, kind_of_cell
from upcross.readers.formats.text.header import COMMENT, find_header, split
from upcross.readers.limits import Budget
from upcross.readers.table import Column

SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}


@dataclass(frozen=True)
class Layout:
    separator: str  # a space stands for any white space
    first_row: int  # lines before the first row of data
    widths: frozenset[int]  # how many fields a whole row has
    columns: list[Column]
    sample: list[list[str]]  # the cells of some rows

    def is_damaged_row(self, line: str) -> bool:
        """Whether a line is a row but for one cell."""
        kinds = [kind_of_cell(cell[:100]) for cell in split(line, self.separator)]
        if is_comment(line) or len(kinds) not in self.widths:
            return False
        valued = [kind for kind, column in zip(kinds, self.columns, strict=False) if kind and column.kind != "label"]
        return len(valued) > 1 and valued.count("label") == 1

    def marks(self, index: int) -> Marks:
        others = [cell for row in self.sample for cell in row[:16]]
        return Marks.of([row[index] for row in self.sample if len(row) > index], others)


def is_comment(line: str) -> bool:
    return line.lstrip(' \t"').startswith(COMMENT) and not line.lstrip().startswith("#N/A")


def detect_layout(lines: list[str], budget: Budget) -> Layout:
    """Judge by the later half of `lines`, which lies past any preamble, and then look for where such rows begin."""
    filled = [i for i, line in enumerate(lines) if line.strip(' \t,;|"') and not is_comment(line)]
    later = filled[len(filled) // 2 :]
    # Spread out, so that one outage is not all that is seen of a column.
    sample = [lines[i] for i in later[: -100 : len(later) // 100 + 1] + later[-100:]]
    if not sample:
        raise InputError("It holds no rows of data. Give a table with one sample a line.")
    # Quoted words may hold any separator, and so say nothing of the file's.
    bare = [
        re.sub(r'"[^"]*"', lambda m: "q" if " " in m[0] and not DATE.match(m[0][1:-1]) else m[0], line[:2000])
        for line in sample
    ]
    separator = max(SEPARATORS, key=lambda mark: _fitness([split(line, mark) for line in bare], mark))
    rows = [split(line, separator) for line in sample]
    budget.require("columns", min(len(row) for row in rows[:-1] or rows))
    counts = Counter(len(row) for row in rows)
    width = counts.most_common(1)[0][0]
    if separator == "," and width <= 2 and _one_column(rows, [lines[i] for i in filled[:1]]):
        separator, rows, counts, width = ";", [[line.strip()] for line in sample], Counter({1: len(rows)}), 1
    widths = {width} | {count for count, seen in counts.items() if seen > 0.2 * len(rows) and separator != " "}
    kinds = [kind_of([row[i] for row in rows if len(row) > i]) for i in range(max(widths))]
    valued = [i for i, kind in enumerate(kinds) if kind != "label" and any(row[i : i + 1] > [""] for row in rows)]
    if not valued:
        raise InputError("It holds no columns of numbers. Give a table with one sample a line.")

    def is_row(line: str) -> bool:
        cells = split(line, separator)
        found = [kind_of_cell(cells[i][:100]) for i in valued if i < len(cells)]
        return len(cells) >= min(widths) and "label" not in found and any(found)

    first = _first_row(lines, filled, is_row, separator)
    names, units = find_header(lines[max(first - 100, 0) : first], separator, kinds, rows)
    columns = [Column(name, unit, kind) for name, unit, kind in zip(names, units, kinds, strict=True)]
    while not columns[-1].name and len(columns) > valued[-1] + 1:
        columns.pop()
    columns = [c if i in valued or c.name else Column(c.name, c.unit, "label") for i, c in enumerate(columns)]
    return Layout(separator, first, frozenset(widths), columns, rows)


def _fitness(rows: list[list[str]], separator: str) -> float:
    """Values found, less cells that still hold numbers joined by another separator."""
    score = 0.0
    for cells in rows:
        for cell in cells:
            kind = kind_of_cell(cell[:100])
            if kind == "label":
                score -= 3 if re.search(r"\d[,;|\t]|[,;|\t]\s*-?\d|^\S*\d\s+[+-]?\d", cell) else 0
            elif kind == "date":  # it must count for no less whole than cut at its spaces
                score += 0.01 if separator == " " else 1 + cell.count(" ")
            elif kind:
                score += 1
    return score + (0.02 * len(rows) if any(len(cells) > 1 for cells in rows) and separator != " " else 0)


def _one_column(rows: list[list[str]], first_line: list[str]) -> bool:
    """Whether lines such as -0,05 are one number with a decimal comma, and not two whole numbers."""
    pairs = [row for row in rows if len(row) == 2]
    if not all(re.fullmatch(r"[+-]?\d+,\d+([eE][+-]?\d+)?", ",".join(row)) for row in pairs):
        return False
    one_name = "," not in first_line[0] and role(first_line[0].strip('" ')) is not None
    return one_name or any(whole == "-0" or re.match(r"0\d", rest) for whole, rest in pairs)


def _first_row(lines: list[str], filled: list[int], is_row: Callable[[str], bool], separator: str) -> int:
    """Where rows begin. Numbers that come before a header, or before more text, are a preamble."""
    first = None
    streak = 0
    for index in filled:
        if is_row(lines[index]):
            first = index if first is None else first
            streak = streak + 1
            if streak > 50:
                break
        elif first is not None:
            words = split(lines[index], separator)
            wordy = all(kind_of_cell(word[:100]) != "number" for word in words) and any(map(str.isalpha, lines[index]))
            headed = any(role(word) for line in lines[max(first - 3, 0) : first] for word in split(line, separator))
            if not headed and (any(map(role, words)) or (wordy and streak < 8)):
                first = None
                streak = 0
    if first is None:
        raise InputError("It holds no rows of numbers below its text. Give a table with one sample a line.")
    # Rows whose values are all missing still take up time.
    while first and lines[first - 1].strip().lower() in ("nan", "na", "#n/a"):
        first -= 1
    return first
