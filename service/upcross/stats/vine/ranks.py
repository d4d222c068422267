"""Measures of dependence that need ranks alone."""

import math

import numpy as np

from upcross._jit.decorators import fused_helper, helper, kernel
from upcross.arrays import Floats, Ints

_MOST_MOVES_PER_VALUE = 30  # of the insertion sort within buckets; past that a comparison sort is the safer
_MOST_ROUNDS = 100
_SETTLED = 1e-8


def rank(u: Floats, tie_keys: Ints | None = None) -> Ints:
    """Ranks from 0 of numbers in 0..1. Ties follow `tie_keys`, a permutation of 0..n-1, or else their order."""
    keys = np.arange(len(u)) if tie_keys is None else tie_keys
    ranks = np.empty_like(keys)
    if not _bucket_ranks(u, keys, ranks):
        ranks[np.lexsort((keys, u))] = np.arange(len(u))
    return ranks


@kernel
def _bucket_ranks(u: Floats, keys: Ints, ranks: Ints) -> bool:
    """Rank in linear time, as nearly uniform numbers allow. False if they are too crowded for that."""
    n = len(u)
    buckets = np.empty(n, np.uint32)
    ends = np.zeros(4 * n + 1, np.uint32)
    for i in range(n):
        buckets[i] = min(max(int(u[i] * 4 * n), 0), 4 * n)
    work = 0
    for bucket in buckets:
        ends[bucket] += 1
        work += ends[bucket]
    if work > _MOST_MOVES_PER_VALUE * n:
        return False
    total = 0
    for k in range(len(ends)):
        in_bucket = ends[k]
        ends[k] = total
        total += in_bucket
    order = np.empty(n, np.uint32)
    for i in range(n):
        order[ends[buckets[i]]] = i
        ends[buckets[i]] += 1
    for position in range(1, n):
        moved = order[position]
        place = position
        while place > 0:
            before = order[place - 1]
            if u[before] < u[moved] or (u[before] == u[moved] and keys[before] < keys[moved]):
                break
            order[place] = before
            place -= 1
        order[place] = moved
    for position in range(n):
        ranks[order[position]] = position
    return True


@kernel
def kendall_tau(x: Ints, y: Ints) -> float:
    """Kendall's tau of two rankings without ties, by counting inversions in a binary tree."""
    n = len(x)
    leaves = np.empty(n, np.uint32)
    depth = 1
    while 1 << depth < n:
        depth += 1
    for i in range(n):
        leaves[x[i]] = y[i] + (1 << depth)
    seen = np.zeros(2 << depth, np.uint32)
    one = np.uint64(1)
    inversions = np.uint64(0)
    for leaf in leaves:
        node = np.uint64(leaf)
        for _ in range(depth):  # a fixed depth and no branch: twice as fast as a Fenwick tree
            inversions += seen[node ^ one] * (~node & one)
            seen[node] += 1
            node >>= one
    return 1 - 4 * float(inversions) / (n * (n - 1.0))


@fused_helper
def _smooth(source: Floats, gather: Ints, target: Floats, sums: Floats) -> float:
    """One ACE step: `target` becomes the standardised running mean of `source[gather]`.

    Returns the correlation between the two.
    """
    n = len(source)
    half = math.ceil(n / 5)
    total = 0.0
    for i in range(n):
        total += source[np.uint64(gather[i])]
        sums[i + 1] = total
    middle = target[half : n - half]
    ahead = sums[2 * half + 1 :]
    for i in range(len(middle)):
        middle[i] = ahead[i] - sums[i]
    low = middle[0]
    high = middle[-1]
    for i in range(half):
        target[i] = low
        target[n - half + i] = high
    mean = 0.0
    square = 0.0
    product = 0.0
    for i in range(n):
        mean += target[i] / n
        square += target[i] * target[i]
        product += target[i] * (sums[i + 1] - sums[i])
    scale = 1 / math.sqrt(max(square - n * mean * mean, 1e-300) / (n - 1))
    for i in range(n):
        target[i] = (target[i] - mean) * scale
    return product * scale / (n - 1)


@helper
def maximal_correlation(x: Ints, y: Ints) -> float:
    """Maximal correlation of two rankings by alternating conditional expectations (Breiman and Friedman).

    The window, the start and the limit of 100 rounds are vinecopulib's. It stops at a change of 1e-8 where
    vinecopulib goes on to rounding error, which moves a pair's density by far less than the lattice does.
    """
    n = len(x)
    x_at_y = np.empty_like(x)
    y_at_x = np.empty_like(x)
    of_x = np.empty(n)
    of_y = np.empty(n)
    sums = np.zeros(n + 1)
    for i in range(n):
        x_at_y[y[i]] = x[i]
        y_at_x[x[i]] = y[i]
        of_x[i] = i / n - 0.5
    correlation = -2.0
    for _ in range(_MOST_ROUNDS):
        _smooth(of_x, x_at_y, of_y, sums)
        previous = correlation
        correlation = _smooth(of_y, y_at_x, of_x, sums)
        if abs(correlation - previous) < _SETTLED:
            break
    return correlation
