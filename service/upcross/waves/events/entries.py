"""The water entries within one stretch of record, found between its samples."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.interpolate import Akima1DInterpolator, make_interp_spline
from scipy.signal import savgol_coeffs

from upcross.arrays import Array, Floats, Singles
from upcross.waves.crossings import upcrossings
from upcross.waves.records import Stretch
from upcross.waves.variables import POINTS

FINE = 32  # samples a wave; makima cuts the peaks off a coarser record
BLOCK = 2**16  # samples interpolated at once, which keeps the work in the cache
MARGIN = 32  # samples over which a block's edge is felt
GRID = np.linspace(0, 1, POINTS)
SIXTH_ORDER = np.array([savgol_coeffs(7, 6, deriv=1, pos=at, use="dot") for at in range(7)])

Curve = Callable[[Floats], Floats]


class Entries(NamedTuple):
    """Curves of shape (n, 101), and times in s of shape (n,)."""

    u_n: Singles
    s: Singles
    w_dot: Singles
    t_we: Floats
    t_start: Floats


def differentiate(signal: Array, step: float) -> Floats:
    """Sixth-order differences, one-sided at the ends. Needs seven samples."""
    values = signal.astype(np.float64)
    inner = sum(
        weight * (values[3 + lag : len(values) - 3 + lag] - values[3 - lag : len(values) - 3 - lag])
        for lag, weight in ((1, 3 / 4), (2, -3 / 20), (3, 1 / 60))
    )
    whole: Floats = np.concatenate([SIXTH_ORDER[:3] @ values[:7], inner, SIXTH_ORDER[4:] @ values[-7:]])
    return whole / step


def find_entries(stretch: Stretch, height: float, tz: float) -> Iterator[Entries]:
    """Every whole entry from an upcrossing of `height` to the first crest after it, block by block."""
    count = len(stretch.eta)
    if count < len(SIXTH_ORDER):
        return
    factor = min(math.ceil(FINE * stretch.step / tz), 8)
    step = stretch.step / factor
    reach = MARGIN + math.ceil(5 * tz / stretch.step)  # no entry lasts five mean periods
    size = max(BLOCK // factor, 4 * reach)
    for first in range(0, count, size):
        low = max(first - MARGIN, 0)
        high = first + size + reach
        series = np.array([part[low:high] for part in (stretch.eta, stretch.s, stretch.w_dot)], np.float64)
        series[0] -= height
        eta, s, w_dot = _refine(series, factor)
        rise = differentiate(eta, step)
        # Only crossings that the samples show: one that the spline alone makes may not have happened.
        own = upcrossings(series[0])
        own = own[(own >= first - low) & (own < first + size - low)] * factor
        if len(own):
            below = eta[own[:, None] + np.arange(factor)] <= 0
            start, span, rate = _windows(eta, rise, own + factor - 1 - below[:, ::-1].argmax(axis=1))
            at = start[:, None] + span[:, None] * GRID
            slope = _makima(s)(at)
            yield Entries(
                u_n=(rate / np.sqrt(1 + slope**2)).astype(np.float32),
                s=slope.astype(np.float32),
                w_dot=_makima(w_dot)(at).astype(np.float32),
                t_we=span * step,
                t_start=stretch.start + (low * factor + start) * step,
            )


def _refine(series: Floats, factor: int) -> Floats:
    """Sample `factor` times as finely, on a quintic spline."""
    if factor == 1:
        return series
    count = series.shape[1]
    spline = make_interp_spline(np.arange(count), series, k=5, axis=1)
    fine: Floats = spline(np.arange((count - 1) * factor + 1) / factor)
    fine[:, ::factor] = series  # an exact zero stays one
    return fine


def _makima(values: Floats) -> Curve:
    curve: Curve = Akima1DInterpolator(np.arange(len(values)), values, method="makima", extrapolate=True)
    return curve


def _last_positive(curve: Curve, low: Array, high: Array) -> Floats:
    """Bisect between `low`, where the curve is positive, and `high`, where it is not."""
    for _ in range(36):
        middle = (low + high) / 2
        positive = curve(middle) > 0
        low = np.where(positive, middle, low)
        high = np.where(positive, high, middle)
    return low


def _windows(eta: Floats, rise: Floats, crossings: Array) -> tuple[Floats, Floats, Floats]:
    """Start and length in samples, and d(eta)/dt on the grid, of the entries that begin at `crossings`."""
    rate = _makima(rise)
    start = _last_positive(_makima(eta), crossings + 1, crossings)
    falling = np.flatnonzero(rise <= 0)
    following = np.searchsorted(falling, start)
    whole = following < len(falling)
    start = start[whole]
    after = falling[following[whole]]
    end = _last_positive(rate, np.maximum(start, after - 1), after)
    rates = rate(start[:, None] + (end - start)[:, None] * GRID)
    # The interpolant can dip to zero between two rising samples: the crest is then that dip.
    for _ in range(3):
        stalled = rates[:, :-1] <= 0
        rows = np.flatnonzero(stalled.any(axis=1) & ~stalled[:, 0])
        if not len(rows):
            break
        point = stalled[rows].argmax(axis=1)
        span = end[rows] - start[rows]
        end[rows] = _last_positive(rate, *(start[rows] + span * GRID[at] for at in (point - 1, point)))
        rates[rows] = rate(start[rows, None] + (end - start)[rows, None] * GRID)
    rates[:, -1] = 0
    # What is left over only grazes the level, and is no entry at this sampling.
    keep = (rates[:, :-1] > 1e-20).all(axis=1) & (end > start)
    return start[keep], (end - start)[keep], rates[keep]
