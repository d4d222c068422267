"""Whatever the bytes, reading gives a sound climate or an `InputError`. UPCROSS_FUZZ makes the search longer."""

import random
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.io.climates.samples import WRITERS
from tests.io.climates.test_law import changed
from tests.io.test_fuzz import COPIES, damaged, with_files
from upcross.errors import InputError
from upcross.io.climates.files import read_climate
from upcross.io.climates.forms import Scatter, Series, StatedLaw
from upcross.io.formats.arrow import is_arrow

TEXTS = {
    "scatter": "Hs\\Tp,<6,6-8,8-10,Sum\n" + "".join(f"{row}-{row + 1},10,5.5,0,15.5\n" for row in range(25)),
    "states": "hs,tp,weight\n" + "2.5,7,0.02\n" * 50,
    "law": changed().replace(" ", " " * 30),
}
FOREIGN_WORDS = re.compile(r"\bruns?\b|elevation|`(eta_column|sample_rate)`")
CELLS = [
    *("hs", "tz", "T", "weight", "time", "year", "station", "Hs\\Tp", "Sum", "(m)", "#", '"', "", "-", "nan"),
    *("0", "1", "2.5", "7,5", "99", "1e308", "1e-320", "5%", "2-3", "<1", "9+", "1996-01-01-00", "1996010100", "12:00"),
    *("Swell", "qc", "lat", "Hs=1", "Tp4-6", ">0", ">1", "upper limit", "2012 01 01 00", "13/01/2012", "01/13/2012"),
]


def outcome(path, **options):
    """The refusal, or None once the climate is found sound."""
    try:
        content = read_climate(path, name="upload", **options).content
    except InputError as error:
        refusal = error
    else:
        assert_sound(content)
        return None
    assert str(path.parent) not in str(refusal)
    assert not FOREIGN_WORDS.search(str(refusal))
    return refusal


def assert_sound(content):
    if isinstance(content, StatedLaw):
        assert np.isfinite([content.shape, content.scale, *content.log_mean, *content.log_spread]).all()
    elif isinstance(content, Scatter):
        assert content.shares.shape == (len(content.hs_edges) - 1, len(content.period_edges) - 1)
        assert all(edges[0] >= 0 and (np.diff(edges) > 0).all() for edges in (content.hs_edges, content.period_edges))
        assert content.shares.sum() == pytest.approx(1)
        assert 0 < content.resolution < np.inf
    else:
        assert len(content.hs) == len(content.periods) > 0
        assert ((content.hs > 0) & (content.hs <= 30) & (content.periods > 0) & (content.periods <= 40)).all()
        if not isinstance(content, Series):
            assert (content.shares > 0).all()
            assert content.shares.sum() == pytest.approx(1)
        elif content.times is not None:
            assert (np.diff(content.times) > 0).all()


@pytest.mark.parametrize("form", [*WRITERS, *TEXTS])
def test_a_damaged_file_is_read_or_refused(path, form):
    WRITERS.get(form, lambda path: path.write_text(TEXTS[form]))(path)
    assert outcome(path) is None
    whole = path.read_bytes()
    luck = random.Random(form)
    for _ in range(COPIES):
        path.write_bytes(damaged(whole, luck))
        refusal = outcome(path)
        is_text = form in ("csv", "utf-16", *TEXTS) and not is_arrow(path.read_bytes())
        if is_text:  # here an unforeseen error could only be upcross's own
            assert refusal is None or refusal.__cause__ is None


@with_files
@given(
    header=st.sampled_from([[], ["hs", "tz"], ["time", "hs", "tp"], ["hs", "tz", "p"], ["Hs\\Tp", "5", "7"]]),
    lines=st.lists(st.lists(st.sampled_from(CELLS) | st.text(max_size=3), min_size=2, max_size=4), max_size=6),
    separator=st.sampled_from(",;\t "),
    repeats=st.sampled_from([1, 1, 70]),
    options=st.sampled_from([{}, {"period": "tp"}, {"period": "tz", "hs_column": 1, "period_column": 2}]),
    more=st.sampled_from([{}, {}, {"header_row": 2}, {"time_column": 1}, {"unit": "ft", "station": 1}]),
    above=st.lists(st.lists(st.sampled_from(CELLS), max_size=4), max_size=2),
)
def test_no_text_trips_the_parser(path, header, lines, separator, repeats, options, more, above):
    path.write_text("\n".join(map(separator.join, [*above, header, *lines * repeats])), "utf-8")
    options = options | more
    refusal = outcome(path, **options)
    assert refusal is None or refusal.__cause__ is None
