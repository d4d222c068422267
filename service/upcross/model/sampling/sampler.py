"""Algorithm 1 with its rejections. Row i is a function of the seed and i alone."""

from typing import Final

import numpy as np

from upcross.arrays import Columns, Floats, Ints
from upcross.errors import SamplingError
from upcross.model.basis_kernels import OUTSIDE
from upcross.model.batch import Batch
from upcross.model.distribution import BLOCK_ROWS, TAIL, WaveDistribution, accepted, tilt
from upcross.model.sampling.weighted_draws import Acceptance
from upcross.stats.uniforms import uniforms
from upcross.threads import default_threads, thread_map

SAMPLER_VERSION: Final = 1
"""Raised by any release that would draw other rows from the same artifact and seed."""

_MOST_ATTEMPTS = 5000  # a model accepts at least 1% of its tries, so a row needs more with probability 1e-22
_IMPORTANT_TAIL = 0.5  # the share of importance-sampled tries that go to the tail


def draw(
    distribution: WaveDistribution,
    acceptance: Acceptance,
    index: Ints,
    *,
    seed: int,
    breaking_filter: bool,
    importance: bool,
    trajectories: bool,
    threads: int | None,
) -> Columns:
    """The rows at `index` of the seed's sequence."""
    out = Batch.empty(len(index), trajectories=trajectories)
    weights = np.empty(len(index) if importance else 0)
    regions = np.full(len(index), -1, np.int8)  # -1 until one is chosen
    tail_share = _IMPORTANT_TAIL if importance else distribution.shares[TAIL]
    factors = _weight_factors(distribution, acceptance, breaking_filter)

    def attempt(rows: Ints, number: int) -> Ints:
        """Try these rows once more, and return those that are still wanted."""
        w = uniforms(seed, number, index[rows], distribution.joint.dimension + 1)
        chosen = np.where(regions[rows] < 0, w[-1] < tail_share, regions[rows])
        if importance:
            weights[rows] = tilt(w, chosen) * factors[chosen]
        verdicts = distribution.attempt(chosen, w[:-1], out, rows)
        # A try outside its region is made again in that region; any other rejection starts afresh.
        regions[rows] = -1 if importance else np.where(verdicts == OUTSIDE, chosen, -1)
        return rows[~accepted(verdicts, breaking_filter)]

    def fill(rows: Ints) -> None:
        for number in range(_MOST_ATTEMPTS):
            blocks = np.array_split(rows, -(-len(rows) // BLOCK_ROWS))
            rows = np.concatenate([attempt(block, number) for block in blocks])
            if not len(rows):
                return
        raise SamplingError(
            f"Row {index[rows[0]]} was rejected {_MOST_ATTEMPTS} times in a row, so the model is not usable. "
            "Train it again with a higher breaking_limit or fewer tail_models."
        )

    if len(index):
        # A task holds several blocks, so that their few rejected rows are tried again together.
        workers = min(threads or default_threads(), -(-len(index) // BLOCK_ROWS))
        tasks = workers * -(-len(index) // (workers * 16 * BLOCK_ROWS))
        thread_map(fill, np.array_split(np.arange(len(index)), tasks), workers)
    return {"index": index} | ({"weight": weights} if importance else {}) | out.columns()


def _weight_factors(distribution: WaveDistribution, acceptance: Acceptance, breaking_filter: bool) -> Floats:
    """By region, the density of an accepted row under the model over that under importance sampling.

    Each is a single try's density over its own rate of acceptance, which is how rejections enter the weight.
    """
    proposal = np.array([1 - _IMPORTANT_TAIL, _IMPORTANT_TAIL])
    model = distribution.shares / acceptance.inside / (distribution.shares @ acceptance.plain[int(breaking_filter)])
    return np.asarray(model / proposal * (proposal @ acceptance.tilted[int(breaking_filter)]))
