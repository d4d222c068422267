"""Continue a wave record past its ends and across its gaps, so that filters do not ring there.

The constants are chosen, not fitted to a spectrum. tests/records/test_extension.py compares the continuation with
what a built-in sea does next.
"""

from functools import lru_cache

import numpy as np

from upcross.arrays import Array, Floats, Ints

# The sea's autocorrelation is taken as a cosine of the wave period, under the sum of two Gaussian envelopes.
NARROW_BAND_MEMORY = 0.8  # wave periods; standard deviation of the envelope of the spectrum's peak
BROAD_BAND_MEMORY = 0.2  # wave periods; the same for the shorter waves
NARROW_BAND_SHARE = 0.7  # of the variance
BROAD_BAND_SHARE = 0.3
NOISE_SHARE = 1e-3  # of the variance; without it the covariance of close samples is singular

FEWEST_SAMPLES_A_WAVE = 4.0  # a shorter period is raised to this, well clear of the two that a cosine needs
KNOWN_WAVES = 1.5  # how far back the forecast looks: about two of NARROW_BAND_MEMORY
KNOWN_SAMPLES_A_WAVE = 16  # a finer record is thinned towards this, which keeps the linear system small
FORECAST_WAVES = 4  # five of NARROW_BAND_MEMORY; the forecast has died away by then, and zeros follow
MISFIT_MEMORY = 0.2  # wave periods over which what the fit leaves over fades
# The variance of mean water, in that of the waves. Any large value serves: the samples around a gap then set it.
UNKNOWN_DATUM = 1e4


def extend(values: Array, samples_a_wave: float, *, before: int, after: int) -> Floats:
    """Continue a centred record, shape (n,), smoothly and let it die away; shape (before + n + after,).

    A mirror image would put a kink or an offset at each end, and filters would ring with it.
    """
    whole = values.astype(np.float64)
    head = _forecast(whole[::-1], samples_a_wave, before)[::-1]
    tail = _forecast(whole, samples_a_wave, after)
    return np.concatenate([head, whole, tail])


def across_gap(series: Array, first: int, stop: int, samples_a_wave: float) -> Floats:
    """The expected values of each of `series`, shape (k, n), from `first` up to `stop`; shape (k, stop - first).

    The samples on either side of the gap must be known. Those further away may be NaN, in every series alike.
    """
    wave = max(samples_a_wave, FEWEST_SAMPLES_A_WAVE)
    away = np.arange(0, int(KNOWN_WAVES * wave) + 1, max(int(wave / KNOWN_SAMPLES_A_WAVE), 1))
    known = _with_values(series, np.r_[first - 1 - away, stop + away])
    values = series[:, known].astype(np.float64)
    datum = values.mean(axis=1, keepdims=True)
    by_lag = _covariance_by_lag(wave)

    def covariance(samples: Ints) -> Floats:
        return np.asarray(by_lag.take(np.abs(samples[:, None] - known), mode="clip"))

    weights = np.linalg.solve(covariance(known) + NOISE_SHARE * np.eye(len(known)), (values - datum).T)

    def fit(samples: Ints) -> Floats:
        return np.asarray(datum + (covariance(samples) @ weights).T)

    length = stop - first
    inward = np.arange(1, length + 1)
    fade = _envelope(inward, MISFIT_MEMORY * wave) * (1 - inward / (length + 1))
    filled = fit(np.arange(first, stop))
    # What the fit leaves over is turned about each edge, as in a forecast.
    for edge, outward, gap in ((first - 1, -1, filled), (stop, 1, filled[:, ::-1])):
        beside = np.clip(edge + outward * np.arange(length + 1), 0, series.shape[1] - 1)
        misfit = series[:, beside] - fit(beside)
        turned = 2 * misfit[:, :1] - misfit[:, 1:]
        gap += np.where(np.isnan(turned), misfit[:, :1], turned) * fade
    return filled


@lru_cache(maxsize=1)
def _covariance_by_lag(samples_a_wave: float) -> Floats:
    """Of a sea on an unknown datum, from a lag of 0 samples until the waves are forgotten."""
    lags = np.arange(FORECAST_WAVES * samples_a_wave)
    return np.asarray(_correlation(lags, np.zeros(1), samples_a_wave)[:, 0] + UNKNOWN_DATUM)


def _with_values(series: Array, samples: Ints) -> Ints:
    within = samples[(samples >= 0) & (samples < series.shape[1])]
    return np.asarray(within[np.isfinite(series[0, within])])


def _forecast(values: Floats, samples_a_wave: float, count: int) -> Floats:
    """The expected next `count` samples of a Gaussian sea of broad spectrum, given the end of `values`.

    Offsets count from the last sample, which is at 0.
    """
    wave = max(samples_a_wave, FEWEST_SAMPLES_A_WAVE)
    back = min(int(KNOWN_WAVES * wave), len(values) - 1)
    known = -np.arange(0, back + 1, max(int(wave / KNOWN_SAMPLES_A_WAVE), 1))
    covariance = _correlation(known, known, wave) + NOISE_SHARE * np.eye(len(known))
    weights = np.linalg.solve(covariance, values[known - 1])

    ahead = np.arange(1, min(count, int(FORECAST_WAVES * wave)) + 1)
    forecast = np.zeros(count)
    forecast[: len(ahead)] = _correlation(ahead, known, wave) @ weights

    # What the fit leaves over is turned about the last sample, so that value and slope carry on.
    recent = -np.arange(min(back, count) + 1)
    misfit = values[recent - 1] - _correlation(recent, known, wave) @ weights
    turned = 2 * misfit[0] - misfit[1:]
    forecast[: len(turned)] += turned * _envelope(recent[1:], MISFIT_MEMORY * wave)
    return forecast


def _correlation(offsets: Array, known: Array, samples_a_wave: float) -> Floats:
    """Between the samples at `offsets`, shape (m,), and those at `known`, shape (k,); shape (m, k)."""
    lag = (offsets[:, None] - known) / samples_a_wave
    narrow = NARROW_BAND_SHARE * _envelope(lag, NARROW_BAND_MEMORY)
    broad = BROAD_BAND_SHARE * _envelope(lag, BROAD_BAND_MEMORY)
    return np.asarray(np.cos(2 * np.pi * lag) * (narrow + broad))


def _envelope(lag: Array, memory: float) -> Floats:
    return np.asarray(np.exp(-0.5 * (lag / memory) ** 2))
