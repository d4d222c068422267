"""Choose a regular vine tree by tree and fit its pairs (Dissmann et al., 2013)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree

from upcross.arrays import Floats, Ints
from upcross.stats.vine.kernels import conditionals, tabulate
from upcross.stats.vine.pair import fit_pair
from upcross.stats.vine.ranks import kendall_tau, rank
from upcross.threads import thread_map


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


_Link = tuple[int, int, int, int]  # two nodes, and the variable that each brings


def select_trees(u: Floats, roots: Sequence[int], depth: int, threads: int | None) -> list[list[Edge]]:
    """`depth` trees on `u`, (d, n): stars around `roots` first, then the trees of largest |tau|."""
    nodes = [_Node.of(frozenset([variable]), {variable: column}) for variable, column in enumerate(u)]
    trees = []
    for level in range(depth):
        links = _allowed_links(nodes)
        if level < len(roots):
            links = [link for link in links if roots[level] in link[2:]]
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
    return [(a, b, x, y) for met in meetings.values() for (a, x), (b, y) in combinations(met, 2)]


def _strongest_tree(nodes: list[_Node], links: list[_Link], threads: int | None) -> list[_Link]:
    if len(links) == len(nodes) - 1:
        return links
    costs = np.zeros((len(nodes), len(nodes)))

    def weigh(share: list[_Link]) -> None:
        for a, b, x, y in share:
            costs[a, b] = 2 - abs(kendall_tau(nodes[a].ranks[x], nodes[b].ranks[y]))

    thread_map(weigh, [links[start : start + 8] for start in range(0, len(links), 8)], threads)
    chosen = minimum_spanning_tree(costs).toarray()
    return [link for link in links if chosen[link[0], link[1]] or chosen[link[1], link[0]]]


def _fit_link(nodes: list[_Node], link: _Link) -> tuple[Edge, _Node]:
    a, b, x, y = link
    u = nodes[a].values[x]
    v = nodes[b].values[y]
    density = fit_pair(u, v)
    values = dict(zip((x, y), conditionals(tabulate(np.array([density.T, density])), u, v), strict=True))
    edge = Edge(x, y, nodes[a].variables - {x}, density)
    return edge, _Node.of(nodes[a].variables | {y}, values)
