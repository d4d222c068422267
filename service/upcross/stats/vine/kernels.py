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
from upcross.stats.vine.simd import blend_four, copy_four

# pyvinecopulib's grid for a non-parametric pair: even in normal score, with its ends moved to 0 and 1.
SIZE = 30
COPULA_GRID_SCORES = np.linspace(-3.25, 3.25, SIZE)
COPULA_GRID = np.r_[0.0, ndtr(COPULA_GRID_SCORES[1:-1]), 1.0]
_CELLS = np.arange(SIZE - 1.0)
_WIDTHS = np.diff(COPULA_GRID)
COPULA_GRID_WEIGHTS = (np.r_[_WIDTHS, 0] + np.r_[0, _WIDTHS]) / 2
_TRIM = 1e-10  # the library keeps every value this far inside (0, 1)
# The same two ends, as positions.
_LOWEST = _TRIM / _WIDTHS[0]
_HIGHEST = SIZE - 1 - _TRIM / _WIDTHS[-1]

# For each cell: its left node's value and position, and the slopes of position on either side of that node.
_NODES = np.column_stack([COPULA_GRID[:-1], _CELLS, 1 / np.r_[1, _WIDTHS[:-1]], 1 / _WIDTHS])
_BINS = 1024  # narrower than any cell, so a bin holds one node at most
_NODE_OF_BIN = (4 * (np.searchsorted(COPULA_GRID, np.arange(1, _BINS + 1) / _BINS) - 1)).astype(np.uint8)

_PARTS = 4  # first guesses to a cell
_GUESSES = _PARTS * SIZE
_ROWS = 2048  # for each edge in turn: enough to repay fetching its table from memory
_RUN = 200  # for each pass in turn: few enough to stay in the first-probability cache beside that table
_STRIDE = 2 * SIZE  # from one row of a table to the next

# What a table holds at each node. A cell is two nodes: the four numbers that `blend_four` fetches.
_INTEGRAL = 0
_DENSITY = 1

_Work = tuple[Floats, Floats, Floats, Array, Array]
"""Scratch arrays: four numbers for each row, two of one number, and two of one index."""


@kernel
def tabulate(densities: Floats) -> Floats:
    """For densities [edge, given, variable]: [edge, given, variable, (running integral, density)]."""
    tables = np.zeros((len(densities), SIZE, SIZE, 2))
    for edge in range(len(tables)):
        for given in range(SIZE):
            row = tables[edge, given]
            for k in range(SIZE):
                row[k, _DENSITY] = densities[edge, given, k] + 1e-100  # so that every row has some mass
            for k in range(1, SIZE):
                trapezoid = (row[k, _DENSITY] + row[k - 1, _DENSITY]) * (_WIDTHS[k - 1] / 2)
                row[k, _INTEGRAL] = row[k - 1, _INTEGRAL] + trapezoid
            mass = row[-1, _INTEGRAL]
            for k in range(SIZE):
                row[k, _INTEGRAL] /= mass
                row[k, _DENSITY] /= mass
    return tables


@kernel
def first_guesses(tables: Floats) -> Array:
    """The cell that holds each conditional quantile: [edge, given node and quarter cell of the probability]."""
    guesses = np.zeros((len(tables), SIZE * _GUESSES), np.uint8)
    for edge in range(len(tables)):
        for row in range(SIZE):
            cell = 0
            for part in range(_PARTS * (SIZE - 1)):
                probability = COPULA_GRID[part // _PARTS] + (part % _PARTS + 0.5) / _PARTS * _WIDTHS[part // _PARTS]
                while cell < SIZE - 2 and tables[edge, row, cell + 1, _INTEGRAL] < probability:
                    cell += 1
                guesses[edge, row * _GUESSES + part] = cell
    return guesses


@inner_kernel
def _clamp(value: float, low: float, high: float) -> float:
    """Unlike min and max, this turns NaN into `low`, so that nothing can index outside a table."""
    value = value if value > low else low
    return value if value < high else high


@inner_kernel
def _locate(u: Floats, out: Floats, work: _Work, n: int) -> None:
    """From values to positions, which are always strictly inside the grid."""
    nodes, _, _, bins, _ = work
    for i in range(n):
        bins[i] = np.int32(_clamp(u[i], _TRIM, 1 - _TRIM) * _BINS)
    for i in range(n):
        copy_four(nodes, 4 * i, _NODES, _NODE_OF_BIN[np.uint32(bins[i])])
    for i in range(n):
        past = _clamp(u[i], _TRIM, 1 - _TRIM) - nodes[4 * i]
        before = nodes[4 * i + 2]
        after = nodes[4 * i + 3]
        out[i] = nodes[4 * i + 1] + past * (before if past < 0 else after)


@inner_kernel
def _value(position: float) -> float:
    cell = np.uint64(np.int64(position))
    return float(COPULA_GRID[cell] + (position - _CELLS[cell]) * _WIDTHS[cell])


@inner_kernel
def _forward(table: Floats, at: Floats, given: Floats, out: Floats, work: _Work, n: int) -> None:
    """The conditional distribution function. `at` and `given` are positions, and `out` gets probabilities."""
    ends, shares, _, places, _ = work
    for i in range(n):
        shares[i] = given[i] - np.floor(given[i])
        places[i] = np.int32(np.floor(given[i]) * _STRIDE + np.floor(at[i]) * 2)
    for i in range(n):
        blend_four(ends, 4 * i, table, places[i], places[i] + _STRIDE, shares[i])
    for i in range(n):
        below = ends[4 * i]
        left = ends[4 * i + 1]
        above = ends[4 * i + 2]
        right = ends[4 * i + 3]
        t = at[i] - np.floor(at[i])
        out[i] = below + (above - below) * t * (2 * left + t * (right - left)) / (left + right + 1e-300)


@inner_kernel
def _inverse(
    table: Floats, guesses: Array, probability: Floats, given: Floats, out: Floats, work: _Work, n: int
) -> None:
    """The conditional quantile function. `probability`, `given` and `out` are all positions."""
    ends, shares, targets, places, astray = work
    for i in range(n):
        shares[i] = given[i] - np.floor(given[i])
        places[i] = np.int32(np.floor(given[i]) * _STRIDE)
        astray[i] = np.int32(np.floor(given[i] + 0.5) * _GUESSES + np.floor(probability[i] * _PARTS))
    for i in range(n):
        place = places[i] + 2 * np.int64(guesses[np.uint32(astray[i])])
        places[i] = place
        targets[i] = _value(probability[i])
        blend_four(ends, 4 * i, table, place, place + _STRIDE, shares[i])

    # Rows whose guess was wrong go on a list, and walk a cell at a time until none is left.
    count = np.uint64(0)
    for i in range(n):
        astray[count] = i
        missed = (targets[i] <= ends[4 * i]) | (targets[i] > ends[4 * i + 2])
        count += np.uint64(1 if missed else 0)
    while count:
        walking = count
        count = np.uint64(0)
        for k in range(walking):
            row = np.uint64(astray[k])
            below = np.uint64(4) * row
            above = np.uint64(4) * row + np.uint64(2)
            places[row] += 2 if targets[row] > ends[above] else -2
            blend_four(ends, below, table, places[row], places[row] + _STRIDE, shares[row])
        for k in range(walking):
            row = np.uint64(astray[k])
            below = np.uint64(4) * row
            above = np.uint64(4) * row + np.uint64(2)
            astray[count] = row
            missed = (targets[row] <= ends[below]) | (targets[row] > ends[above])
            count += np.uint64(1 if missed else 0)

    for i in range(n):
        low = ends[4 * i]
        left = ends[4 * i + 1]
        high = ends[4 * i + 2]
        right = ends[4 * i + 3]
        rest = targets[i] - low
        mass = high - low
        root = math.sqrt(mass * (left * left * (high - targets[i]) + right * right * rest))
        cell = (places[i] - np.floor(given[i]) * _STRIDE) / 2
        out[i] = _clamp(cell + _clamp(rest * (left + right) / (left * mass + root), 0.0, 1.0), _LOWEST, _HIGHEST)


@kernel
def _workspace(n: int) -> _Work:
    return np.empty(4 * n), np.empty(n), np.empty(n), np.empty(n, np.int32), np.empty(n + 1, np.int32)


@kernel
def conditionals(tables: Floats, u: Floats, v: Floats) -> Floats:
    """P(U <= u | v) and P(V <= v | u), shape (2, n), from the pair's tables given v and given u."""
    n = len(u)
    at = np.empty((2, n))
    out = np.empty((2, n))
    work = _workspace(n)
    _locate(u, at[0], work, n)
    _locate(v, at[1], work, n)
    for side in range(2):
        _forward(tables[side], at=at[side], given=at[1 - side], out=out[side], work=work, n=n)
        for i in range(n):
            out[side, i] = _clamp(out[side, i], _TRIM, 1 - _TRIM)
    return out


# A program is a table of operations, each (kind, table or variable, input slot, given slot, output slot).
LOAD = 0  # a variable's uniform numbers, into a slot
INVERT = 1  # a pair's conditional quantile function
CONDITION = 2  # a pair's conditional distribution function
STORE = 3  # a slot, back into its variable


@inner_kernel
def _run_operation(operation: Ints, tables: Floats, guesses: Array, slots: Floats, line: Floats, work: _Work) -> None:
    kind, which, source_slot, given_slot, target_slot = operation
    _, _, probabilities, _, _ = work
    for start in range(0, len(line), _RUN):
        n = min(_RUN, len(line) - start)
        source = slots[source_slot, start:]
        given = slots[given_slot, start:]
        target = slots[target_slot, start:]
        if kind == LOAD:
            _locate(line[start:], target, work, n)
        elif kind == INVERT:
            _inverse(tables[which], guesses[which], probability=source, given=given, out=target, work=work, n=n)
        elif kind == CONDITION:
            _forward(tables[which], at=source, given=given, out=probabilities, work=work, n=n)
            _locate(probabilities, target, work, n)
        else:
            for i in range(n):
                line[np.uint64(start + i)] = _value(source[i])


@kernel
def run_program(operations: Ints, n_slots: int, tables: Floats, guesses: Array, u: Floats) -> None:
    """Run the operations on the columns of `u`, shape (d, n), in place."""
    slots = np.empty((n_slots, min(_ROWS, u.shape[1]) + 8))
    work = _workspace(_RUN)
    for start in range(0, u.shape[1], _ROWS):
        for operation in operations:
            kind, which = operation[:2]
            variable = which if kind in (LOAD, STORE) else 0
            line = u[variable][start : start + _ROWS]
            _run_operation(operation, tables, guesses, slots=slots, line=line, work=work)
