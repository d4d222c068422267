"""What a user should know before trusting a fit."""

from collections.abc import Iterator, Mapping

import numpy as np

from upcross.arrays import Floats
from upcross.design.exceedance import ExceedanceCurve
from upcross.model.counts import FULL_SIZE
from upcross.model.distribution import WaveDistribution
from upcross.model.fitting.calibration import R_PCA_LIMIT, extremes
from upcross.model.methods.interface import Method
from upcross.model.tails.curves import TailCurves
from upcross.model.tails.warnings import misfit_warning, tail_warnings
from upcross.warnings import HIGH, LOW, UNKNOWN, Code, CodedWarning
from upcross.waves.events.events import Events
from upcross.waves.variables import GRAVITY

_CHECKED_PROBABILITIES = (0.9, 0.5, 0.1, 0.01)
_ENOUGH_EVENTS = 20  # past a quantile of the data, for the model to be held to it
_STRAY = 0.1  # the relative error in such a quantile that is warned of
_COVERED = 0.8  # the least share of the extreme events that the tail region should hold
_RANKS_SHOWN = 10


def fit_warnings(
    events: Events,
    distribution: WaveDistribution,
    *,
    method: Method,
    features: Floats,
    tails: TailCurves,
    r_pca: Mapping[str, float],
    curves: Mapping[str, ExceedanceCurve],
) -> Iterator[CodedWarning]:
    """`features`, shape (d, n), are the events' own. `r_pca` and the model's `curves` are by proxy."""
    n = len(events)
    if n < FULL_SIZE:
        yield Code.few_events(
            f"Only {n:,} events, so the tail is poorly known.", f"Use {FULL_SIZE:,} or more for design values."
        )
    worst = max(r_pca, key=lambda name: r_pca[name])
    if r_pca[worst] >= R_PCA_LIMIT:
        yield Code.poor_components(
            f"The components do not reproduce the largest events: r_pca is {r_pca[worst]:.3f} for "
            f"{worst}, and should be below {R_PCA_LIMIT}.",
            "Raise n_pc, or smooth noisy records with low_pass.",
        )
    laplace = distribution.joint.margins.to_laplace(features)
    yield from _uncovered_extremes(events, distribution, laplace)
    yield from map(CodedWarning.of, method.warnings(distribution.joint))
    if method.corrects_tails:
        yield from tail_warnings(events, tails)
    else:
        yield from _misfit_margins(events, distribution, laplace)
    if distribution.breaking_limit is not None:
        yield from _censored_events(events, distribution.breaking_limit)
    yield from _stray_quantiles(events, curves)


def _uncovered_extremes(events: Events, distribution: WaveDistribution, laplace: Floats) -> Iterator[CodedWarning]:
    covered = distribution.joint.tail.covers(laplace[:, extremes(events)])
    if np.count_nonzero(covered) / len(covered) < _COVERED:
        yield Code.tail_ends_early(
            f"{np.count_nonzero(~covered)} of the {len(covered)} largest events in Kx_max are outside the tail "
            "region, where the model does not go beyond the data.",
            "Raise n_tail, or name more tail_models.",
        )


def _misfit_margins(events: Events, distribution: WaveDistribution, laplace: Floats) -> Iterator[CodedWarning]:
    """On Laplace margins, a large value is its own rarity but for a constant."""
    for feature, sign in distribution.joint.tail.conditions:
        yield from misfit_warning(distribution.basis.names[feature], np.sort(sign * laplace[feature]), events)


def _censored_events(events: Events, limit: float) -> Iterator[CodedWarning]:
    lowest = events.w_dot.min(axis=1) / GRAVITY
    ranks = 1 + np.flatnonzero(lowest[np.argsort(-events.responses["Kx_max"])] <= -limit)
    if len(ranks) > 0:
        shown = ", ".join(map(str, ranks[:_RANKS_SHOWN])) + (", ..." if len(ranks) > _RANKS_SHOWN else "")
        yield Code.breakers_censored(
            f"{len(ranks):,} of the data's own events pass the breaking limit of {limit:g} g, down to "
            f"{lowest.min():.2f} g; their ranks in Kx_max are {shown}. The filter censors such waves, which "
            "lowers design values.",
            "Raise breaking_limit if they are real.",
        )


def _stray_quantiles(events: Events, curves: Mapping[str, ExceedanceCurve]) -> Iterator[CodedWarning]:
    strays = []
    errors = []
    for name, curve in curves.items():
        for p in _CHECKED_PROBABILITIES:
            recorded = np.quantile(events.responses[name], 1 - p)
            if p * len(events) >= _ENOUGH_EVENTS and recorded > 0:
                error = float(curve.quantile(p) / recorded - 1)
                if abs(error) > _STRAY:
                    strays.append(f"{name} {error:+.0%} at exceedance {p:g}")
                    errors.append(error)
    if strays:
        yield Code.common_values_stray(
            f"The model strays from the data's common values: {', '.join(strays)}. Do not rely on it there.",
            bias=HIGH if min(errors) > 0 else LOW if max(errors) < 0 else UNKNOWN,
        )
