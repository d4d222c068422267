"""Proposals for high crests: the strata of a model's draws, and the part of each that is kept."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self, TypeVar

import numpy as np
from scipy.special import ndtr

from upcross.arrays import Array, Floats, Ints
from upcross.events.responses import RESPONSES, Waves
from upcross.model.batch import Batch
from upcross.model.distribution import BULK, TAIL, WaveDistribution, tilt
from upcross.sampling.rejection import stratified
from upcross.sampling.sampler import Acceptance
from upcross.stats.joint import Tries
from upcross.stats.vine import Vine

# A model's tries, arranged so that their first two uniform numbers nearly settle the crest.
#
# The second number is divided into strips. In the tail a strip is one recorded residual, and in the bulk a narrow range
# of the variable that is drawn second. Along a strip, the smaller the first number, the higher the crest.


_BULK_EDGES = np.r_[0.0, ndtr(np.linspace(-4, 4, 63)), 1.0]  # narrowest where that variable is extreme
_MOST_TAIL_STRIPS = 8192  # above the 6,324 residuals of the largest dataset, with the default options


class Entries(NamedTuple):
    """Whole waves, before any is cut."""

    waves: Waves
    crests: Floats  # (n,), m above mean water
    verdicts: Array  # (n,)


@dataclass(frozen=True, eq=False)
class Strips:
    """Each array has shape (strips,), with the bulk's first."""

    distribution: WaveDistribution
    vine: Vine  # the bulk's, in the order in which it is drawn here
    regions: Array
    starts: Floats  # of the second number
    widths: Floats
    masses: Floats  # over its accepted tries, a strip has this times their share of the model's waves, or nearly

    @classmethod
    def of(cls, distribution: WaveDistribution, acceptance: Acceptance) -> Self:
        joint = distribution.joint
        last = len(joint.margins) - 1
        # The last feature is I_un, which is nearly the crest. A mapping makes it from the first variable and the last.
        vine = joint.vine.led_by([last] if joint.vine_mapping is None else [0, last])
        lower, upper = joint.box
        spans = upper - lower
        by_region = distribution.shares / acceptance.inside
        by_region[BULK] *= spans[vine.order[0]] / spans[0]  # the rates are of tries that keep to the first span

        tail_edges = joint.tail.choice_edges()
        if len(tail_edges) > _MOST_TAIL_STRIPS:
            tail_edges = np.linspace(0, 1, _MOST_TAIL_STRIPS)
        regions = np.repeat(np.array([BULK, TAIL], np.int8), [len(_BULK_EDGES) - 1, len(tail_edges) - 1])
        widths = np.r_[np.diff(_BULK_EDGES), np.diff(tail_edges)]
        return cls(
            distribution=distribution,
            vine=vine,
            regions=regions,
            starts=np.r_[_BULK_EDGES[:-1], tail_edges[:-1]],
            widths=widths,
            masses=by_region[regions] * widths,
        )

    def __len__(self) -> int:
        return len(self.regions)

    @property
    def nbytes(self) -> int:
        return self.vine.nbytes + 4 * self.masses.nbytes

    def entries(self, strips: Ints, w: Floats, *, also_outside: bool = False) -> tuple[Ints, Entries]:
        """One try in each of `strips` for each column of `w`, whose second number is its place across the strip.

        That number is overwritten. Gives which columns made a wave, and those waves. A try outside its region
        makes none, unless asked.
        """
        made, waves, verdicts = self.waves(strips, w, also_outside=also_outside)
        with np.errstate(all="ignore"):  # a try that is rejected may hold anything
            crests = RESPONSES["crest"].evaluate(waves)
        return made, Entries(waves, crests, verdicts)

    def waves(self, strips: Ints, w: Floats, *, also_outside: bool = False) -> tuple[Ints, Waves, Array]:
        """The same without the crests: the columns, the waves and their verdicts."""
        w[1] = self.starts[strips] + w[1] * self.widths[strips]
        parts = {}
        for region in (BULK, TAIL):
            (columns,) = np.nonzero(self.regions[strips] == region)
            if len(columns) > 0:
                features, inside = self._tries(region, w.take(columns, axis=1))
                kept = np.flatnonzero(inside | also_outside)
                parts[region] = columns[kept], Tries(features.take(kept, axis=1), inside[kept])

        made = np.concatenate([columns for columns, _ in parts.values()])
        out = Batch.empty(len(made), trajectories=True)
        verdicts = np.empty(len(made), np.int8)
        first = 0
        for region, (columns, tries) in parts.items():
            rows = np.arange(first, first + len(columns))
            verdicts[rows] = self.distribution.build_and_check(region, tries, out, rows)
            first += len(columns)
        return made, Waves.of(out.columns(), self.distribution.sea), verdicts

    def _tries(self, region: int, w: Floats) -> Tries:
        joint = self.distribution.joint
        if region == TAIL:
            return joint.try_tail(w)
        leader = self.vine.order[0]
        lower, upper = joint.box[:, leader]
        by_variable = np.empty_like(w[:-1])
        by_variable[self.vine.order] = w[:-1]
        by_variable[leader] = upper - w[0] * (upper - lower)
        return joint.from_vine_draws(self.vine.inverse_rosenblatt(by_variable))


# Tries in a part of each strip only: from its highest waves down to a cap on the first number.


T = TypeVar("T")

# By region, as for waves at the model's level: the powers of `distribution.tilt`, and the shares of the tries.
_POWERS = np.array([2.0, 4.0])
_SHARES = np.array([1 / 3, 2 / 3])
_LEAST_PLACE = 1e-9  # along a strip; rounding can make it 0


class Drawn(NamedTuple):
    """Those of some tries that made a wave. Each array has shape (n,)."""

    columns: Ints  # their places among the tries
    strips: Ints
    firsts: Floats  # their first numbers
    ratios: Floats  # of the model's density to the one that they were drawn from
    entries: Entries


@dataclass(frozen=True, eq=False)
class Window:
    strips: Strips
    caps: Floats  # (strips,), from 0 to 1

    @property
    def mass(self) -> float:
        return float((self.strips.masses * self.caps).sum())

    def draw(self, w: Floats, *, importance: bool) -> Drawn:
        """One try for each column of the uniforms `w`, shape (dimension, n).

        The first number picks a strip, and what is left of it the place along that strip. It is overwritten.
        """
        edges = self.tilted_edges if importance else self._plain_edges
        strips = np.searchsorted(edges, w[0], side="left") - 1
        spans = edges[strips], edges[strips + 1]
        ratios = place_in_strips(self.strips, strips, w, spans=spans, caps=self.caps[strips], importance=importance)
        columns, entries = self.strips.entries(strips, w)
        return Drawn(columns, strips=strips[columns], firsts=w[0, columns], ratios=ratios[columns], entries=entries)

    def sweep(self, read: Callable[[Drawn], T], *, blocks: int, seed: int, stream: int) -> list[T]:
        """What `read` makes of each block of importance-sampled tries, which together cover the window evenly."""
        dimension = self.strips.distribution.joint.dimension
        return stratified(
            lambda w, _: read(self.draw(w, importance=True)),
            dimension=dimension,
            blocks=blocks,
            seed=seed,
            stream=stream,
        )

    @cached_property
    def _plain_edges(self) -> Floats:
        return _edges(self.strips.masses * self.caps)

    @cached_property
    def tilted_edges(self) -> Floats:
        regions = self.strips.regions
        return _edges(_SHARES[regions] * self.strips.widths * self.caps ** (1 / _POWERS[regions]))


def place_in_strips(
    strips: Strips, chosen: Ints, w: Floats, *, spans: tuple[Floats, Floats], caps: Floats, importance: bool
) -> Floats:
    """Turn each first number of `w`, from within the span that chose its strip, into its place below the cap.

    Returns the ratios of the model's density to the one that those tries are drawn from.
    """
    starts, ends = spans
    chances = ends - starts
    places = np.clip((w[0] - starts) / chances, _LEAST_PLACE, 1)
    ratios: Floats = strips.masses[chosen] * caps / chances
    if importance:
        ratios *= tilt(places[None], strips.regions[chosen])  # which changes the places
    w[0] = caps * places
    return ratios


def _edges(sizes: Floats) -> Floats:
    """From 0 to exactly 1, in steps that are in proportion to `sizes`."""
    totals = np.r_[0.0, np.cumsum(sizes)]
    return np.asarray(totals / totals[-1])
