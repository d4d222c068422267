"""Small tools for sampled signals that may hold faults."""

import numpy as np

from upcross.arrays import Array, Floats, Ints, Mask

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


def extend(values: Array, samples_a_wave: float, before: int, after: int) -> Floats:
    """Continue a centred wave record past both ends, smoothly, and let it die away.

    A mirror image would put a kink or an offset at each end, and filters would ring with it.
    """
    whole = values.astype(np.float64)
    tails = [_forecast(whole[::way], samples_a_wave, count) for way, count in ((-1, before), (1, after))]
    return np.concatenate([tails[0][::-1], whole, tails[1]])


def _forecast(values: Floats, samples_a_wave: float, count: int) -> Floats:
    """The expected continuation of a Gaussian sea of broad spectrum, given its last wave and a half."""
    wave = max(samples_a_wave, 4.0)

    def covariance(at: Array, known: Array) -> Floats:
        lag = (at[:, None] - known) / wave
        narrow, broad = (np.exp(-0.5 * (lag / width) ** 2) for width in (0.8, 0.2))
        return np.asarray(np.cos(2 * np.pi * lag) * (0.7 * narrow + 0.3 * broad))

    back = min(int(1.5 * wave), len(values) - 1)
    known = -np.arange(0, back + 1, max(int(wave / 16), 1))
    weights = np.linalg.solve(covariance(known, known) + 1e-3 * np.eye(len(known)), values[known - 1])
    ahead = np.arange(1, min(count, int(4 * wave)) + 1)
    forecast = np.zeros(count)
    forecast[: len(ahead)] = covariance(ahead, known) @ weights
    # What the fit leaves over is turned about the last sample, so that value and slope carry on.
    near = -np.arange(min(back, count) + 1)
    left = values[near - 1] - covariance(near, known) @ weights
    forecast[: len(near) - 1] += (2 * left[0] - left[1:]) * np.exp(-0.5 * (near[1:] / (0.2 * wave)) ** 2)
    return forecast
