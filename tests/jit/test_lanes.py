"""Lanes against NumPy, to the last bit. The vine's and the waves' tests cover them where they are used."""

import numba
import numpy as np
import pytest

from upcross._jit import lanes
from upcross._jit.lanes import LANES, as_bits, floor, load, put, sqrt, store, take, take_four, take_two, where


@numba.njit
def arithmetic(x, y, out):
    a = load(x, 1)
    b = load(y, 0)
    store(out, 0, (1 - a) * b + a / 3.0)
    store(out, LANES, where(a < b, sqrt(b), floor(a * 10)))
    return as_bits((a <= 0.25) | (a > b))


@numba.njit
def scatter(table, places, out):
    store(out, 0, take(table, places, 0))
    store(out, LANES, take_two(table, places, 0)[1])
    for k, column in enumerate(take_four(table, places, 0)):
        store(out, (2 + k) * LANES, column)
    put(table, places, 0, load(out, LANES))


def test_arithmetic_rounds_as_single_numbers_do():
    rng = np.random.default_rng(0)
    for _ in range(50):
        x = rng.random(LANES + 1)
        b = rng.random(LANES)
        a = x[1:]
        a[rng.integers(LANES)] = np.nan
        out = np.empty((2, LANES))
        bits = arithmetic(x, b, out)
        np.testing.assert_array_equal(out[0], (1 - a) * b + a / 3.0)
        np.testing.assert_array_equal(out[1], np.where(a < b, np.sqrt(b), np.floor(a * 10)))
        assert bits == ((a <= 0.25) | (a > b)) @ 2 ** np.arange(LANES)


def test_each_lane_visits_its_own_place():
    rng = np.random.default_rng(0)
    table = rng.random(60)
    places = rng.permutation(57)[:LANES].astype(np.int32)
    changed = table.copy()
    out = np.empty((6, LANES))
    scatter(changed, places, out)
    np.testing.assert_array_equal(out, table[places + np.array([[0], [1], [0], [1], [2], [3]])])
    table[places] = table[places + 1]
    np.testing.assert_array_equal(changed, table)


@pytest.mark.parametrize("precision", [np.float32, np.float64])
def test_an_aligned_copy_begins_on_a_cache_line(precision):
    for size in range(1, 20):
        values = np.arange(3.0 * size).reshape(3, size)
        copy = lanes.aligned(values, precision)
        assert (copy.ctypes.data % 64, copy.dtype) == (0, precision)
        np.testing.assert_array_equal(copy, values)
