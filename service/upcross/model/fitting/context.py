"""What holds while anything is fitted."""

from collections.abc import Iterator
from contextlib import contextmanager

from threadpoolctl import threadpool_limits

from upcross.errors import FitError, SamplingError, UpcrossError


@contextmanager
def fitting() -> Iterator[None]:
    """Keep BLAS on one thread, so that results do not depend on the cores, and make every failure a FitError."""
    try:
        with threadpool_limits(1, user_api="blas"):
            yield
    except SamplingError as error:
        raise FitError(str(error)) from error
    except UpcrossError:
        raise
    except ValueError as error:
        raise FitError(
            f"The events cannot be fitted: {error}. Check that they are of an irregular sea and do not repeat; "
            "otherwise change n_tail or tail_models, or leave them out to have them calibrated."
        ) from error
