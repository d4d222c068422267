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
from upcross.stats.joint import Proposals
from upcross.stats.vine import Vine

# A model's proposals, arranged so that their first two uniform numbers nearly settle the crest.
#
# The second number is divided into strata. In the tail a stratum is one recorded residual, and in the bulk a narrow
# range of the variable that is drawn second. Along a stratum, the smaller the first number, the higher the crest.


_BULK_EDGES = np.r_[0.0, ndtr(np.linspace(-4, 4, 63)), 1.0]  # narrowest where that variable is extreme
_MOST_TAIL_STRATA = 8192  # above the 6,324 residuals of the largest dataset, with the default options


class Entries(NamedTuple):
    """Whole waves, before any is cut."""

    waves: Waves
    crests: Floats  # (n,), m above mean water
    rejection_reasons: Array  # (n,)


@dataclass(frozen=True, eq=False)
class Strata:
    """Each array has shape (strata,), with the bulk's first."""

    distribution: WaveDistribution
    vine: Vine  # the bulk's, in the order in which it is drawn here
    regions: Array
    starts: Floats  # of the second number
    widths: Floats
    masses: Floats  # over its accepted proposals, a stratum has this times their share of the model's waves, or nearly

    @classmethod
    def of(cls, distribution: WaveDistribution, acceptance: Acceptance) -> Self:
        joint = distribution.joint
        last = len(joint.margins) - 1
        # The last feature is I_un, which is nearly the crest. A mapping makes it from the first variable and the last.
        vine = joint.vine.led_by([last] if joint.vine_mapping is None else [0, last])
        lower, upper = joint.box
        spans = upper - lower
        by_region = distribution.shares / acceptance.inside
        by_region[BULK] *= spans[vine.order[0]] / spans[0]  # the rates are of proposals that keep to the first span

        tail_edges = joint.tail.choice_edges()
        if len(tail_edges) > _MOST_TAIL_STRATA:
            tail_edges = np.linspace(0, 1, _MOST_TAIL_STRATA)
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

    def entries(self, strata: Ints, w: Floats, *, also_outside: bool = False) -> tuple[Ints, Entries]:
        """One proposal in each of `strata` for each column of `w`, whose second number is its place across the stratum.

        That number is overwritten. Gives which columns made a wave, and those waves. A proposal outside its region
        makes none, unless asked.
        """
        made, waves, rejection_reasons = self.waves(strata, w, also_outside=also_outside)
        with np.errstate(all="ignore"):  # a proposal that is rejected may hold anything
            crests = RESPONSES["crest"].evaluate(waves)
        return made, Entries(waves, crests, rejection_reasons)

    def waves(self, strata: Ints, w: Floats, *, also_outside: bool = False) -> tuple[Ints, Waves, Array]:
        """The same without the crests: the columns, the waves and their rejection reasons."""
        w[1] = self.starts[strata] + w[1] * self.widths[strata]
        parts = {}
        for region in (BULK, TAIL):
            (columns,) = np.nonzero(self.regions[strata] == region)
            if len(columns) > 0:
                features, inside = self._proposals(region, w.take(columns, axis=1))
                kept = np.flatnonzero(inside | also_outside)
                parts[region] = columns[kept], Proposals(features.take(kept, axis=1), inside[kept])

        made = np.concatenate([columns for columns, _ in parts.values()])
        out = Batch.empty(len(made), trajectories=True)
        rejection_reasons = np.empty(len(made), np.int8)
        first = 0
        for region, (columns, proposals) in parts.items():
            rows = np.arange(first, first + len(columns))
            rejection_reasons[rows] = self.distribution.build_and_check(region, proposals, out, rows)
            first += len(columns)
        return made, Waves.of(out.columns(), self.distribution.sea), rejection_reasons

    def _proposals(self, region: int, w: Floats) -> Proposals:
        joint = self.distribution.joint
        if region == TAIL:
            return joint.propose_tail(w)
        leader = self.vine.order[0]
        lower, upper = joint.box[:, leader]
        by_variable = np.empty_like(w[:-1])
        by_variable[self.vine.order] = w[:-1]
        by_variable[leader] = upper - w[0] * (upper - lower)
        return joint.from_vine_draws(self.vine.inverse_rosenblatt(by_variable))


# Proposals in a part of each stratum only: from its highest waves down to a cap on the first number.


T = TypeVar("T")

# By region, as for waves at the model's level: the powers of `distribution.tilt`, and the shares of the proposals.
_POWERS = np.array([2.0, 4.0])
_SHARES = np.array([1 / 3, 2 / 3])
_LEAST_PLACE = 1e-9  # along a stratum; rounding can make it 0


class DrawnProposals(NamedTuple):
    """The proposals that made a wave. Each array has shape (n,)."""

    columns: Ints  # their places among the proposals
    strata: Ints
    firsts: Floats  # their first numbers
    ratios: Floats  # of the model's density to the one that they were drawn from
    entries: Entries


@dataclass(frozen=True, eq=False)
class TruncatedProposal:
    strata: Strata
    caps: Floats  # (strata,), from 0 to 1

    @property
    def mass(self) -> float:
        return float((self.strata.masses * self.caps).sum())

    def draw(self, w: Floats, *, importance: bool) -> DrawnProposals:
        """One proposal for each column of the uniforms `w`, shape (dimension, n).

        The first number picks a stratum, and what is left of it the place along that stratum. It is overwritten.
        """
        edges = self.tilted_edges if importance else self._plain_edges
        strata = np.searchsorted(edges, w[0], side="left") - 1
        spans = edges[strata], edges[strata + 1]
        ratios = place_in_strata(self.strata, strata, w, spans=spans, caps=self.caps[strata], importance=importance)
        columns, entries = self.strata.entries(strata, w)
        return DrawnProposals(
            columns, strata=strata[columns], firsts=w[0, columns], ratios=ratios[columns], entries=entries
        )

    def sweep(self, read: Callable[[DrawnProposals], T], *, blocks: int, seed: int, stream: int) -> list[T]:
        """The results of `read` for each block of a stratified importance sample."""
        dimension = self.strata.distribution.joint.dimension
        return stratified(
            lambda w, _: read(self.draw(w, importance=True)),
            dimension=dimension,
            blocks=blocks,
            seed=seed,
            stream=stream,
        )

    @cached_property
    def _plain_edges(self) -> Floats:
        return _edges(self.strata.masses * self.caps)

    @cached_property
    def tilted_edges(self) -> Floats:
        regions = self.strata.regions
        return _edges(_SHARES[regions] * self.strata.widths * self.caps ** (1 / _POWERS[regions]))


def place_in_strata(
    strata: Strata, chosen: Ints, w: Floats, *, spans: tuple[Floats, Floats], caps: Floats, importance: bool
) -> Floats:
    """Turn each first number of `w`, from within the span that chose its stratum, into its place below the cap.

    Returns the ratios of the model's density to the one that those proposals are drawn from.
    """
    starts, ends = spans
    chances = ends - starts
    places = np.clip((w[0] - starts) / chances, _LEAST_PLACE, 1)
    ratios: Floats = strata.masses[chosen] * caps / chances
    if importance:
        ratios *= tilt(places[None], strata.regions[chosen])  # which changes the places
    w[0] = caps * places
    return ratios


def _edges(sizes: Floats) -> Floats:
    """From 0 to exactly 1, in steps that are in proportion to `sizes`."""
    totals = np.r_[0.0, np.cumsum(sizes)]
    return np.asarray(totals / totals[-1])
