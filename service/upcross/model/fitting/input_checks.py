"""Refuse events that no stochastic model should be fitted to."""

from itertools import combinations

import numpy as np

from upcross.arrays import Floats
from upcross.errors import FitError
from upcross.model.tails.variables import i_uns
from upcross.waves.columns import elevation
from upcross.waves.events.events import Events
from upcross.waves.responses import PROXIES
from upcross.waves.variables import CURVES

_LEAST_VARIETY = 0.2  # of crest heights, as interquartile range over median; 0.77 in a Rayleigh sea
_SAMPLE = 2000  # events are enough to see exact dependence
_SAME_RANKS = 0.9999  # a rank correlation that no two features of a real sea reach
# The least eigenvalue of some signals' correlations, below which they are dependent. The elevation is integrated
# from u_n, so it carries the error of a derivative; the others are exact.
_DEPENDENT = 1e-8
_DEPENDENT_WITH_ETA = 1e-4


def check_events(events: Events, *, m_tail: int) -> None:
    """Raise `FitError` for a constant signal, regular waves, dependent columns or loads of the wrong sign."""
    for name in CURVES:
        curves = getattr(events, name)
        if curves.std(dtype=np.float64) <= 1e-6 * np.abs(curves).max():
            raise FitError(
                f"{name} is constant, at {curves[0, 0]:.3g}, and a fit needs it to vary. Check which columns were "
                "read, or upload the elevation alone to have s and w_dot estimated."
            )
    low, median, high = np.quantile(i_uns(events), [0.25, 0.5, 0.75])
    if high - low < _LEAST_VARIETY * median:
        raise FitError(
            f"The waves are regular: half of all crests lie within {(high - low) / median:.1%} of each other, and "
            f"a fit needs a spread of {_LEAST_VARIETY:.0%} or more. Use records of an irregular sea."
        )
    _refuse_dependent_columns(events.take(np.arange(0, len(events), max(1, len(events) // _SAMPLE))))
    for name in PROXIES:
        positive = np.count_nonzero(events.responses[name] > 0)
        if positive < max(m_tail, len(events) // 4):
            raise FitError(
                f"{name} is positive in only {positive} of {len(events)} events, where nearly all should be: the "
                "slope has the wrong sign. s is -d(eta)/dx for waves that travel towards +x; negate that column, "
                "or name it eta_x."
            )


def check_features(features: Floats, names: list[str]) -> None:
    """Raise `FitError` if one feature is a monotone function of another, since such a pair has no density."""
    sample = features[:, :: max(1, features.shape[1] // _SAMPLE)]
    correlation = np.abs(np.triu(np.corrcoef(sample.argsort().argsort()), 1))
    if correlation.max() > _SAME_RANKS:
        first, second = np.unravel_index(correlation.argmax(), correlation.shape)
        raise FitError(
            f"The features {names[first]} and {names[second]} are perfectly dependent: the waves differ in height "
            "alone. A fit needs waves that also differ in period and shape, as those of an irregular sea do."
        )


def _refuse_dependent_columns(events: Events) -> None:
    signals = {"eta": elevation(events.columns(), 0.0)} | {name: getattr(events, name) for name in CURVES}
    names = list(signals)
    correlation = np.corrcoef([values.ravel() for values in signals.values()])
    for group in [*combinations(names, 2), ("eta", "s", "w_dot")]:
        places = [names.index(name) for name in group]
        least = np.linalg.eigvalsh(correlation[np.ix_(places, places)]).min()
        if least < (_DEPENDENT_WITH_ETA if "eta" in group else _DEPENDENT):
            raise FitError(
                f"{' and '.join(group)} are perfectly dependent, and a fit needs each to carry "
                "information of its own. Check which columns were read, and that the waves differ in period; or "
                "upload the elevation alone to have s and w_dot estimated."
            )
