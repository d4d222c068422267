"""Small tools for sampled signals that may hold faults."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from upcross.arrays import Array, Ints, Mask

# Where a sampled signal rises through zero.


def upcrossings(signal: Array) -> Ints:
    """Each i with signal[i] <= 0 < signal[i + 1], where the signal came from below zero.

    A sample of exactly zero counts once if the signal passes through it, and not if it only touches it.
    """
    if signal.all():
        above = signal > 0
        return np.flatnonzero(above[1:] & ~above[:-1])
    signed = np.flatnonzero(signal)
    above = signal[signed] > 0
    return signed[1:][above[1:] & ~above[:-1]] - 1


def mean_period(signals: Iterable[tuple[Array, float]]) -> float | None:
    """Mean time between upcrossings within each (signal, step); None where none holds a whole wave."""
    time = 0.0
    waves = 0
    for signal, step in signals:
        found = upcrossings(signal)
        if len(found) > 1:
            ends = found[[0, -1]]
            first, last = ends + signal[ends] / (signal[ends] - signal[ends + 1])  # linear between samples
            time += float(last - first) * step
            waves += len(found) - 1
    return time / waves if waves else None


# Nine in ten centred Gaussian values lie within 1.645 standard deviations, and the other tenth may be faults.
DEVIATION_QUANTILE = 0.9
GAUSSIAN_QUANTILE = 1.645
THINNING_SAMPLES = 200_000  # a longer series is thinned before it is ranked; chosen for speed

LONGEST_PERIOD = 45.0  # s; the end of the search for a period, chosen to lie beyond any wind wave or swell
# Of LONGEST_PERIOD. A best period above it (40 s) is only the end of the search: the signal is slower still.
SEARCH_EDGE = 0.9
LAGS_PER_E_FOLD = 8  # lags are tried about 13% apart; chosen, since the period need only be rough
BENDS_PER_LAG = 4000  # chosen for speed; their deviation is then good to a few per cent
# The bend peaks again at 3, 5, ... half periods. This power of the lag is a chosen handicap, of 18% at the
# second peak, so that the first one wins in regular waves too.
LAG_TILT = 0.15
# The bend's deviation at half a period, over the elevation's. With r the autocorrelation it is
# sqrt(6 - 8 r(T/2) + 2 r(T)): 4 for a sine and 2.4 for white noise. The value for a sea is chosen between them.
BEND_GAIN = 3.3


@dataclass(frozen=True, eq=False)
class Spans:
    """Ranges of indices, in order. Iterating gives the first and the stop of each."""

    firsts: Ints  # shape (n,)
    stops: Ints  # shape (n,); one past the last index

    def __len__(self) -> int:
        return len(self.firsts)

    def __iter__(self) -> Iterator[tuple[int, int]]:
        return zip(self.firsts, self.stops, strict=True)

    @property
    def lengths(self) -> Ints:
        return self.stops - self.firsts

    def where(self, wanted: Mask) -> "Spans":
        return Spans(self.firsts[wanted], self.stops[wanted])

    def at_least(self, length: float) -> "Spans":
        return self.where(self.lengths >= length)

    def mask(self, count: int) -> Mask:
        """True within the spans, which must not overlap; shape (count,)."""
        edges = np.zeros(count + 1, np.int8)
        edges[self.firsts] += 1
        edges[self.stops] -= 1
        return np.cumsum(edges[:-1], dtype=np.int8) > 0


class WaveScales(NamedTuple):
    """The rough size of a run's waves, which faults are measured against."""

    period: float  # s
    sigma: float  # m; standard deviation of the elevation


def spans(mask: Mask) -> Spans:
    """Each unbroken span of True."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return Spans(firsts=edges[0::2], stops=edges[1::2])


def complete(series: Array) -> Mask:
    """Where every row of `series`, shape (k, n), has a value; shape (n,)."""
    return np.asarray(np.isfinite(series).all(axis=0))


def robust_deviation(values: Array) -> float:
    """The standard deviation of centred Gaussian values, shape (n,), unmoved by NaN or by a few wild ones."""
    stride = len(values) // THINNING_SAMPLES * 2 + 1
    sizes = np.abs(values[::stride])
    sizes = sizes[np.isfinite(sizes)]
    if not len(sizes):
        return 0.0
    rank = int(DEVIATION_QUANTILE * len(sizes))
    return float(np.partition(sizes, rank)[rank]) / GAUSSIAN_QUANTILE


def wave_scales(eta: Array, step: float) -> WaveScales | None:
    """The scales of `eta` (m), shape (n,), sampled every `step` (s); None where it holds no waves.

    The bend, or second difference, is largest at a lag of half a period. Unlike a count of crossings or a
    spectrum, its robust deviation is blind to tide, drift, gaps and spikes.
    """
    longest_lag = min(LONGEST_PERIOD / 2 / step, (len(eta) - 1) / 4)  # the record must hold two periods
    if longest_lag < 1:
        return None
    lag_count = 2 + int(LAGS_PER_E_FOLD * np.log(longest_lag))
    lags = np.unique(np.geomspace(1, longest_lag, lag_count).astype(np.int64))
    bends = [_usual_bend(eta, lag) for lag in lags]
    best = int(np.argmax(bends / lags**LAG_TILT))
    period = 2 * float(lags[best]) * step
    if bends[best] > 0 and period < SEARCH_EDGE * LONGEST_PERIOD:
        return WaveScales(period=period, sigma=bends[best] / BEND_GAIN)
    return None


def _usual_bend(eta: Array, lag: int) -> float:
    """The robust deviation (m) of the second difference over `lag` samples."""
    at = np.linspace(lag, len(eta) - 1 - lag, min(len(eta), BENDS_PER_LAG)).astype(np.int64)
    return robust_deviation(eta[at - lag].astype(np.float64) - 2.0 * eta[at] + eta[at + lag])


def skewness_of(series: Sequence[Array]) -> float:
    """Of centred series taken together."""
    squares, cubes = (sum(np.power(part, power, dtype=np.float64).sum() for part in series) for power in (2, 3))
    return float(cubes / squares**1.5 * math.sqrt(sum(map(len, series))))
