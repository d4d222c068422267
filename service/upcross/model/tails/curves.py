"""The quantiles of a sea's peak u_n and of its I_un, from its events to far beyond them."""

import math
from dataclasses import dataclass
from typing import Final, Self

import numpy as np

from upcross.arrays import Floats
from upcross.model.tails.priors import (
    LIMIT_DEVIATION,
    LIMITED,
    TailConstants,
    TailPhysics,
    dependence_of,
    shows_steepening,
)
from upcross.model.tails.water import Water
from upcross.stats.extremes.weibull_plot import SlopePosterior, SlopePrior, Slopes, observed_slopes
from upcross.waves.events.events import Events
from upcross.waves.records import Theory
from upcross.waves.responses import Waves
from upcross.waves.variables import GRAVITY, QUADRATURE

PROBABILITIES: Final = np.r_[0.999, 0.99, 0.95, np.linspace(0.9, 0.4, 6), np.exp(-np.geomspace(1.2, 18.5, 24))]
"""Of exceedance, at which a curve is tabulated: from 0.999 to 1e-8, evenly along a Weibull plot from 0.3."""

_LOG_RARITIES = np.log(-np.log(PROBABILITIES))
_FITTED_SHARE = 0.3  # of the events, whose spacings tell the slope


@dataclass(frozen=True, eq=False)
class TailCurve:
    """One variable. Arrays have the shape of `PROBABILITIES`."""

    values: Floats
    deviations: Floats  # of their logs
    limited: float  # the probability that something limits it within the data

    def quantile(self, p: float) -> float:
        return float(np.exp(np.interp(np.log(-np.log(p)), _LOG_RARITIES, np.log(self.values))))

    def rarity(self, x: Floats) -> Floats:
        """Minus the log of the probability of passing each `x`."""
        return np.asarray(np.exp(np.interp(np.log(x), np.log(self.values), _LOG_RARITIES)))


@dataclass(frozen=True, eq=False)
class Scaled:
    """A variable in the terms of its prior: without units, and as if the body were at mean water."""

    falling: Floats  # (n,)
    population: float  # the number of waves, those that do not reach the body included
    dependence: float  # events that are worth one independent one

    @property
    def largest(self) -> float:
        return float(self.falling[0])

    def slopes(self, n_tail: int) -> Slopes:
        count = max(n_tail, round(_FITTED_SHARE * len(self.falling)))
        return observed_slopes(self.falling, count=count, population=self.population)

    def curve(self, posterior: SlopePosterior, *, n_tail: int) -> TailCurve:
        """The data's own quantiles as far as the `n_tail` largest, and the posterior's beyond."""
        n = len(self.falling)
        values, deviations = self._recorded(PROBABILITIES)
        (start,), (start_deviation,) = self._recorded(np.array([n_tail / n]))
        beyond = n_tail / n > PROBABILITIES
        p = PROBABILITIES[beyond] * n / self.population
        start_p = n_tail / self.population
        values[beyond] = np.exp(posterior.log_quantiles(p, start=start, start_p=start_p))
        deviations[beyond] = posterior.deviations(p, start=start, start_p=start_p, start_deviation=start_deviation)
        return TailCurve(values, deviations, limited=posterior.probability_of(LIMITED))

    def _recorded(self, p: Floats) -> tuple[Floats, Floats]:
        """The sample's quantiles, and the standard errors of their logs from the order statistics around them."""
        reach = 2 * np.sqrt(self.dependence * p * (1 - p) / len(self.falling))
        below, values, above = np.quantile(self.falling, np.clip([1 - p - reach, 1 - p, 1 - p + reach], 0, 1))
        return values, np.log(above / below) / 4


@dataclass(frozen=True, eq=False)
class TailData:
    """A sea's events, in the terms of the priors.

    In a linear sea a wave passes the body's level z at a speed of sqrt(u^2 - (omega z)^2), where u is its speed at
    mean water. So events at any level are the largest waves of a population at mean water, and have its priors.
    """

    fronts: Scaled
    crests: Scaled
    water: Water
    level: float  # m
    level_speed: float  # m/s; omega z
    theory: Theory | None

    @classmethod
    def of(cls, events: Events) -> Self:
        sea = events.sea
        water = Water.of(events)
        share = min(1.0, sea.event_rate * sea.tz) if sea.level > 0 else 1.0
        level_speed = 2 * math.pi / sea.tz * sea.level
        fronts = np.hypot(peak_speeds(events), level_speed) / water.phase_speed
        crests = (i_uns(events) + sea.level) * GRAVITY / water.phase_speed**2
        dependence = dependence_of(events.theory)
        return cls(
            fronts=Scaled(np.sort(fronts)[::-1], population=len(events) / share, dependence=dependence),
            crests=Scaled(np.sort(crests)[::-1], population=len(events) / share, dependence=dependence),
            water=water,
            level=sea.level,
            level_speed=level_speed,
            theory=events.theory,
        )


@dataclass(frozen=True, eq=False)
class TailCurves:
    peak: TailCurve  # of u_n, m/s
    i_un: TailCurve  # m
    physics: TailPhysics
    shows_steepening: bool

    @classmethod
    def fit(
        cls,
        data: TailData,
        *,
        n_tail: int,
        breaking_limit: float | None,
        constants: TailConstants,
        generator: np.random.Generator | None = None,
    ) -> Self:
        """With a `generator`, the priors are themselves drawn, so that a bootstrap holds the doubt about them."""
        physics = TailPhysics(
            constants,
            data.water,
            breaking_limit=breaking_limit,
            theory=data.theory,
            missed_share=1 - len(data.fronts.falling) / data.fronts.population,
        )

        def drawn(prior: SlopePrior) -> SlopePrior:
            return prior if generator is None else prior.perturbed(generator, limit_deviation=LIMIT_DEVIATION)

        crest_prior = physics.crest_prior(largest=data.crests.largest)
        crest_slopes = SlopePosterior.of(drawn(crest_prior), data.crests.slopes(n_tail))
        front_prior = physics.front_prior(largest=data.fronts.largest, crests=crest_slopes)
        front_slopes = SlopePosterior.of(drawn(front_prior), data.fronts.slopes(n_tail))
        crests = data.crests.curve(crest_slopes, n_tail=n_tail)
        fronts = data.fronts.curve(front_slopes, n_tail=n_tail)

        speeds = fronts.values * data.water.phase_speed
        peaks = np.sqrt(np.maximum(speeds**2 - data.level_speed**2, (1e-6 * speeds) ** 2))
        heights = crests.values * data.water.phase_speed**2 / GRAVITY
        rises = np.maximum(heights - data.level, 1e-6 * heights)
        return cls(
            peak=TailCurve(peaks, fronts.deviations * (speeds / peaks) ** 2, limited=fronts.limited),
            i_un=TailCurve(rises, crests.deviations * heights / rises, limited=crests.limited),
            physics=physics,
            shows_steepening=shows_steepening(front_slopes),
        )


def peak_speeds(waves: Events | Waves) -> Floats:
    """The largest u_n of each wave, in m/s."""
    return np.asarray(waves.u_n.max(axis=1), np.float64)


def i_uns(waves: Events | Waves) -> Floats:
    """The integral of each wave's u_n, in m (Hascoët, eq. 9)."""
    return np.asarray(waves.t_we * (waves.u_n @ QUADRATURE))
