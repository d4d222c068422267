"""From a grid of text to a scatter table with Hs down its rows."""

import re
from decimal import Decimal, InvalidOperation
from typing import NamedTuple

import numpy as np

from upcross.arrays import Floats
from upcross.errors import InputError
from upcross.io.climates.forms import Scatter
from upcross.io.climates.names import ANY_PERIOD, UNSTATED_PERIOD, role, settle_period
from upcross.io.climates.scatter_grid import BLANKS, Axis, Grid, Label, Margin, axis_of
from upcross.io.climates.values import ASSUMED_UNIT, HIGHEST_HS, LONGEST_PERIOD, warn_if_short
from upcross.io.formats.text_cells import CELL_LENGTH, Marks
from upcross.io.names import LENGTHS, fold
from upcross.options import Period
from upcross.physics.jonswap import STEEPEST, steepness
from upcross.records.notes import ReadingNotes
from upcross.warnings import Code

# A way round is impossible if this share of the time lies in classes whose mildest corner cannot exist.
_IMPOSSIBLE_SHARE = 0.05
_TOTAL_TOLERANCE = 0.01  # of a total, beyond the rounding of its cells: published tables have slips
_SAME_SCALE = 0.1  # the share by which totals and cells may differ in sum, and still be in one unit
_GREATEST_EXPONENT = 100  # of ten, in a cell
_GROUPED = r"[1-9]\d{{0,2}}(?:[{marks} '\u00a0\u202f\u2019]\d{{3}})+(?!\d)"
_WORD = re.compile(r"tm?_?\(?(?:0,?-?[12]|-1(?:,?0)?)(?!\d)\)?|[^\W_]+")  # Tm-1,0 is one word
_LONGEST_NAME = 5  # words, as in mean zero up crossing period
_TITLE_LENGTH = 5000  # characters that are searched for names
_HS_UNIT = re.compile(r"(?:[(\[]|\bin |_|\b(?:hs|hm0) )\s*(m|cm|mm|ft|feet|metres|meters)(?![^\W_]|/s)")


class _Numbers(NamedTuple):
    values: Floats
    resolution: float  # one in the last digit


class _Side(NamedTuple):
    """The rows of the table as it is written, or its columns."""

    axis: Axis
    totals: Floats | None  # of each class, on the scale of the cells


def read_scatter(grid: Grid, asked: Period | None, notes: ReadingNotes) -> tuple[Scatter, Period]:
    row_axis = axis_of(grid.row_labels, "rows")
    column_axis = axis_of(grid.column_labels, "columns")
    marks = _marks(grid)
    lines = [_numbers(row, marks, f"line {line}") for row, line in zip(grid.cells, grid.line_numbers, strict=True)]
    written = np.array([line.values for line in lines])
    resolution = min(line.resolution for line in lines)
    if not written.any():
        raise InputError("Every cell of the table is 0. Give counts, or shares of the time.")
    cells = _Numbers(written, resolution)
    rows = _side(row_axis, cells, _margins(grid.side_margins, grid.row_labels), marks, "row", notes)
    turned = _Numbers(written.T, resolution)
    columns = _side(column_axis, turned, _margins(grid.end_margins, grid.column_labels), marks, "column", notes)
    table = np.zeros((len(row_axis.edges) - 1, len(column_axis.edges) - 1))
    table[np.ix_(row_axis.positions, column_axis.positions)] = written

    _require_hs(grid, notes)
    scale = _hs_scale(grid, notes)
    if _hs_is_in_rows(grid, table, row_axis.edges, column_axis.edges, scale, notes):
        notes.choose("layout", "Hs in rows")
        hs = rows
        periods = columns
    else:
        notes.choose("layout", "Hs in columns")
        hs = columns
        periods = rows
        table = table.T
    _require_plausible(table, hs.axis.edges * scale, periods.axis.edges)
    period = settle_period(_stated_period(grid), asked, where="the table", notes=notes)
    for key, name, axis in (("hs_classes", "Hs", hs.axis), ("period_classes", "the period", periods.axis)):
        notes.choose(key, axis.reading)
        if axis.doubt:
            notes.warn(
                Code.reading_uncertain(
                    f"Took the labels of {name} for the centres of classes, though {axis.doubt}. "
                    "If they are not, write them as ranges such as 2-3."
                )
            )
    warn_if_short(written, in_percent=any("%" in cell for row in grid.cells for cell in row), notes=notes)
    total = float(table.sum())
    scatter = Scatter(
        hs_edges=hs.axis.edges * scale,
        period_edges=periods.axis.edges,
        shares=table / total,
        resolution=resolution / total,
        row_totals=None if hs.totals is None else hs.totals / total,
    )
    return scatter, period


def _marks(grid: Grid) -> Marks:
    cells = [cell.rstrip("% ") for row in grid.cells for cell in row]
    return Marks.of(cells, grid.label_numbers).settled(" ".join(cells), between_commas=grid.separator == ",")


def _require_hs(grid: Grid, notes: ReadingNotes) -> None:
    if re.search(r"h\W?_?max", fold(grid.corner)):
        raise InputError("By its corner, the table is of Hmax. Give one of the significant wave height.")
    if re.search(r"swell|wind.?(sea|wave)", fold(f"{grid.corner} {grid.title}")):
        notes.warn(
            Code.reading_uncertain(
                "The table speaks of swell or wind sea. Its heights were taken for the Hs of the whole sea."
            )
        )


def _numbers(cells: list[str], marks: Marks, where: str) -> _Numbers:
    grouped = re.compile(_GROUPED.format(marks=marks.thousands))
    values = np.zeros(len(cells))
    resolution = np.inf
    for index, cell in enumerate(cells):
        if cell.lower() in BLANKS:
            continue
        text = cell[:CELL_LENGTH].rstrip("% \u00a0")
        if found := grouped.match(text):
            text = re.sub(r"\D", "", found[0]) + text[found.end() :]
        try:
            number = Decimal(text.lower().replace(",", ".").replace("d", "e"))
        except InvalidOperation:
            number = Decimal("nan")
        if not number.is_finite() or number < 0 or abs(number.adjusted()) > _GREATEST_EXPONENT:
            raise InputError(
                f"In {where}, the cell {cell[:30]!r} is not a count or a share. Write a number, 0 or more."
            )
        values[index] = float(number)
        resolution = min(resolution, 10.0 ** int(number.as_tuple().exponent))
    return _Numbers(values, resolution)


def _margins(margins: list[Margin], labels: list[Label]) -> list[Margin]:
    if all(label.total for label in labels):
        return [*margins, Margin([label.total for label in labels], labelled=True)]
    return margins


def _side(axis: Axis, cells: _Numbers, margins: list[Margin], marks: Marks, where: str, notes: ReadingNotes) -> _Side:
    """Check each margin against the sums along the rows of `cells`. One that agrees gives the totals."""
    totals = None
    for margin in margins:
        stated = _agreeing(_numbers(margin.cells, marks, f"the totals of the {where}s"), cells)
        if stated is None and not margin.labelled:
            raise InputError(
                f"Each {where} of the table has a number that is under no label, and is not its total. "
                "Label it as a class, or remove it."
            )
        if stated is None:
            notes.warn(
                Code.reading_uncertain(
                    f"The stated totals of the {where}s are not the sums of their cells. Only the cells were used."
                )
            )
        elif totals is None:
            totals = np.zeros(len(axis.edges) - 1)
            totals[axis.positions] = stated
    return _Side(axis, totals)


def _agreeing(totals: _Numbers, cells: _Numbers) -> Floats | None:
    """The totals on the scale of the cells, since counts may have totals in per cent. None if they disagree."""
    if not totals.values.any():
        return None
    sums = cells.values.sum(axis=1)
    scale = sums.sum() / totals.values.sum()
    if abs(scale - 1) < _SAME_SCALE:
        scale = 1.0
    stated: Floats = totals.values * scale
    rounding = (cells.values.shape[1] * cells.resolution + scale * totals.resolution) / 2
    return stated if (np.abs(stated - sums) <= rounding + _TOTAL_TOLERANCE * sums).all() else None


def _roles(text: str) -> list[str]:
    """Those of the names of Hs and of periods in a text, in their order."""
    words = _WORD.findall(fold(text[:_TITLE_LENGTH]))
    found = []
    at = 0
    while at < len(words):
        for size in range(_LONGEST_NAME, 0, -1):
            name = "".join(words[at : at + size])
            meant = "hs" if name == "h" else role(name)
            if meant is not None and meant in ("hs", "height", *ANY_PERIOD):
                found.append("hs" if meant == "height" else meant)
                break
        at += size
    return found


def _stated_period(grid: Grid) -> str | None:
    """By the corner, or else by the title, if that names just one."""
    for text in (grid.corner, grid.title):
        kinds = set(_roles(text)) - {"hs", UNSTATED_PERIOD}
        if kinds:
            return kinds.pop() if len(kinds) == 1 else None
    return None


def _hs_scale(grid: Grid, notes: ReadingNotes) -> float:
    """Metres in one unit of Hs."""
    in_labels = [label.unit for label in grid.row_labels + grid.column_labels if label.unit in LENGTHS]
    units = in_labels or _HS_UNIT.findall(fold(grid.corner)) or _HS_UNIT.findall(fold(grid.title[:_TITLE_LENGTH]))
    if len({LENGTHS[unit] for unit in units}) > 1:
        raise InputError("The table names more than one unit of length. State that of Hs in its corner: `Hs (m)\\Tp`.")
    notes.choose("unit", f"{units[0]} (from the file)" if units else ASSUMED_UNIT)
    return LENGTHS[units[0]] if units else 1.0


def _is_possible(table: Floats, hs_edges: Floats, period_edges: Floats) -> bool:
    too_steep = steepness(hs_edges[:-1, None], period_edges[None, 1:]) > STEEPEST
    too_great = (hs_edges[:-1, None] > HIGHEST_HS) | (period_edges[None, :-1] > LONGEST_PERIOD)
    return bool(table[too_steep | too_great].sum() < _IMPOSSIBLE_SHARE * table.sum())


def _hs_is_in_rows(grid: Grid, table: Floats, rows: Floats, columns: Floats, scale: float, notes: ReadingNotes) -> bool:
    """A corner names the rows first, as a rule. But some are written the other way, so the seas have the last word."""
    in_rows = _is_possible(table, rows * scale, columns)
    in_columns = _is_possible(table.T, columns * scale, rows)
    named = _roles(grid.corner)
    names_both = "hs" in named and len(set(named)) > 1
    if in_rows != in_columns:
        if names_both and (named[0] == "hs") != in_rows:
            notes.warn(
                Code.layout_assumed(
                    f"Took the table's {'rows' if in_rows else 'columns'} for Hs, whatever the order in its corner: "
                    "the other way round, its seas would be too steep to exist."
                )
            )
        return in_rows
    if names_both or named[:1] == ["hs"]:
        return named[0] == "hs"
    raise InputError(
        "Cannot tell whether the table's rows or its columns are Hs. "
        "Name the rows and then the columns in its corner, with the unit of Hs: `Hs (m)\\Tp` or `Tz\\Hs (m)`."
    )


def _require_plausible(table: Floats, hs_edges: Floats, period_edges: Floats) -> None:
    highest = hs_edges[:-1][table.any(axis=1)].max()
    longest = period_edges[:-1][table.any(axis=0)].max()
    if highest > HIGHEST_HS:
        raise InputError(
            f"The table has seas with Hs over {highest:g} m. It may be in cm or ft, or not be of Hs. "
            "State the unit in its corner, as in `Hs (cm)\\Tp`."
        )
    if longest > LONGEST_PERIOD:
        raise InputError(
            f"The table has periods over {longest:g} s. They may be directions. Give a table of Hs and the period."
        )
