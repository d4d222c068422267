"""Runs that are given twice, or that overlap, as a logger's files may."""

import hashlib
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from scipy.ndimage import maximum_filter1d

from upcross.arrays import Ints, Mask, Singles
from upcross.waves.signals import spans

CHUNK_REACH = 64  # samples; a chunk begins at each sample that is the highest within this many of it
FEWEST_CHANGES = 200  # of value within a copy; chosen so that neither still water nor coarse rounding makes one


@dataclass
class SeenRuns:
    """Digests of the runs so far. Their values decide where they are cut, so a copy is found at any offset."""

    _digests: set[bytes] = field(default_factory=set)

    def copied(self, eta: Singles) -> Mask:
        """The samples of `eta`, shape (n,), that an earlier run holds too. This run is then remembered."""
        edges = _chunk_edges(eta)
        digests = [hashlib.blake2b(eta[first:stop].data, digest_size=8).digest() for first, stop in pairwise(edges)]
        seen = np.array([digest in self._digests for digest in digests])
        self._digests.update(digests)
        if seen.all():
            return np.ones(len(eta), bool)
        copied = np.zeros(len(eta), bool)
        for first, stop in spans(seen):
            samples = slice(edges[first], edges[stop])
            copied[samples] = np.count_nonzero(np.abs(np.diff(eta[samples])) > 0) >= FEWEST_CHANGES
        return copied


def _chunk_edges(eta: Singles) -> Ints:
    heights = np.where(np.isnan(eta), -np.inf, eta)
    highest = heights == maximum_filter1d(heights, 2 * CHUNK_REACH + 1)
    return np.asarray(np.r_[0, np.flatnonzero(highest[1:] & (heights[1:] > heights[:-1])) + 1, len(eta)])
