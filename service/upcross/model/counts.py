"""How many events, components and extremes a fit works with."""

from typing import Final

MIN_EVENTS: Final = 200
MAX_N_PC: Final = 100
MIN_N_TAIL: Final = 10
FULL_SIZE: Final = 2000  # with fewer events, the paper's counts are scaled down


def scaled(count: int, n_events: int, *, least: int) -> int:
    """One of the paper's counts, shrunk in proportion where there are fewer than `FULL_SIZE` events."""
    return max(least, round(count * min(1.0, n_events / FULL_SIZE)))
