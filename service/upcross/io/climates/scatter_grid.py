"""Finding a scatter table in text, with the classes of its axes."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from upcross.arrays import Array, Floats
from upcross.errors import InputError, TooLargeError
from upcross.io.climates.names import ANY_PERIOD, role, roles_in
from upcross.io.formats.text_cells import kind_of_cell
from upcross.io.formats.text_layout import split
from upcross.io.names import fold

# The classes of a scatter table's axis, from their labels.


MOST_CLASSES = 200
CENTRES, LOWER_EDGES, UPPER_EDGES = "centres", "lower edges", "upper edges"

NUMBER = r"(?:\d{1,9}(?:[.,]\d{1,20}|\.)?|[.,]\d{1,20})"
_DASH = r"(?:-{1,2}|[\u2010-\u2015\u2212~]|to|\.\.)"
_NAME = r"[a-z][a-z0-9]{0,3}"
_UNIT = re.compile(r"(?:(?<=[\d ])|[(\[])(m|met(?:re|er)s?|cm|mm|ft|feet|s|secs?|seconds)\b[)\]]?")
# As in Hs=2.5, Tp_7 and Hs2-3.
_LEADING_NAME = re.compile(r"(hs(?=\d)|t[pze](?=\d)|[a-z][a-z0-9]{0,4}(?= ?[=:<>≤≥]|[ _][\d.]))[ _]?(?:[=:] ?)?")
_INNER_NAME = re.compile(rf"[<≤]=? ?({_NAME}) ?[<≤]")  # as in 2<Hs<=3
_SHARE = re.compile(rf"(.*?)(?:\| ?({NUMBER}) ?%?|\(({NUMBER}) ?%\))")  # as in 2-3 | 0.21%
_POINT = re.compile(rf"{NUMBER}(?:e[+-]?0?\d)?", re.ASCII)
_RANGE = re.compile(rf"({NUMBER}) ?(?:{_DASH}|(?:<=?|≤) ?{_NAME} ?(?:<=?|≤)|- ?<) ?({NUMBER})", re.ASCII)
_BELOW = re.compile(rf"(?:(?:{_NAME} ?)?(?:<=?|≤)|under|below|up to) ?({NUMBER})", re.ASCII)
_ABOVE = re.compile(rf"(?:(?:{_NAME} ?)?(?:>=?|≥)|over|above) ?({NUMBER})|({NUMBER}) ?(?:\+|- ?(?:inf|∞)?)", re.ASCII)
_LABEL_LENGTH = 80
_TOLERANCE = 1e-6  # of an edge, in m or s
_ROUNDING_GAP = 0.26  # of a class's width: 0-0.4 is followed by 0.5-0.9, and no class lies between them
_EVEN = 0.05  # the share by which rounded labels may miss even steps


class Label(NamedTuple):
    """A class as it is written: a point, a range, or a range with an open end."""

    point: float | None = None
    lower: float | None = None
    upper: float | None = None
    unit: str = ""
    total: str = ""  # the class's share, where the label states it
    role: str | None = None  # of the name in it, if it has one

    @property
    def place(self) -> float:
        """A number by which the classes of an axis can be put in order."""
        if self.point is not None:
            return self.point
        if self.lower is None:
            return (self.upper or 0) - 2 * _TOLERANCE
        return self.lower + 2 * _TOLERANCE


@dataclass(frozen=True, eq=False)
class Axis:
    edges: Floats  # rising
    positions: Array  # of each label's class; a class that the table skips has no label
    reading: str  # how the labels were taken
    doubt: str = ""  # why that may be wrong


def parse_label(text: str) -> Label | None:
    if len(text) > _LABEL_LENGTH:
        return None
    text = " ".join(fold(text).split())
    total = ""
    if found := _SHARE.fullmatch(text):
        text = found[1]
        total = found[2] or found[3]
    units = _UNIT.findall(text)
    text = " ".join(_UNIT.sub("", text).split())
    rest = Label(unit=units[0] if units else "", total=total)
    if (found := _LEADING_NAME.match(text) or _INNER_NAME.search(text)) and (roles := roles_in(found[1])):
        rest = rest._replace(role=roles[0])
        text = _LEADING_NAME.sub("", text, count=1) if found.start() == 0 else text
    if _POINT.fullmatch(text):
        return rest._replace(point=_number(text))
    if (found := _RANGE.fullmatch(text)) and _number(found[1]) < _number(found[2]):
        return rest._replace(lower=_number(found[1]), upper=_number(found[2]))
    if found := _BELOW.fullmatch(text):
        return rest._replace(upper=_number(found[1]))
    if found := _ABOVE.fullmatch(text):
        return rest._replace(lower=_number(found[1] or found[2]))
    return None


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def axis_of(labels: list[Label], where: str, stated: str | None = None) -> Axis:
    """`where` is what messages call the labels: `rows` or `columns`. `stated` is what plain numbers are said to be."""
    if len(labels) > MOST_CLASSES:
        raise TooLargeError(f"The table has {len(labels):,} {where}, past the limit of {MOST_CLASSES}. Join classes.")
    places = np.array([label.place for label in labels])
    order = np.argsort(places)
    repeated = places[order][1:][np.diff(places[order]) < _TOLERANCE]
    if len(repeated):
        raise InputError(f"Two {where} of the table are labelled {repeated[0]:.4g}. Give one table, each class once.")
    rising = [labels[index] for index in order]
    if any(label.point is not None for label in rising):
        axis = _from_points(rising, where, stated)
    else:
        axis = _from_ranges(rising, where)
    return Axis(axis.edges, axis.positions[np.argsort(order)], axis.reading, axis.doubt)


def _unclear(where: str) -> InputError:
    return InputError(f"The labels of the table's {where} do not make adjoining classes. Write each as a range: 2-3.")


def _from_points(labels: list[Label], where: str, stated: str | None) -> Axis:
    """Plain numbers, perhaps between open ends, which then show what the numbers stand for."""
    below = labels[0].upper
    above = labels[-1].lower
    inner = labels[below is not None : len(labels) - (above is not None)]
    points = np.array([label.point for label in inner if label.point is not None])
    if len(points) < max(len(inner), 2):
        raise _unclear(where)
    if stated == UPPER_EDGES and points[0] == 0 and len(points) > 2:  # the calms join the first class
        axis = _from_points(labels[1:], where, stated)
        return replace(axis, positions=np.r_[0, axis.positions])
    steps = np.diff(points)
    readings = {
        CENTRES: np.r_[points[0] - steps[0] / 2, points[:-1] + steps / 2, points[-1] + steps[-1] / 2],
        LOWER_EDGES: np.r_[points, points[-1] + steps[-1]],
        UPPER_EDGES: np.r_[points[0] - steps[0], points],
    }
    if only := stated or (LOWER_EDGES if points[0] == 0 else None):
        readings = {only: readings[only]}
    fitting = [name for name, edges in readings.items() if _meets(below, edges[0]) and _meets(above, edges[-1])]
    if not fitting:
        raise _unclear(where)
    reading = fitting[0]
    edges = readings[reading]
    if below is not None:
        edges = np.r_[below - steps[0] if labels[0].lower is None else labels[0].lower, edges]
    if above is not None:
        edges = np.r_[edges, labels[-1].upper or above + steps[-1]]
    edges = np.maximum(edges, 0)
    if (np.diff(edges) <= 0).any():
        raise _unclear(where)
    doubt = ""
    if reading == CENTRES and not stated and np.ptp(steps) > _EVEN * steps.min():
        doubt = "they are unevenly spaced"
    elif len(fitting) > 1 and abs(points[0] / steps[0] - round(points[0] / steps[0])) < _EVEN:
        doubt = "they could as well be edges"
    return Axis(edges, np.arange(len(labels)), reading, doubt)


def _meets(stated: float | None, edge: float) -> bool:
    return stated is None or abs(stated - edge) < _TOLERANCE


def _from_ranges(labels: list[Label], where: str) -> Axis:
    lowers = np.array([np.nan if label.lower is None else label.lower for label in labels])
    uppers = np.array([np.nan if label.upper is None else label.upper for label in labels])
    # Among other classes, <3 begins where the one before it ends, and >3 ends where the next begins.
    lowers[1:] = np.where(np.isnan(lowers[1:]), uppers[:-1], lowers[1:])
    uppers[:-1] = np.where(np.isnan(uppers[:-1]), lowers[1:], uppers[:-1])
    widths = uppers - lowers
    reading = "ranges"
    if len(labels) > 1 and np.isnan(widths[[0, -1]]).any():
        lowers[0] = np.maximum(uppers[0] - widths[1], 0) if np.isnan(lowers[0]) else lowers[0]
        uppers[-1] = lowers[-1] + widths[-2] if np.isnan(uppers[-1]) else uppers[-1]
        reading = "ranges, and an open end as wide as its neighbour"
    if not (uppers > lowers).all():
        raise _unclear(where)
    edges = [lowers[0]]
    positions = [0]
    for (lower, upper), (following, _) in pairwise(zip(lowers, uppers, strict=True)):
        if following < upper - _TOLERANCE:
            raise _unclear(where)
        if following - upper > _ROUNDING_GAP * (upper - lower):  # an empty class was left out
            edges.append(upper)
        edges.append(following)
        positions.append(len(edges) - 1)
    return Axis(np.array([*edges, uppers[-1]]), np.array(positions), reading)


# Find a scatter table in text: its labels, its cells and its totals, all still as they are written.


BLANKS = ("", "-", "--", "\u2013", "\u2014", ".", "nan", "na", "n/a")
_TITLE_LINES = 100  # the most above the labels
_FEWEST_NAMED = 3  # labels such as Tp_5, of which fewer are the names of columns
_FEWEST_BARE = 4  # classes each way, in a table with a number in its corner; a list has fewer columns
_LINE_LENGTH = 20_000  # characters; 200 classes take far fewer
_TOTAL = re.compile(r"\W*(?:(?:row|column|col|grand)\W*)?(?:sum|summe|sums|tot|total|totals|totalt|all|\u03c3|∑)\W*")
# Rows and columns beside a table that are neither classes nor totals.
_STATISTIC = re.compile(r"%|sum|tot|mean|av[eg]|min|max|std|dev|cum|acc|exc|per ?cent|prob|count|marg|freq|median|^n$")
# Brackets as in [2,3) or (2,5; 3,0], whose mark must not be taken for the table's separator.
_INTERVAL = re.compile(rf"[\[(\]] ?({NUMBER}) ?(?:;|, | ?- ?) ?({NUMBER}|inf) ?[\])\[]|[\[(]([\d.]+),([\d.]+|inf)[\])]")
_SPACED_RANGE = re.compile(rf"({NUMBER}) (?:-|\u2013|to) ({NUMBER})")
_SPACED_SIGN = re.compile(r"([<>≤≥]=?) (?=\d)")
_SPACED_UNIT = re.compile(r" (?=[(\[][a-z]+[)\]])| (?=[\\/] )|(?<= [\\/]) ")


@dataclass(frozen=True)
class Margin:
    """A row or a column beside the cells, which may hold their totals."""

    cells: list[str]
    labelled: bool  # as a total; or else it has no label


@dataclass(frozen=True)
class Grid:
    title: str  # the words above the labels and beside them
    corner: str
    separator: str
    label_numbers: list[str]  # which may show the decimal mark, where the cells do not
    row_labels: list[Label]
    column_labels: list[Label]
    cells: list[list[str]]
    line_numbers: list[int]  # of the rows
    side_margins: list[Margin]  # with a cell for each row
    end_margins: list[Margin]  # with a cell for each column


@dataclass(frozen=True)
class _Line:
    number: int
    cells: list[str]

    def cell(self, index: int) -> str:
        return self.cells[index] if 0 <= index < len(self.cells) else ""


def find_grid(text: str, header_row: int | None = None, *, may_be_bare: bool = True) -> Grid | None:
    """None if the text is not a scatter table. A bare one is all numbers, even in its corner."""
    texts = [_INTERVAL.sub(_as_range, line[:_LINE_LENGTH]) for line in text.split("\n")]
    for separator, rewrite in _WAYS:
        if separator not in text:
            continue
        head = _lines(rewrite(texts[: (header_row or 0) + 2 * _TITLE_LINES]), separator)
        for at in range(len(head) - 1 if header_row else min(len(head) - 1, _TITLE_LINES)):
            if header_row not in (None, head[at].number):
                continue
            if _is_header(head, at, separator):
                return _grid(_lines(rewrite(texts), separator), at, separator, is_alone=header_row is not None)
            if may_be_bare and _begins_matrix(head, at) and len(texts) <= _TITLE_LINES + MOST_CLASSES:
                lines = _lines(rewrite(texts), separator)
                lines[at] = _Line(lines[at].number, ["corner", *lines[at].cells[1:]])
                return _grid(lines, at, separator, is_alone=True)
            if _begins_list(head, at):
                break
    return None


def _as_range(found: re.Match[str]) -> str:
    return "-".join(part for part in found.groups() if part)


def _lines(texts: list[str], separator: str) -> list[_Line]:
    lines = [_Line(number, split(text.lstrip("#"), separator)) for number, text in enumerate(texts, 1)]
    return [line for line in lines if any(cell.strip("-=+:_") for cell in line.cells)]


def _closed_up(texts: list[str]) -> list[str]:
    """Take the spaces out of labels such as > 14, and out of the corner."""
    return [_SPACED_UNIT.sub("", _SPACED_SIGN.sub(r"\1", text)) for text in texts]


def _ranges_closed_up(texts: list[str]) -> list[str]:
    """And out of labels such as 2 - 3. Among the cells, that is two numbers and a blank."""
    closed = []
    spaced = False
    for text in _closed_up(texts):
        if spaced:
            first = _SPACED_RANGE.match(text.lstrip())
            text = f"{first[1]}-{first[2]}{text.lstrip()[first.end() :]}" if first else text
        elif len(ranges := _SPACED_RANGE.findall(text)) > 1 and set(ranges[0]) & set(ranges[1]):
            joined = _SPACED_RANGE.sub(r"\1-\2", text)
            spaced = not any(kind_of_cell(word) == "number" for word in joined.split())
            text = joined if spaced else text
        closed.append(text)
    return closed


# Each separator in the order in which it is tried, with what must first be done to the lines.
_WAYS: tuple[tuple[str, Callable[[list[str]], list[str]]], ...] = (
    *((separator, list) for separator in "\t;,|"),
    (" ", _closed_up),
    (" ", _ranges_closed_up),
)


def _is_number(cell: str) -> bool:
    return kind_of_cell(cell.rstrip("% ")) == "number"


def _begins_list(lines: list[_Line], at: int) -> bool:
    """Whether a line names the columns of the numbers below it, Hs and a period among them."""
    roles = {role(cell) for cell in lines[at].cells}
    if "hs" not in roles or not roles & set(ANY_PERIOD):
        return False
    return sum(map(bool, lines[at].cells)) >= sum(map(_is_number, lines[at + 1].cells))


def _begins_matrix(lines: list[_Line], at: int) -> bool:
    """Whether the first line of numbers, but for its first, and the first column below it are each in order."""
    rows = lines[at : at + MOST_CLASSES]
    is_headed = at and (len(lines[at - 1].cells) == len(rows[0].cells) and all(lines[at - 1].cells))
    if is_headed or len(rows) <= _FEWEST_BARE or not all(map(_is_number, rows[0].cells)):
        return False
    axes = ([parse_label(cell) for cell in rows[0].cells[1:]], [parse_label(row.cell(0)) for row in rows[1:]])
    steps = [np.diff([label.place if label else np.nan for label in labels]) for labels in axes]
    return all(len(step) >= _FEWEST_BARE - 1 and ((step > 0).all() or (step < 0).all()) for step in steps)


def _span(line: _Line) -> range:
    """The first unbroken stretch of class labels in a line."""
    labelled = [parse_label(cell) is not None for cell in line.cells] + [False]
    start = labelled.index(True) if any(labelled) else 0
    return range(start, labelled.index(False, start))


def _aligned(lines: list[_Line], at: int, separator: str) -> _Line:
    """The line of labels, with a corner if it has none, or has one of several words between spaces."""
    line = lines[at]
    span = _span(line)
    if separator == " " and span.start:
        return _Line(line.number, [" ".join(line.cells[: span.start]), *line.cells[span.start :]])
    if not span.start and all(len(below.cells) > len(line.cells) for below in lines[at + 1 : at + 3]):
        return _Line(line.number, ["", *line.cells])
    return line


def _label_column(header: _Line) -> int:
    column = _span(header).start - 1
    return column - 1 if column > 0 and _is_total(header.cell(column)) else column


def _is_total(cell: str) -> bool:
    return _TOTAL.fullmatch(fold(cell[:40])) is not None


def _is_header(lines: list[_Line], at: int, separator: str) -> bool:
    """Whether a line holds labels in order, above rows that begin with labels."""
    header = _aligned(lines, at, separator)
    span = _span(header)
    if len(span) < 2 or not span.start or any(kind_of_cell(cell) in ("date", "clock") for cell in header.cells):
        return False
    leading = " ".join(header.cells[: span.start])
    if role(leading.strip().partition(" ")[0]) in ("time", "year") and not re.search(
        r"[\\/]|hs", fold(leading)
    ):  # spectra
        return False
    named = {label.role for label in _labels(header, span)}
    if len(named - {None}) > 1 or (None not in named and len(span) < _FEWEST_NAMED):  # as in Hs_1, Tp_2
        return False
    column = _label_column(header)
    below = [line for line in lines[at + 1 : at + 4] if not _is_remark(line, column, span)]
    if not below or parse_label(below[0].cell(column)) is None:
        return False
    if column and parse_label(header.cell(column - 1)) is None and _is_number(header.cell(column)):
        return False
    places = [label.place for label in _labels(header, span)]
    return sorted(set(places)) in (places, places[::-1]) or _names_both(header.cell(column))


def _names_both(corner: str) -> bool:
    roles = {role(part) for part in re.split(r"[\\/]", corner)}
    return "hs" in roles and bool(roles & set(ANY_PERIOD))


def _is_remark(line: _Line, column: int, span: range) -> bool:
    """A line between the labels and the first row: totals, or words such as the name of the rows."""
    label = line.cell(column)
    values = [line.cell(index) for index in span]
    return _is_total(label) or not any(parse_label(cell) or _is_number(cell) for cell in [label, *values])


def _labels(line: _Line, span: range) -> list[Label]:
    return [label for index in span if (label := parse_label(line.cell(index))) is not None]


def _grid(lines: list[_Line], at: int, separator: str, *, is_alone: bool) -> Grid:
    """Unless the line of labels `is_alone`, the one above it may hold the classes' other edges."""
    header = _aligned(lines, at, separator)
    span = _span(header)
    column = _label_column(header)
    for cell in header.cells[span.stop :]:
        if parse_label(cell) or re.match(r"\W*\d", cell):
            raise InputError(
                f"In line {header.number}, the classes break off at {header.cell(span.stop)[:30]!r}. "
                "Give one table, and label each column as 2.5, 2-3 or >14."
            )
    rows, others = _body(lines[at + 1 :], column, span)
    if separator == " ":
        _require_full(rows, len(header.cells))
    width = max(len(row.cells) for row in rows)
    beside = [i for i in range(column + 1, width) if i not in span and any(_is_number(row.cell(i)) for row in rows)]
    outside = [header.cell(index) for index in beside]
    outside += [line.cell(column) for line in others if any(_is_number(line.cell(index)) for index in span)]
    for name in outside:
        if name and not (_is_total(name) or _STATISTIC.search(fold(name))):
            raise InputError(
                f"{name[:30]!r} is neither a class nor a total. Write it as 2.5, 2-3 or >14, or remove it."
            )
    words = [cell for line in lines[:at] + others for cell in line.cells if not _is_number(cell)]
    words += [cell for line in [header, *rows] for cell in line.cells[:column] if not _is_number(cell)]
    return Grid(
        title=" ; ".join(filter(None, words)),
        corner=header.cell(column),
        separator=separator,
        label_numbers=re.findall(NUMBER, " ".join([*header.cells[span.start :], *(row.cell(column) for row in rows)])),
        row_labels=_row_labels(rows, column),
        column_labels=_column_labels(header, _aligned(lines, at - 1, separator) if at and not is_alone else None),
        cells=[[row.cell(index) for index in span] for row in rows],
        line_numbers=[row.number for row in rows],
        side_margins=[
            Margin([row.cell(index) for row in rows], labelled=bool(header.cell(index)))
            for index in beside
            if not header.cell(index) or _is_total(header.cell(index))
        ],
        end_margins=_end_margins(others, column, span),
    )


def _body(lines: list[_Line], column: int, span: range) -> tuple[list[_Line], list[_Line]]:
    """The rows of classes, and the other lines. A line that may be a class is never passed over."""
    rows: list[_Line] = []
    others: list[_Line] = []
    broken = None
    for line in lines:
        text = line.cell(column)
        numbers = any(_is_number(line.cell(index)) for index in span)
        if parse_label(text) is not None:
            if broken is not None:
                raise InputError(
                    f"The table's rows break off at line {broken.number}, and go on at line {line.number}. "
                    "Give one table, and label each row as 2.5, 2-3 or >14."
                )
            rows.append(line)
        elif numbers and any(map(str.isdigit, text)):
            raise InputError(f"In line {line.number}, {text[:30]!r} is not a class. Write it as 2.5, 2-3 or >14.")
        else:
            others.append(line)
            if rows and numbers and broken is None:
                broken = line
    return rows, others


def _require_full(rows: list[_Line], width: int) -> None:
    """Between spaces, nothing shows which cell of a short row is the empty one."""
    width = max(width, *(len(row.cells) for row in rows))
    for row in rows:
        if len(row.cells) < width:
            raise InputError(
                f"Line {row.number} has {len(row.cells)} fields, where the table has {width}. "
                "Write 0 in empty cells, or part the cells with commas."
            )


def _end_margins(lines: list[_Line], column: int, span: range) -> list[Margin]:
    margins = []
    for line in lines:
        words = [cell for cell in line.cells[: column + 1] if cell]
        cells = [line.cell(index) for index in span]
        if any(map(_is_number, cells)) and (not words or any(map(_is_total, words))):
            margins.append(Margin(cells, labelled=bool(words)))
    return margins


def _row_labels(rows: list[_Line], column: int) -> list[Label]:
    labels = [label for row in rows if (label := parse_label(row.cell(column))) is not None]
    for left in reversed(range(column)):
        outer = [label for row in rows if (label := parse_label(row.cell(left))) is not None]
        if len(outer) == len(labels):
            return _joined(outer, labels, "column")
    return labels


def _column_labels(header: _Line, above: _Line | None) -> list[Label]:
    span = _span(header)
    labels = _labels(header, span)
    outer = _labels(above, span) if above else []
    return _joined(outer, labels, "row") if len(outer) == len(labels) else labels


def _joined(lowers: list[Label], uppers: list[Label], where: str) -> list[Label]:
    """Classes whose lower and upper edges are written apart."""
    starts = [label.point for label in lowers if label.point is not None]
    ends = [label.point for label in uppers if label.point is not None]
    adjoining = starts[1:] == ends[:-1] or starts[:-1] == ends[1:]
    if not (len(starts) == len(ends) == len(lowers) and adjoining):
        raise InputError(f"The table has more than one {where} of labels. Keep only one, or write ranges such as 2-3.")
    return [Label(lower=min(pair), upper=max(pair)) for pair in zip(starts, ends, strict=True)]
