"""The sea that one of a site's models stands for, and how its waves are stretched to another."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from upcross.arrays import Floats
from upcross.errors import InputError
from upcross.model.model import Model
from upcross.model.summary import Simulation
from upcross.options import Period, Theory
from upcross.site.climate.climate import Climate
from upcross.site.models.plane import points_of
from upcross.waves.physics.periods import over_peak, tz_of_cut
from upcross.waves.physics.theory import phase_speed, phase_speeds


class Stretch(NamedTuple):
    """Factors from a model's wave to that of each state; shape (n,). Accelerations take `height` / `time`^2."""

    height: Floats
    time: Floats
    slope: Floats


@dataclass(frozen=True)
class ModelSea:
    """The names of these fields are stored in artifacts."""

    name: str
    hs: float  # m
    tz: float  # s; as a climate would state it
    depth: float | None  # m
    built_in: bool  # whether its records are known to be the built-in sea's
    simulation: Simulation | None  # where it is matched to a state by Tp, and not by Tz
    theory: Theory | None = None  # of the built-in sea that it is known to come from

    @classmethod
    def of_simulation(cls, name: str, simulation: Simulation, *, depth: float | None, gamma: float) -> Self:
        tz = simulation.tp * over_peak(Period.tz, gamma)
        theory = Theory.nonlinear if simulation.cutoff is None else Theory.second_order
        return cls(name, hs=simulation.hs, tz=tz, depth=depth, built_in=True, simulation=simulation, theory=theory)

    @classmethod
    def of_model(cls, name: str, model: Model, climate: Climate) -> Self:
        """A model is matched to a state by the period that both have, or else by Tz."""
        sea = model.sea
        if sea.level > 0:
            raise InputError(
                f"The waves of model {name} begin at a `level` of {sea.level:g} m, and a site needs them from mean "
                "water. Read its records again with no `level`, and train on those."
            )
        simulation = model.summary.simulation
        if simulation is not None and climate.facts.period != Period.tz:
            return cls.of_simulation(name, simulation, depth=sea.depth, gamma=climate.facts.gamma)
        theory = model.summary.theory
        return cls(name, sea.hs, sea.tz, sea.depth, built_in=theory is not None, simulation=None, theory=theory)

    @property
    def point(self) -> Floats:
        """In the plane of sea states; shape (2,)."""
        return np.asarray(points_of(np.array([self.hs]), np.array([self.tz]), self.depth)[0])

    def stretch(self, climate: Climate, *, depth: float) -> Stretch:
        """To each of the climate's states. A front rises at its slope times its phase speed, which sets the slope."""
        own_tz = self.tz
        tz = climate.tz
        sea = self.simulation
        if sea is not None and sea.cutoff is not None:
            own_tz = tz_of_cut(np.array(sea.tp), gamma=sea.gamma, cutoff=np.array(sea.cutoff)).item()
            # The second-order sea's cutoff goes as one over the root of Hs.
            tz = tz_of_cut(climate.tp, gamma=sea.gamma, cutoff=sea.cutoff * np.sqrt(sea.hs / climate.hs))
        height = climate.hs / self.hs
        time = tz / own_tz
        return Stretch(height, time, slope=height / time * phase_speed(own_tz, self.depth) / phase_speeds(tz, depth))
