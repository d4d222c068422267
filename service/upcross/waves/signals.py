"""Small tools for sampled signals that may hold faults."""

import numpy as np

from upcross.arrays import Array, Ints, Mask

LONGEST_PERIOD = 45.0  # s; anything slower is not a wind wave or a swell


def spans(mask: Mask) -> Ints:
    """Start and stop of each unbroken span of True, shape (n, 2)."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def complete(series: Array) -> Mask:
    """Where every row of `series`, shape (k, n), has a value."""
    return np.asarray(np.isfinite(series).all(axis=0))


def spread(values: Array) -> float:
    """The standard deviation of centred Gaussian values, unmoved by NaN or by a few wild ones."""
    sample = np.abs(values[:: len(values) // 200_000 * 2 + 1])
    sample = sample[np.isfinite(sample)]
    rank = int(0.9 * len(sample))
    return float(np.partition(sample, rank)[rank]) / 1.645 if len(sample) else 0.0


def wave_scales(eta: Array, step: float) -> tuple[float, float] | None:
    """Rough period (s) and standard deviation (m) of the waves; None where there are none.

    A second difference is largest at a lag of half a period. Unlike a count of crossings or a spectrum,
    its spread is blind to tide, drift, gaps and spikes.
    """
    longest = min(LONGEST_PERIOD / 2 / step, (len(eta) - 1) / 4)
    if longest < 1:
        return None
    lags = np.unique(np.geomspace(1, longest, 2 + int(8 * np.log(longest))).astype(np.int64))
    swings = []
    for lag in lags:
        at = np.linspace(lag, len(eta) - 1 - lag, min(len(eta), 4000)).astype(np.int64)
        swings.append(spread(eta[at - lag].astype(np.float64) - 2.0 * eta[at] + eta[at + lag]))
    best = int(np.argmax(swings / lags**0.15))  # the tilt prefers the first peak to its echoes
    period = 2 * float(lags[best]) * step
    return (period, swings[best] / 3.3) if swings[best] > 0 and period < 0.9 * LONGEST_PERIOD else None
