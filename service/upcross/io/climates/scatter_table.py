"""From a grid of text to a scatter table with Hs down its rows."""

import re
from dataclasses import dataclass, replace
from decimal import Decimal, InvalidOperation
from functools import cached_property
from typing import NamedTuple

import numpy as np

from upcross.arrays import Floats
from upcross.errors import InputError
from upcross.io.climates.columns import CUMULATIVE
from upcross.io.climates.forms import Scatter
from upcross.io.climates.names import ANY_PERIOD, UNSTATED_PERIOD, names_a_part, roles_in, settle_period
from upcross.io.climates.scatter_grid import (
    BLANKS,
    CENTRES,
    LOWER_EDGES,
    UPPER_EDGES,
    Axis,
    Grid,
    Label,
    Margin,
    axis_of,
)
from upcross.io.climates.values import HIGHEST_HS, HS, LONGEST_PERIOD, warn_if_short
from upcross.io.formats.text_cells import CELL_LENGTH, Marks
from upcross.io.names import LENGTHS, fold
from upcross.io.table import Column
from upcross.io.units import length_scale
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
_TITLE_LENGTH = 5000  # characters that are searched for names
_HS_UNIT = re.compile(r"(?:[(\[]|\bin |_|\b(?:hs|hm0) )\s*(m|cm|mm|ft|feet|metres|meters)(?![^\W_]|/s)")
_LABELS_ARE = {
    UPPER_EDGES: re.compile(r"upper|\btop\b|up to|less than|\bbelow\b|[<≤](?! ?[\d=])|<=(?! ?\d)"),
    LOWER_EDGES: re.compile(r"lower|\bbottom\b|[>≥](?! ?[\d=])|>=(?! ?\d)"),
    CENTRES: re.compile(r"cent(re|er)|mid.?(point|dle|value|class)"),
}
_OF_CLASSES = re.compile(r"class|\bbins?\b|label|interval|limit|bound|edge")
_SAID_CUMULATIVE = re.compile(rf"{CUMULATIVE.pattern}|(greater|higher|less|lower) than")
_FEWEST_CUMULATIVE = 3  # classes
_FEWEST_IN_ORDER = 5  # classes each way, from which occurrences seldom fall all the way
_ROUND_TOTALS = (100, 1000, 8766, 10_000, 100_000, 1_000_000)  # to which shares are scaled, with the hours of a year
_ROUND_TOLERANCE = 0.03
_FEW_UNITS = 10  # of the last digit. If even the least cell is more, none was lost in rounding
_ALL_DIGITS = 1000  # the same, from which the last digit says nothing of the table


class _Numbers(NamedTuple):
    values: Floats
    resolution: float  # one in the last digit


@dataclass(frozen=True)
class _Side:
    """The rows of the table as it is written, or its columns."""

    where: str  # as messages call them
    labels: list[Label]
    totals: Floats | None  # for each label, on the scale of the cells
    stated: str | None = None  # what plain numbers stand for, where that is known

    @cached_property
    def axis(self) -> Axis:
        return axis_of(self.labels, self.where, self.stated)

    @property
    def roles(self) -> set[str]:
        """What its labels say that it is."""
        by_unit = {"hs" if label.unit in LENGTHS else UNSTATED_PERIOD for label in self.labels if label.unit}
        return {label.role for label in self.labels if label.role} | by_unit


def read_scatter(grid: Grid, asked: Period | None, unit: str | None, notes: ReadingNotes) -> tuple[Scatter, Period]:
    """`asked` and `unit` are the caller's."""
    for labels, where in ((grid.row_labels, "rows"), (grid.column_labels, "columns")):
        axis_of(labels, where)  # checks them
    marks = _marks(grid)
    lines = [_numbers(row, marks, f"line {line}") for row, line in zip(grid.cells, grid.line_numbers, strict=True)]
    cells = np.array([line.values for line in lines])
    resolution = min(line.resolution for line in lines)
    if not cells.any():
        raise InputError("Every cell of the table is 0. Give counts, or shares of the time.")
    rows = _side("rows", grid.row_labels, grid.side_margins, _Numbers(cells, resolution), marks, notes)
    columns = _side("columns", grid.column_labels, grid.end_margins, _Numbers(cells.T, resolution), marks, notes)
    cells, rows, columns = _as_occurrences(cells, rows, columns, grid, notes)
    turned, columns, rows = _as_occurrences(cells.T, columns, rows, grid, notes)
    cells = turned.T

    _require_hs(grid, notes)
    scale = _hs_scale(grid, unit, notes)
    is_in_rows = _hs_is_in_rows(grid, _placed(cells, rows, columns), rows, columns, scale, notes)
    notes.choose("layout", f"Hs in {'rows' if is_in_rows else 'columns'}")
    hs, periods, cells = (rows, columns, cells) if is_in_rows else (columns, rows, turned)
    hs = replace(hs, stated=hs.stated or _labels_are(grid, ("hs",)))
    periods = replace(periods, stated=periods.stated or _labels_are(grid, ANY_PERIOD))
    table = _placed(cells, hs, periods)
    _require_plausible(table, hs.axis.edges * scale, periods.axis.edges)
    _require_joint(table)
    period = settle_period(_stated_period(grid, periods), asked, where="the table", notes=notes)
    _report_classes(hs, periods, table, notes)
    warn_if_short(cells, in_percent=any("%" in cell for row in grid.cells for cell in row), notes=notes)
    total = float(table.sum())
    least = float(table[table > resolution / 2].min())
    is_counted = resolution == 1 and not any(abs(total / whole - 1) < _ROUND_TOLERANCE for whole in _ROUND_TOTALS)
    scatter = Scatter(
        hs_edges=hs.axis.edges * scale,
        period_edges=periods.axis.edges,
        shares=table / total,
        resolution=(least if least > _ALL_DIGITS * resolution and resolution < 1 else resolution) / total,
        row_totals=None if hs.totals is None else np.bincount(hs.axis.positions, hs.totals, len(table)) / total,
        is_rounded=least < _FEW_UNITS * resolution and not is_counted,
    )
    return scatter, period


def _placed(cells: Floats, rows: _Side, columns: _Side) -> Floats:
    """The cells in rising order of their classes, with those that the table skips."""
    table = np.zeros((len(rows.axis.edges) - 1, len(columns.axis.edges) - 1))
    np.add.at(table, np.ix_(rows.axis.positions, columns.axis.positions), cells)
    return table


def _as_occurrences(
    cells: Floats, rows: _Side, columns: _Side, grid: Grid, notes: ReadingNotes
) -> tuple[Floats, _Side, _Side]:
    """Difference the rows, if each includes those above it or those below it.

    Every column of such a table is in order. That could be chance, so its labels or its title must say so too, or else
    the cells must stand still where the classes are empty.
    """
    order = np.argsort([label.place for label in rows.labels])
    steps = np.diff(cells[order], axis=0)
    is_exceedance = bool((steps <= 0).all())
    if len(cells) < _FEWEST_CUMULATIVE or is_exceedance == (steps >= 0).all():
        return cells, rows, columns
    order = order if is_exceedance else order[::-1]
    whole, following = cells[order[:2]]
    are_open = sum((label.lower is None) != (label.upper is None) for label in rows.labels) >= _FEWEST_CUMULATIVE
    is_said = are_open or _SAID_CUMULATIVE.search(fold(f"{grid.corner} {grid.title}"))
    stands_still = len(np.unique(whole[(whole == following) & (whole > 0)])) >= _FEWEST_CUMULATIVE
    if not (is_said or stands_still):
        if min(len(cells), int((whole > 0).sum())) >= _FEWEST_IN_ORDER:
            notes.warn(
                Code.reading_uncertain(
                    f"Took the cells for occurrences, though all are in order along the table's {rows.where}. If they "
                    "are exceedances or cumulative, say so in a title."
                )
            )
        return cells, rows, columns

    def differenced(values: Floats) -> Floats:
        own = values.copy()
        own[order[:-1]] -= values[order[1:]]
        return own

    kind = "exceedances" if is_exceedance else "cumulative"
    notes.choose("cells", f"{kind} along the {rows.where}, and so differenced")
    code = Code.layout_assumed if is_said else Code.reading_uncertain
    others = "higher" if is_exceedance else "lower"
    notes.warn(code(f"Took each of the table's {rows.where} to include all {others} classes, and differenced them."))
    totals = None if rows.totals is None else differenced(rows.totals)
    stated = LOWER_EDGES if is_exceedance else UPPER_EDGES
    return differenced(cells), replace(rows, totals=totals, stated=stated), replace(columns, totals=None)


def _labels_are(grid: Grid, roles: tuple[str, ...]) -> str | None:
    """What the title or the corner says that the labels of this axis stand for."""
    clauses = re.split(r"[\\/]", fold(grid.corner)) + re.split(r"[;,]|\. ", fold(grid.title[:_TITLE_LENGTH]))
    found = set()
    for clause in clauses:
        named = roles_in(clause)
        kinds = [kind for kind, pattern in _LABELS_ARE.items() if pattern.search(clause)]
        is_of_axis = set(named) & set(roles) if named else _OF_CLASSES.search(clause)
        if is_of_axis and len(kinds) == 1:
            found.add(kinds[0])
    return found.pop() if len(found) == 1 else None


def _report_classes(hs: _Side, periods: _Side, table: Floats, notes: ReadingNotes) -> None:
    for key, name, side in (("hs_classes", "Hs", hs), ("period_classes", "the period", periods)):
        axis = side.axis
        notes.choose(key, axis.reading)
        doubt = axis.doubt
        if side is hs and axis.reading == LOWER_EDGES and not side.stated and axis.edges[0] == 0 and not table[0].any():
            doubt = "the class labelled 0 is empty, as if they were upper edges"
        if doubt:
            notes.warn(
                Code.reading_uncertain(
                    f"Took the labels of {name} for the {axis.reading} of classes, though {doubt}. "
                    "If they are not, write them as ranges such as 2-3."
                )
            )


def _marks(grid: Grid) -> Marks:
    cells = [cell.rstrip("% ") for row in grid.cells for cell in row]
    return Marks.of(cells, grid.label_numbers).settled(" ".join(cells), between_commas=grid.separator == ",")


def _require_hs(grid: Grid, notes: ReadingNotes) -> None:
    if re.search(r"h\W?_?max", fold(grid.corner)):
        raise InputError("By its corner, the table is of Hmax. Give one of the significant wave height.")
    if names_a_part(f"{grid.corner} {grid.title}"):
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


def _side(
    where: str, labels: list[Label], margins: list[Margin], cells: _Numbers, marks: Marks, notes: ReadingNotes
) -> _Side:
    """Check each margin against the sums along the rows of `cells`. One that agrees gives the totals."""
    if all(label.total for label in labels):
        margins = [*margins, Margin([label.total for label in labels], labelled=True)]
    totals = None
    for margin in margins:
        stated = _agreeing(_numbers(margin.cells, marks, f"the totals of the {where}"), cells)
        if stated is None and not margin.labelled:
            raise InputError(
                f"Each of the table's {where} has a number that is under no label, and is not its total. "
                "Label it as a class, or remove it."
            )
        if stated is None:
            notes.warn(
                Code.reading_uncertain(
                    f"The stated totals of the {where} are not the sums of their cells. Only the cells were used."
                )
            )
        elif totals is None:
            totals = stated
    return _Side(where, labels, totals)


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


def _stated_period(grid: Grid, periods: _Side) -> str | None:
    """By the labels, the corner, or else the title, if that names just one."""
    for roles in (periods.roles, roles_in(grid.corner), roles_in(grid.title[:_TITLE_LENGTH])):
        kinds = set(roles) - {"hs", UNSTATED_PERIOD}
        if kinds:
            return kinds.pop() if len(kinds) == 1 else None
    return None


def _hs_scale(grid: Grid, option: str | None, notes: ReadingNotes) -> float:
    """Metres in one unit of Hs."""
    title = grid.title[:_TITLE_LENGTH]
    in_labels = [label.unit for label in grid.row_labels + grid.column_labels if label.unit in LENGTHS]
    units = in_labels or _HS_UNIT.findall(fold(grid.corner)) or _HS_UNIT.findall(fold(title))
    if len({LENGTHS[unit] for unit in units}) > 1 and not option:
        raise InputError("The table names more than one unit of length. Set `unit` to that of Hs.")
    column = Column(unit=units[0] if units else "", remarks=(grid.corner, *title.split(" ; ")))
    return length_scale(column, HS, option, notes) or 1.0


def _is_possible(table: Floats, hs_edges: Floats, period_edges: Floats) -> bool:
    too_steep = steepness(hs_edges[:-1, None], period_edges[None, 1:]) > STEEPEST
    too_great = (hs_edges[:-1, None] > HIGHEST_HS) | (period_edges[None, :-1] > LONGEST_PERIOD)
    return bool(table[too_steep | too_great].sum() < _IMPOSSIBLE_SHARE * table.sum())


def _hs_is_in_rows(grid: Grid, table: Floats, rows: _Side, columns: _Side, scale: float, notes: ReadingNotes) -> bool:
    """A corner names the rows first, as a rule. But some are written the other way, so the seas have the last word."""
    if ("hs" in rows.roles) != ("hs" in columns.roles):
        return "hs" in rows.roles
    if bool(rows.roles) != bool(columns.roles):
        return not rows.roles
    in_rows = _is_possible(table, rows.axis.edges * scale, columns.axis.edges)
    in_columns = _is_possible(table.T, columns.axis.edges * scale, rows.axis.edges)
    named = roles_in(grid.corner)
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


def _require_joint(table: Floats) -> None:
    for sums in (table.sum(axis=0), table.sum(axis=1)):
        filled = sums[sums > 0]
        if len(filled) >= _FEWEST_CUMULATIVE and any(
            np.allclose(filled, whole, _TOTAL_TOLERANCE) for whole in (1, 100)
        ):
            raise InputError(
                "Each class of the table sums to the whole, so it does not say how common the classes are. "
                "Give counts, or shares of all the time."
            )


def _require_plausible(table: Floats, hs_edges: Floats, period_edges: Floats) -> None:
    highest = hs_edges[:-1][table.any(axis=1)].max()
    longest = period_edges[:-1][table.any(axis=0)].max()
    if highest > HIGHEST_HS:
        raise InputError(
            f"The table has seas with Hs over {highest:g} m. It may be in cm or ft, or not be of Hs. Set `unit`."
        )
    if longest > LONGEST_PERIOD:
        raise InputError(
            f"The table has periods over {longest:g} s. They may be directions. Give a table of Hs and the period."
        )
