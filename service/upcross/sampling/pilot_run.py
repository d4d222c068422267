"""Which proposals can reach a height, from a pilot run of the model."""

from dataclasses import dataclass
from functools import cached_property
from typing import Final, NamedTuple, Self

import numpy as np

from upcross.arrays import Array, Floats, Ints
from upcross.events.responses import Waves
from upcross.hazard.exceedance import CURVE_NBYTES, ExceedanceCurve
from upcross.model.distribution import BLOCK_ROWS, BULK, TAIL, accepted
from upcross.sampling.strata import Drawn, Strips, Window, place_in_strips
from upcross.sampling.weighted_draws import SURVEY_STREAM
from upcross.stats.checks import require, require_array
from upcross.threads import thread_map

# How high a model's crests are, and which of its tries can reach a height. It is made once for all bodies.


LEAST_SHARE: Final = 1e-8  # of the waves, that a body must meet: a model's tail is tabulated no further
_FEWEST_DRAWS = 50  # that must reach it too, to show where its slams are
_BLOCKS = 24
_RARITIES = np.array([0, 0.25, 0.5, 1, 2, 3, 4.5, 6, 8, 10, 13, 16, 20, 26])  # minus the log of the first number
# Of a crest. The lowest guess among the drawn slams is a little above the lowest among all.
_MARGIN = 0.005


class _Seen(NamedTuple):
    """Tries that are accepted with the breaking filter off. Each array has shape (n,)."""

    regions: Array
    guesses: Floats
    crests: Floats
    ratios: Floats
    verdicts: Array


class _LowestGuesses(NamedTuple):
    """A staircase, for one region: no try whose crest is above `crests[k + 1]` has a guess below `guesses[k]`."""

    crests: Floats  # falling
    guesses: Floats  # falling

    @classmethod
    def of(cls, crests: Floats, guesses: Floats) -> "_LowestGuesses":
        order = np.argsort(-crests)
        lowest = np.minimum.accumulate(guesses[order])
        steps = np.diff(lowest, prepend=np.inf) < 0
        return cls(crests[order][steps], lowest[steps])

    def above(self, height: float) -> float:
        return float(self.guesses[self.crests > height].min(initial=height))


@dataclass(frozen=True, eq=False)
class Survey:
    """A try's *guess* is the crest that it would have with all but its first two numbers at their medians."""

    strips: Strips
    guesses: Floats  # (strips, rarities), m; they never fall along a strip
    lowest: tuple[_LowestGuesses, ...]  # by region
    crests: dict[bool, ExceedanceCurve]  # with the breaking filter on, and off

    @classmethod
    def of(cls, strips: Strips, *, seed: int) -> Self:
        guesses = _tabulate_guesses(strips)

        def read(drawn: Drawn) -> _Seen:
            _, crests, verdicts = drawn.entries
            kept = accepted(verdicts, breaking_filter=False) & np.isfinite(crests)
            return _Seen(
                regions=strips.regions[drawn.strips[kept]],
                guesses=_guess(guesses, drawn.strips[kept], drawn.firsts[kept]),
                crests=crests[kept],
                ratios=drawn.ratios[kept],
                verdicts=verdicts[kept],
            )

        blocks = Window(strips, np.ones(len(strips))).sweep(read, blocks=_BLOCKS, seed=seed, stream=SURVEY_STREAM)
        seen = _Seen(*map(np.concatenate, zip(*blocks, strict=True)))
        lowest = []
        for region in (BULK, TAIL):
            ours = seen.regions == region
            lowest.append(_LowestGuesses.of(seen.crests[ours], seen.guesses[ours]))
        crests = {}
        for breaking_filter in (True, False):
            kept = accepted(seen.verdicts, breaking_filter=breaking_filter)
            crests[breaking_filter] = ExceedanceCurve.of(seen.crests[kept], seen.ratios[kept])
        return cls(strips, guesses, lowest=tuple(lowest), crests=crests)

    @property
    def nbytes(self) -> int:
        staircases = sum(2 * stairs.crests.nbytes for stairs in self.lowest)
        return self.strips.nbytes + self.guesses.nbytes + staircases + len(self.crests) * CURVE_NBYTES

    def highest(self, *, breaking_filter: bool) -> float:
        """m; the greatest height at which slams can be drawn."""
        crests = self.crests[breaking_filter]
        return min(float(crests.quantile(LEAST_SHARE)), float(crests.values[:_FEWEST_DRAWS][-1]))

    def window(self, height: float) -> Window:
        """The tries whose guess is no lower than that of any drawn try which reached the height."""
        by_region = np.array([(1 - _MARGIN) * stairs.above(height) for stairs in self.lowest])
        least = by_region[self.strips.regions]
        strips = np.arange(len(self.strips))
        enough = self.guesses >= least[:, None]
        after = np.maximum(enough.argmax(axis=1), 1)
        below = self.guesses[strips, after - 1]
        share = np.clip((least - below) / np.maximum(self.guesses[strips, after] - below, 1e-300), 0, 1)
        rarities = _RARITIES[after - 1] + share * (_RARITIES[after] - _RARITIES[after - 1])
        return Window(self.strips, caps=np.exp(-np.where(enough.any(axis=1), rarities, _RARITIES[-1])))


def _tabulate_guesses(strips: Strips) -> Floats:
    count = len(strips) * len(_RARITIES)

    def one_block(first: int) -> Floats:
        chosen, rarities = np.divmod(np.arange(first, min(first + BLOCK_ROWS, count)), len(_RARITIES))
        w = np.full((strips.distribution.joint.dimension, len(chosen)), 0.5)
        w[0] = np.exp(-_RARITIES[rarities])
        columns, entries = strips.entries(chosen, w, also_outside=True)
        return entries.crests[np.argsort(columns)]

    guesses = np.concatenate(thread_map(one_block, range(0, count, BLOCK_ROWS))).reshape(len(strips), -1)
    return np.maximum.accumulate(np.where(np.isfinite(guesses), guesses, 0.0), axis=1)


def _guess(guesses: Floats, strips: Ints, firsts: Floats) -> Floats:
    """Linear between the tabulated rarities."""
    position = np.interp(-np.log(firsts), _RARITIES, np.arange(len(_RARITIES)))
    before = np.minimum(position.astype(np.int64), len(_RARITIES) - 2)
    share = position - before
    return np.asarray((1 - share) * guesses[strips, before] + share * guesses[strips, before + 1])


# A model's windows at a ladder of heights, for tries that each have a height of their own.


# Each rung is reached by this much fewer waves, in the log, than the one below. Importance sampling then wastes
# at most a fifth of the tries for a height between two.
_RUNG_RARITY = 1.0
_CREST_HAZARDS = np.r_[0, np.geomspace(0.01, 60, 200)]  # minus the log of a share of the waves


class Climbed(NamedTuple):
    """Those of some tries that made a wave. Each array has shape (n,)."""

    columns: Ints  # their places among the tries
    ratios: Floats  # of the model's density to the one that they were drawn from
    waves: Waves
    verdicts: Array


@dataclass(frozen=True, eq=False)
class Ladder:
    """For a model at mean water, with its breaking filter on."""

    strips: Strips
    heights: Floats  # (rungs,), m; rising from 0
    caps: Floats  # (rungs, strips): each rung's window
    crests: Floats  # m; at `_CREST_HAZARDS`

    def __post_init__(self) -> None:
        rungs = require_array("a ladder's heights", self.heights, (None,))
        require_array("a ladder's caps", self.caps, (*rungs, len(self.strips)))
        require_array("a ladder's crests", self.crests, _CREST_HAZARDS.shape)
        in_range = ((self.caps > 0) & (self.caps <= 1)).all()
        require(in_range and self.heights[:1].tolist() == [0], "a ladder is out of range")

    @classmethod
    def of(cls, strips: Strips, *, seed: int) -> Self:
        survey = Survey.of(strips, seed=seed)
        crests = survey.crests[True]
        shares = np.exp(-np.arange(_RUNG_RARITY, -np.log(LEAST_SHARE), _RUNG_RARITY))
        heights = np.unique(np.minimum(crests.quantile(shares), survey.highest(breaking_filter=True)))
        return cls(
            strips,
            heights=np.r_[0.0, heights],
            caps=np.array([np.ones(len(strips)), *(survey.window(height).caps for height in heights)]),
            crests=np.r_[0.0, crests.quantile(np.exp(-_CREST_HAZARDS[1:]))],
        )

    @property
    def nbytes(self) -> int:
        return self.strips.nbytes + 3 * self.caps.nbytes

    def shares(self, heights: Floats) -> Floats:
        """Of the waves, that reach each height: to a few per cent, and 0 past the highest crest that was drawn."""
        return np.exp(-np.interp(heights, self.crests, _CREST_HAZARDS, right=np.inf))

    def rungs(self, heights: Floats) -> Ints:
        """The highest rung whose window holds every wave that reaches each height."""
        return np.searchsorted(self.heights, heights, side="right") - 1

    def draw(self, rungs: Ints, w: Floats) -> Climbed:
        """One importance-sampled try for each column of uniforms in `w`, in its rung's window. It overwrites `w`."""
        edges = self._edges
        found = np.searchsorted(self._stacked_edges, 2 * rungs + w[0], side="left") - 1
        strips = np.maximum(found - rungs * edges.shape[1], 0)
        spans = edges[rungs, strips], edges[rungs, strips + 1]
        ratios = place_in_strips(self.strips, strips, w, spans=spans, caps=self.caps[rungs, strips], importance=True)
        columns, waves, verdicts = self.strips.waves(strips, w)
        return Climbed(columns, ratios[columns], waves, verdicts)

    @cached_property
    def _edges(self) -> Floats:
        return np.array([Window(self.strips, caps).tilted_edges for caps in self.caps])

    @cached_property
    def _stacked_edges(self) -> Floats:
        """Each rung's run from 0 to 1 after twice its number, so that one search serves all rungs."""
        return np.ravel(self._edges + 2 * np.arange(len(self.heights))[:, None])
