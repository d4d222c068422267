"""Mean water that moves: tide, a drifting sensor, a datum that was reset.

The constants are chosen to separate those from the set-down under wave groups, which belongs to the sea.
`test_moving_mean_water_is_removed` and `test_a_clean_record_is_left_as_it_is` hold the two sides.
"""

import math
from typing import NamedTuple

import numpy as np

from upcross.arrays import Array, Floats
from upcross.records.signals import Spans

WINDOW_WAVES = 8  # wave periods in one reading of mean water; a Hann taper this long passes almost no wave
FEWEST_WINDOW_SAMPLES = 8  # a floor for records of about a sample a wave
# Standard deviation of the Gaussian kernel that smooths the readings: 12 waves. Its gain is a half at a period
# of pi sqrt(2 / ln 2) = 5.3 times that, or about 60 waves.
SMOOTHING_WINDOWS = 1.5
SMOOTHING_REACH = 12  # readings on each side; at half a window apart, four standard deviations of the kernel
OWN_WINDOWS = 3  # a stretch this long has five readings, enough for a mean water of its own
SHORT_READING_POWER = 3  # waves leak into a reading shorter than a window, so its weight is its length to this power
SLOPE_RIDGE = 0.003  # windows^2; added to the variance of the times, so that a lone reading has a slope of zero


class _Readings(NamedTuple):
    """Tapered means of the elevation. Each field has shape (m,)."""

    times: Floats  # time steps from the start of the run
    heights: Floats  # m
    weights: Floats  # 1 for a whole window


class _Curve(NamedTuple):
    """Mean water at the times of some readings. Each field has shape (m,)."""

    times: Floats  # time steps from the start of the run
    heights: Floats  # m
    slopes: Floats  # m a time step

    def at(self, times: Floats) -> Floats:
        """Interpolate, and carry on along the slope at each end."""
        before = np.minimum(times - self.times[0], 0)
        after = np.maximum(times - self.times[-1], 0)
        beyond = self.slopes[0] * before + self.slopes[-1] * after
        return np.asarray(np.interp(times, self.times, self.heights) + beyond)


def moving_mean_water(eta: Array, stretches: Spans, *, starts: Floats, samples_a_wave: float) -> Floats:
    """Mean water (m) under each sample of `eta`, shape (n,); NaN outside `stretches`.

    `starts` holds the time of each stretch's first sample, in time steps from the start of the run.
    A long stretch has its own mean water, since a datum can move in a gap. Short ones borrow from the others.
    """
    mean_water = np.full(len(eta), np.nan)
    if not len(stretches):
        return mean_water
    window = max(int(WINDOW_WAVES * samples_a_wave), FEWEST_WINDOW_SAMPLES)
    readings = [_read(eta[first:stop], start, window) for (first, stop), start in zip(stretches, starts, strict=True)]
    shared = _smooth(_joined(readings), window)
    for (first, stop), start, own in zip(stretches, starts, readings, strict=True):
        curve = _smooth(own, window) if stop - first >= OWN_WINDOWS * window else shared
        mean_water[first:stop] = curve.at(start + np.arange(stop - first))
    return mean_water


def _read(eta: Array, start: float, window: int) -> _Readings:
    """Means over `window` samples that overlap by half or more, tapered so that waves do not leak into them."""
    size = min(window, len(eta))
    last = len(eta) - size
    firsts = np.linspace(0, last, 1 + math.ceil(2 * last / size)).astype(np.int64)
    taper = np.hanning(size + 2)[1:-1]
    return _Readings(
        times=start + firsts + (size - 1) / 2,
        heights=np.lib.stride_tricks.sliding_window_view(eta, size)[firsts] @ (taper / taper.sum()),
        weights=np.full(len(firsts), (size / window) ** SHORT_READING_POWER),
    )


def _joined(readings: list[_Readings]) -> _Readings:
    return _Readings(
        times=np.concatenate([part.times for part in readings]),
        heights=np.concatenate([part.heights for part in readings]),
        weights=np.concatenate([part.weights for part in readings]),
    )


def _smooth(readings: _Readings, window: int) -> _Curve:
    """Local linear regression at each reading, which follows a tide to a run's ends."""
    count = len(readings.times)
    near = np.arange(count)[:, None] + np.arange(-SMOOTHING_REACH, SMOOTHING_REACH + 1)
    exists = (near >= 0) & (near < count)
    near = np.clip(near, 0, count - 1)
    heights = readings.heights[near]
    lags = (readings.times[near] - readings.times[:, None]) / window
    weights = np.where(exists, readings.weights[near], 0.0) * np.exp(-0.5 * (lags / SMOOTHING_WINDOWS) ** 2)
    weights /= weights.sum(axis=1, keepdims=True)

    mean_lag = (weights * lags).sum(axis=1)
    mean_height = (weights * heights).sum(axis=1)
    lags -= mean_lag[:, None]
    covariance = (weights * lags * (heights - mean_height[:, None])).sum(axis=1)
    variance = (weights * lags**2).sum(axis=1)
    slope = covariance / (variance + SLOPE_RIDGE)  # m a window
    return _Curve(times=readings.times, heights=mean_height - slope * mean_lag, slopes=slope / window)
