"""Conditional distributions of pair copulas whose density is bilinear on a grid, and their inverses.

Such a distribution is piecewise quadratic, so its inverse is a square root. Values travel from edge to edge
as positions on the grid (cell plus fraction), which spares most of the searches. Each edge takes a few short
passes over many rows: one fetches each row's cell from the table, and the others are plain vector arithmetic.
"""

import math

import numpy as np
from scipy.special import ndtr

from upcross.arrays import Array, Floats, Ints
from upcross.stats.jit import inner_kernel, kernel
from upcross.stats.simd import blend_four

SIZE = 30
GRID_SCORES = np.linspace(-3.25, 3.25, SIZE)
GRID = np.r_[0.0, ndtr(GRID_SCORES[1:-1]), 1.0]
_CELLS = np.arange(float(SIZE))
_WIDTHS = np.diff(GRID)
_PER_WIDTH = 1 / _WIDTHS
GRID_WEIGHTS = (np.r_[_WIDTHS, 0] + np.r_[0, _WIDTHS]) / 2
_BINS = 1024  # narrower than any cell, so a bin meets two cells at most
_CELL_OF_BIN = (np.searchsorted(GRID, np.arange(_BINS) / _BINS, side="right") - 1).astype(np.uint8)
_TRIM = 1e-10  # the library keeps every value this far inside (0, 1)
_LOWEST, _HIGHEST = _TRIM / _WIDTHS[0], SIZE - 1 - _TRIM / _WIDTHS[-1]  # the same, as positions
_ROWS = 2048  # at a time: enough to repay fetching an edge's table from memory
_STRIDE = 2 * SIZE  # from one row of a table to the next

_Work = tuple[Floats, Floats, Floats, Array, Array]


def tabulate(densities: Floats) -> Floats:
    """For densities [edge, given, variable]: [edge, given, variable, (running integral, density)]."""
    tables = np.zeros((*densities.shape, 2))
    tables[..., 1] = densities + 1e-100  # so that every row has some mass
    np.cumsum((tables[..., 1:, 1] + tables[..., :-1, 1]) * (_WIDTHS / 2), axis=-1, out=tables[..., 1:, 0])
    return np.asarray(tables / tables[..., -1:, :1])


@inner_kernel
def _clamp(value: float, low: float, high: float) -> float:
    """Unlike min and max, this turns NaN into `low`, so that nothing can index outside a table."""
    value = value if value > low else low
    return value if value < high else high


@inner_kernel
def _cell(position: float) -> float:
    return float(_clamp(np.floor(position), 0.0, SIZE - 2.0))


@inner_kernel
def _locate(u: Floats, out: Floats, n: int) -> None:
    for i in range(n):
        out[i] = _clamp(u[i], _TRIM, 1 - _TRIM)
    for i in range(n):
        cell = np.uint64(_CELL_OF_BIN[np.uint64(np.int64(out[i] * _BINS))])
        cell += np.uint64(out[i] >= GRID[cell + np.uint64(1)])
        out[i] = _CELLS[cell] + (out[i] - GRID[cell]) * _PER_WIDTH[cell]


@inner_kernel
def _values(positions: Floats, out: Floats, n: int) -> None:
    for i in range(n):
        cell = np.uint64(min(np.int64(positions[i]), np.int64(SIZE - 2)))
        out[i] = GRID[cell] + (positions[i] - _CELLS[cell]) * _WIDTHS[cell]


@inner_kernel
def _fetch(table: Floats, at: Floats, given: Floats, work: _Work, n: int) -> None:
    """For each row, the running integral and the density at both ends of its cell, given `given`."""
    ends, shares, _, places, _ = work
    for i in range(n):
        shares[i] = given[i] - _cell(given[i])
        places[i] = np.int32(_cell(given[i]) * _STRIDE + _cell(at[i]) * 2)
    for i in range(n):
        blend_four(ends, 4 * i, table, places[i], places[i] + _STRIDE, shares[i])


@inner_kernel
def _forward(table: Floats, at: Floats, given: Floats, out: Floats, work: _Work, n: int) -> None:
    _fetch(table, at, given, work, n)
    ends = work[0]
    for i in range(n):
        below, left, above, right = ends[4 * i], ends[4 * i + 1], ends[4 * i + 2], ends[4 * i + 3]
        t = at[i] - _cell(at[i])
        out[i] = below + (above - below) * t * (2 * left + t * (right - left)) / (left + right + 1e-300)


@inner_kernel
def _inverse(table: Floats, level: Floats, given: Floats, out: Floats, work: _Work, n: int) -> None:
    # Most pairs are near independence, so the answer is usually in the cell of the level itself. The other
    # rows go on a list, and walk a cell at a time until none is left.
    _fetch(table, level, given, work, n)
    ends, shares, targets, places, astray = work
    _values(level, targets, n)
    count = np.uint64(0)
    for i in range(n):
        out[i] = _cell(level[i])
    for i in range(n):
        astray[count] = i
        count += np.uint64((targets[i] <= ends[4 * i]) | (targets[i] > ends[4 * i + 2]))
    while count:
        walking, count = count, np.uint64(0)
        for k in range(walking):
            row = np.uint64(astray[k])
            below, above = np.uint64(4) * row, np.uint64(4) * row + np.uint64(2)
            step = 2 * (targets[row] > ends[above]) - 1
            out[row] += step
            places[row] += 2 * step
            blend_four(ends, below, table, places[row], places[row] + _STRIDE, shares[row])
        for k in range(walking):
            row = np.uint64(astray[k])
            below, above = np.uint64(4) * row, np.uint64(4) * row + np.uint64(2)
            astray[count] = row
            count += np.uint64((targets[row] <= ends[below]) | (targets[row] > ends[above]))
    for i in range(n):
        low, left, high, right = ends[4 * i], ends[4 * i + 1], ends[4 * i + 2], ends[4 * i + 3]
        rest, mass = targets[i] - low, high - low
        root = math.sqrt(mass * (left * left * (high - targets[i]) + right * right * rest))
        fraction = _clamp(rest * (left + right) / (left * mass + root), 0.0, 1.0)
        out[i] = _clamp(out[i] + fraction, _LOWEST, _HIGHEST)


@kernel
def _workspace(n: int) -> _Work:
    return np.empty(4 * n), np.empty(n), np.empty(n), np.empty(n, np.int32), np.empty(n + 1, np.int32)


@kernel
def conditionals(tables: Floats, u: Floats, v: Floats) -> Floats:
    """P(U <= u | v) and P(V <= v | u), shape (2, n), from the pair's tables given v and given u."""
    n = len(u)
    at, out, work = np.empty((2, n)), np.empty((2, n)), _workspace(n)
    _locate(u, at[0], n)
    _locate(v, at[1], n)
    for side in range(2):
        _forward(tables[side], at[side], at[1 - side], out[side], work, n)
        for i in range(n):
            out[side, i] = _clamp(out[side, i], _TRIM, 1 - _TRIM)
    return out


LOAD, INVERT, CONDITION, STORE = range(4)


@kernel
def run_program(program: Ints, slots: int, tables: Floats, w: Floats) -> Floats:
    """Run steps (operation, table or variable, input, given, output) over the columns of `w`, (d, n)."""
    out = np.empty_like(w)
    rows = max(min(_ROWS, w.shape[1]), 1)
    values, work = np.empty((slots, rows)), _workspace(rows)
    for start in range(0, w.shape[1], rows):
        n = min(rows, w.shape[1] - start)
        for step in range(len(program)):
            operation, which = program[step, 0], program[step, 1]
            source, given = values[program[step, 2]], values[program[step, 3]]
            target = values[program[step, 4]]
            if operation == LOAD:
                _locate(w[which, start:], target, n)
            elif operation == INVERT:
                _inverse(tables[which], source, given, target, work, n)
            elif operation == CONDITION:
                _forward(tables[which], source, given, work[2], work, n)
                _locate(work[2], target, n)
            else:
                _values(source, out[which, start:], n)
    return out
