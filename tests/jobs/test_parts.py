import pytest

from upcross.jobs.attempt import seconds_left


@pytest.mark.parametrize(
    ("ages", "waiting", "expected"),
    [([0, 0], 5, 160), ([30, 10], 0, 30), ([30, 10], 1, 50), ([30, 10], 2, 70), ([100], 0, 10)],
)
def test_the_time_left_is_until_the_last_worker_ends(ages, waiting, expected):
    assert seconds_left(ages, waiting=waiting, each=40) == pytest.approx(expected)
