"""Which proposals can reach a height, from a pilot run of the model."""

from dataclasses import dataclass
from functools import cached_property
from typing import Final, NamedTuple, Self

import numpy as np

from upcross.arrays import Array, Floats, Ints
from upcross.events.responses import Waves
from upcross.hazard.exceedance import CURVE_NBYTES, ExceedanceCurve
from upcross.model.distribution import BLOCK_ROWS, BULK, TAIL, accepted
from upcross.sampling.strata import DrawnProposals, Strata, TruncatedProposal, place_in_strata
from upcross.sampling.weighted_draws import PILOT_STREAM
from upcross.stats.checks import require, require_array
from upcross.threads import thread_map

# How high a model's crests are, and which of its proposals can reach a height. It is made once for all bodies.


LEAST_SHARE: Final = 1e-8  # of the waves, that a body must meet: a model's tail is tabulated no further
_FEWEST_DRAWS = 50  # that must reach it too, to show where its slams are
_BLOCKS = 24
_HAZARDS = np.array([0, 0.25, 0.5, 1, 2, 3, 4.5, 6, 8, 10, 13, 16, 20, 26])  # minus the log of the first number
# Of a crest. The lowest crest predictor among the drawn slams is a little above the lowest among all.
_MARGIN = 0.005


class _Seen(NamedTuple):
    """Proposals that are accepted with the breaking filter off. Each array has shape (n,)."""

    regions: Array
    predictors: Floats
    crests: Floats
    ratios: Floats
    rejection_reasons: Array


class _LowestPredictors(NamedTuple):
    """A staircase for one region: no proposal with a crest above `crests[k + 1]` is predicted below `predictors[k]`."""

    crests: Floats  # falling
    predictors: Floats  # falling

    @classmethod
    def of(cls, crests: Floats, predictors: Floats) -> "_LowestPredictors":
        order = np.argsort(-crests)
        lowest = np.minimum.accumulate(predictors[order])
        steps = np.diff(lowest, prepend=np.inf) < 0
        return cls(crests[order][steps], lowest[steps])

    def above(self, height: float) -> float:
        return float(self.predictors[self.crests > height].min(initial=height))


@dataclass(frozen=True, eq=False)
class PilotRun:
    """A proposal's *crest predictor* is its crest if all but its first two numbers were at their medians."""

    strata: Strata
    predictors: Floats  # (strata, cumulative hazards), m; they never fall along a stratum
    lowest: tuple[_LowestPredictors, ...]  # by region
    crests: dict[bool, ExceedanceCurve]  # with the breaking filter on, and off

    @classmethod
    def of(cls, strata: Strata, *, seed: int) -> Self:
        predictors = _tabulate_predictors(strata)

        def read(drawn: DrawnProposals) -> _Seen:
            _, crests, rejection_reasons = drawn.entries
            kept = accepted(rejection_reasons, breaking_filter=False) & np.isfinite(crests)
            return _Seen(
                regions=strata.regions[drawn.strata[kept]],
                predictors=_predictor(predictors, drawn.strata[kept], drawn.firsts[kept]),
                crests=crests[kept],
                ratios=drawn.ratios[kept],
                rejection_reasons=rejection_reasons[kept],
            )

        blocks = TruncatedProposal(strata, np.ones(len(strata))).sweep(
            read, blocks=_BLOCKS, seed=seed, stream=PILOT_STREAM
        )
        seen = _Seen(*map(np.concatenate, zip(*blocks, strict=True)))
        lowest = []
        for region in (BULK, TAIL):
            ours = seen.regions == region
            lowest.append(_LowestPredictors.of(seen.crests[ours], seen.predictors[ours]))
        crests = {}
        for breaking_filter in (True, False):
            kept = accepted(seen.rejection_reasons, breaking_filter=breaking_filter)
            crests[breaking_filter] = ExceedanceCurve.of(seen.crests[kept], seen.ratios[kept])
        return cls(strata, predictors, lowest=tuple(lowest), crests=crests)

    @property
    def nbytes(self) -> int:
        staircases = sum(2 * stairs.crests.nbytes for stairs in self.lowest)
        return self.strata.nbytes + self.predictors.nbytes + staircases + len(self.crests) * CURVE_NBYTES

    def highest(self, *, breaking_filter: bool) -> float:
        """m; the greatest height at which slams can be drawn."""
        crests = self.crests[breaking_filter]
        return min(float(crests.quantile(LEAST_SHARE)), float(crests.values[:_FEWEST_DRAWS][-1]))

    def truncated(self, height: float) -> TruncatedProposal:
        """The proposals whose crest predictor is no lower than that of any drawn proposal which reached the height."""
        by_region = np.array([(1 - _MARGIN) * stairs.above(height) for stairs in self.lowest])
        least = by_region[self.strata.regions]
        strata = np.arange(len(self.strata))
        enough = self.predictors >= least[:, None]
        after = np.maximum(enough.argmax(axis=1), 1)
        below = self.predictors[strata, after - 1]
        share = np.clip((least - below) / np.maximum(self.predictors[strata, after] - below, 1e-300), 0, 1)
        cumulative_hazards = _HAZARDS[after - 1] + share * (_HAZARDS[after] - _HAZARDS[after - 1])
        return TruncatedProposal(
            self.strata, caps=np.exp(-np.where(enough.any(axis=1), cumulative_hazards, _HAZARDS[-1]))
        )


def _tabulate_predictors(strata: Strata) -> Floats:
    count = len(strata) * len(_HAZARDS)

    def one_block(first: int) -> Floats:
        chosen, cumulative_hazards = np.divmod(np.arange(first, min(first + BLOCK_ROWS, count)), len(_HAZARDS))
        w = np.full((strata.distribution.joint.dimension, len(chosen)), 0.5)
        w[0] = np.exp(-_HAZARDS[cumulative_hazards])
        columns, entries = strata.entries(chosen, w, also_outside=True)
        return entries.crests[np.argsort(columns)]

    predictors = np.concatenate(thread_map(one_block, range(0, count, BLOCK_ROWS))).reshape(len(strata), -1)
    return np.maximum.accumulate(np.where(np.isfinite(predictors), predictors, 0.0), axis=1)


def _predictor(predictors: Floats, strata: Ints, firsts: Floats) -> Floats:
    """Linear between the tabulated cumulative hazards."""
    position = np.interp(-np.log(firsts), _HAZARDS, np.arange(len(_HAZARDS)))
    before = np.minimum(position.astype(np.int64), len(_HAZARDS) - 2)
    share = position - before
    return np.asarray((1 - share) * predictors[strata, before] + share * predictors[strata, before + 1])


# A model's truncated proposals at a series of height levels, for a site, where each draw has a height of its own.


# Each height level is reached by this much fewer waves, in the log, than the one below. Importance sampling then wastes
# at most a fifth of the proposals for a height between two.
_HAZARD_STEP = 1.0
_CREST_HAZARDS = np.r_[0, np.geomspace(0.01, 60, 200)]  # minus the log of a share of the waves


class TableDraws(NamedTuple):
    """The proposals that made a wave. Each array has shape (n,)."""

    columns: Ints  # their places among the proposals
    ratios: Floats  # of the model's density to the one that they were drawn from
    waves: Waves
    rejection_reasons: Array


@dataclass(frozen=True, eq=False)
class ProposalTable:
    """For a model at mean water, with its breaking filter on."""

    strata: Strata
    heights: Floats  # (height levels,), m; rising from 0
    caps: Floats  # (height levels, strata): each height level's truncated proposal
    crests: Floats  # m; at `_CREST_HAZARDS`

    def __post_init__(self) -> None:
        height_levels = require_array("a proposal table's heights", self.heights, (None,))
        require_array("a proposal table's caps", self.caps, (*height_levels, len(self.strata)))
        require_array("a proposal table's crests", self.crests, _CREST_HAZARDS.shape)
        in_range = ((self.caps > 0) & (self.caps <= 1)).all()
        require(in_range and self.heights[:1].tolist() == [0], "a proposal table is out of range")

    @classmethod
    def of(cls, strata: Strata, *, seed: int) -> Self:
        pilot_run = PilotRun.of(strata, seed=seed)
        crests = pilot_run.crests[True]
        shares = np.exp(-np.arange(_HAZARD_STEP, -np.log(LEAST_SHARE), _HAZARD_STEP))
        heights = np.unique(np.minimum(crests.quantile(shares), pilot_run.highest(breaking_filter=True)))
        return cls(
            strata,
            heights=np.r_[0.0, heights],
            caps=np.array([np.ones(len(strata)), *(pilot_run.truncated(height).caps for height in heights)]),
            crests=np.r_[0.0, crests.quantile(np.exp(-_CREST_HAZARDS[1:]))],
        )

    @property
    def nbytes(self) -> int:
        return self.strata.nbytes + 3 * self.caps.nbytes

    def shares(self, heights: Floats) -> Floats:
        """Of the waves, that reach each height: to a few per cent, and 0 past the highest crest that was drawn."""
        return np.exp(-np.interp(heights, self.crests, _CREST_HAZARDS, right=np.inf))

    def height_levels(self, heights: Floats) -> Ints:
        """The highest height level whose truncated proposal holds every wave that reaches each height."""
        return np.searchsorted(self.heights, heights, side="right") - 1

    def draw(self, height_levels: Ints, w: Floats) -> TableDraws:
        """One importance-sampled proposal for each column of `w`, truncated for its height level. It overwrites `w`."""
        edges = self._edges
        found = np.searchsorted(self._stacked_edges, 2 * height_levels + w[0], side="left") - 1
        strata = np.maximum(found - height_levels * edges.shape[1], 0)
        spans = edges[height_levels, strata], edges[height_levels, strata + 1]
        ratios = place_in_strata(
            self.strata, strata, w, spans=spans, caps=self.caps[height_levels, strata], importance=True
        )
        columns, waves, rejection_reasons = self.strata.waves(strata, w)
        return TableDraws(columns, ratios[columns], waves, rejection_reasons)

    @cached_property
    def _edges(self) -> Floats:
        return np.array([TruncatedProposal(self.strata, caps).tilted_edges for caps in self.caps])

    @cached_property
    def _stacked_edges(self) -> Floats:
        """Each height level's run from 0 to 1 after twice its number, so that one search serves all height levels."""
        return np.ravel(self._edges + 2 * np.arange(len(self.heights))[:, None])
