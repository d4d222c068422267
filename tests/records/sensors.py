"""What sensors and loggers do to a true record."""

import numpy as np
from scipy.signal import butter, hilbert, sosfiltfilt


def significant(values, digits):
    """As a file in exponent form has them."""
    last_digit = 10.0 ** (np.floor(np.log10(np.abs(values.astype(float)) + 1e-300)) - digits + 1)
    return np.rint(values / last_digit) * last_digit


def low_passed(values, step, cutoff):
    """As basins filter their probes: by a fourth-order Butterworth filter, run both ways. `cutoff` is in Hz."""
    return sosfiltfilt(butter(4, cutoff, fs=1 / step, output="sos"), values)


def sample_and_hold(values, samples_an_update, rng=None, jitter=0.0):
    """A logger's rows from a sensor that updates more slowly. `jitter` is a share of its interval."""
    steps = np.full(int(len(values) / samples_an_update * 1.1) + 2, float(samples_an_update))
    if jitter:
        steps *= 1 + rng.uniform(-jitter, jitter, len(steps))
    updates = np.r_[0, np.cumsum(steps)]
    taken_at = updates[np.searchsorted(updates, np.arange(len(values)) + 1e-9) - 1]
    return np.interp(taken_at, np.arange(len(values)), values)


def laser(eta, step, rng, *, share=0.05, seconds=(0.8, 4.0), flicker=0.0, noise=0.0, selective=True):
    """A record in whole cm that holds its last value where it loses the surface, and where it is false.

    `share` of the samples are held, for spells within `seconds`. A `selective` sensor loses large waves most.
    """
    odds = np.abs(hilbert(eta - eta.mean())) ** 3 if selective else np.ones(len(eta))
    count = round(share * len(eta) * step / np.mean(seconds))
    recorded = np.round(eta + rng.normal(0, noise, len(eta)), 2)
    false = np.zeros(len(eta), bool)
    for last in np.sort(rng.choice(len(eta), count, p=odds / odds.sum())):
        hold = slice(last + 1, last + 1 + round(rng.uniform(*seconds) / step))
        recorded[hold] = np.round(recorded[last] + rng.uniform(-flicker, flicker, len(recorded[hold])), 2)
        false[hold] = True
    return recorded, false
