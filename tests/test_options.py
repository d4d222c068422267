from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from upcross.errors import InputError
from upcross.options import coefficients_in


@pytest.mark.parametrize("texts", [["5,15 2,5 0,8"], ["5,15; 2,5; 0,8"], ["5,15, 2,5, 0,8"], ["5.15,2.5,0.8"]])
def test_a_table_is_read_with_either_decimal_mark(texts):
    assert coefficients_in(texts) == [5.15, 2.5, 0.8]


def test_whole_numbers_and_a_plates_one_number():
    assert coefficients_in(["5,2,1"]) == coefficients_in(["5, 2 1"]) == coefficients_in(["5,2", "1"]) == [5, 2, 1]
    assert coefficients_in(["6,28"], is_one=True) == [6.28]


@pytest.mark.parametrize("texts", [["5,15,2,5,0,8"], ["5,1", "2,0"], ["6,28"], ["5,15 2.5"], ["five"]])
def test_commas_that_could_be_either_are_refused(texts):
    with pytest.raises(InputError, match="`coefficient` holds"):
        coefficients_in(texts)


@given(st.lists(st.floats(0, 1e4), min_size=1), st.sampled_from([",", ", ", " ", ";"]))
def test_numbers_with_points_come_back(numbers, separator):
    assert coefficients_in([separator.join(f"{number:.3f}" for number in numbers)]) == [round(n, 3) for n in numbers]


@given(st.text("0123456789.,; e-", max_size=12))
def test_any_text_is_read_or_refused(text):
    with suppress(InputError):
        assert all(isinstance(number, float) for number in coefficients_in([text]))
