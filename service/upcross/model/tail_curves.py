"""The quantiles of a sea's five tail variables, from its events to far beyond them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Final, NamedTuple, Self

import numpy as np

from upcross.arrays import Floats
from upcross.events.events import Events
from upcross.events.responses import Waves
from upcross.events.sea import Sea
from upcross.model.tail_correction import FACE_POINT
from upcross.model.tail_priors import LIMITED, Water, dependence_of, hypotheses_for, learnt_prior, traits_of
from upcross.options import Theory
from upcross.physics.variables import GRAVITY, QUADRATURE
from upcross.stats.weibull_plot import SlopePosterior, observed_slopes, perturbed

# The five measures of a water entry that are given a tail of their own. Each function gives shape (n,).


def peak_speeds(waves: Events | Waves) -> Floats:
    """The largest u_n of each wave, in m/s."""
    return np.asarray(waves.u_n.max(axis=1), np.float64)


def i_uns(waves: Events | Waves) -> Floats:
    """The integral of each wave's u_n, in m (Hascoët, eq. 9)."""
    return np.asarray(waves.t_we * (waves.u_n @ QUADRATURE))


def horizontal_roots(waves: Events | Waves) -> Floats:
    """The cube root of the largest u_n^2 sin(the surface's angle), which grows as a speed does."""
    kx_max = waves.responses["Kx_max"] if isinstance(waves, Events) else waves.kx.max(axis=1)
    return roots_of_kx_max(kx_max, waves.sea)


def roots_of_kx_max(kx_max: Floats, sea: Sea) -> Floats:
    """The `horizontal_roots` of waves with that Kx_max."""
    return np.asarray(np.cbrt(kx_max * (sea.hs_scale / sea.tz_scale) ** 2))


def contact_speeds(waves: Events | Waves) -> Floats:
    """u_n at the upcrossing, in m/s."""
    return np.asarray(waves.u_n[:, 0], np.float64)


def face_speeds(waves: Events | Waves) -> Floats:
    """u_n low on the front's face, in m/s."""
    return np.asarray(waves.u_n[:, FACE_POINT], np.float64)


class TailVariable(NamedTuple):
    measure: Callable[[Events | Waves], Floats]
    unit: str

    def scale(self, phase_speed: float) -> float:
        """What frees it of its unit. Seas that are alike by Froude's law then have the same values."""
        scales = {"m/s": phase_speed, "m": phase_speed**2 / GRAVITY, "(m/s)^(2/3)": phase_speed ** (2 / 3)}
        return float(scales[self.unit])


VARIABLES: Final = {
    "peak": TailVariable(peak_speeds, "m/s"),
    "I_un": TailVariable(i_uns, "m"),
    "horizontal": TailVariable(horizontal_roots, "(m/s)^(2/3)"),
    "contact": TailVariable(contact_speeds, "m/s"),
    "face": TailVariable(face_speeds, "m/s"),
}


# The quantiles of a sea's tail variables, from its events to far beyond them.


PROBABILITIES: Final = np.r_[0.999, 0.99, 0.95, np.linspace(0.9, 0.4, 6), np.exp(-np.geomspace(1.2, 18.5, 24))]
"""Of exceedance, at which a curve is tabulated: from 0.999 to 1e-8, evenly along a Weibull plot from 0.3."""

_LOG_HAZARDS = np.log(-np.log(PROBABILITIES))
FITTED_SHARE: Final = 0.3  # of the events, whose spacings tell the slope
# A load that is too low is taken to cost half as much again as one too high. The best estimate is then the value that
# the truth stays under with a probability of 0.6. This is its normal score.
_CAUTION = 0.25
# The curve leaves the data at this share of `n_tail`. Sooner gave no smaller errors, and a larger bias on odd seas.
_JOINED_SHARE = 0.2
_FEWEST_PAST_JOIN = 80  # events
_LEAST = 1e-12  # keeps a log finite, where a ripple rises with no positive slope


@dataclass(frozen=True, eq=False)
class TailCurve:
    """One variable. Arrays have the shape of `PROBABILITIES`."""

    values: Floats
    deviations: Floats  # of their logs
    posterior: SlopePosterior

    def quantile(self, p: float) -> float:
        return float(self.quantiles(np.array(p)))

    def quantiles(self, p: Floats) -> Floats:
        return np.asarray(np.exp(np.interp(np.log(-np.log(p)), _LOG_HAZARDS, np.log(self.values))))

    def cumulative_hazard(self, x: Floats) -> Floats:
        """Minus the log of the probability of passing each `x`."""
        return np.asarray(np.exp(np.interp(np.log(x), np.log(self.values), _LOG_HAZARDS)))


@dataclass(frozen=True, eq=False)
class TailCurves:
    """Events at a level have the first two only. Nothing relates their others to those of a sea at mean water."""

    peak: TailCurve  # of u_n, m/s
    i_un: TailCurve  # m
    horizontal: TailCurve | None  # (m/s)^(2/3)
    contact: TailCurve | None  # m/s
    face: TailCurve | None  # m/s
    water: Water
    theory: Theory | None

    @classmethod
    def fit(cls, events: Events, *, n_tail: int, breaks: bool, generator: np.random.Generator | None = None) -> Self:
        """With a `generator`, the priors are themselves drawn, so that a bootstrap holds the uncertainty about them.

        In a linear sea a wave passes the level z at a speed of sqrt(u^2 - (omega z)^2), where u is its speed at mean
        water. So events at any level are the largest waves of a population at mean water, and have its priors.
        """
        sea = events.sea
        water = Water.of(events)
        share = min(1.0, sea.event_rate * sea.tz) if sea.level > 0 else 1.0
        # The same numbers for each variable, since a sea whose fronts are faster than expected has steeper ones too.
        seed = None if generator is None else int(generator.integers(2**62))
        fitting = _Fitting(
            water, traits_of(water, sea.hs), events.theory, n_tail=n_tail, breaks=breaks, share=share, seed=seed
        )

        crests = fitting.curve("I_un", i_uns(events) + sea.level)
        rises = np.maximum(crests.values - sea.level, 1e-6 * crests.values)
        fitting = replace(fitting, crests_limited=crests.posterior.probability_of(LIMITED))
        level_speed = 2 * math.pi / sea.tz * sea.level
        speeds = fitting.curve("peak", np.hypot(peak_speeds(events), level_speed))
        peaks = np.sqrt(np.maximum(speeds.values**2 - level_speed**2, (1e-6 * speeds.values) ** 2))
        horizontal, contact, face = (
            None if sea.level > 0 else fitting.curve(name, VARIABLES[name].measure(events))
            for name in ("horizontal", "contact", "face")
        )
        return cls(
            peak=TailCurve(peaks, speeds.deviations * (speeds.values / peaks) ** 2, speeds.posterior),
            i_un=TailCurve(rises, crests.deviations * crests.values / rises, crests.posterior),
            horizontal=horizontal,
            contact=contact,
            face=face,
            water=water,
            theory=events.theory,
        )


@dataclass(frozen=True)
class _Fitting:
    """What the variables of one sea share."""

    water: Water
    traits: Floats
    theory: Theory | None
    n_tail: int
    breaks: bool
    share: float  # of the waves, that reach the level
    seed: int | None  # of the priors, if they are drawn
    crests_limited: float = 0.0  # its probability

    def curve(self, variable: str, measured: Floats) -> TailCurve:
        """The data's own quantiles as far as they are sure, and the posterior's beyond."""
        scale = VARIABLES[variable].scale(self.water.phase_speed)
        falling = np.sort(np.maximum(measured / scale, _LEAST))[::-1]
        posterior = self._posterior(variable, falling)
        tail_share = max(_JOINED_SHARE * self.n_tail, min(self.n_tail, _FEWEST_PAST_JOIN)) / len(falling)
        values, deviations = self._recorded(falling, PROBABILITIES)
        (start,), (start_deviation,) = self._recorded(falling, np.array([tail_share]))
        beyond = tail_share > PROBABILITIES
        p = PROBABILITIES[beyond] * self.share
        start_p = tail_share * self.share
        values[beyond] = np.exp(posterior.log_quantiles(p, start=start, start_p=start_p))
        deviations[beyond] = posterior.deviations(p, start=start, start_p=start_p, start_deviation=start_deviation)
        values[beyond] *= np.exp(_CAUTION * np.sqrt(np.maximum(deviations[beyond] ** 2 - start_deviation**2, 0)))
        return TailCurve(scale * values, deviations, posterior)

    def _posterior(self, variable: str, falling: Floats) -> SlopePosterior:
        hypotheses = hypotheses_for(
            variable,
            theory=self.theory,
            traits=self.traits,
            breaks=self.breaks,
            largest=float(falling[0]),
            missed_share=1 - self.share,
            crests_limited=self.crests_limited,
        )
        if self.seed is not None:
            limit_deviation = learnt_prior(self.theory, variable).deviations[-1]
            hypotheses = perturbed(hypotheses, np.random.default_rng(self.seed), limit_deviation=limit_deviation)
        count = max(self.n_tail, round(FITTED_SHARE * len(falling)))
        slopes = observed_slopes(falling, count=count, population=len(falling) / self.share)
        return SlopePosterior.of(hypotheses, slopes, dependence=dependence_of(self.theory))

    def _recorded(self, falling: Floats, p: Floats) -> tuple[Floats, Floats]:
        """The sample's quantiles, and the standard errors of their logs from the order statistics around them."""
        reach = 2 * np.sqrt(dependence_of(self.theory) * p * (1 - p) / len(falling))
        below, values, above = np.quantile(falling, np.clip([1 - p - reach, 1 - p, 1 - p + reach], 0, 1))
        return values, np.log(above / below) / 4
