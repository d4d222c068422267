"""Importance-weighted proposals in both regions, from which every score, rate and design value of a model is read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Final, NamedTuple, Self

import numpy as np

from upcross.arrays import Array, Floats, Ints, Mask
from upcross.errors import SamplingError
from upcross.events.responses import PROXIES, Response, Struck
from upcross.hazard.exceedance import ExceedanceCurve
from upcross.hazard.source import WeightedResponses
from upcross.model.basis_kernels import BREAKING, NEGATIVE_U_N, NO_DURATION, OUTSIDE
from upcross.model.batch import Batch
from upcross.model.distribution import BLOCK_ROWS, BULK, REGIONS, TAIL, WaveDistribution, accepted, tilt
from upcross.sampling.sampler import LEAST_ACCEPTED, Acceptance
from upcross.stats.uniforms import uniforms
from upcross.stats.vine import Vine
from upcross.threads import thread_map

# Streams of a seed. The sampler numbers its own by attempt, from 0, and never gets this far.
CALIBRATION_STREAM: Final = 2**32
SCORES_STREAM: Final = 2**32 + 1
ESTIMATES_STREAM: Final = 2**32 + 2
MATCHING_STREAM: Final = 2**32 + 3
PILOT_STREAM: Final = 2**32 + 4
SLAM_RATE_STREAM: Final = 2**32 + 5

CAUSES: Final = {"u_n": NEGATIVE_U_N, "duration": NO_DURATION, "breaking": BREAKING}


class Blocks(NamedTuple):
    """How many blocks of `BLOCK_ROWS` proposals each region gets."""

    bulk: int
    tail: int


class VineDraws(NamedTuple):
    """One block of tilted draws of a vine."""

    u: Floats  # (d, BLOCK_ROWS)
    ratios: Floats  # (BLOCK_ROWS,): their likelihood ratios


@dataclass(frozen=True, eq=False)
class WeightedDraws:
    shares: Floats  # (2,): the probability of choosing each region
    regions: Array  # (n,)
    ratios: Floats  # (n,): likelihood ratios within the region
    rejection_reasons: Array  # (n,)
    responses: dict[str, Floats]  # each (n,)

    @classmethod
    def run(
        cls,
        distribution: WaveDistribution,
        blocks: Blocks,
        *,
        seed: int,
        stream: int,
        threads: int | None,
        responses: Mapping[str, Response] = PROXIES,
        body: Struck | None = None,
        vine_draws: Sequence[VineDraws] = (),
    ) -> Self:
        """Make each proposal once, with no retry. `vine_draws`, if given, stand in for the bulk's own."""
        regions = np.repeat(np.array([BULK, TAIL], np.int8), np.array(blocks) * BLOCK_ROWS)
        out = Batch.empty(len(regions), responses=responses, body=body)
        ratios = np.empty(len(regions))
        rejection_reasons = np.empty_like(regions)

        def fill(block: int) -> None:
            rows = _rows(block)
            region = BULK if block < blocks.bulk else TAIL
            if vine_draws and region == BULK:
                ratios[rows] = vine_draws[block].ratios
                proposals = distribution.joint.from_vine_draws(vine_draws[block].u)
            else:
                w = uniforms(seed, stream, rows, distribution.joint.dimension)
                ratios[rows] = tilt(w, regions[rows])
                proposals = distribution.propose_in(region, w)
            rejection_reasons[rows] = distribution.build_and_check(region, proposals, out, rows)

        thread_map(fill, range(blocks.bulk + blocks.tail), threads)
        return cls(
            shares=distribution.shares,
            regions=regions,
            ratios=ratios,
            rejection_reasons=rejection_reasons,
            responses=out.responses,
        )

    def accepted_waves(self, *, breaking_filter: bool) -> WeightedResponses:
        """The waves of Hascoët's Algorithm 1, in which a region is tried again until a proposal falls in it."""
        self._require_acceptance(breaking_filter=breaking_filter)
        kept = accepted(self.rejection_reasons, breaking_filter=breaking_filter)
        weights = self.ratios * (self.shares / self._mass_inside())[self.regions]
        return WeightedResponses({name: values[kept] for name, values in self.responses.items()}, weights[kept])

    def exceedance_curve(self, response: str, *, breaking_filter: bool) -> ExceedanceCurve:
        waves = self.accepted_waves(breaking_filter=breaking_filter)
        return ExceedanceCurve.of(waves.values[response], waves.weights)

    def acceptance(self) -> Acceptance:
        inside = self._mass_inside()
        proposed = np.bincount(self.regions)
        plain = []
        tilted = []
        for breaking_filter in (False, True):
            kept = accepted(self.rejection_reasons, breaking_filter=breaking_filter)
            plain.append(self._mass(kept) / inside)
            tilted.append(np.bincount(self.regions[kept], minlength=len(REGIONS)) / proposed)
        return Acceptance(inside=self._share_inside(), plain=np.array(plain), tilted=np.array(tilted))

    def rejection_rates(self, *, breaking_filter: bool) -> dict[str, dict[str, float]]:
        """By region and cause, the share of that region's draws that is thrown away."""
        inside = self._mass_inside()
        thrown = ~accepted(self.rejection_reasons, breaking_filter=breaking_filter)
        rates = {
            cause: self._mass(thrown & (self.rejection_reasons == rejection_reason)) / inside
            for cause, rejection_reason in CAUSES.items()
        }
        return {name: {cause: float(rates[cause][region]) for cause in rates} for region, name in enumerate(REGIONS)}

    def _mass(self, chosen: Mask) -> Floats:
        """The sum of the chosen proposals' likelihood ratios in each region, shape (2,)."""
        return np.bincount(self.regions, np.where(chosen, self.ratios, 0.0)).astype(np.float64)

    def _mass_inside(self) -> Floats:
        return self._mass(self.rejection_reasons != OUTSIDE)

    def _share_inside(self) -> Floats:
        return np.asarray(self._mass_inside() / np.bincount(self.regions, self.ratios))

    def _require_acceptance(self, *, breaking_filter: bool) -> None:
        least_inside = self._share_inside().min()
        if least_inside < LEAST_ACCEPTED:
            raise SamplingError(
                f"Only {least_inside:.2%} of the draws for the tail, or for common waves, fall there, and 1% must. "
                "Lower n_tail or n_pc, or name fewer tail_models."
            )
        kept = accepted(self.rejection_reasons, breaking_filter=breaking_filter)
        share = least_inside * (self.shares @ (self._mass(kept) / self._mass_inside()))
        if share < LEAST_ACCEPTED:
            rates = self.rejection_rates(breaking_filter=breaking_filter)["bulk"]
            raise SamplingError(
                f"Only {share:.2%} of the model's draws are accepted, and 1% must be: of its common waves, "
                f"{rates['breaking']:.0%} pass the breaking limit and {rates['u_n']:.0%} have a negative u_n. "
                "Raise breaking_limit, check the units of w_dot, or smooth noisy records with low_pass."
            )


def draw_vine(vine: Vine, blocks: int, *, seed: int, threads: int | None) -> list[VineDraws]:
    """Draws for a calibration, which serve every distribution that has this vine."""

    def draw(block: int) -> VineDraws:
        w = uniforms(seed, CALIBRATION_STREAM, _rows(block), len(vine.order))
        ratios = tilt(w, np.full(BLOCK_ROWS, BULK))
        w[0] = 1 - w[0]  # the tilt favours small numbers, and the largest waves are to be favoured
        return VineDraws(vine.inverse_rosenblatt(w), ratios)

    return thread_map(draw, range(blocks), threads)


def _rows(block: int) -> Ints:
    return np.arange(block * BLOCK_ROWS, (block + 1) * BLOCK_ROWS)
