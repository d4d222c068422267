"""The water entries within one stretch of record, found between its samples.

As in Hascoët, section 2.4, the series are interpolated by the modified Akima method (makima).
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.interpolate import Akima1DInterpolator, make_interp_spline
from scipy.signal import savgol_coeffs

from upcross.arrays import Array, Floats, Ints, Singles
from upcross.waves.crossings import upcrossings
from upcross.waves.records import Stretch
from upcross.waves.variables import POINTS

TIME_FRACTIONS = np.linspace(0, 1, POINTS)  # of an entry's duration, at which its curves are given

# Makima cuts the peaks off a coarse record, so one is first refined to this many samples a mean period. Chosen;
# `test_a_sine_wave_gives_its_closed_form` holds it at a buoy's 1.28 Hz.
FINE_SAMPLES_A_WAVE = 32
MOST_REFINEMENT = 8  # reaches that from four samples a wave; a chosen bound on the work for coarser records
BLOCK_SAMPLES = 2**16  # interpolated at once, which keeps the work in the cache
EDGE_SAMPLES = 32  # over which a block's edge is felt; a quintic spline forgets it by 0.43 a sample, so to 2e-12
LONGEST_ENTRY = 5  # mean periods; a chosen margin, since an entry lasts about a quarter of one
FEWEST_OVERLAPS = 4  # a block is at least this many times what it shares with the next, which bounds repeated work

BISECTIONS = 36  # place a crossing or a crest to 2^-36 = 1.5e-11 of a time step
DIP_SEARCHES = 3  # a chosen bound: each shortens an entry, which may show an earlier dip
SLOWEST_RISE = 1e-20  # m/s; chosen as zero to any wave, yet still positive as a float32

# Sixth-order differences of seven samples: the weights of the centred one by lag, and of all by position.
STENCIL_REACH = 3
STENCIL_SAMPLES = 2 * STENCIL_REACH + 1
CENTRED_WEIGHTS = {1: 3 / 4, 2: -3 / 20, 3: 1 / 60}
STENCILS = np.array([savgol_coeffs(STENCIL_SAMPLES, 6, deriv=1, pos=at, use="dot") for at in range(STENCIL_SAMPLES)])

Curve = Callable[[Floats], Floats]
"""A series as a function of position, in samples."""


class Entries(NamedTuple):
    """Curves of shape (n, 101), and times of shape (n,)."""

    u_n: Singles  # m/s
    s: Singles
    w_dot: Singles  # m/s2
    t_we: Floats  # s
    t_start: Floats  # s

    @classmethod
    def joined(cls, blocks: Sequence["Entries"]) -> "Entries":
        return cls(
            u_n=np.concatenate([block.u_n for block in blocks]),
            s=np.concatenate([block.s for block in blocks]),
            w_dot=np.concatenate([block.w_dot for block in blocks]),
            t_we=np.concatenate([block.t_we for block in blocks]),
            t_start=np.concatenate([block.t_start for block in blocks]),
        )


class _Windows(NamedTuple):
    """Where entries lie among the refined samples of a block."""

    start: Floats  # samples; shape (n,)
    length: Floats  # samples; shape (n,)
    eta_t: Floats  # m/s at TIME_FRACTIONS; shape (n, 101)


def differentiate(signal: Array, step: float) -> Floats:
    """d/dt of `signal`, shape (n,), by sixth-order differences, one-sided at the ends. Needs seven samples."""
    values = signal.astype(np.float64)

    def shifted(lag: int) -> Floats:
        return values[STENCIL_REACH + lag : len(values) - STENCIL_REACH + lag]

    head = STENCILS[:STENCIL_REACH] @ values[:STENCIL_SAMPLES]
    inner = sum(weight * (shifted(lag) - shifted(-lag)) for lag, weight in CENTRED_WEIGHTS.items())
    tail = STENCILS[-STENCIL_REACH:] @ values[-STENCIL_SAMPLES:]
    whole: Floats = np.concatenate([head, inner, tail])
    return whole / step


def find_entries(stretch: Stretch, *, height: float, tz: float) -> Iterator[Entries]:
    """Every whole entry from an upcrossing of `height` (m) to the first crest after it, block by block.

    `tz` (s) is the mean wave period.
    """
    count = len(stretch.eta)
    if count < STENCIL_SAMPLES:
        return
    refinement = min(math.ceil(FINE_SAMPLES_A_WAVE * stretch.step / tz), MOST_REFINEMENT)
    overlap = EDGE_SAMPLES + math.ceil(LONGEST_ENTRY * tz / stretch.step)
    size = max(BLOCK_SAMPLES // refinement, FEWEST_OVERLAPS * overlap)
    for first in range(0, count, size):
        own = slice(first, first + size)
        seen = slice(max(own.start - EDGE_SAMPLES, 0), own.stop + overlap)
        entries = _block_entries(stretch, height=height, own=own, seen=seen, refinement=refinement)
        if entries is not None:
            yield entries


def _block_entries(stretch: Stretch, *, height: float, own: slice, seen: slice, refinement: int) -> Entries | None:
    """The entries that begin among the samples `own`, from the wider `seen`; None if the block has no upcrossing."""
    surface = stretch.eta[seen].astype(np.float64) - height
    # Only crossings that the samples show: one that the spline alone makes may not have happened.
    crossings = upcrossings(surface)
    crossings = crossings[(crossings >= own.start - seen.start) & (crossings < own.stop - seen.start)]
    if not len(crossings):
        return None

    eta, s, w_dot = _refine(np.array([surface, stretch.s[seen], stretch.w_dot[seen]], np.float64), refinement)
    step = stretch.step / refinement
    windows = _windows(eta, differentiate(eta, step), _refined_crossings(eta, crossings, refinement))
    positions = _positions(windows.start, windows.length)
    slope = _makima(s)(positions)
    return Entries(
        u_n=(windows.eta_t / np.sqrt(1 + slope**2)).astype(np.float32),
        s=slope.astype(np.float32),
        w_dot=_makima(w_dot)(positions).astype(np.float32),
        t_we=windows.length * step,
        t_start=stretch.start + (seen.start * refinement + windows.start) * step,
    )


def _refine(series: Floats, refinement: int) -> Floats:
    """Sample `series`, shape (k, n), `refinement` times as finely, on a quintic spline."""
    if refinement == 1:
        return series
    count = series.shape[1]
    spline = make_interp_spline(np.arange(count), series, k=5, axis=1)
    fine: Floats = spline(np.arange((count - 1) * refinement + 1) / refinement)
    fine[:, ::refinement] = series  # an exact zero stays one
    return fine


def _refined_crossings(eta: Floats, crossings: Ints, refinement: int) -> Ints:
    """For each upcrossing of the recorded samples, the last sample of the refined `eta` in it that is not above 0."""
    last = (crossings + 1) * refinement - 1
    backwards = last[:, None] - np.arange(refinement)
    return np.asarray(last - np.argmax(eta[backwards] <= 0, axis=1))


def _windows(eta: Floats, eta_t: Floats, crossings: Ints) -> _Windows:
    """The entries that begin just after the samples `crossings`, and reach their crest within the block."""
    rate = _makima(eta_t)
    start = _bisect(_makima(eta), positive=crossings + 1, other=crossings)
    falling = np.flatnonzero(eta_t <= 0)
    next_falling = np.searchsorted(falling, start)
    has_crest = next_falling < len(falling)
    start = start[has_crest]
    after_crest = falling[next_falling[has_crest]]
    end = _bisect(rate, positive=np.maximum(start, after_crest - 1), other=after_crest)

    windows = _end_at_dips(rate, start, end)
    windows.eta_t[:, -1] = 0
    # What is left over only grazes the level, and is no entry at this sampling.
    rising = (windows.eta_t[:, :-1] > SLOWEST_RISE).all(axis=1) & (windows.length > 0)
    return _Windows(start=windows.start[rising], length=windows.length[rising], eta_t=windows.eta_t[rising])


def _end_at_dips(rate: Curve, start: Floats, end: Floats) -> _Windows:
    """The windows from `start` to `end`, each cut short where `rate` dips to zero between two rising samples."""
    length = end - start
    eta_t = rate(_positions(start, length))
    for _ in range(DIP_SEARCHES):
        stalled = eta_t[:, :-1] <= 0
        rows = np.flatnonzero(stalled.any(axis=1) & ~stalled[:, 0])
        if not len(rows):
            break
        point = stalled[rows].argmax(axis=1)
        before_dip = start[rows] + length[rows] * TIME_FRACTIONS[point - 1]
        in_dip = start[rows] + length[rows] * TIME_FRACTIONS[point]
        length[rows] = _bisect(rate, positive=before_dip, other=in_dip) - start[rows]
        eta_t[rows] = rate(_positions(start[rows], length[rows]))
    return _Windows(start=start, length=length, eta_t=eta_t)


def _positions(start: Floats, length: Floats) -> Floats:
    """Where each window's points lie, in samples; shape (n, 101)."""
    return start[:, None] + length[:, None] * TIME_FRACTIONS


def _makima(values: Floats) -> Curve:
    curve: Curve = Akima1DInterpolator(np.arange(len(values)), values, method="makima", extrapolate=True)
    return curve


def _bisect(curve: Curve, *, positive: Array, other: Array) -> Floats:
    """The positive side of a zero of `curve`, between positions where it is `positive` and where it is not."""
    for _ in range(BISECTIONS):
        middle = (positive + other) / 2
        is_positive = curve(middle) > 0
        positive = np.where(is_positive, middle, positive)
        other = np.where(is_positive, other, middle)
    return positive
