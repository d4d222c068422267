"""Fitting a model, as a chain of short stages that a job can run one at a time."""

import hashlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from importlib.metadata import version
from typing import Self

import numpy as np
from threadpoolctl import threadpool_limits

from upcross.arrays import Floats
from upcross.errors import FitError, SamplingError, UpcrossError
from upcross.model.basis import Basis
from upcross.model.distribution import WaveDistribution
from upcross.model.fitting import calibration
from upcross.model.fitting.diagnostics import Clustering, clustering_warnings, fit_warnings
from upcross.model.fitting.hyperparameters import choose_basis, choose_distribution
from upcross.model.fitting.input_checks import screen, screen_features
from upcross.model.methods import DEFAULT_METHOD, METHODS
from upcross.model.model import Model
from upcross.model.options import FitOptions
from upcross.model.sampling.sampler import SAMPLER_VERSION
from upcross.model.sampling.weighted_draws import SCORES, WeightedDraws
from upcross.model.summary import Candidate, Scores, Summary
from upcross.stats.vine.vine import Vine
from upcross.waves.events.events import Events
from upcross.waves.variables import RESPONSES

_SCORE_BLOCKS = (8, 16)  # of tries in the bulk and the tail: rates to about 0.3%


@contextmanager
def fitting() -> Iterator[None]:
    """Keep BLAS on one thread, so that results do not depend on the cores, and make every failure a FitError."""
    try:
        with threadpool_limits(1, user_api="blas"):
            yield
    except SamplingError as error:
        raise FitError(str(error)) from error
    except UpcrossError:
        raise
    except ValueError as error:
        raise FitError(
            f"The events cannot be fitted: {error}. Check that they are of an irregular sea and do not repeat; "
            "otherwise change n_tail or tail_models, or leave them out to have them calibrated."
        ) from error


@dataclass(frozen=True, eq=False)
class Training:
    """A fit under way. Each stage is a pure function of this state and the events."""

    options: FitOptions
    basis: Basis | None = None
    r_pca_scan: Floats | None = None
    vine: Vine | None = None
    distribution: WaveDistribution | None = None
    candidates: tuple[Candidate, ...] = ()
    model: Model | None = None

    @property
    def stage(self) -> str:
        """The name of the next stage."""
        return ("components", "vine", "tail", "scores", "done")[self._finished]

    @property
    def progress(self) -> float:
        return (0.0, 0.1, 0.55, 0.8, 1.0)[self._finished]

    @property
    def _finished(self) -> int:
        return sum(part is not None for part in (self.basis, self.vine, self.distribution, self.model))

    def advance(self, events: Events, threads: int | None = None) -> Self:
        with fitting():
            if self.basis is None:
                self.options.check(len(events))
                screen(events, calibration.m_tail(len(events)))
                basis, scan = choose_basis(events, self.options)
                return replace(self, basis=basis, r_pca_scan=scan)
            features = self.basis.features(events)
            if self.vine is None:
                screen_features(features, self.basis.names)
                return replace(self, vine=METHODS[self.options.method].fit_vine(features, threads=threads))
            if self.distribution is None:
                distribution, candidates = choose_distribution(
                    events, self.options, self.basis, features, self.vine, threads
                )
                return replace(self, distribution=distribution, candidates=candidates)
            return replace(self, model=self._scored(self.distribution, features, events, threads))

    def _scored(self, distribution: WaveDistribution, features: Floats, events: Events, threads: int | None) -> Model:
        draws = WeightedDraws.run(distribution, _SCORE_BLOCKS, self.options.seed, SCORES, threads)
        curves = [draws.curve(response, breaking_filter=True) for response in range(len(RESPONSES))]
        r_pca = calibration.r_pca(distribution.basis, features, events, calibration.m_tail(len(events)))
        r_mod = map(calibration.r_mod, curves, events.responses)
        once = 1 / len(events)
        delta_q = draws.curve(0, breaking_filter=False).quantile(once) / curves[0].quantile(once) - 1
        clustering = {name: Clustering.of(events.responses[k], events.run) for k, name in enumerate(RESPONSES)}
        summary = Summary(
            options=self.options,
            n_events=len(events),
            n_tail=min(self.candidates, key=lambda candidate: candidate.r_mod).n_tail,
            scores=Scores(
                dict(zip(RESPONSES, r_pca.tolist(), strict=True)),
                dict(zip(RESPONSES, r_mod, strict=True)),
                float(delta_q),
            ),
            rejection_rates={
                "filter_on": draws.rejection_rates(True),
                "filter_off": draws.rejection_rates(False),
            },
            clustering=clustering,
            r_pca_scan=np.asarray([] if self.r_pca_scan is None else self.r_pca_scan).tolist(),
            candidates=list(self.candidates),
            warnings=[
                *events.warnings,
                *fit_warnings(events, distribution, METHODS[self.options.method], features, r_pca, curves),
                *clustering_warnings(clustering, len(events)),
            ],
            dataset_sha256=hashlib.sha256(events.to_bytes()).hexdigest(),
            packages={name: version(name) for name in ("upcross", "numpy", "scipy", "numba", "pyvinecopulib")},
            sampler_version=SAMPLER_VERSION,
        )
        return Model(distribution, draws.acceptance(), summary)


def fit(
    events: Events,
    *,
    method: str = DEFAULT_METHOD,
    n_pc: int | None = None,
    n_tail: int | None = None,
    tail_models: Sequence[str] | None = None,
    breaking_limit: float | None = 0.6,
    seed: int = 0,
    threads: int | None = None,
) -> Model:
    """Fit a model to water entries. A hyperparameter left as None is calibrated.

    `method` is "reference" (the paper's) or "size-shape". `tail_models` names features by side, such as
    `["+pc1", "+I_un"]`. `breaking_limit` is in g; None means no limit. The result does not depend on `threads`.
    """
    names = None if tail_models is None else tuple(tail_models)
    training = Training(FitOptions(method, n_pc, n_tail, names, breaking_limit, seed))
    while training.model is None:
        training = training.advance(events, threads)
    return training.model
