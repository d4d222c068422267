"""Mean water that moves: tide, a drifting sensor, a datum that was reset."""

import numpy as np

from upcross.arrays import Array, Floats, Ints

WINDOW = 8  # wave periods in one reading of the water level
SMOOTHING = 1.5  # windows; the standard deviation of the kernel that smooths those readings
OWN = 3  # windows that a stretch needs to have a level of its own


def water_level(eta: Array, pieces: Ints, starts: Floats, samples_a_wave: float) -> Floats:
    """The slowly moving level under each sample; NaN outside `pieces`, whose `starts` are times in steps.

    It follows what is slower than about 60 wave periods, and so leaves the set-down under wave groups.
    A long stretch has its own level, since a datum can move in a gap. Short ones borrow from the others.
    """
    width = max(int(WINDOW * samples_a_wave), 8)
    readings = [_readings(eta[a:b], start, width) for (a, b), start in zip(pieces, starts, strict=True)]
    everywhere = np.concatenate(readings, axis=1)
    shared = _smooth(everywhere, width)
    level = np.full(len(eta), np.nan)
    for (first, stop), start, own in zip(pieces, starts, readings, strict=True):
        times, (value, slope) = (
            (own[0], _smooth(own, width)) if stop - first >= OWN * width else (everywhere[0], shared)
        )
        at = start + np.arange(stop - first)
        level[first:stop] = np.interp(at, times, value)
        level[first:stop] += slope[0] * np.minimum(at - times[0], 0) + slope[-1] * np.maximum(at - times[-1], 0)
    return level


def _readings(eta: Array, start: float, width: int) -> Floats:
    """Time, level and weight, shape (3, n), of overlapping tapered means, into which waves do not leak."""
    size = min(width, len(eta))
    firsts = np.linspace(0, len(eta) - size, 1 + -(-2 * (len(eta) - size) // size)).astype(np.int64)
    taper = np.hanning(size + 2)[1:-1]
    means = np.lib.stride_tricks.sliding_window_view(eta, size)[firsts] @ (taper / taper.sum())
    return np.stack([start + firsts + (size - 1) / 2, means, np.full(len(firsts), (size / width) ** 3)])


def _smooth(readings: Floats, width: int) -> tuple[Floats, Floats]:
    """Value and slope at each reading, by local linear regression, which follows a tide to a run's ends."""
    times, levels, weights = readings
    near = np.arange(len(times))[:, None] + np.arange(-12, 13)
    inside = (near >= 0) & (near < len(times))
    near = np.clip(near, 0, len(times) - 1)
    x = (times[near] - times[:, None]) / width
    w = inside * weights[near] * np.exp(-0.5 * (x / SMOOTHING) ** 2)
    w /= w.sum(axis=1, keepdims=True)
    centre = (w * x).sum(axis=1)
    mean = (w * levels[near]).sum(axis=1)
    x -= centre[:, None]
    slope = (w * x * (levels[near] - mean[:, None])).sum(axis=1) / ((w * x**2).sum(axis=1) + 0.003)
    return mean - slope * centre, slope / width
