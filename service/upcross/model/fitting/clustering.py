"""How far successive events are from independent."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from upcross.arrays import Floats, Ints
from upcross.warnings import Code, CodedWarning

_LAGS = 10
_RUN_LENGTH = 4  # an extreme within this many events of the last belongs to its cluster
_CLUSTERED = 0.85  # of the index that independent events would give
_LEAST_EXTREMES = 20


@dataclass(frozen=True)
class Clustering:
    autocorrelation: list[float]  # at lags 1..10, within runs
    extremal_index: float  # clusters per extreme, among the largest 1% (runs estimator)

    @classmethod
    def of(cls, values: Floats, run: Ints) -> Self:
        """From one response of the events in order, and the run of each; both have shape (n,)."""
        centred = (values - values.mean()) / values.std()
        correlations = []
        for lag in range(1, _LAGS + 1):
            same_run = run[lag:] == run[:-lag]
            products = (centred[lag:] * centred[:-lag])[same_run]
            correlations.append(float(products.sum() / max(len(products), 1)))
        places = np.sort(np.argsort(values)[-_extreme_count(len(values)) :])
        starts_a_cluster = (np.diff(places) > _RUN_LENGTH) | (np.diff(run[places]) != 0)
        return cls(correlations, extremal_index=float((1 + np.count_nonzero(starts_a_cluster)) / len(places)))


def _extreme_count(n_events: int) -> int:
    return max(_LEAST_EXTREMES, n_events // 100)


def clustering_warnings(clustering: dict[str, Clustering], n_events: int) -> Iterator[CodedWarning]:
    independent = (1 - _extreme_count(n_events) / n_events) ** _RUN_LENGTH
    clustered = [
        f"{name} {found.extremal_index:.2f}"
        for name, found in clustering.items()
        if found.extremal_index < _CLUSTERED * independent
    ]
    if clustered:
        yield Code.extremes_grouped(
            f"Extremes come in groups (extremal index: {', '.join(clustered)}). Storm maxima assume independent "
            "events, which errs on the high side; use a block bootstrap for intervals."
        )
