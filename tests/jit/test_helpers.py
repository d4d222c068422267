import numba
import numpy as np

from upcross._jit.decorators import fused_kernel, helper


@helper
def _scaled(values, factor):
    out = np.empty(len(values))
    for i in range(len(values)):
        out[i] = values[i] * factor
    return out


@helper
def _cancelled(large, small):
    return (large + small) - large


def test_a_helper_takes_names_and_several_types_and_hands_over_what_it_allocates():
    @numba.njit
    def outer(values):
        return _scaled(factor=2, values=values), _scaled(_scaled(values, 0.5), factor=3.0)

    doubled, other = outer(np.arange(3))
    assert (doubled.tolist(), other.tolist()) == ([0, 2, 4], [0, 1.5, 3])


def test_a_strict_helper_stays_strict_in_a_kernel_that_is_not():
    @fused_kernel
    def outer(large, small):
        return _cancelled(large, small), (large + small) - large

    assert outer(1e30, 1.0) == (0.0, 1.0)
