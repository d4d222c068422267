"""The bootstrap: the whole model, fitted again to each resample (Hascoët, section 6.4)."""

import math

import numpy as np

from upcross.arrays import Ints
from upcross.errors import FitError, InputError
from upcross.events.events import Events
from upcross.events.responses import responses_of
from upcross.hazard.bootstrap import Bootstrap, Replicate, require_enough_fitted
from upcross.model.calibration import fitting
from upcross.model.hyperparameters import BulkFit, choose_basis
from upcross.model.methods import METHODS
from upcross.model.options import FitOptions
from upcross.options import Theory
from upcross.sampling.weighted_draws import ESTIMATES_STREAM, Blocks, WeightedDraws
from upcross.threads import thread_map

_BLOCKS = Blocks(bulk=4, tail=10)  # an error far below the spread of the replicates
_FEWEST_BLOCKS = 10  # in a resample; a chosen floor, below which resamples are too much alike
_NONLINEAR_RUN = 1000  # events at most, roughly, in one run of the nonlinear sea


def resample(n: int, block_length: int, generator: np.random.Generator) -> Ints:
    """Indices of a circular block bootstrap, shape (n,). Blocks of one event give the paper's plain bootstrap."""
    starts = generator.integers(n, size=math.ceil(n / block_length))
    return (starts[:, None] + np.arange(block_length)).ravel()[:n] % n


def usable_block_length(asked: int, n_events: int, theory: str | None) -> int:
    """The stations of a run of the nonlinear sea see the same wave groups, so their events are resampled together."""
    longest = max(1, n_events // _FEWEST_BLOCKS)
    if asked > longest:
        raise InputError(
            f"Blocks of {asked} events leave too few to resample among {n_events} events. "
            f"Set `block_length` to {longest} or less."
        )
    return max(asked, min(_NONLINEAR_RUN, longest)) if theory == Theory.nonlinear else asked


def run_replicate(
    events: Events, options: FitOptions, index: int, *, seed: int, block_length: int = 1, threads: int | None = None
) -> Replicate:
    """Refit with `options`, which fix every hyperparameter. The quantiles are with the breaking filter on.

    A method that corrects its tails draws their priors afresh, so its replicates hold the uncertainty about those too.
    """
    assert options.n_tail is not None
    generator = np.random.default_rng([seed, index])
    sample = events.take(resample(len(events), block_length, generator))
    with fitting():
        basis = choose_basis(sample, options).basis
        features = basis.features(sample)
        vine = METHODS[options.method].fit_vine(features, threads=threads)
        bulk = BulkFit(sample, options, basis=basis, features=features, vine=vine, threads=threads)
        distribution = bulk.with_tail(options.n_tail, threads=threads, generator=generator)
        draws = WeightedDraws.run(
            distribution,
            _BLOCKS,
            seed=int(generator.integers(2**62)),
            stream=ESTIMATES_STREAM,
            threads=threads,
            responses=responses_of(None),
        )
        return Replicate.of(draws.accepted_waves(breaking_filter=True))


def run_bootstrap(
    events: Events, options: FitOptions, *, replicates: int, seed: int, block_length: int, threads: int | None
) -> Bootstrap:
    """All the replicates, in this process. They are those that a server's job makes."""

    def replicate_or_failure(index: int) -> Replicate | str:
        try:
            return run_replicate(events, options, index, seed=seed, block_length=block_length, threads=1)
        except FitError as error:
            return str(error)

    with fitting():  # so that one thread's end does not free BLAS under another
        results = thread_map(replicate_or_failure, range(replicates), threads)
    failures = [result for result in results if isinstance(result, str)]
    require_enough_fitted(failures, total=replicates)
    return Bootstrap([result for result in results if isinstance(result, Replicate)], failures)
