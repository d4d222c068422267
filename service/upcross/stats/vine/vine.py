"""A simplified regular vine of non-parametric pair copulas."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pyvinecopulib as pv

from upcross.arrays import Array, Floats, Ints
from upcross.stats.checks import require, require_array
from upcross.stats.vine.kernels import CONDITION, INVERT, LOAD, SIZE, STORE, first_guesses, run_program, tabulate
from upcross.stats.vine.selection import Edge, select_trees

_Value = tuple[int, frozenset[int]]  # the distribution of a variable, given others
_Step = tuple[int, int, _Value | None, _Value | None, _Value | None]


@dataclass(frozen=True, eq=False)
class Vine:
    """Variable `order[k]` is drawn k-th. In tree t it is paired with `partners[k, t]`, given those before."""

    order: Ints  # (d,)
    partners: Ints  # (d, trees); -1 where t >= k
    densities: Floats  # (edges, 30, 30), indexed [variable, partner], in order of k and then t

    def __post_init__(self) -> None:
        d = require_array("vine order", self.order, (None,), "i")[0]
        trees = require_array("vine partners", self.partners, (d, None), "i")[1]
        require(sorted(self.order) == list(range(d)) and trees < d, "the vine's order is not a permutation")
        require_array("vine densities", self.densities, (sum(min(k, trees) for k in range(d)), SIZE, SIZE))
        require(((self.densities >= 0) & (self.densities < 1e9)).all(), "a vine density is out of range")
        _ = self._program

    @classmethod
    def fit(cls, x: Floats, roots: Sequence[int] = (), trees: int | None = None, threads: int | None = None) -> Self:
        """Fit on the ranks of `x`, (d, n). Variable 0 is drawn first.

        The first trees are stars around `roots`; the others, up to `trees` in all, maximise |Kendall's tau|.
        """
        d = len(x)
        depth = d - 1 if trees is None else min(trees, d - 1)
        remaining = select_trees(np.ascontiguousarray(pv.to_pseudo_obs(x.T).T), roots, depth, threads)
        order = np.zeros(d, np.int64)
        partners = np.full((d, depth), -1)
        densities: list[Floats] = []
        for k in range(d - 1, 0, -1):
            order[k], edges = _peel(remaining[:k])
            partners[k, : len(edges)] = [edge.first + edge.second - order[k] for edge in edges]
            densities[:0] = [edge.density if edge.first == order[k] else edge.density.T for edge in edges]
        return cls(order, partners, np.array(densities, order="C"))

    def inverse_rosenblatt(self, w: Floats) -> Floats:
        """Map independent uniforms to the copula; both have shape (d, n), in the order of the variables."""
        u = np.array(w, dtype=np.float64, order="C")
        run_program(*self._program, u)
        return u

    def to_pyvinecopulib(self) -> pv.Vinecop:
        """The same vine as a `pyvinecopulib.Vinecop`."""
        d, trees = self.partners.shape
        matrix = np.zeros((d, d), np.uint64)
        matrix[:trees] = self.partners[::-1].T + 1
        matrix[np.arange(d)[::-1], np.arange(d)] = self.order[::-1] + 1
        pairs: list[list[pv.Bicop]] = [[] for _ in range(trees)]
        for (_, tree), density in zip(self._edges(), self.densities, strict=True):
            pairs[tree].insert(0, pv.Bicop(family=pv.families.tll, parameters=density))
        return pv.Vinecop.from_structure(matrix=matrix, pair_copulas=pairs)

    @property
    def nbytes(self) -> int:
        return self.densities.nbytes + sum(table.nbytes for table in self._program[2:])

    def _edges(self) -> Iterator[tuple[int, int]]:
        d, trees = self.partners.shape
        return ((k, tree) for k in range(d) for tree in range(min(k, trees)))

    def _steps(self) -> Iterator[_Step]:
        """Every step of the inverse transform: (operation, edge or variable, input, given, output)."""
        numbers = {edge: number for number, edge in enumerate(self._edges())}
        for k, variable in enumerate(self.order.tolist()):
            partners = self.partners[k, :k].tolist()
            require(len(set(partners)) == len(partners), "a variable of the vine is paired twice with another")
            yield LOAD, variable, None, None, (variable, frozenset(partners))
            for tree, partner in reversed(list(enumerate(partners))):
                given = frozenset(partners[:tree])
                edge = numbers[k, tree]
                yield INVERT, edge, (variable, given | {partner}), (partner, given), (variable, given)
                yield CONDITION, edge, (partner, given), (variable, given), (partner, given | {variable})
            yield STORE, variable, (variable, frozenset()), None, None

    @cached_property
    def _program(self) -> tuple[Ints, int, Floats, Array]:
        """The steps that are needed, with each value in a slot that is reused after its last use."""
        slot_of: dict[_Value | None, int] = {}
        free: list[int] = []
        program = []
        tables = []
        slots = 1
        for operation, which, source, given, output in reversed(list(self._steps())):
            if output is not None and output not in slot_of:
                continue
            for value in (source, given):
                if value is not None and value not in slot_of:
                    slot_of[value] = free.pop() if free else slots
                    slots = max(slots, slot_of[value] + 1)
            if operation in (INVERT, CONDITION):
                tables.append(self.densities[which].T if operation == INVERT else self.densities[which])
                which = len(tables) - 1
            program.append([operation, which, *(slot_of.get(value, 0) for value in (source, given, output))])
            if output is not None:
                free.append(slot_of.pop(output))
        require(not slot_of, "the vine's structure is not that of a regular vine")
        tabulated = tabulate(np.array(tables, order="C").reshape(-1, SIZE, SIZE))
        return np.array(program[::-1]), slots, tabulated, first_guesses(tabulated)


def _peel(trees: list[list[Edge]]) -> tuple[int, list[Edge]]:
    """Take out a variable, not 0, that nothing is conditioned on, and its one edge in each tree."""
    ends = [[end for edge in tree for end in (edge.first, edge.second)] for tree in trees]
    conditioning = {0}.union(*(edge.given for edge in trees[-1]))
    variable = max(v for v in set(ends[-1]) - conditioning if all(tree.count(v) == 1 for tree in ends))
    places = [tree.index(variable) // 2 for tree in ends]
    return variable, [tree.pop(place) for tree, place in zip(trees, places, strict=True)]
