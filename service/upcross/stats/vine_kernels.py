"""Conditional distributions of pair copulas whose density is bilinear on a grid, and their inverses.

Such a distribution is piecewise quadratic, so its inverse is a square root. Values travel from edge to edge
as positions on the grid (cell plus fraction), which spares most of the searches. Each edge takes a few short
passes over many rows, `LANES` at a time. So the arrays that the helpers here are given have a multiple of that many.
"""

import numpy as np
from scipy.special import ndtr

from upcross._jit.decorators import helper, inner_kernel, kernel
from upcross._jit.lanes import LANES, Lanes, as_bits, floor, load, put, sqrt, store, take, take_four, take_two, where
from upcross.arrays import Array, Floats, Ints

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

_STARTS_AND_WIDTHS = np.column_stack([COPULA_GRID[:-1], _WIDTHS])

# For each mask of lanes, as bits: the lanes that are set, and then the others; and how many are set.
_BITS = (np.arange(2**LANES)[:, None] >> np.arange(LANES)) & 1
_SET_LANES = np.argsort(1 - _BITS, kind="stable").astype(np.int32)
_SET_COUNTS = _BITS.sum(axis=1)

_PARTS = 4  # first guesses to a cell
_GUESSES = _PARTS * SIZE
_ROWS = 2048  # for each edge in turn: enough to repay fetching its table from memory
_RUN = 512  # for each pass in turn: few enough to stay in the first-level cache beside that table
_STRIDE = 2 * SIZE  # from one row of a table to the next

# What a table holds at each node. A cell is two nodes: the four numbers that `_cell` fetches.
_INTEGRAL = 0
_DENSITY = 1

_Work = tuple[Floats, Floats, Array, Array]
"""Scratch arrays: two of a number for each row, and two of an index."""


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
def _clamp(value: Lanes, low: float, high: float) -> Lanes:
    """Unlike min and max, this turns NaN into `low`, so that nothing can index outside a table."""
    value = where(value > low, value, low)
    return where(value < high, value, high)


@inner_kernel
def _locate(u: Floats, out: Floats, work: _Work, n: int) -> None:
    """From values to positions, which are always strictly inside the grid."""
    _, _, places, _ = work
    for i in range(0, n, LANES):
        store(places, i, _clamp(load(u, i), _TRIM, 1 - _TRIM) * _BINS)
    for i in range(n):
        places[i] = _NODE_OF_BIN[np.uint32(places[i])]
    for i in range(0, n, LANES):
        value, position, before, after = take_four(_NODES, places, i)
        past = _clamp(load(u, i), _TRIM, 1 - _TRIM) - value
        store(out, i, position + past * where(past < 0, before, after))


@inner_kernel
def _values(positions: Floats, out: Floats, work: _Work, n: int) -> None:
    """The inverse of `_locate`."""
    _, _, places, _ = work
    for i in range(0, n, LANES):
        store(places, i, floor(load(positions, i)) * 2)
    for i in range(0, n, LANES):
        start, width = take_two(_STARTS_AND_WIDTHS, places, i)
        position = load(positions, i)
        store(out, i, start + (position - floor(position)) * width)


@inner_kernel
def _cell(table: Floats, places: Array, at: int, given: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """The integral and the density at each end of the cells at those places, between two rows of the table."""
    share = given - floor(given)
    low, left, high, right = take_four(table, places, at)
    next_low, next_left, next_high, next_right = take_four(table[1:], places, at)
    return (
        low + (next_low - low) * share,
        left + (next_left - left) * share,
        high + (next_high - high) * share,
        right + (next_right - right) * share,
    )


@inner_kernel
def _forward(table: Floats, at: Floats, given: Floats, out: Floats, work: _Work, n: int) -> None:
    """The conditional distribution function. `at` and `given` are positions, and `out` gets probabilities."""
    _, _, places, _ = work
    for i in range(0, n, LANES):
        store(places, i, floor(load(given, i)) * _STRIDE + floor(load(at, i)) * 2)
    for i in range(0, n, LANES):
        low, left, high, right = _cell(table, places, i, load(given, i))
        t = load(at, i) - floor(load(at, i))
        probability = low + (high - low) * t * (2 * left + t * (right - left)) / (left + right + 1e-300)
        store(out, i, _clamp(probability, _TRIM, 1 - _TRIM))


@inner_kernel
def _solve(table: Floats, places: Array, at: int, cell: Lanes, target: Lanes, given: Lanes) -> tuple[Lanes, Lanes, int]:
    """Where the integral reaches `target`, if it does in that cell. Else the next cell to try, and who must (bits)."""
    low, left, high, right = _cell(table, places, at, given)
    rest = target - low
    mass = high - low
    root = sqrt(mass * (left * left * (high - target) + right * right * rest))
    position = _clamp(cell + _clamp(rest * (left + right) / (left * mass + root), 0.0, 1.0), _LOWEST, _HIGHEST)
    return position, cell + where(target > high, 1.0, -1.0), as_bits((target <= low) | (target > high))


@inner_kernel
def _inverse(
    table: Floats, guesses: Array, probability: Floats, given: Floats, out: Floats, work: _Work, n: int
) -> None:
    """The conditional quantile function. `probability`, `given` and `out` are all positions."""
    targets, cells, places, astray = work
    _values(probability, targets, work, n)
    for i in range(0, n, LANES):
        store(places, i, floor(load(given, i) + 0.5) * _GUESSES + floor(load(probability, i) * _PARTS))
    for i in range(n):
        cells[i] = guesses[np.uint32(places[i])]
    for i in range(0, n, LANES):
        store(places, i, floor(load(given, i)) * _STRIDE + load(cells, i) * 2)

    # Rows whose guess was wrong go on a list, and walk a cell at a time until none is left.
    count = 0
    for i in range(0, n, LANES):
        position, next_cell, missed = _solve(table, places, i, load(cells, i), load(targets, i), load(given, i))
        store(out, i, position)
        store(cells, i, next_cell)
        store(astray, count, load(_SET_LANES, LANES * missed) + i)
        count += _SET_COUNTS[missed]
    while count > 0:
        walking = count
        count = 0
        for k in range(LANES):
            astray[walking + k] = astray[walking - 1]
        for k in range(0, walking, LANES):
            store(places, k, floor(take(given, astray, k)) * _STRIDE + take(cells, astray, k) * 2)
        for k in range(0, walking, LANES):
            position, next_cell, missed = _solve(
                table, places, k, take(cells, astray, k), take(targets, astray, k), take(given, astray, k)
            )
            put(out, astray, k, position)
            put(cells, astray, k, next_cell)
            missed &= (1 << min(walking - k, LANES)) - 1  # the other lanes only repeat the last row
            store(astray, count, take(astray[k:], _SET_LANES, LANES * missed))
            count += _SET_COUNTS[missed]


@helper
def _workspace(n: int) -> _Work:
    return np.zeros(n), np.empty(n), np.empty(n, np.int32), np.empty(n + LANES, np.int32)


@inner_kernel
def _padded(n: int) -> int:
    return (n + LANES - 1) // LANES * LANES


@kernel
def conditionals(tables: Floats, u: Floats, v: Floats) -> Floats:
    """P(U <= u | v) and P(V <= v | u), shape (2, n), from the pair's tables given v and given u."""
    n = _padded(len(u))
    at = np.zeros((2, n))
    out = np.empty((2, n))
    work = _workspace(n)
    for i in range(len(u)):
        at[0, i] = u[i]
        at[1, i] = v[i]
    for side in range(2):
        _locate(at[side], at[side], work, n)
    for side in range(2):
        _forward(tables[side], at=at[side], given=at[1 - side], out=out[side], work=work, n=n)
    return out[:, : len(u)]


# A program is a table of operations, each (kind, table or variable, input slot, given slot, output slot).
LOAD = 0  # a variable's uniform numbers, into a slot
INVERT = 1  # a pair's conditional quantile function
CONDITION = 2  # a pair's conditional distribution function
STORE = 3  # a slot, back into its variable


@inner_kernel
def _run_operation(operation: Ints, tables: Floats, guesses: Array, slots: Floats, line: Floats, work: _Work) -> None:
    kind, which, source_slot, given_slot, target_slot = operation
    values, _, _, _ = work
    for start in range(0, len(line), _RUN):
        count = min(_RUN, len(line) - start)
        n = _padded(count)
        source = slots[source_slot, start:]
        given = slots[given_slot, start:]
        target = slots[target_slot, start:]
        if kind == INVERT:
            _inverse(tables[which], guesses[which], probability=source, given=given, out=target, work=work, n=n)
        elif kind == STORE:
            _values(source, values, work, n)
            for i in range(count):
                line[np.uint64(start + i)] = values[i]
        else:
            if kind == CONDITION:
                _forward(tables[which], at=source, given=given, out=values, work=work, n=n)
            else:
                for i in range(count):
                    values[i] = line[np.uint64(start + i)]
            _locate(values, target, work, n)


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
