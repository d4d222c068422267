"""The three steps that choose n_pc, the tail models and n_tail (Hascoët, section 5)."""

from collections.abc import Sequence
from typing import Final

import numpy as np

from upcross.arrays import Floats, Ints, Mask
from upcross.design.exceedance import ExceedanceCurve
from upcross.model.basis import Basis
from upcross.model.batch import Batch
from upcross.model.counts import scaled
from upcross.waves.events.events import Events

R_PCA_LIMIT: Final = 0.03
MOST_N_PC: Final = 50


def m_tail(n_events: int) -> int:
    """How many of the largest events count as extreme."""
    return scaled(20, n_events, least=5)


def extremes(events: Events) -> Ints:
    return np.argsort(events.responses[0], kind="stable")[-m_tail(len(events)) :]


def score(predicted: Floats, observed: Floats) -> Floats:
    """The paper's score: the root of the sum of squared relative errors, along the last axis."""
    return np.asarray(np.sqrt(((predicted / observed - 1) ** 2).sum(axis=-1)))


def r_pca(basis: Basis, features: Floats, events: Events, count: int) -> Floats:
    """For each response, how far its `count` largest values move when the events are reconstructed."""
    out = Batch.empty(len(events))
    basis.build(features, events.sea, None, out, np.arange(len(events)))
    return score(np.sort(out.responses)[:, -count:], np.sort(events.responses)[:, -count:])


def r_mod(curve: ExceedanceCurve, observed: Floats) -> float:
    """How far the model's quantiles are from the largest observed values of a response."""
    count = m_tail(len(observed))
    return float(score(curve.quantile((np.arange(count, 0, -1) - 0.5) / len(observed)), np.sort(observed)[-count:]))


def scan_components(basis: Basis, events: Events) -> Floats:
    """Step 1: `r_pca` with 1, 2, ... components, shape (count, 4)."""
    count = m_tail(len(events))
    # Reconstruction does not carry an event from far down the list to its top.
    large = events.take(np.unique(np.argsort(events.responses)[:, -15 * count :]))
    features = basis.features(large)
    lead = int(basis.separates_size)
    return np.array(
        [
            r_pca(basis.first(k), np.vstack([features[: lead + k], features[-1]]), large, count)
            for k in range(1, basis.n_pc + 1)
        ]
    )


def choose_components(scan: Floats, least: int) -> int:
    """The fewest components that meet the limit for every response, or else the best number."""
    worst = scan[least - 1 :].max(axis=1)
    return least + int(np.argmax(worst < R_PCA_LIMIT) if worst.min() < R_PCA_LIMIT else np.argmin(worst))


def choose_tail_models(laplace: Floats, threshold: float) -> Ints:
    """Step 2: the fewest (feature, sign) pairs whose tails hold the extreme events, given as (d, count).

    Among sets of one size, the first feature and I_un are preferred, and then the lower components.
    """
    d = len(laplace)
    candidates = [(feature, sign) for sign in (1, -1) for feature in dict.fromkeys([0, d - 1, *range(d)])]
    covers = np.array([sign * laplace[feature] > threshold for feature, sign in candidates])
    return np.array([candidates[k] for k in _smallest_cover(covers) or [0]])


def _smallest_cover(covers: Mask) -> list[int]:
    """Exact set cover by breadth-first search. An event that no tail holds is left out."""
    sets = [sum(1 << int(event) for event in np.flatnonzero(row)) for row in covers]
    level: dict[int, list[int]] = {sum(1 << int(event) for event in np.flatnonzero(covers.any(axis=0))): []}
    while 0 not in level:
        following: dict[int, list[int]] = {}
        for missing, chosen in level.items():
            for k, members in enumerate(sets):
                if members & missing & -missing:  # some chosen set must hold the first missing event
                    grown = sorted([*chosen, k])
                    rest = missing & ~members
                    following[rest] = min(following.get(rest, grown), grown)
        level = following
    return level[0]


def to_conditions(tail_models: Sequence[str], names: list[str]) -> Ints:
    return np.array([(names.index(model[1:]), 1 if model[0] == "+" else -1) for model in tail_models])


def to_tail_models(conditions: Ints, names: list[str]) -> tuple[str, ...]:
    return tuple("-+"[int(sign > 0)] + names[feature] for feature, sign in conditions)
