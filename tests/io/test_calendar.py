"""Records, climates and text share one calendar, which is Python's."""

import datetime

import numpy as np
import pyarrow as pa
from hypothesis import example, given
from hypothesis import strategies as st

from upcross.io.calendar import midnights, midnights_of_digits, seconds_of_origin
from upcross.io.formats.text_cells import _dates


@given(st.integers(1900, 2100), st.integers(0, 13), st.integers(0, 32))
@example(2021, 2, 31)
@example(2100, 2, 29)
@example(2020, 2, 29)
def test_every_way_of_writing_a_date_gives_the_same_day_or_none(year, month, day):
    try:
        expected = datetime.datetime(year, month, day, tzinfo=datetime.UTC).timestamp()
    except ValueError:
        expected = np.nan
    found = [
        midnights(*np.array([[year], [month], [day]], float)).item(),
        midnights_of_digits(np.array([1e4 * year + 100 * month + day]), 1950).item(),
        seconds_of_origin(f"{year}-{month}-{day}"),
        _dates(pa.array([f"{year}-{month:02}-{day:02}"]), 1950)[0].item(),
    ]
    if day < 32:  # or it would be the year
        day_first, _ = _dates(pa.array([f"{day:02}/{month:02}/{year}"]), 1950)
        found.append(day_first.item())
    np.testing.assert_array_equal(found, expected)
