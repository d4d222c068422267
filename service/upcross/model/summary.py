"""What is recorded of a fit."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from upcross.arrays import Floats, Ints
from upcross.events.events import Events
from upcross.model.options import FitOptions
from upcross.options import Theory
from upcross.warnings import Code, CodedWarning, Warnings

# How far successive events are from independent.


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


# What a model says of itself: its choices, its scores and its lineage.
#
# The names of these fields are stored in artifacts.


@dataclass(frozen=True)
class Scores:
    r_pca: dict[str, float]
    r_mod: dict[str, float]
    delta_q: float


@dataclass(frozen=True)
class Candidate:
    """One n_tail that was tried, with the tail models chosen for it and its score on Kx_max."""

    n_tail: int
    tail_models: tuple[str, ...]
    r_mod: float


@dataclass(frozen=True)
class Simulation:
    """The built-in sea that a model was trained on. It lacks ripples, so only `tp` ties it to a real sea state."""

    hs: float  # m; of a second-order sea's linear part
    tp: float  # s
    gamma: float
    cutoff: float | None  # rad/s; None for the nonlinear sea

    @classmethod
    def of(cls, events: Events) -> Self | None:
        """None for records, and for events that were uploaded without the settings that made them."""
        choices = events.choices
        if events.theory is None or "tp" not in choices:
            return None
        return cls(float(choices["hs"]), float(choices["tp"]), float(choices["gamma"]), events.cutoff)


@dataclass(frozen=True)
class Summary:
    options: FitOptions  # as asked for
    n_events: int
    n_tail: int
    scores: Scores
    rejection_rates: dict[str, dict[str, dict[str, float]]]  # by filter, region and cause
    clustering: dict[str, Clustering]
    r_pca_scan: list[list[float]]  # [n_pc - 1][proxy]; empty where n_pc was given
    candidates: list[Candidate]  # may be empty where n_tail was not searched
    warnings: Warnings
    dataset_sha256: str
    packages: dict[str, str]
    sampler_version: int
    simulation: Simulation | None = None  # None for records, and in format 1
    theory: Theory | None = None  # None for records, and in format 1, which does not know
