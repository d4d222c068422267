"""The water that the waves run in, as far as their tails depend on it."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from upcross.waves.events.events import Events
from upcross.waves.physics.theory import phase_speed
from upcross.waves.variables import GRAVITY

_FAST_SHARE = 0.1  # of the events: those whose fronts tell the phase speed
# Fronts are made of waves a little shorter than Tz, so the linear speed at Tz is this much above theirs. It is
# the median over the fully nonlinear seas of docs/accuracy.md.
_TZ_OVER_FRONT_SPEED = 1.1
_DEEP = 0.01  # a shallowness below this is that of over half a wavelength
_SLOWEST = 0.25  # of the speed in deep water, where kd is 0.25: no record of wind waves is from shallower water


@dataclass(frozen=True)
class Water:
    phase_speed: float  # m/s; of a linear wave of period Tz
    shallowness: float  # 1 / cosh(kd)^2: 0 in deep water, and 1 in the shallowest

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
        return cls(speed, shallowness=max(0.0, 1 - tanh_kd**2))

    def steepness(self, hs: float) -> float:
        """g Hs / c^2: the wavenumber times Hs in deep water, and Hs over the depth in shallow."""
        return GRAVITY * hs / self.phase_speed**2

    @property
    def depth(self) -> float:
        """m; infinite for deep water."""
        if self.shallowness < _DEEP:
            return math.inf
        tanh_kd = math.sqrt(1 - self.shallowness)
        return self.phase_speed**2 / GRAVITY * math.atanh(tanh_kd) / tanh_kd


def _deep_speed(period: float) -> float:
    return GRAVITY * period / (2 * math.pi)


def front_speed(events: Events) -> float:
    """m/s; the median speed of the fastest-rising fronts. A front that keeps its form has u_n = c sin(its angle)."""
    peaks = events.u_n.max(axis=1)
    fast = np.argsort(peaks)[-math.ceil(_FAST_SHARE * len(events)) :]
    angles = np.arctan(np.maximum(events.s[fast].max(axis=1), 1e-9))
    return float(np.median(peaks[fast] / np.sin(angles)))
