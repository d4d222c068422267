"""What is known of the tails of a sea before its events are seen. docs/method.md derives it.

In a linear sea both the peak of u_n and the crest are Rayleigh, so their Weibull plots have a slope of a half.
A front's r is its peak u_n over the phase speed c, which is about the sine of its angle. As r grows the front
steepens by itself, the more so in shallow water, and the slope rises. Then it breaks, and the slope falls to
nothing. A crest, in units of c^2 / g, keeps its slope until it nears the highest that a wave can have.
"""

import math
from dataclasses import dataclass
from typing import Final

import numpy as np

from upcross.arrays import Floats
from upcross.model.tails.water import Water
from upcross.stats.extremes.weibull_plot import Hypothesis, SlopePosterior, SlopePrior
from upcross.waves.records import Theory


@dataclass(frozen=True)
class TailConstants:
    """The constants that were fitted to seas, by `python -m benchmarks.tail_constants`."""

    steepening: float = 0.48  # what a front's steepening adds to the log of the slope, in deep water
    shoaling: float = 1.19  # the share by which the shallowest water adds to that
    onset: float = 0.22  # the r at which half of it has come
    second_order_share: float = 0.53  # of the steepening, in a sea that is only of second order
    front_limit: float = 0.73  # the r at which breaking has cut the slope by a factor of e
    deep_crest_limit: float = 0.45  # the same for a crest, in c^2 / g. Stokes's highest wave has 0.6
    shallow_crest_limit: float = 0.65  # the highest solitary wave has 0.83


LIMITED: Final = "limited"
"""The name of the hypotheses that something else than the usual breaking limits the waves, within the data."""

# The others were chosen as round numbers, with all of the same seas in view.

# The speed at the upcrossing is Rayleigh. A small wave's peak often comes later and is higher, which takes this over
# the rarity off the slope.
_LATE_PEAKS = 0.25
_FRONT_DEVIATIONS = np.array([0.03, 0.08])  # of the log of the fronts' slope given the crests', and of the steepening
_OPEN_FRONT_DEVIATIONS = np.array([0.1, 0.6])  # the same, where the sea is of no kind that we know
# What a body that few waves reach adds to those: only linear theory relates its fronts to those at mean water.
_RAISED_FRONT_DEVIATIONS = np.array([0.25, 0.0])
_CREST_SLOPE = 0.5  # Rayleigh's
_CREST_DEVIATIONS = np.array([0.12, 0.06])  # of the log of that slope, and of its drift with log rarity
_LOG_RARITY_OF_FIVE_PERCENT = 1.1
_ONSET_POWER = 4
_SHARPNESS = 7.0
_MISFIT = 0.08
# The second-order sea keeps its spectrum to high frequencies, so its fronts travel a sixth more slowly than those of
# the solvers' seas, and stand steeper for the same r.
_BUILT_IN_SINE = 1.2
_LEAST_COSINE_SQUARED = 0.05

DEPENDENCE: Final = 2.0
"""Large waves come in groups, and nearby probes see the same ones, so an event counts for about a half."""

_NONLINEAR_DEPENDENCE = 8.0  # in the nonlinear built-in sea, one group passes about half of a run's 16 stations

LIMIT_DEVIATION: Final = 0.07  # of the log of a limit, between solvers and basins
_LIMIT_SCORES = np.arange(-2.0, 3.0)
_LIMIT_WEIGHTS = np.exp(-(_LIMIT_SCORES**2) / 2) / np.exp(-(_LIMIT_SCORES**2) / 2).sum()

# Prior probabilities, beside 1 for the kind of sea that is expected.
_OTHER_ORDER = 0.03  # records that are of second order only
_UNKNOWN_KIND = 0.02
_LIMITED_CRESTS = 0.03
_LIMITED_FRONTS = 0.01
_LIMITED_TOGETHER = 5.0  # what the last gains where crests certainly are limited
_LIMITS_IN_THE_DATA = np.geomspace(0.8, 1.2, 7)  # over the largest value

# The Bayes factor that parts our fully nonlinear seas from the second-order ones, at 8,000 events.
_SHOWN_ODDS = 2.2


@dataclass(frozen=True)
class TailPhysics:
    """The priors of one sea."""

    constants: TailConstants
    water: Water
    breaking_limit: float | None  # in g; with None, the waves are not expected to break
    theory: Theory | None
    missed_share: float = 0.0  # of the waves, which do not reach the body

    @property
    def second_order(self) -> bool:
        """Such a sea neither steepens fully nor breaks."""
        return self.theory == Theory.second_order

    @property
    def front_limit(self) -> float:
        """The r at which fronts are expected to break; infinite where they are not."""
        return self._where_waves_break(self.constants.front_limit)

    def front_prior(self, *, largest: float, crests: SlopePosterior) -> SlopePrior:
        """Of r, given its `largest` value in the data, and what the crests have shown.

        High crests and fast fronts are mostly the same waves. Where wave groups make the highest crests rarer or
        commoner than Rayleigh's, or something limits them, fronts follow.
        """
        constants = self.constants
        log_slope, _ = crests.weights @ crests.means
        limited_probability = _LIMITED_FRONTS + _LIMITED_TOGETHER * crests.probability_of(LIMITED) ** 2
        steepening = constants.steepening * (1 + constants.shoaling * self.water.shallowness)
        nonlinear = np.array([log_slope, steepening])
        weak = np.array([log_slope, constants.second_order_share * steepening])
        expected = weak if self.second_order else nonlinear
        deviations = np.hypot(_FRONT_DEVIATIONS, self.missed_share * _RAISED_FRONT_DEVIATIONS)
        hypotheses = [
            *_around(self.front_limit, means=expected, deviations=deviations),
            Hypothesis("second order", _OTHER_ORDER, weak, deviations, math.inf),
            Hypothesis("unknown", _UNKNOWN_KIND, expected, _OPEN_FRONT_DEVIATIONS, math.inf),
            *_limited(largest, probability=limited_probability, means=expected, deviations=deviations),
        ]

        def terms(r: Floats, log_rarity: Floats) -> Floats:
            growth = (r / constants.onset) ** _ONSET_POWER
            return np.stack([np.ones_like(r), growth / (1 + growth)], axis=-1)

        def known(r: Floats, log_rarity: Floats) -> Floats:
            # The sine of an angle grows more slowly than its tangent, the slope, by its squared cosine.
            sine = _BUILT_IN_SINE * r if self.second_order else r
            cosine_squared = np.maximum(1 - sine**2, _LEAST_COSINE_SQUARED)
            return np.asarray(np.log(cosine_squared) - _LATE_PEAKS / np.exp(log_rarity))

        return SlopePrior(
            known=known,
            terms=terms,
            sharpness=_SHARPNESS,
            hypotheses=hypotheses,
            misfit=_MISFIT,
            dependence=dependence_of(self.theory),
        )

    def crest_prior(self, *, largest: float) -> SlopePrior:
        """Of the crest in units of c^2 / g."""
        means = np.array([math.log(_CREST_SLOPE), 0.0])
        deep = self.constants.deep_crest_limit
        limit = self._where_waves_break(deep + (self.constants.shallow_crest_limit - deep) * self.water.shallowness)
        hypotheses = [
            *_around(limit, means=means, deviations=_CREST_DEVIATIONS),
            Hypothesis("unknown", _OTHER_ORDER + _UNKNOWN_KIND, means, _CREST_DEVIATIONS, math.inf),
            *_limited(largest, probability=_LIMITED_CRESTS, means=means, deviations=_CREST_DEVIATIONS),
        ]

        def terms(crest: Floats, log_rarity: Floats) -> Floats:
            return np.stack([np.ones_like(crest), log_rarity - _LOG_RARITY_OF_FIVE_PERCENT], axis=-1)

        return SlopePrior(
            known=lambda crest, log_rarity: np.zeros_like(crest),
            terms=terms,
            sharpness=_SHARPNESS,
            hypotheses=hypotheses,
            misfit=_MISFIT,
            dependence=dependence_of(self.theory),
        )

    def _where_waves_break(self, usual: float) -> float:
        if self.breaking_limit is None or self.second_order:
            return math.inf
        return usual


def dependence_of(theory: Theory | None) -> float:
    """How many events of such records are worth one independent one, in their tail."""
    return _NONLINEAR_DEPENDENCE if theory == Theory.nonlinear else DEPENDENCE


def shows_steepening(fronts: SlopePosterior) -> bool:
    """Whether the events favour the expected kind of sea over one of second order."""
    return _OTHER_ORDER * fronts.probability_of("expected") > _SHOWN_ODDS * fronts.probability_of("second order")


def _around(limit: float, *, means: Floats, deviations: Floats) -> list[Hypothesis]:
    """The expected kind of sea, with a log-normal limit that the data can move."""
    return [
        Hypothesis("expected", weight, means, deviations, limit * math.exp(LIMIT_DEVIATION * score))
        for score, weight in zip(_LIMIT_SCORES, _LIMIT_WEIGHTS, strict=True)
    ]


def _limited(largest: float, *, probability: float, means: Floats, deviations: Floats) -> list[Hypothesis]:
    share = probability / len(_LIMITS_IN_THE_DATA)
    return [Hypothesis(LIMITED, share, means, deviations, largest * ratio) for ratio in _LIMITS_IN_THE_DATA]
