"""The scores by which a fit is calibrated (Hascoët, section 5)."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Final

import numpy as np
from threadpoolctl import threadpool_limits

from upcross.arrays import Floats, Ints, Mask
from upcross.errors import FitError, SamplingError, UpcrossError
from upcross.events.events import Events
from upcross.events.responses import PROXIES
from upcross.hazard.exceedance import ExceedanceCurve
from upcross.model.basis import Basis
from upcross.model.batch import Batch
from upcross.model.methods import scaled

# What holds while anything is fitted.


@contextmanager
def fitting() -> Iterator[None]:
    """Keep BLAS on one thread, so that results do not depend on the cores, and make every failure a FitError."""
    try:
        with threadpool_limits(1, user_api="blas"):
            yield
    except SamplingError as error:
        raise FitError(str(error)) from error
    except UpcrossError:
        raise
    except ValueError as error:
        raise FitError(
            f"The events cannot be fitted: {error}. Check that they are of an irregular sea and do not repeat; "
            "otherwise change n_tail or tail_models, or leave them out to have them calibrated."
        ) from error


# The scores and the searches that choose n_pc, the tail models and n_tail (Hascoët, section 5).


R_PCA_LIMIT: Final = 0.03  # the paper's
_M_TAIL = 20  # the paper's
_LEAST_M_TAIL = 5
# Reconstruction does not carry an event from far down the list to its top, so a scan takes this many times M_tail.
_SCANNED_MULTIPLE = 15


def m_tail(n_events: int) -> int:
    """How many of the largest events count as extreme."""
    return scaled(_M_TAIL, n_events, least=_LEAST_M_TAIL)


def extremes(events: Events) -> Ints:
    """The indices of the `m_tail` largest events in Kx_max."""
    return np.argsort(events.responses["Kx_max"], kind="stable")[-m_tail(len(events)) :]


def _score(predicted: Floats, observed: Floats) -> float:
    """The root of the sum of squared relative errors."""
    return float(np.sqrt(((predicted / observed - 1) ** 2).sum()))


def r_pca(basis: Basis, features: Floats, events: Events, *, count: int) -> dict[str, float]:
    """For each proxy, how far its `count` largest values move when the events are reconstructed (eq. 35).

    `features`, shape (d, n), are those of the events in this basis.
    """
    out = Batch.empty(len(events))
    basis.build(features, out, np.arange(len(events)), sea=events.sea, breaking_limit=None)
    return {
        name: _score(np.sort(rebuilt)[-count:], np.sort(events.responses[name])[-count:])
        for name, rebuilt in out.responses.items()
    }


def r_mod(curve: ExceedanceCurve, observed: Floats) -> float:
    """How far the model's quantiles are from the largest of a response's `observed` values, shape (n,) (eq. 36)."""
    count = m_tail(len(observed))
    probabilities = (np.arange(count, 0, -1) - 0.5) / len(observed)
    return _score(curve.quantile(probabilities), np.sort(observed)[-count:])


def scan_components(basis: Basis, events: Events) -> Floats:
    """Step 1: `r_pca` with 1, 2, ... components, shape (n_pc, 4), in the order of `PROXIES`."""
    count = m_tail(len(events))
    largest = [np.argsort(events.responses[name])[-_SCANNED_MULTIPLE * count :] for name in PROXIES]
    large = events.take(np.unique(largest))
    features = dict(zip(basis.names, basis.features(large), strict=True))
    scan = []
    for n_pc in range(1, basis.n_pc + 1):
        fewer = basis.first(n_pc)
        scores = r_pca(fewer, np.array([features[name] for name in fewer.names]), large, count=count)
        scan.append(list(scores.values()))
    return np.array(scan)


def choose_components(scan: Floats, *, least: int) -> int:
    """The fewest components, from `least` on, that meet the limit for every proxy, or else the best number."""
    worst = scan[least - 1 :].max(axis=1)
    (good_enough,) = np.nonzero(worst < R_PCA_LIMIT)
    return least + int(good_enough.min() if len(good_enough) > 0 else np.argmin(worst))


def choose_tail_models(laplace: Floats, threshold: float) -> Ints:
    """Step 2: the fewest (feature, sign) pairs whose tails hold the extreme events, given as (d, count).

    Among sets of one size, the first feature and I_un are preferred, and then the lower components.
    """
    d = len(laplace)
    by_preference = dict.fromkeys([0, d - 1, *range(d)])
    candidates = [(feature, sign) for sign in (1, -1) for feature in by_preference]
    covers = np.array([sign * laplace[feature] > threshold for feature, sign in candidates])
    chosen = _smallest_cover(covers) or [0]  # a model needs one, even if no tail holds an extreme event
    return np.array([candidates[k] for k in chosen])


def _smallest_cover(covers: Mask) -> list[int]:
    """The fewest rows of `covers`, shape (sets, events), that hold every event which any row holds.

    The search is breadth-first. Each round maps the events that are still missing to the best rows that leave them.
    """
    sets = [frozenset(np.flatnonzero(row).tolist()) for row in covers]
    nothing: frozenset[int] = frozenset()
    frontier: dict[frozenset[int], list[int]] = {nothing.union(*sets): []}
    while nothing not in frontier:
        following: dict[frozenset[int], list[int]] = {}
        for missing, chosen in frontier.items():
            first_missing = min(missing)  # some chosen set must hold it
            for k, members in enumerate(sets):
                if first_missing in members:
                    grown = sorted([*chosen, k])
                    rest = missing - members
                    following[rest] = min(following.get(rest, grown), grown)
        frontier = following
    return frontier[nothing]


def to_conditions(tail_models: Sequence[str], names: list[str]) -> Ints:
    """From names such as "+I_un" to (feature, sign) pairs, shape (models, 2)."""
    return np.array([(names.index(model[1:]), 1 if model.startswith("+") else -1) for model in tail_models])


def to_tail_models(conditions: Ints, names: list[str]) -> tuple[str, ...]:
    return tuple(("+" if sign > 0 else "-") + names[feature] for feature, sign in conditions)
