"""Counter-based uniform numbers: any row of a seed's sequence, at the same cost and with no state."""

import numpy as np

from upcross._jit.decorators import helper, kernel
from upcross.arrays import Floats, Ints

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


@helper
def _mix(state: np.uint64) -> np.uint64:
    """The SplitMix64 output function (Steele, Lea and Flood, 2014): a bijection with full avalanche."""
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


def uniforms(seed: int, stream: int, rows: Ints, count: int, *, first: int = 0) -> Floats:
    """`count` numbers in (0, 1) for each row, from its `first`, shape (count, n), set by (seed, stream, row) alone."""
    return _uniforms(seed, stream, rows, count, first)


@kernel
def _uniforms(seed: int, stream: int, rows: Ints, count: int, first: int) -> Floats:
    key = _mix(_mix(np.uint64(seed) + _GOLDEN) + np.uint64(stream) * _GOLDEN)
    states = np.empty(len(rows), np.uint64)
    for i in range(len(rows)):
        # The key enters twice, so that no seed's sequence is another's, shifted.
        states[i] = _mix(_mix(key + np.uint64(rows[i]) * _GOLDEN) ^ key)
    out = np.empty((count, len(rows)))
    for k in range(count):
        step = np.uint64(first + k + 1) * _GOLDEN
        for i in range(len(rows)):
            out[k, i] = (np.int64(_mix(states[i] + step) >> np.uint64(12)) + 0.5) * 2.0**-52
    return out
