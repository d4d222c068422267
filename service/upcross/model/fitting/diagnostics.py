"""What a user should know before trusting a fit."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from upcross.arrays import Floats, Ints
from upcross.design.exceedance import ExceedanceCurve
from upcross.model.counts import FULL_SIZE
from upcross.model.distribution import WaveDistribution
from upcross.model.fitting.calibration import R_PCA_LIMIT, extremes, m_tail
from upcross.model.methods.interface import Method
from upcross.waves.events.events import Events
from upcross.waves.variables import GRAVITY, RESPONSES

_LAGS = 10
_RUN_LENGTH = 4  # an extreme within this many events of the last belongs to its cluster
_CLUSTERED = 0.85  # of the index that independent events would give
_STRAY = 0.1
_COVERED = 0.8
_MISFIT = 3  # standard errors


@dataclass(frozen=True)
class Clustering:
    """How far successive events are from independent."""

    autocorrelation: list[float]  # at lags 1..10, within runs
    extremal_index: float  # clusters per extreme, among the largest 1% (runs estimator)

    @classmethod
    def of(cls, values: Floats, run: Ints) -> Self:
        centred = (values - values.mean()) / values.std()
        correlations = []
        for lag in range(1, _LAGS + 1):
            products = (centred[lag:] * centred[:-lag])[run[lag:] == run[:-lag]]
            correlations.append(float(products.sum() / max(len(products), 1)))
        places = np.sort(np.argsort(values)[-_extreme_count(len(values)) :])
        apart = (np.diff(places) > _RUN_LENGTH) | (np.diff(run[places]) != 0)
        return cls(correlations, float((1 + apart.sum()) / len(places)))


def _extreme_count(n_events: int) -> int:
    return max(20, n_events // 100)


def clustering_warnings(clustering: dict[str, Clustering], n_events: int) -> Iterator[str]:
    independent = (1 - _extreme_count(n_events) / n_events) ** _RUN_LENGTH
    low = {name: found.extremal_index for name, found in clustering.items()}
    if listed := [f"{name} {index:.2f}" for name, index in low.items() if index < _CLUSTERED * independent]:
        yield (
            f"Extremes come in groups (extremal index: {', '.join(listed)}). Storm maxima assume independent "
            "events, which errs on the high side; use a block bootstrap for intervals."
        )


def fit_warnings(
    events: Events,
    distribution: WaveDistribution,
    method: Method,
    features: Floats,
    r_pca: Floats,
    curves: Sequence[ExceedanceCurve],
) -> Iterator[str]:
    n = len(events)
    if n < FULL_SIZE:
        yield (
            f"Only {n:,} events: the calibration's counts are scaled down (M_tail {m_tail(n)}), and the tail is "
            f"poorly known. Use {FULL_SIZE:,} or more for design values."
        )
    if r_pca.max() >= R_PCA_LIMIT:
        yield (
            f"The components do not reproduce the largest events: r_pca is {r_pca.max():.3f} for "
            f"{RESPONSES[r_pca.argmax()]}, and should be below {R_PCA_LIMIT}. Raise n_pc, or smooth noisy records "
            "with low_pass."
        )
    yield from _tail_warnings(events, distribution, method, distribution.joint.margins.to_laplace(features))
    if distribution.breaking_limit is not None:
        yield from _breaking_warnings(events, distribution.breaking_limit)
    p = np.array([p for p in (0.9, 0.5, 0.1, 0.01) if p * n >= 20])
    for name, observed, curve in zip(RESPONSES, events.responses, curves, strict=True):
        model = curve.quantile(p)
        data = np.quantile(observed, 1 - p)
        if strays := [
            f"{ours / theirs - 1:+.0%} at exceedance {at:g}"
            for at, ours, theirs in zip(p, model, data, strict=True)
            if theirs > 0 and abs(ours / theirs - 1) > _STRAY
        ]:
            yield f"The model's {name} strays from the data's: {', '.join(strays)}. Do not rely on it there."


def _tail_warnings(events: Events, distribution: WaveDistribution, method: Method, laplace: Floats) -> Iterator[str]:
    covered = distribution.joint.tail.covers(laplace[:, extremes(events)])
    if covered.mean() < _COVERED:
        yield (
            f"{np.count_nonzero(~covered)} of the {len(covered)} largest events in Kx_max are outside the tail "
            "region, where the model does not go beyond the data. Raise n_tail, or name more tail_models."
        )
    yield from method.warnings(distribution.joint)
    # Under the fitted margins, the largest values exceed the next one by standard exponential amounts.
    count = min(50, len(events) // 20)
    for feature, sign in distribution.joint.tail.conditions:
        largest = np.sort(sign * laplace[feature])[-count - 1 :]
        spread = max(float(np.mean(largest[1:] - largest[0])), 1e-3)
        if abs(np.log(spread)) * np.sqrt(count) > _MISFIT:
            errs = "high, as where depth or breaking limits the waves" if spread < 1 else "low"
            name = distribution.basis.names[feature]
            yield (
                f"The {count} most extreme values of {name} spread {spread:.2f} times as far as "
                f"the fitted tail expects, so rare design values may be too {errs}. Compare with the other method, "
                "or lower n_tail."
            )


def _breaking_warnings(events: Events, limit: float) -> Iterator[str]:
    lowest = events.w_dot.min(axis=1) / GRAVITY
    ranks = 1 + np.flatnonzero(lowest[np.argsort(-events.responses[0])] <= -limit)
    if len(ranks):
        shown = ", ".join(map(str, ranks[:10])) + (", ..." if len(ranks) > 10 else "")
        yield (
            f"{len(ranks):,} of the data's own events pass the breaking limit of {limit:g} g, down to "
            f"{lowest.min():.2f} g; their ranks in Kx_max are {shown}. The filter censors such waves, which "
            "lowers design values. Raise breaking_limit if they are real."
        )
