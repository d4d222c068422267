"""What is expected of a sea's tails before its events are seen."""

import json
import math
from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import files
from typing import Final, Self

import numpy as np
from scipy.special import softmax

from upcross.arrays import Floats
from upcross.events.events import Events
from upcross.options import Theory
from upcross.physics.theory import phase_speed
from upcross.physics.variables import GRAVITY
from upcross.stats.weibull_plot import Hypothesis, SlopePosterior

# The water that the waves run in, as far as their tails depend on it.


_FAST_SHARE = 0.1  # of the events: those whose fronts tell the phase speed
# Fronts are made of waves a little shorter than Tz, so the linear speed at Tz is this much above theirs. It is
# the median over the fully nonlinear seas of benchmarks/README.md.
_TZ_OVER_FRONT_SPEED = 1.1
_DEEP = 0.01  # a 1 / cosh(kd)^2 below this is that of over half a wavelength
_SLOWEST = 0.25  # of the speed in deep water, where kd is 0.25: no record of wind waves is from shallower water


@dataclass(frozen=True)
class Water:
    phase_speed: float  # m/s; of a linear wave of period Tz
    sech2_kd: float  # 1 / cosh(kd)^2: 0 in deep water, and 1 in the shallowest

    @classmethod
    def of(cls, events: Events) -> Self:
        """With no depth, it is the water in which the largest fronts travel as fast as the events show.

        Slopes that were estimated with no depth show only the deep water that they assumed.
        """
        sea = events.sea
        if sea.depth is not None or sea.kinematics == "estimated":
            return cls.at(depth=sea.depth, period=sea.tz)
        deep_speed = _deep_speed(sea.tz)
        speed = float(np.clip(_TZ_OVER_FRONT_SPEED * front_speed(events), _SLOWEST * deep_speed, deep_speed))
        return cls._of_speed(speed, sea.tz)

    @classmethod
    def at(cls, *, depth: float | None, period: float) -> Self:
        """No depth means deep water."""
        return cls._of_speed(phase_speed(period, depth), period)

    @classmethod
    def _of_speed(cls, speed: float, period: float) -> Self:
        tanh_kd = speed / _deep_speed(period)
        return cls(speed, sech2_kd=max(0.0, 1 - tanh_kd**2))

    def steepness(self, hs: float) -> float:
        """g Hs / c^2: the wavenumber times Hs in deep water, and Hs over the depth in shallow."""
        return GRAVITY * hs / self.phase_speed**2

    @property
    def depth(self) -> float:
        """m; infinite for deep water."""
        if self.sech2_kd < _DEEP:
            return math.inf
        tanh_kd = math.sqrt(1 - self.sech2_kd)
        return self.phase_speed**2 / GRAVITY * math.atanh(tanh_kd) / tanh_kd


def _deep_speed(period: float) -> float:
    return GRAVITY * period / (2 * math.pi)


def front_speed(events: Events) -> float:
    """m/s; the median speed of the fastest-rising fronts. A front that keeps its form has u_n = c sin(its angle)."""
    peaks = events.u_n.max(axis=1)
    fast = np.argsort(peaks)[-math.ceil(_FAST_SHARE * len(events)) :]
    angles = np.arctan(np.maximum(events.s[fast].max(axis=1), 1e-9))
    return float(np.median(peaks[fast] / np.sin(angles)))


# What is known of the tails of a sea before its events are seen. docs/method.md derives it.
#
# In a linear sea a wave's speeds and crest are all Rayleigh, so their Weibull plots have a slope of a half. In a real
# one a front steepens by itself past some onset, and that slope rises. Past a limit the front breaks, and the slope
# falls. `learnt_priors.json` says where and how far, and by how much seas differ in that. It is written by `python -m
# benchmarks.learn_priors`.


EXPECTED: Final = "expected"
LIMITED: Final = "limited"
"""The name of the hypotheses that something else than the usual breaking limits the waves, within the data."""

_LIMIT_SCORES = np.linspace(-2.4, 2.4, 7)  # a quadrature of the log-normal limit
_LIMIT_WEIGHTS = softmax(-(_LIMIT_SCORES**2) / 2)

# The priors come from two solvers of long-crested waves, so other hypotheses keep these probabilities, beside 1.
_UNLIKE_PROBABILITY = 0.1  # a sea that is unlike those, by `_UNLIKE_SPREAD` times as much as they differ
_UNLIKE_SPREAD = 2.0
_SECOND_ORDER_PROBABILITY = 0.03  # uploaded records that are of second order only
_LIMITED_PROBABILITY = 0.01  # such as by a probe that was overtopped
_LIMITED_TOGETHER = 5.0  # what that gains for the fronts, where the crests certainly are limited
_LIMITS_IN_THE_DATA = np.geomspace(0.9, 1.4, 7)  # over the largest value
_LIMITED_STEP = -6.0  # in the log of the slope, which leaves next to none

_UNBROKEN = math.sqrt(2)  # with no breaking limit, fronts steepen until the sine of 90 degrees, in place of 45
# What a body that few waves reach adds to the deviation of the log slope: only linear theory relates its waves to
# those at mean water.
_RAISED_DEVIATION = 0.25
_SUBSTANTIAL_ODDS = 3.0  # the Bayes factor from which evidence is customarily called that

_NONLINEAR_DEPENDENCE = 4.0  # in the nonlinear built-in sea, one group passes several of a run's 16 stations

# The most of any sea that the priors were learnt from. They are not extrapolated further.
_MOST_SECH2_KD = 0.78
MOST_STEEPNESS: Final = 0.65


def traits_of(water: Water, hs: float) -> Floats:
    """What a prior's means are linear in, shape (4,). The third only counts in very shallow water, below kd = 0.6."""
    sech2_kd = min(water.sech2_kd, _MOST_SECH2_KD)
    steepness = min(water.steepness(hs), MOST_STEEPNESS)
    return np.array([1.0, sech2_kd, math.log(1 - sech2_kd) ** 2, steepness])


@dataclass(frozen=True, eq=False)
class LearntPrior:
    """Of one variable's six parameters: the four coefficients of `weibull_plot`, the log limit and the log onset."""

    means: Floats  # (4, 6): by trait and parameter
    deviations: Floats  # (5,): from sea to sea, of all but the onset

    def hypotheses(
        self, traits: Floats, *, name: str = EXPECTED, probability: float = 1.0, spread: float = 1.0
    ) -> list[Hypothesis]:
        means = traits @ self.means
        log_limit, log_onset = means[4:]
        deviations = spread * self.deviations
        limits = np.exp(log_limit + deviations[4] * _LIMIT_SCORES)
        return [
            Hypothesis(name, probability * weight, means[:4], deviations[:4], onset=math.exp(log_onset), limit=limit)
            for weight, limit in zip(_LIMIT_WEIGHTS, limits, strict=True)
        ]


@cache
def learnt_prior(theory: Theory | None, variable: str) -> LearntPrior:
    """Records of no known theory are expected to be fully nonlinear, as a real sea is."""
    table = json.loads(files(__package__).joinpath("learnt_priors.json").read_text())
    return LearntPrior(**{name: np.array(value) for name, value in table[theory or Theory.nonlinear][variable].items()})


def hypotheses_for(
    variable: str,
    *,
    theory: Theory | None,
    traits: Floats,
    breaks: bool,
    largest: float,
    missed_share: float,
    crests_limited: float,
) -> list[Hypothesis]:
    """The whole prior of a variable whose `largest` value in the data is that.

    `breaks` is False where the caller wants no breaking limit. `missed_share` of the waves do not reach the level.
    `crests_limited` is the probability of `LIMITED` for the crests, if they have been fitted.
    """
    learnt = learnt_prior(theory, variable)
    hypotheses = learnt.hypotheses(traits)
    hypotheses += learnt.hypotheses(traits, probability=_UNLIKE_PROBABILITY, spread=_UNLIKE_SPREAD)
    if not breaks and theory != Theory.second_order:
        hypotheses = [replace(each, limit=_UNBROKEN * each.limit) for each in hypotheses]

    limited = replace(
        hypotheses[0],
        name=LIMITED,
        probability=(_LIMITED_PROBABILITY + _LIMITED_TOGETHER * crests_limited**2) / len(_LIMITS_IN_THE_DATA),
        means=np.r_[hypotheses[0].means[:-1], _LIMITED_STEP],
    )
    hypotheses += [replace(limited, limit=ratio * largest) for ratio in _LIMITS_IN_THE_DATA]
    if theory is None:
        weak = learnt_prior(Theory.second_order, variable)
        hypotheses += weak.hypotheses(traits, name=Theory.second_order, probability=_SECOND_ORDER_PROBABILITY)
    raised = np.array([missed_share * _RAISED_DEVIATION, 0, 0, 0])
    return [replace(each, deviations=np.hypot(each.deviations, raised)) for each in hypotheses]


def dependence_of(theory: Theory | None) -> float:
    """How many events of such records are worth one independent one, in their tail."""
    return _NONLINEAR_DEPENDENCE if theory == Theory.nonlinear else 1.0


def looks_second_order(peaks: SlopePosterior) -> bool:
    """Whether the events favour a sea of second order over the expected kind."""
    weak = peaks.probability_of(Theory.second_order) / _SECOND_ORDER_PROBABILITY
    return weak > _SUBSTANTIAL_ODDS * peaks.probability_of(EXPECTED)
