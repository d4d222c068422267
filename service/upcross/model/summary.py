"""What a model says of itself: its choices, its scores and its lineage.

The names of these fields are stored in artifacts.
"""

from dataclasses import dataclass

from upcross.model.fitting.clustering import Clustering
from upcross.model.options import FitOptions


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
class Summary:
    options: FitOptions  # as asked for
    n_events: int
    n_tail: int
    scores: Scores
    rejection_rates: dict[str, dict[str, dict[str, float]]]  # by filter, region and cause
    clustering: dict[str, Clustering]
    r_pca_scan: list[list[float]]  # [n_pc - 1][proxy]; empty where n_pc was given
    candidates: list[Candidate]  # may be empty where n_tail was not searched
    warnings: list[str]
    dataset_sha256: str
    packages: dict[str, str]
    sampler_version: int
