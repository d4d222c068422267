"""Fit the basis, the margins and the tail, and choose whichever hyperparameters the options leave open."""

from typing import NamedTuple

import numpy as np

from upcross.arrays import Floats
from upcross.errors import FitError, SamplingError
from upcross.events.events import Events
from upcross.model import calibration
from upcross.model.basis import Basis
from upcross.model.distribution import WaveDistribution
from upcross.model.methods import METHODS
from upcross.model.options import FitOptions
from upcross.model.summary import Candidate
from upcross.model.tail_curves import TailCurves
from upcross.model.tail_matching import corrected, tail_curves
from upcross.sampling.weighted_draws import CALIBRATION_STREAM, Blocks, WeightedDraws, draw_vine
from upcross.stats.conditional_extremes import laplace_threshold
from upcross.stats.joint import JointDistribution
from upcross.stats.margins import Margins
from upcross.stats.vine import Vine
from upcross.threads import thread_map

_SEARCH_BLOCKS = Blocks(bulk=3, tail=5)  # the scored quantiles to about 0.5%
_MOST_SCANNED_N_PC = 50
_EVENTS_PER_SCANNED_COMPONENT = 10


class ChosenBasis(NamedTuple):
    basis: Basis
    r_pca_scan: Floats | None  # as `scan_components` gives it; None where n_pc was given


class ChosenDistribution(NamedTuple):
    distribution: WaveDistribution
    n_tail: int
    candidates: tuple[Candidate, ...]  # none where there was nothing to choose


def choose_basis(events: Events, options: FitOptions) -> ChosenBasis:
    """Step 1 of Hascoët's section 5."""
    method = METHODS[options.method]
    basis = Basis.fit(events, separates_size=method.separates_size, extremes=calibration.extremes(events))
    needed = options.n_pc or options.least_n_pc
    if needed > basis.n_pc:
        raise FitError(
            f"{needed} components are asked for, but the curves vary in only {basis.n_pc} independent ways. "
            f"Set n_pc to {basis.n_pc} or less, or leave it out to have it calibrated."
        )
    if options.n_pc is not None:
        return ChosenBasis(basis.first(options.n_pc), r_pca_scan=None)
    most = max(needed, min(_MOST_SCANNED_N_PC, len(events) // _EVENTS_PER_SCANNED_COMPONENT))
    scan = calibration.scan_components(basis.first(most), events)
    least = max(needed, min(method.least_n_pc, len(scan)))
    return ChosenBasis(basis.first(calibration.choose_components(scan, least=least)), scan)


class BulkFit:
    """The parts of a fit that do not depend on n_tail. `features`, shape (d, n), are the events' in `basis`."""

    def __init__(
        self, events: Events, options: FitOptions, *, basis: Basis, features: Floats, vine: Vine, threads: int | None
    ) -> None:
        self.events = events
        self.options = options
        self.basis = basis
        self.features = features
        self.vine = vine
        self._bodies = thread_map(METHODS[options.method].fit_body, features, threads)
        self._orders = thread_map(np.argsort, features, threads)
        self._curves: dict[int, TailCurves] = {}

    def tail_curves(self, n_tail: int) -> TailCurves:
        """The tails that the sea should have. The correction and the intervals both use them."""
        if n_tail not in self._curves:
            self._curves[n_tail] = tail_curves(self.events, self.options, n_tail=n_tail)
        return self._curves[n_tail]

    def with_tail(
        self, n_tail: int, *, threads: int | None, generator: np.random.Generator | None = None
    ) -> WaveDistribution:
        """Add the margins and the tail, and correct that if the method does. A `generator` draws the priors."""
        distribution = self._uncorrected(n_tail)
        if not METHODS[self.options.method].corrects_tails:
            return distribution
        if generator is None:
            curves = self.tail_curves(n_tail)
        else:
            curves = tail_curves(self.events, self.options, n_tail=n_tail, generator=generator)
        return corrected(distribution, self.events, curves, n_tail=n_tail, seed=self.options.seed, threads=threads)

    def _on_laplace_margins(self, margins: Margins) -> Floats:
        """A table is searched several times as fast for values that come in order."""
        laplace = np.empty_like(self.features)
        for feature, order in enumerate(self._orders):
            laplace[feature][order] = margins[feature].to_laplace(self.features[feature][order])
        return laplace

    def _uncorrected(self, n_tail: int) -> WaveDistribution:
        """Step 2 chooses the tail models, unless the options or the method name them."""
        method = METHODS[self.options.method]
        margins = method.fit_margins(self.features, self._bodies, n_tail=n_tail, sea=self.events.sea)
        laplace = self._on_laplace_margins(margins)
        threshold = laplace_threshold(n_tail, len(self.events))
        named = self.options.tail_models or method.tail_models
        if named:
            conditions = calibration.to_conditions(named, self.basis.names)
        else:
            conditions = calibration.choose_tail_models(laplace[:, calibration.extremes(self.events)], threshold)
        tail = method.fit_tail(laplace, conditions, threshold)
        mapping = method.fit_vine_mapping(self.features, margins)
        in_bulk = ~tail.covers(laplace)
        return WaveDistribution(
            basis=self.basis,
            joint=JointDistribution.join(laplace, margins=margins, vine=self.vine, tail=tail, vine_mapping=mapping),
            sea=self.events.sea,
            breaking_limit=self.options.breaking_limit_for(self.events),
            bulk_ceiling=method.bulk_ceiling(self.events.responses["Ky_max"][in_bulk]),
        )


def choose_n_tail(bulk: BulkFit, *, threads: int | None) -> ChosenDistribution:
    """Step 3: the n_tail whose `r_mod` on Kx_max is least, with the same random numbers for each."""
    options = bulk.options
    n_tails = [options.n_tail] if options.n_tail else METHODS[options.method].n_tails(len(bulk.events))
    if len(n_tails) == 1:
        (n_tail,) = n_tails
        return ChosenDistribution(bulk.with_tail(n_tail, threads=threads), n_tail, candidates=())
    vine_draws = draw_vine(bulk.vine, _SEARCH_BLOCKS.bulk, seed=options.seed, threads=threads)
    distributions: dict[int, WaveDistribution] = {}
    failures: dict[int, Exception] = {}

    def score(n_tail: int) -> Candidate | None:
        try:
            distribution = bulk.with_tail(n_tail, threads=1)
            draws = WeightedDraws.run(
                distribution,
                _SEARCH_BLOCKS,
                seed=options.seed,
                stream=CALIBRATION_STREAM,
                threads=threads if n_tail == n_tails[-1] else 1,  # by then the other threads have nothing to do
                vine_draws=vine_draws,
            )
            curve = draws.exceedance_curve("Kx_max", breaking_filter=True)
        except (ValueError, SamplingError) as error:  # another n_tail may do
            failures[n_tail] = error
            return None
        distributions[n_tail] = distribution
        names = calibration.to_tail_models(distribution.joint.tail.conditions, bulk.basis.names)
        return Candidate(n_tail, names, r_mod=calibration.r_mod(curve, bulk.events.responses["Kx_max"]))

    candidates = tuple(found for found in thread_map(score, n_tails, threads) if found is not None)
    if not candidates:
        raise failures[max(failures)]
    best = min(candidates, key=lambda candidate: candidate.r_mod)
    return ChosenDistribution(distributions[best.n_tail], best.n_tail, candidates)
