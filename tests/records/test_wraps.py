import numpy as np

from upcross.io.calendar import unwrapped

MINUTE = 60.0
T = 0.5 * np.arange(240)


def test_a_clock_that_starts_again_is_carried_on():
    np.testing.assert_array_equal(unwrapped((T + 20) % MINUTE, [MINUTE]), T + 20)


def test_runs_that_start_at_zero_and_last_just_one_period_stay_apart():
    np.testing.assert_array_equal(unwrapped(T % MINUTE, [MINUTE]), T % MINUTE)


def test_a_fall_of_another_size_is_left_alone():
    np.testing.assert_array_equal(unwrapped((T + 20) % 50, [MINUTE]), (T + 20) % 50)
