"""Small tools for sampled signals that may hold faults."""

import numpy as np

from upcross.arrays import Array, Floats, Ints, Mask

LONGEST_PERIOD = 40.0  # s; anything slower is not a wind wave or a swell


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
    return float(np.quantile(sample, 0.9)) / 1.645 if len(sample) else 0.0


def wave_scales(eta: Array, step: float) -> tuple[float, float] | None:
    """Rough period (s) and standard deviation (m) of the waves; None where nothing swings.

    A second difference is largest at a lag of half a period. Unlike a count of crossings or a spectrum,
    its spread is blind to tide, drift, gaps and spikes.
    """
    longest = min(LONGEST_PERIOD / 2 / step, (len(eta) - 1) / 4)
    if longest < 1:
        return None
    lags = np.unique(np.geomspace(1, longest, 2 + int(8 * np.log(longest))).astype(np.int64))
    swings = []
    for lag in lags:
        at = np.linspace(lag, len(eta) - 1 - lag, min(len(eta), 8000)).astype(np.int64)
        swings.append(spread(eta[at - lag].astype(np.float64) - 2.0 * eta[at] + eta[at + lag]))
    best = int(np.argmax(swings / lags**0.15))  # the tilt prefers the first peak to its echoes
    return (2 * float(lags[best]) * step, swings[best] / 3.3) if swings[best] > 0 else None


def extend(values: Array, before: int, after: int) -> Floats:
    """Continue a signal past both ends by turning it about its end points, which keeps value and slope."""
    return np.pad(values.astype(np.float64), (before, after), mode="reflect", reflect_type="odd")
