"""Checks of the numbers that callers pass as options."""

import math

from upcross.errors import InputError


def require_positive(**options: float | None) -> None:
    """Refuse any option that is set, and is not a finite number within 1e-9..1e9."""
    for name, value in options.items():
        if value is not None and not 1e-9 <= value <= 1e9:
            raise InputError(f"`{name}` is {value}. Set it to a positive number, from 1e-9 to 1e9.")


def require_not_negative(**options: float) -> None:
    for name, value in options.items():
        if not 0 <= value < math.inf:
            raise InputError(f"`{name}` is {value}. Set it to 0 or a positive number.")
