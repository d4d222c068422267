"""What stops a fit, and what a user should know before trusting one."""

import math
from collections.abc import Iterator, Mapping
from itertools import combinations

import numpy as np

from upcross.arrays import Floats
from upcross.errors import FitError
from upcross.events.columns import elevation
from upcross.events.events import Events
from upcross.events.responses import PROXIES
from upcross.hazard.exceedance import ExceedanceCurve
from upcross.model.calibration import R_PCA_LIMIT, extremes
from upcross.model.distribution import WaveDistribution
from upcross.model.methods import FULL_SIZE, Method
from upcross.model.tail_curves import TailCurves, i_uns, peak_speeds
from upcross.model.tail_priors import LIMITED, MOST_STEEPNESS, dependence_of, looks_second_order
from upcross.options import Theory
from upcross.physics.variables import CURVES, GRAVITY
from upcross.warnings import HIGH, LOW, UNKNOWN, Code, CodedWarning, gravest_first

# Refuse events that no stochastic model should be fitted to.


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


# What a user should know of a model whose tails were corrected.


_MOST_TESTED = 50  # of the largest values, in the test of a tail
_MISFIT = 3  # standard errors
_STEEPENING_FROM = 0.22  # of the peak u_n over the phase speed, where a real sea parts from one of second order
_VERY_SHALLOW = 0.66  # a 1 / cosh(kd)^2, at kd = 0.67 for Tz. From there single waves break away and grow
_RARE = 1e-5
_FELT = 0.9  # of the limit of fronts, where breaking has taken about a third off the slope


def tail_warnings(events: Events, curves: TailCurves) -> Iterator[CodedWarning]:
    water = curves.water
    sea = events.sea
    if sea.depth is None and sea.kinematics == "estimated":
        yield Code.no_depth(
            "No `depth` was given, so the tail assumes deep water. Steep waves in shallow water would then have rare "
            "loads that are too low, by a fifth or more. Set `depth`, and train again."
        )
    elif sea.depth is None:
        assumed = "deep water" if math.isinf(water.depth) else f"a depth of about {water.depth:.3g} m"
        yield Code.no_depth(
            f"No `depth` was given, so the tail assumes {assumed}, from how fast the steepest fronts travel. That "
            "can move rare loads by about 10%, and by more if the slopes are not right. Set `depth`, and train again.",
            bias=UNKNOWN,
        )
    if sea.level > 0:
        yield Code.raised_level(
            "Above mean water, the tail leans on linear theory for how fast a wave passes the body. In steep, "
            "shallow seas that put uncommon loads up to a sixth too high. A model with no `level` answers for any "
            "`height`, and has all the waves to learn from."
        )
    if water.sech2_kd > _VERY_SHALLOW or water.steepness(sea.hs) > MOST_STEEPNESS:
        yield Code.very_shallow(
            "The water is very shallow for these waves, or they are steeper than any that the tail was learnt from. "
            "Rare loads may be too low, by more than their intervals say: in such water they were by up to 30%.",
            "Check them against longer records.",
        )
    rare_front = curves.peak.quantile(_RARE) / water.phase_speed
    if max(curve.posterior.probability_of(LIMITED) for curve in (curves.peak, curves.i_un)) > 0.5:
        yield Code.tail_ends_early(
            "The largest waves stop growing sooner than breaking explains, so the tail ends near them. If a probe "
            "was overtopped or a wavemaker was at its limit, rare design values are too low."
        )
    elif events.theory != Theory.second_order and rare_front > _FELT * curves.peak.posterior.limit:
        yield Code.tail_assumes_breaking(
            "The rarest fronts break, at a limit that comes from numerical solvers. Real fronts may grow steeper "
            "first, and rare loads would then be too low.",
            "A version with no breaking limit shows by how much.",
        )
    steepens = rare_front > _STEEPENING_FROM
    if steepens and events.theory is None and not _is_filtered(events) and looks_second_order(curves.peak.posterior):
        yield Code.tail_assumes_steepening(
            "The tail expects large fronts to steepen, as in a real sea, and these events do not show that they do. "
            "If they are from linear or second-order theory, rare loads are 10 to 15% above that theory's.",
            "The `reference` method expects nothing.",
        )
    yield from misfit_warning("the peak of u_n", curves.peak.cumulative_hazard(np.sort(peak_speeds(events))), events)
    yield from misfit_warning("I_un", curves.i_un.cumulative_hazard(np.sort(i_uns(events))), events)


def _is_filtered(events: Events) -> bool:
    return any(warning.has(Code.filtered_records) for warning in gravest_first(events.warnings))


def misfit_warning(name: str, cumulative_hazards: Floats, events: Events) -> Iterator[CodedWarning]:
    """`cumulative_hazards`, shape (n,), are those of all the events under a fitted tail, in rising order.

    If the tail is right, the largest exceed the next one by standard exponential amounts. Where stations share
    their wave groups, those amounts are worth fewer than their count.
    """
    count = min(_MOST_TESTED, len(cumulative_hazards) // 20)
    mean_excess = max(float(np.mean(cumulative_hazards[-count:] - cumulative_hazards[-count - 1])), 1e-3)
    if mean_excess < 1 and _is_filtered(events):
        return  # the filter has cut the largest short, and the dataset says that its loads are too low
    if abs(np.log(mean_excess)) * np.sqrt(count / dependence_of(events.theory)) > _MISFIT:
        errs = "high, as where depth or breaking limits the waves" if mean_excess < 1 else "low"
        yield Code.tail_misfit(
            f"The {count} most extreme values of {name} spread {mean_excess:.2f} times as far as "
            f"the fitted tail expects, so rare design values may be too {errs}.",
            "Compare with the other method, or lower n_tail.",
            bias=LOW if mean_excess > 1 else HIGH,
        )


# What a user should know before trusting a fit.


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
    """On Laplace margins, a large value is its own cumulative hazard but for a constant."""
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
