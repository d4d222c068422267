"""One replicate of the bootstrap: the whole model, fitted again to a resample (Hascoët, section 6.4)."""

import math
from dataclasses import replace

import numpy as np

from upcross.arrays import Ints
from upcross.design.bootstrap import Replicate
from upcross.model.fitting.hyperparameters import BulkFit, choose_basis
from upcross.model.fitting.training import fitting
from upcross.model.methods import METHODS
from upcross.model.model import Model
from upcross.model.options import require_whole
from upcross.model.sampling.weighted_draws import ESTIMATES_STREAM, Blocks, WeightedDraws
from upcross.waves.events.events import Events
from upcross.waves.responses import RESPONSES

_BLOCKS = Blocks(bulk=4, tail=10)  # an error far below the spread of the replicates
_FEWEST_BLOCKS = 10  # of events, in a resample


def resample(n: int, block_length: int, generator: np.random.Generator) -> Ints:
    """Indices of a circular block bootstrap, shape (n,). Blocks of one event give the paper's plain bootstrap."""
    starts = generator.integers(n, size=math.ceil(n / block_length))
    return (starts[:, None] + np.arange(block_length)).ravel()[:n] % n


def run_replicate(
    events: Events, model: Model, index: int, *, seed: int, block_length: int = 1, threads: int | None = None
) -> Replicate:
    """Refit with the model's hyperparameters fixed. The quantiles are with the breaking filter on."""
    require_whole("block_length", block_length, 1, max(1, len(events) // _FEWEST_BLOCKS))
    generator = np.random.default_rng([seed, index])
    sample = events.take(resample(len(events), block_length, generator))
    chosen = model.describe()
    options = replace(
        model.summary.options,
        n_pc=chosen["n_pc"],
        n_tail=chosen["n_tail"],
        tail_models=tuple(chosen["tail_models"]),
    )
    with fitting():
        basis = choose_basis(sample, options).basis
        features = basis.features(sample)
        vine = METHODS[options.method].fit_vine(features, threads=threads)
        distribution = BulkFit(sample, options, basis=basis, features=features, vine=vine).with_tail(chosen["n_tail"])
        draws = WeightedDraws.run(
            distribution,
            _BLOCKS,
            seed=int(generator.integers(2**62)),
            stream=ESTIMATES_STREAM,
            threads=threads,
            responses=RESPONSES,
        )
        return Replicate.of(draws.accepted_waves(breaking_filter=True))
