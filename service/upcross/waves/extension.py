"""Continue a wave record past its ends, so that filters do not ring there."""

import numpy as np

from upcross.arrays import Array, Floats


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
