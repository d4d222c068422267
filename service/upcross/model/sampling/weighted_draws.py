"""Importance-weighted tries in both regions: the source of every score, rate and design value."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from upcross.arrays import Array, Floats
from upcross.design.exceedance import ExceedanceCurve
from upcross.errors import SamplingError
from upcross.model.basis_kernels import BREAKING, NEGATIVE_U_N, NO_DURATION, OUTSIDE
from upcross.model.batch import Batch
from upcross.model.distribution import BLOCK_ROWS, BULK, REGIONS, TAIL, WaveDistribution, accepted, tilt
from upcross.stats.checks import require, require_array
from upcross.stats.uniforms import uniforms
from upcross.stats.vine.vine import Vine
from upcross.threads import thread_map

# Streams of a seed. The sampler numbers its own by attempt, from 0, and never gets this far.
CALIBRATION = 2**32
SCORES = 2**32 + 1
ESTIMATES = 2**32 + 2
CAUSES = {"u_n": NEGATIVE_U_N, "duration": NO_DURATION, "breaking": BREAKING}
_LEAST_ACCEPTED = 0.01


@dataclass(frozen=True, eq=False)
class Acceptance:
    """How often single tries succeed. The last axis is the region; the first, where there are two, the filter."""

    inside: Floats  # (2,): a try falls in its own region
    plain: Floats  # (2, 2): a try that did so is accepted
    tilted: Floats  # (2, 2): an importance-sampled try is accepted

    def __post_init__(self) -> None:
        for rates, shape in ((self.inside, (2,)), (self.plain, (2, 2)), (self.tilted, (2, 2))):
            require_array("acceptance rates", rates, shape)
            require(((rates >= 0) & (rates <= 1)).all(), "an acceptance rate is out of range")
        require(min(self.inside.min(), self.plain.max(axis=1).min()) >= _LEAST_ACCEPTED, "too few draws are accepted")


@dataclass(frozen=True, eq=False)
class WeightedDraws:
    shares: Floats  # (2,): the probability of choosing each region
    regions: Array  # (n,)
    ratios: Floats  # (n,): likelihood ratios within the region
    verdicts: Array  # (n,)
    responses: Floats  # (4, n)

    @classmethod
    def run(
        cls,
        distribution: WaveDistribution,
        sizes: tuple[int, int],
        seed: int,
        stream: int,
        threads: int | None,
        shared: list[tuple[Floats, Floats]] | None = None,
    ) -> Self:
        """Make `sizes` blocks of tries in the bulk and the tail. `shared` gives the bulk's vine draws."""
        regions = np.repeat(np.array([BULK, TAIL], np.int8), np.array(sizes) * BLOCK_ROWS)
        out = Batch.empty(len(regions))
        ratios = np.empty(len(regions))
        verdicts = np.empty_like(regions)

        def fill(block: int) -> None:
            rows = _rows(block)
            if shared and block < sizes[BULK]:
                copula, ratios[rows] = shared[block]
                tried = distribution.joint.from_vine_draws(copula)
            else:
                w = uniforms(seed, stream, rows, distribution.joint.dimension)
                ratios[rows] = tilt(w, regions[rows])
                tried = distribution.joint.try_tail(w) if block >= sizes[BULK] else distribution.joint.try_bulk(w)
            verdicts[rows] = distribution.build_and_check(regions[rows[0]], *tried, out, rows)

        thread_map(fill, range(sum(sizes)), threads)
        return cls(distribution.shares, regions, ratios, verdicts, out.responses)

    def curve(self, response: int, breaking_filter: bool) -> ExceedanceCurve:
        """The law of one response after Algorithm 1, in which a region is retried until a try falls in it."""
        self._require_acceptance(breaking_filter)
        kept = accepted(self.verdicts, breaking_filter)
        weights = self.ratios * (self.shares / self._mass(self.verdicts != OUTSIDE))[self.regions]
        return ExceedanceCurve.of(self.responses[response, kept], weights[kept])

    def acceptance(self) -> Acceptance:
        inside = self._mass(self.verdicts != OUTSIDE)
        kept = [accepted(self.verdicts, breaking_filter) for breaking_filter in (False, True)]
        return Acceptance(
            inside=inside / np.bincount(self.regions, self.ratios),
            plain=np.array([self._mass(mask) / inside for mask in kept]),
            tilted=np.array([np.bincount(self.regions, mask) / np.bincount(self.regions) for mask in kept]),
        )

    def rejection_rates(self, breaking_filter: bool) -> dict[str, dict[str, float]]:
        """By region and cause, the share of that region's draws that is thrown away."""
        inside = self._mass(self.verdicts != OUTSIDE)
        thrown = ~accepted(self.verdicts, breaking_filter)
        rates = {cause: self._mass(thrown & (self.verdicts == code)) / inside for cause, code in CAUSES.items()}
        return {name: {cause: float(rates[cause][k]) for cause in rates} for k, name in enumerate(REGIONS)}

    def _mass(self, mask: Array) -> Floats:
        return np.bincount(self.regions, self.ratios * mask).astype(np.float64)

    def _require_acceptance(self, breaking_filter: bool) -> None:
        inside = self._mass(self.verdicts != OUTSIDE)
        share = (inside / np.bincount(self.regions, self.ratios)).min()
        if share < _LEAST_ACCEPTED:
            raise SamplingError(
                f"Only {share:.2%} of the tries for one region fall in it, and 1% must. "
                "Lower n_tail or n_pc, or name fewer tail_models."
            )
        share *= self.shares @ (self._mass(accepted(self.verdicts, breaking_filter)) / inside)
        if share < _LEAST_ACCEPTED:
            rates = self.rejection_rates(breaking_filter)["bulk"]
            raise SamplingError(
                f"Only {share:.2%} of the model's draws are accepted, and 1% must be: in the bulk, "
                f"{rates['breaking']:.0%} pass the breaking limit and {rates['u_n']:.0%} have a negative u_n. "
                "Raise breaking_limit, check the units of w_dot, or smooth noisy records with low_pass."
            )


def shared_draws(vine: Vine, blocks: int, seed: int, threads: int | None) -> list[tuple[Floats, Floats]]:
    """Tilted vine draws and their likelihood ratios, which serve every law that has this vine."""

    def draw(block: int) -> tuple[Floats, Floats]:
        w = uniforms(seed, CALIBRATION, _rows(block), len(vine.order))
        ratios = tilt(w, np.full(BLOCK_ROWS, BULK))
        w[0] = 1 - w[0]
        return vine.inverse_rosenblatt(w), ratios

    return thread_map(draw, range(blocks), threads)


def _rows(block: int) -> Array:
    return np.arange(block * BLOCK_ROWS, (block + 1) * BLOCK_ROWS)
