"""What a model says of itself: its choices, its scores and its lineage.

The names of these fields are stored in artifacts.
"""

from dataclasses import dataclass
from typing import Self

from upcross.model.fitting.clustering import Clustering
from upcross.model.options import FitOptions
from upcross.options import Theory
from upcross.warnings import Warnings
from upcross.waves.events.events import Events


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
