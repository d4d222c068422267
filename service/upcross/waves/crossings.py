"""Where a sampled signal rises through zero."""

from collections.abc import Iterable

import numpy as np

from upcross.arrays import Array, Ints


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
