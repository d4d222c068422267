"""Intervals from the replicates of a bootstrap (Hascoët, section 6.4)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Final, Self

import numpy as np
from numpy.typing import ArrayLike

from upcross.arrays import Floats
from upcross.errors import FitError
from upcross.events.responses import responses_of
from upcross.hazard.exceedance import LEAST_P, MOST_P, ExceedanceCurve
from upcross.hazard.source import WeightedResponses
from upcross.hazard.uncertainty import at_only_p, require_confidence
from upcross.warnings import CAUTION, UNKNOWN, Code, Warnings, WithWarnings

SUMMARY_CONFIDENCE: Final = 0.9
_PROBABILITIES: Final = np.r_[
    np.geomspace(LEAST_P, 0.1, 49),
    np.linspace(0.1, 0.9, 17)[1:-1],
    1 - np.geomspace(0.1, 1 - MOST_P, 9),
]
"""At which a replicate keeps its quantiles: eight to a decade in the tail, and evenly spaced in the middle."""


@dataclass(frozen=True, eq=False)
class Replicate:
    """The quantiles of a model that was fitted to one resample."""

    probabilities: Floats  # (k,), of exceedance, rising
    quantiles: dict[str, Floats]  # each (k,), by response

    @classmethod
    def of(cls, waves: WeightedResponses) -> Self:
        curves = {name: ExceedanceCurve.of(values, waves.weights) for name, values in waves.values.items()}
        return cls(_PROBABILITIES, {name: curve.quantile(_PROBABILITIES) for name, curve in curves.items()})


@dataclass(frozen=True, eq=False)
class Bootstrap:
    replicates: Sequence[Replicate]
    failures: Sequence[str] = ()  # why the other resamples could not be fitted

    @property
    def nbytes(self) -> int:
        """Of the replicates, and of the tables made from them."""
        return 2 * sum(one.probabilities.nbytes * (1 + len(one.quantiles)) for one in self.replicates)

    @cached_property
    def responses(self) -> list[str]:
        """Those that every replicate has."""
        first, *others = self.replicates
        return [name for name in first.quantiles if all(name in other.quantiles for other in others)]

    def quantiles(self, response: str, p: ArrayLike) -> Floats:
        """Every replicate's quantiles at exceedance probabilities `p`, shape (replicates, len(p))."""
        knots = self._knots
        table = self._tables[response]
        at = np.log(np.atleast_1d(p)).clip(knots[0], knots[-1])
        if len(knots) == 1:
            return table.repeat(len(at), axis=1)
        left = np.minimum(knots.searchsorted(at, side="right"), len(knots) - 1) - 1
        slopes = (table[:, left + 1] - table[:, left]) / (knots[left + 1] - knots[left])
        return np.where(at == knots[-1], table[:, -1:], slopes * (at - knots[left]) + table[:, left])

    @cached_property
    def _knots(self) -> Floats:
        """The logs of the probabilities at which any replicate has its quantiles, between which all are linear."""
        return np.unique(np.log(np.concatenate([one.probabilities for one in self.replicates])))

    @cached_property
    def _tables(self) -> dict[str, Floats]:
        """By response, shape (replicates, knots)."""
        return {
            name: np.array(
                [np.interp(self._knots, np.log(one.probabilities), one.quantiles[name]) for one in self.replicates]
            )
            for name in self.responses
        }

    def intervals(self, p: ArrayLike, confidence: float) -> dict[str, dict[str, list[float]]]:
        """By response, the `lower` and `upper` ends of percentile intervals of its quantiles at `p`."""
        require_confidence(confidence)
        ends = [(1 - confidence) / 2, (1 + confidence) / 2]
        found = {}
        for name in self.responses:
            lower, upper = np.quantile(self.quantiles(name, p), ends, axis=0, method="weibull").tolist()
            found[name] = {"lower": lower, "upper": upper}
        return found

    def summary(self, n_events: int) -> dict[str, dict[str, Any]]:
        """The spread of each response's quantile at once in the dataset, with a 90% interval."""
        found = {}
        for name, ends in at_only_p(self.intervals(1 / n_events, SUMMARY_CONFIDENCE)).items():
            values = self.quantiles(name, 1 / n_events).ravel()
            mean = float(values.mean())
            deviation = float(values.std(ddof=1)) if len(values) > 1 else 0.0
            found[name] = {"mean": mean, "deviation": deviation, "ratio": deviation / mean, "values": values.tolist()}
            found[name] |= ends
        return found

    def warnings(self, confidence: float = SUMMARY_CONFIDENCE) -> Warnings:
        found = []
        count = len(self.replicates)
        if self.failures:
            found.append(
                Code.weak_bootstrap(
                    f"{len(self.failures)} of {count + len(self.failures)} bootstrap resamples could not be fitted "
                    f"and are left out, so the intervals may be too narrow. The first failure was: {self.failures[0]}",
                    severity=CAUTION,
                    bias=UNKNOWN,
                )
            )
        needed = round(4 / (1 - confidence))  # two replicates beyond each end
        if count < needed:
            found.append(
                Code.weak_bootstrap(
                    f"The bootstrap has {count} replicates, and an interval at confidence {confidence:g} needs "
                    f"{needed:,} or more, so these may be far too narrow. Run it again with more replicates.",
                    severity=CAUTION,
                    bias=UNKNOWN,
                )
            )
        covered = self.responses
        missing = [name for name in responses_of(None) if name not in covered]
        if missing:
            found.append(
                Code.weak_bootstrap(
                    f"The bootstrap is of an earlier release, and has no {', '.join(missing)}. Run it again."
                )
            )
        return found


def require_enough_fitted(failures: Sequence[str], *, total: int) -> None:
    if total - len(failures) < max(2, total / 2):
        raise FitError(
            f"{len(failures)} of {total} resamples could not be fitted, and intervals from the rest would "
            f"mislead. Train on more events, or with a smaller n_pc. The first failure was: {failures[0]}"
        )


@dataclass(frozen=True)
class BootstrapSummary(WithWarnings):
    """How much the quantile at one event in the training set depends on which events were seen."""

    replicates: int  # that were fitted
    failed: int
    block_length: int
    seed: int
    p: float  # 1 over the number of events
    responses: dict[str, dict[str, Any]]  # `mean`, `deviation`, `ratio`, `values`, `lower` and `upper`
    warnings: Warnings
