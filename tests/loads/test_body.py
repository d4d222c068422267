import contextlib
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.loads.test_forces import SEA
from upcross import InputError
from upcross.events.responses import PROXIES, responses_of
from upcross.loads.body import Body

CYLINDER = {"member": "cylinder", "diameter": 1.2}


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ({"height": 1.9}, "Give a height of 2 or more.*no `level`"),
        ({"height": math.nan}, "`height` is nan. Give a number from 2"),
        ({"height": "9"}, "Give a number"),
        ({"member": "brace"}, "Choose one of cylinder, section, plate"),
        ({"member": "cylinder"}, "needs its size. Give `diameter`"),
        ({"member": "cylinder", "diameter": -1}, "`diameter` is -1. Give a number from 0.0001 to 1000 m"),
        ({"member": "cylinder", "diameter": True}, "Give a number"),
        (CYLINDER | {"coefficient": 3.14}, "set `member` to section"),
        (CYLINDER | {"density": 0}, "`density` is 0"),
        ({"member": "section", "diameter": 1, "coefficient": [5]}, "Give `coefficient` twice or more"),
        ({"member": "section", "diameter": 1, "coefficient": [5, -1]}, "`coefficient` is -1"),
        ({"member": "section", "diameter": 1, "coefficient": [1] * 1002}, "at most 1,001"),
        ({"member": "section", "coefficient": [5, 1]}, "Give `diameter`"),
        ({"member": "plate", "diameter": 1}, "Leave that out"),
        ({"member": "plate", "coefficient": [1, 2]}, "Give one"),
        ({"member": "plate", "coefficient": 0}, "Give a positive value"),
        ({"height": 5, "diameter": 1}, "`diameter` is given, but no `member`"),
        ({"coefficient": 1}, "`coefficient` is given, but no `member`"),
        ({"density": 1000}, "`density` is given, but no `member`"),
    ],
)
def test_a_body_that_cannot_be_used_is_refused_with_the_remedy(options, remedy):
    with pytest.raises(InputError, match=remedy):
        Body.of(2.0, **options)


ANYTHING = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.sampled_from(["plate", "section", "cylinder", ""]),
    lambda inner: st.lists(inner, max_size=3),
    max_leaves=4,
)


@settings(max_examples=300)
@given(st.dictionaries(st.sampled_from(["height", "member", "diameter", "coefficient", "density"]), ANYTHING))
def test_any_options_give_a_body_that_its_own_options_give_again_or_a_refusal(options):
    with contextlib.suppress(InputError):
        body = Body.of(0.0, **options)
        assert body is None or Body.of(0.0, **body.options()) == body


def test_defaults_are_filled_in():
    assert Body.of(2.0) is None
    assert Body.of(2.0, member="plate").options() == {
        "height": 2.0,
        "member": "plate",
        "coefficient": [2 * math.pi],
        "density": 1025.0,
    }
    assert Body.of(0.0, height=np.float32(3), member="plate", coefficient=np.array([4])).coefficient == (4.0,)


@pytest.mark.parametrize(
    ("options", "added"),
    [
        ({}, []),
        ({"height": 0}, ["crest"]),
        ({"member": "plate"}, ["crest", "pressure"]),
        (CYLINDER, ["crest", "force", "force_x", "force_z", "impulse"]),
    ],
)
def test_each_member_has_its_own_responses(options, added):
    assert list(responses_of(Body.of(0.0, **options))) == [*PROXIES, *added]


def test_warnings_say_what_is_left_out_and_catch_a_wrong_unit():
    assert not list(Body(3.0).warnings(SEA))
    (left_out,) = Body.of(0.0, **CYLINDER).warnings(SEA)
    assert "drag, inertia, buoyancy" in left_out
    assert "not from a measured slam" in left_out
    _, density, diameter = Body.of(0.0, member="cylinder", diameter=120, density=1.025).warnings(SEA)
    assert "not that of water" in density
    assert "in metres" in diameter
