"""Tries in a part of each strip only: from its highest waves down to a cap on the first number."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from upcross.arrays import Floats, Ints
from upcross.model.distribution import tilt
from upcross.model.sampling.rejection import stratified
from upcross.model.slams.strips import Entries, Strips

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
