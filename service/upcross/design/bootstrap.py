"""How much design values depend on the records that happened to be taken (Hascoët, section 6.4)."""

from dataclasses import dataclass, replace
from typing import Any, Final

import numpy as np
from numpy.typing import ArrayLike

from upcross.arrays import Floats, Ints
from upcross.design.estimates import LEAST_P, MOST_P
from upcross.errors import InputError
from upcross.model.fitting.hyperparameters import build_distribution, choose_basis
from upcross.model.fitting.training import fitting
from upcross.model.methods import METHODS
from upcross.model.model import Model
from upcross.model.options import require_whole
from upcross.model.sampling.weighted_draws import ESTIMATES, WeightedDraws
from upcross.waves.events.events import Events
from upcross.waves.variables import RESPONSES

_P: Final = np.r_[np.geomspace(LEAST_P, 0.1, 49), np.linspace(0.1, 0.9, 17)[1:-1], 1 - np.geomspace(0.1, 1 - MOST_P, 9)]
_BLOCKS = (4, 10)  # of tries in the bulk and the tail: an error far below the spread of the replicates


def resample(n: int, block_length: int, generator: np.random.Generator) -> Ints:
    """Indices of a circular block bootstrap. Blocks of one event give the paper's plain bootstrap."""
    starts = generator.integers(n, size=-(-n // block_length))
    return (starts[:, None] + np.arange(block_length)).ravel()[:n] % n


def run_replicate(
    events: Events, model: Model, index: int, *, seed: int, block_length: int = 1, threads: int | None = None
) -> Floats:
    """Refit all of the model to one resample, with its hyperparameters fixed.

    Returns shape (5, knots): exceedance probabilities, and then each response's quantiles at them.
    """
    require_whole("block_length", block_length, 1, max(1, len(events) // 10))
    generator = np.random.default_rng([seed, index])
    sample = events.take(resample(len(events), block_length, generator))
    chosen = model.describe()
    options = replace(
        model.summary.options,
        n_pc=chosen["n_pc"],
        n_tail=chosen["n_tail"],
        tail_models=tuple(chosen["tail_models"]),
    )
    method = METHODS[options.method]
    with fitting():
        basis, _ = choose_basis(sample, options)
        features = basis.features(sample)
        vine = method.fit_vine(features, threads=threads)
        distribution = build_distribution(
            sample, options, basis, features, vine, [method.fit_body(x) for x in features], chosen["n_tail"]
        )
        draws = WeightedDraws.run(distribution, _BLOCKS, int(generator.integers(2**62)), ESTIMATES, threads)
        return np.array([_P, *(draws.curve(response, True).quantile(_P) for response in range(len(RESPONSES)))])


@dataclass(frozen=True, eq=False)
class Bootstrap:
    replicates: Floats  # (count, 5, knots), each as `run_replicate` returns it

    def quantiles(self, p: ArrayLike) -> Floats:
        """Every replicate's quantiles, shape (count, 4, len(p))."""
        at = np.log(np.atleast_1d(p))
        return np.array([[np.interp(at, np.log(knots), row) for row in rows] for knots, *rows in self.replicates])

    def intervals(self, p: ArrayLike, confidence: float = 0.9) -> dict[str, dict[str, list[float]]]:
        """Percentile intervals of the quantiles at exceedance probabilities `p`."""
        if not 0 < confidence < 1:
            raise InputError(f"confidence is {confidence}. Give a probability between 0 and 1, such as 0.9.")
        ends = [(1 - confidence) / 2, (1 + confidence) / 2]
        lower, upper = np.quantile(self.quantiles(p), ends, axis=0, method="weibull").tolist()
        return {name: {"lower": lower[k], "upper": upper[k]} for k, name in enumerate(RESPONSES)}

    def summary(self, n_events: int) -> dict[str, dict[str, Any]]:
        """The spread of each response's quantile at once in the dataset, with a 90% interval."""
        intervals = self.intervals(1 / n_events)
        found = {}
        for name, values in zip(RESPONSES, self.quantiles(1 / n_events)[..., 0].T, strict=True):
            mean = float(values.mean())
            deviation = float(values.std(ddof=min(1, len(values) - 1)))
            ends = {end: bounds[0] for end, bounds in intervals[name].items()}
            found[name] = {
                "mean": mean,
                "deviation": deviation,
                "ratio": deviation / mean,
                "values": values.tolist(),
            }
            found[name] |= ends
        return found
