"""A regular vine copula: choosing it, fitting it and drawing from it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import combinations
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np
import scipy

from upcross.arrays import Array, Floats, Ints, Mask
from upcross.stats.checks import require, require_array
from upcross.stats.pair_copula import fit_pair, kendall_tau, rank
from upcross.stats.vine_kernels import (
    CONDITION,
    INVERT,
    LOAD,
    SIZE,
    STORE,
    conditionals,
    first_guesses,
    run_program,
    tabulate,
)
from upcross.threads import thread_map

if TYPE_CHECKING:
    import pyvinecopulib as pv


# The inverse Rosenblatt transform of a vine, written out as a program for the kernel.


class _Value(NamedTuple):
    """The distribution function of a variable, given others."""

    variable: int
    given: frozenset[int]


class _Operation(NamedTuple):
    kind: int
    which: int  # the variable of a LOAD or a STORE, and the edge of the others
    source: _Value | None = None
    given: _Value | None = None
    output: _Value | None = None


@dataclass(frozen=True, eq=False)
class Program:
    operations: Ints  # (count, 5), as `run_program` reads them
    n_slots: int  # values that are alive at once
    densities: Floats  # the vine's
    edges: Ints  # (tables,): the edge that each table is of
    turned: Mask  # (tables,): whether it is of that edge's transpose

    def __getstate__(self) -> dict[str, object]:
        """Without the tables, which are quicker to make again than to send to another process."""
        return {name: value for name, value in vars(self).items() if name != "_tables"}

    @classmethod
    def of(cls, order: Ints, partners: Ints, densities: Floats) -> Self:
        """The operations that a `Vine` of these arrays needs, with each value in a slot that is reused after it.

        They are gone through backwards, so a value's first sight is its last use.
        """
        slot_of: dict[_Value | None, int] = {}
        free_slots: list[int] = []
        n_slots = 1
        rows = []
        edges = []
        turned = []
        for kind, which, source, given, output in reversed(list(_operations(order, partners))):
            if output is not None and output not in slot_of:
                continue  # nothing reads it
            for value in (source, given):
                if value is not None and value not in slot_of:
                    slot_of[value] = free_slots.pop() if free_slots else n_slots
                    n_slots = max(n_slots, slot_of[value] + 1)
            if kind in (INVERT, CONDITION):
                edges.append(which)
                turned.append(kind == INVERT)
                which = len(edges) - 1
            rows.append([kind, which, slot_of.get(source, 0), slot_of.get(given, 0), slot_of.get(output, 0)])
            if output is not None:
                free_slots.append(slot_of.pop(output))
        require(not slot_of, "the vine's structure is not that of a regular vine")
        return cls(np.array(rows[::-1]), n_slots, densities, np.array(edges, np.int64), np.array(turned, np.bool_))

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in self._tables)

    def run(self, u: Floats) -> None:
        """Turn independent uniforms, shape (d, n), into draws of the vine, in place."""
        tables, guesses = self._tables
        run_program(self.operations, n_slots=self.n_slots, tables=tables, guesses=guesses, u=u)

    @cached_property
    def _tables(self) -> tuple[Floats, Array]:
        used = np.empty((len(self.edges), SIZE, SIZE))
        for density, edge, turned in zip(used, self.edges, self.turned, strict=True):
            density[:] = self.densities[edge].T if turned else self.densities[edge]
        tables = tabulate(used)
        return tables, first_guesses(tables)


def _operations(order: Ints, partners: Ints) -> Iterator[_Operation]:
    """Every operation of the transform. Each variable sheds its partners one at a time, from the last tree."""
    first_edge = 0
    for k, variable in enumerate(order.tolist()):
        own_partners = partners[k, :k].tolist()
        require(len(set(own_partners)) == len(own_partners), "a variable of the vine is paired twice with another")
        yield _Operation(LOAD, variable, output=_Value(variable, frozenset(own_partners)))
        for tree, partner in reversed(list(enumerate(own_partners))):
            edge = first_edge + tree
            earlier = frozenset(own_partners[:tree])
            ours = _Value(variable, earlier)
            theirs = _Value(partner, earlier)
            yield _Operation(INVERT, edge, source=_Value(variable, earlier | {partner}), given=theirs, output=ours)
            yield _Operation(CONDITION, edge, source=theirs, given=ours, output=_Value(partner, earlier | {variable}))
        yield _Operation(STORE, variable, source=_Value(variable, frozenset()))
        first_edge += len(own_partners)


# Choose a regular vine tree by tree and fit its pairs (Dissmann et al., 2013).


_LINKS_PER_TASK = 8  # one tau is too quick to be worth handing to a thread


@dataclass(frozen=True)
class Edge:
    """The copula of two variables, given others. `density` is indexed [first, second]."""

    first: int
    second: int
    given: frozenset[int]
    density: Floats


@dataclass(frozen=True)
class _Node:
    """An edge of the last tree, with the distribution of each of its two variables given all the rest."""

    variables: frozenset[int]
    values: dict[int, Floats]
    ranks: dict[int, Ints]

    @classmethod
    def of(cls, variables: frozenset[int], values: dict[int, Floats]) -> "_Node":
        return cls(variables, values, {variable: rank(u) for variable, u in values.items()})


class _Link(NamedTuple):
    """Two nodes that an edge may join, by index, and the variable that each brings to it."""

    first_node: int
    second_node: int
    first: int
    second: int


def select_trees(u: Floats, roots: Sequence[int], depth: int, threads: int | None) -> list[list[Edge]]:
    """`depth` trees on `u`, (d, n): stars around `roots` first, then the trees of largest |tau|."""
    nodes = [_Node.of(frozenset([variable]), {variable: column}) for variable, column in enumerate(u)]
    trees = []
    for tree in range(depth):
        links = _allowed_links(nodes)
        if tree < len(roots):
            links = [link for link in links if roots[tree] in (link.first, link.second)]
        else:
            links = _strongest_tree(nodes, links, threads)
        fitted = thread_map(partial(_fit_link, nodes), links, threads)
        trees.append([edge for edge, _ in fitted])
        nodes = [node for _, node in fitted]
    return trees


def _allowed_links(nodes: list[_Node]) -> list[_Link]:
    """The proximity condition: two edges may be joined if they met in a node of their own tree."""
    meetings: dict[frozenset[int], list[tuple[int, int]]] = {}
    for index, node in enumerate(nodes):
        for variable in node.values:
            meetings.setdefault(node.variables - {variable}, []).append((index, variable))
    return [
        _Link(first_node, second_node, first, second)
        for met in meetings.values()
        for (first_node, first), (second_node, second) in combinations(met, 2)
    ]


def _strongest_tree(nodes: list[_Node], links: list[_Link], threads: int | None) -> list[_Link]:
    if len(links) == len(nodes) - 1:
        return links
    costs = np.zeros((len(nodes), len(nodes)))

    def weigh(share: list[_Link]) -> None:
        for link in share:
            tau = kendall_tau(nodes[link.first_node].ranks[link.first], nodes[link.second_node].ranks[link.second])
            costs[link.first_node, link.second_node] = 2 - abs(tau)  # never 0, which would mean no link

    shares = [links[start : start + _LINKS_PER_TASK] for start in range(0, len(links), _LINKS_PER_TASK)]
    thread_map(weigh, shares, threads)
    tree = scipy.sparse.csgraph.minimum_spanning_tree(costs).toarray()
    chosen = (tree + tree.T) > 0
    return [link for link in links if chosen[link.first_node, link.second_node]]


def _fit_link(nodes: list[_Node], link: _Link) -> tuple[Edge, _Node]:
    """The link's copula, and the node that it becomes in the next tree."""
    first_node = nodes[link.first_node]
    u = first_node.values[link.first]
    v = nodes[link.second_node].values[link.second]
    density = fit_pair(u, v)
    u_given_v, v_given_u = conditionals(tabulate(np.array([density.T, density])), u, v)
    edge = Edge(link.first, link.second, given=first_node.variables - {link.first}, density=density)
    return edge, _Node.of(first_node.variables | {link.second}, {link.first: u_given_v, link.second: v_given_u})


# A simplified regular vine of non-parametric pair copulas (Hascoët, section 4.2 and eq. 40).


@dataclass(frozen=True, eq=False)
class Vine:
    """Variable `order[k]` is drawn k-th. In tree t it is paired with `partners[k, t]`, given those before."""

    order: Ints  # (d,)
    partners: Ints  # (d, trees); -1 where t >= k
    densities: Floats  # (edges, 30, 30), indexed [variable, partner], in order of k and then t

    def __post_init__(self) -> None:
        (d,) = require_array("vine order", self.order, (None,), kind="i")
        _, trees = require_array("vine partners", self.partners, (d, None), kind="i")
        require(sorted(self.order) == list(range(d)) and trees < d, "the vine's order is not a permutation")
        require_array("vine densities", self.densities, (sum(min(k, trees) for k in range(d)), SIZE, SIZE))
        require(((self.densities >= 0) & (self.densities < 1e9)).all(), "a vine density is out of range")
        _ = self._program  # writing it checks the structure

    @classmethod
    def fit(cls, x: Floats, *, roots: Sequence[int] = (), trees: int | None = None, threads: int | None = None) -> Self:
        """Fit on the ranks of `x`, (d, n). Variable 0 is drawn first.

        The first trees are stars around `roots`; the others, up to `trees` in all, maximise |Kendall's tau|.
        """
        import pyvinecopulib as pv

        d = len(x)
        depth = d - 1 if trees is None else min(trees, d - 1)
        u = np.hstack(thread_map(pv.to_pseudo_obs, x[:, :, None], threads))
        selected = select_trees(np.ascontiguousarray(u.T), roots, depth, threads)
        return cls._of_trees(selected, d, leading=[0])

    def led_by(self, leading: Sequence[int]) -> Self:
        """The same copula, with `leading[0]` drawn first, and the others as early as its structure lets them be."""
        d, depth = self.partners.shape
        trees: list[list[Edge]] = [[] for _ in range(depth)]
        densities = iter(self.densities)
        for k, variable in enumerate(self.order.tolist()):
            partners = self.partners[k, :k].tolist()
            for tree, partner in enumerate(partners):
                trees[tree].append(Edge(variable, partner, given=frozenset(partners[:tree]), density=next(densities)))
        return self._of_trees(trees, d, leading=leading)

    @classmethod
    def _of_trees(cls, remaining: list[list[Edge]], d: int, *, leading: Sequence[int]) -> Self:
        """It empties the lists of edges."""
        preference = [*leading, *(variable for variable in range(d) if variable not in leading)]
        order = np.full(d, leading[0], np.int64)
        partners = np.full((d, len(remaining)), -1)
        densities: list[Floats] = []
        for k in range(d - 1, 0, -1):
            order[k], edges = _peel(remaining[:k], preference)
            partners[k, : len(edges)] = [edge.first + edge.second - order[k] for edge in edges]
            turned = [edge.density if edge.first == order[k] else edge.density.T for edge in edges]
            densities = turned + densities
        return cls(order, partners, np.array(densities, order="C"))

    def inverse_rosenblatt(self, w: Floats) -> Floats:
        """Map independent uniforms to the copula; both have shape (d, n), in the order of the variables."""
        u = np.array(w, dtype=np.float64, order="C")
        self.draw_in_place(u)
        return u

    def draw_in_place(self, u: Floats) -> None:
        """`inverse_rosenblatt` of a contiguous array of doubles, which it overwrites."""
        self._program.run(u)

    def to_pyvinecopulib(self) -> "pv.Vinecop":
        """The same vine as a `pyvinecopulib.Vinecop`."""
        import pyvinecopulib as pv

        d, trees = self.partners.shape
        matrix = np.zeros((d, d), np.uint64)
        matrix[:trees] = self.partners[::-1].T + 1
        matrix[np.arange(d)[::-1], np.arange(d)] = self.order[::-1] + 1
        pairs: list[list[pv.Bicop]] = [[] for _ in range(trees)]
        tree_of_edge = [tree for k in range(d) for tree in range(min(k, trees))]
        for tree, density in zip(tree_of_edge, self.densities, strict=True):
            pairs[tree].insert(0, pv.Bicop(family=pv.families.tll, parameters=density))
        return pv.Vinecop.from_structure(matrix=matrix, pair_copulas=pairs)

    @property
    def nbytes(self) -> int:
        return self.densities.nbytes + self._program.nbytes

    @cached_property
    def _program(self) -> Program:
        return Program.of(self.order, self.partners, self.densities)


def _peel(trees: list[list[Edge]], preference: list[int]) -> tuple[int, list[Edge]]:
    """Take out the last variable in `preference` that nothing is conditioned on, and its one edge in each tree."""
    ends = [[end for edge in tree for end in (edge.first, edge.second)] for tree in trees]
    conditioning = {preference[0]}.union(*(edge.given for edge in trees[-1]))
    leaves = [v for v in set(ends[-1]) - conditioning if all(tree.count(v) == 1 for tree in ends)]
    variable = max(leaves, key=preference.index)
    places = [tree.index(variable) // 2 for tree in ends]
    return variable, [tree.pop(place) for tree, place in zip(trees, places, strict=True)]
