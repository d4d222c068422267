import json

import numpy as np
import pytest

from upcross.api.streaming.digits import fill_lists


def written(values):
    return bytes(fill_lists(b"[]", [np.array([values], np.float32)]))


def test_any_number_comes_back_to_the_bit():
    edges = (np.arange(255, dtype=np.uint32) << 23)[:, None] + np.array([0, 1, 2, 2**22, 2**23 - 1], np.uint32)
    bits = np.r_[edges.ravel(), np.random.default_rng(0).integers(255 << 23, size=200_000, dtype=np.uint32)]
    bits = np.r_[bits, bits | 1 << 31]
    back = json.loads(written(bits.view(np.float32)))
    assert {type(value) for value in back} == {float}
    np.testing.assert_array_equal(np.array(back, np.float32).view(np.uint32), bits)


def test_digits_are_the_shortest_as_numpy_gives_them():
    values = np.random.default_rng(1).normal(size=20_000).astype(np.float32)
    assert json.loads(written(values)) == [float(str(value)) for value in values]


def test_round_numbers_look_as_usual():
    text = written([0, -0.0, 1, 120, 0.1, -2.5, 1e-4, 1e-7, 3e20, np.nan])
    assert text == b"[0.0,-0.0,1.0,120.0,0.1,-2.5,0.0001,1.0e-07,3.0e+20,null]"


def test_a_frame_must_have_a_list_for_each_curve():
    with pytest.raises(ValueError, match="list for each"):
        fill_lists(b"[],[],[]", [np.zeros((2, 5), np.float32)])
