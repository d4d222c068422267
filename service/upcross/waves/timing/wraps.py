"""Clocks that start again, as at midnight, while the record carries on."""

from collections.abc import Sequence

import numpy as np

from upcross.arrays import Floats, Mask
from upcross.waves.timing.stamps import LONGEST_STEADY_STEP, SHORTEST_STEADY_STEP


def _usual_step(steps: Floats) -> float:
    forward = steps[steps > 0]
    return float(np.median(forward)) if len(forward) else np.nan


def _is_steady(steps: Floats, usual: float) -> Mask:
    return (steps >= SHORTEST_STEADY_STEP * usual) & (steps <= LONGEST_STEADY_STEP * usual)


def heals(t: Floats, seams: Mask) -> bool:
    """Whether `t`, shape (n,), takes its usual step across most of the `seams`, shape (n - 1,).

    A way of reading a clock is shown to be right by that, at the places where the plain numbers jump.
    """
    steps = np.diff(t)
    return bool(seams.any() and 2 * np.count_nonzero(_is_steady(steps[seams], _usual_step(steps))) > seams.sum())


def unwrapped(t: Floats, periods: Sequence[float]) -> Floats:
    """`t` carried on wherever it falls by one of the `periods`, less one time step. It is `t` itself if it never does.

    Times that begin at 0 are left alone: they count from the start of a run, and the next run starts again.
    """
    if not (np.diff(t[np.isfinite(t)]) < 0).any():
        return t
    timed = np.flatnonzero(np.isfinite(t))
    steps = np.diff(t[timed])
    usual = _usual_step(steps)
    added = np.zeros(len(steps))
    for period in periods:
        added[(steps < 0) & _is_steady(steps + period, usual)] = period
    if not added.any() or abs(t[timed[0]]) < LONGEST_STEADY_STEP * usual:
        return t
    carried = t.copy()
    carried[timed[1:]] += np.cumsum(added)
    return carried
