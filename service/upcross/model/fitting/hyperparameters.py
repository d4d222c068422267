"""The two steps of a fit that calibrate whatever the options leave open."""

import numpy as np

from upcross.arrays import Floats
from upcross.errors import FitError, SamplingError
from upcross.model.basis import Basis
from upcross.model.distribution import KY_MAX, WaveDistribution
from upcross.model.fitting import calibration
from upcross.model.methods import METHODS
from upcross.model.options import FitOptions
from upcross.model.sampling.weighted_draws import CALIBRATION, WeightedDraws, shared_draws
from upcross.model.summary import Candidate
from upcross.stats.extremes.conditional import laplace_threshold
from upcross.stats.joint import JointDistribution
from upcross.stats.vine.vine import Vine
from upcross.threads import thread_map
from upcross.waves.events.events import Events

_SEARCH_BLOCKS = (3, 5)  # of tries in the bulk and the tail: the scored quantiles to about 0.5%


def choose_basis(events: Events, options: FitOptions) -> tuple[Basis, Floats | None]:
    """The basis, and `r_pca` for each number of components if that was searched."""
    method = METHODS[options.method]
    basis = Basis.fit(events, separates_size=method.separates_size, extremes=calibration.extremes(events))
    least = options.n_pc or options.least_n_pc
    if least > basis.n_pc:
        raise FitError(
            f"{least} components are asked for, but the curves vary in only {basis.n_pc} independent ways. "
            f"Set n_pc to {basis.n_pc} or less, or leave it out to have it calibrated."
        )
    if options.n_pc:
        return basis.first(options.n_pc), None
    scan = calibration.scan_components(basis.first(max(least, min(calibration.MOST_N_PC, len(events) // 10))), events)
    return basis.first(calibration.choose_components(scan, max(least, min(method.least_n_pc, len(scan))))), scan


def build_distribution(
    events: Events,
    options: FitOptions,
    basis: Basis,
    features: Floats,
    vine: Vine,
    bodies: list[Floats],
    n_tail: int,
) -> WaveDistribution:
    """Add margins and a tail to a vine, choosing the tail models unless they are given."""
    method = METHODS[options.method]
    margins = method.fit_margins(features, bodies, n_tail=n_tail, sea=events.sea)
    laplace = margins.to_laplace(features)
    threshold = laplace_threshold(n_tail, len(events))
    if names := options.tail_models or method.tail_models:
        conditions = calibration.to_conditions(names, basis.names)
    else:
        conditions = calibration.choose_tail_models(laplace[:, calibration.extremes(events)], threshold)
    tail = method.fit_tail(laplace, conditions, threshold)
    joint = JointDistribution.join(
        laplace, margins=margins, vine=vine, tail=tail, vine_mapping=method.fit_vine_mapping(features, margins)
    )
    ceiling = method.bulk_ceiling(events.responses[KY_MAX, ~joint.tail.covers(laplace)])
    return WaveDistribution(basis, joint, events.sea, options.breaking_limit, ceiling)


def choose_distribution(
    events: Events, options: FitOptions, basis: Basis, features: Floats, vine: Vine, threads: int | None
) -> tuple[WaveDistribution, tuple[Candidate, ...]]:
    """Step 3: the law whose `r_mod` on Kx_max is least, with the same random numbers for every n_tail."""
    method = METHODS[options.method]
    bodies = [method.fit_body(x) for x in features]
    shared = shared_draws(vine, _SEARCH_BLOCKS[0], options.seed, threads)
    failures: dict[int, Exception] = {}

    def score(n_tail: int) -> tuple[WaveDistribution, Candidate] | None:
        try:
            distribution = build_distribution(events, options, basis, features, vine, bodies, n_tail)
            curve = WeightedDraws.run(distribution, _SEARCH_BLOCKS, options.seed, CALIBRATION, 1, shared).curve(0, True)
        except (ValueError, SamplingError) as error:  # another n_tail may do
            failures[n_tail] = error
            return None
        names = calibration.to_tail_models(distribution.joint.tail.conditions, basis.names)
        return distribution, Candidate(n_tail, names, calibration.r_mod(curve, events.responses[0]))

    tried = thread_map(score, [options.n_tail] if options.n_tail else method.n_tails(len(events)), threads)
    if not any(tried):
        raise failures[max(failures)]
    distributions, candidates = zip(*filter(None, tried), strict=True)
    return distributions[np.argmin([candidate.r_mod for candidate in candidates])], candidates
