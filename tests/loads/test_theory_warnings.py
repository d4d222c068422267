import pytest

from upcross.loads.theory_warnings import NONLINEAR, SECOND_ORDER, at_height, warnings_of
from upcross.warnings import Code


@pytest.mark.parametrize(
    ("height", "words"),
    [
        (0, "At mean water, that put the load in two steep seas from 1% too low to 82% too high."),
        (2, "0.25 Hs, that put the load in two steep seas from 22% too low to 34% too high."),
        (4, "At 4 m above mean water, which is 0.50 Hs, that put the load in two steep seas 14 to 43% too low."),
        (6.83, "which is 0.85 Hs, that put the load in two steep seas 57 to 73% too low."),
        (9, "57 to 73% too low already at 0.85 Hs."),
    ],
)
def test_the_cost_of_second_order_is_for_the_height(height, words):
    other, cost = at_height([Code.other("Odd."), SECOND_ORDER], height, hs=8)
    assert other == "Odd."
    assert words in cost
    assert (cost.bias == "low", cost.severity == "critical") == (height >= 4, height > 6)


def test_records_cost_nothing_and_the_graver_theory_comes_first():
    assert warnings_of([None]) == []
    assert warnings_of(["nonlinear", None, "second-order", "nonlinear"]) == [SECOND_ORDER, NONLINEAR]
