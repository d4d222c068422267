"""A batch of runs of the nonlinear sea: how each begins, is kept at its height, and is recorded.

Gravity is 1, and so is the wavenumber at the peak of the spectrum that the runs begin with. `periods` are that peak's.
"""

import math
from dataclasses import dataclass
from typing import Final

import numpy as np
import scipy

from upcross.arrays import Array, Floats, Singles
from upcross.waves.physics.periods import jonswap
from upcross.waves.physics.potential_flow import Breaking, Flume, UnstableError

WAVELENGTHS: Final = 16
"""In a run, which has a station for each. Many short runs that differ in energy hold more groups than a few long."""

SAMPLES_A_PERIOD: Final = 96

# Of k times the depth. Between them lies 1.36, from where the Benjamin-Feir instability sharpens groups and moves
# the peak down.
_SHALLOW_AND_DEEP = (1.0, 1.7)

# A linear sea of the full height blows up where it is steep, so a run begins low and grows.
_FIRST_HEIGHT = 0.5  # of the full one
_GROWING_PERIODS = 5
_UNRECORDED_PERIODS = 10  # by then the harmonics that this start overdrives have settled
# Deep water needs some 50 periods for its groups to sharpen. In shallow water the spectrum flattens long before that.
_RECORDED_IN_SHALLOW = 30
_RECORDED_IN_DEEP = 56

# The first spectrum fades out here, in peak frequencies. Shorter waves only arise from the flow itself.
_CUTOFF = 3.0
_CUTOFF_SHARPNESS = 12
_DRAWN_MODES = 13 * WAVELENGTHS  # in deep water, k = 13 is where the fading has left 1e-4

_PERIODS_BETWEEN_LOOKS = 4  # at a drawn run's envelope; less than a group lasts
_GROUP_POWER = 8  # of the envelope, whose mean then correlates with a run's highest loads at 0.9

# Wave groups shed long waves. A real sea radiates them, and a periodic one would keep them, so they are damped.
_LONG_WAVES = 0.5  # of the peak frequency
_LONG_WAVE_DECAY = 0.05  # a period
# Breaking takes energy and moves the peak down. As wind does, a growth of the waves makes up for both.
_ENERGY_FEEDBACK = 2.0  # growth a period, for each factor of e that the energy lacks
_FREQUENCY_FEEDBACK = 6.0  # the slope of that growth with frequency, for each unit that the mean frequency lacks
_ENERGETIC = 0.5  # the waves within this of the peak frequency give that mean

_FEWEST_STEPS = 36  # a period, so that the stations' samples follow the shortest free waves
_MOST_STEPS = 5000  # a period; a run that needs more is blowing up
# Below this k times the depth, a front is as thick as the water is deep, and so ever thinner beside the wavelength.
_THIN_FRONTS = 0.5


@dataclass(frozen=True)
class Numerics:
    """The choices that a study may vary. Lengths and times are those of a front, which are 1 but in shallow water."""

    points: int = 80  # to a peak wavelength
    onset: float = math.radians(45)  # of breaking. No steady wave is steeper than 30 degrees
    viscosity: float = 0.1
    half_width: float = 0.5
    memory: float = 0.5
    filter_rate: float = 30.0
    step_share: float = 1.0  # of the longest stable step
    stratum: int = 15  # runs that are drawn for each that is kept; 1 gives plain draws


@dataclass(frozen=True)
class ScaledSea:
    """A sea state in the units of this module."""

    deviation: float  # of the elevation: a quarter of Hs
    depth: float
    gamma: float

    @property
    def speed(self) -> float:
        """That of the peak's waves, and their angular frequency too."""
        return math.sqrt(math.tanh(self.depth))

    @property
    def period(self) -> float:
        return 2 * math.pi / self.speed

    @property
    def deepness(self) -> float:
        """From 0 in shallow water, where waves shed harmonics, to 1 in deep water, where they form groups."""
        return float(np.interp(self.depth, _SHALLOW_AND_DEEP, (0, 1)))

    @property
    def recorded_periods(self) -> int:
        return round(_RECORDED_IN_SHALLOW + (_RECORDED_IN_DEEP - _RECORDED_IN_SHALLOW) * self.deepness)

    @property
    def front_size(self) -> float:
        return min(1.0, self.depth / _THIN_FRONTS)

    def frequencies(self, k: Array) -> Floats:
        return np.asarray(np.sqrt(k * np.tanh(k * self.depth)), np.float64)

    def deviations(self) -> Floats:
        """Those of the modes that a run begins with, on a scale where the largest is 1."""
        omega = self.frequencies(np.arange(_DRAWN_MODES) / WAVELENGTHS)
        fading = np.exp(-((omega / self.speed / _CUTOFF) ** _CUTOFF_SHARPNESS))
        variances = jonswap(omega, self.period, self.gamma) * np.gradient(omega) * fading
        return np.asarray(np.sqrt(variances / variances.max()))


class _Forcing:
    """Holds a batch's energy, and its mean frequency. All runs get the same growth, so they go on differing."""

    def __init__(self, sea: ScaledSea, k: Singles, full_spectrum: Singles) -> None:
        frequencies = sea.frequencies(k) / sea.speed
        self._frequency_feedback = _FREQUENCY_FEEDBACK * sea.deepness  # in shallow water it would pump the harmonics
        self._is_long = frequencies < _LONG_WAVES
        self._is_energetic = np.abs(frequencies - 1) < _ENERGETIC
        self._offsets = np.clip(frequencies - 1, -_ENERGETIC, _ENERGETIC)
        self._full_energy = float(full_spectrum.sum())
        self._first_offset = self._mean_offset(full_spectrum)

    def growth(self, spectrum: Singles, *, height: float) -> Floats:
        """Of each mode's amplitude in a period, for a sea that should now have that share of its full `height`."""
        energy_lack = math.log(height**2 * self._full_energy / spectrum.sum())
        frequency_lack = self._first_offset - self._mean_offset(spectrum)
        growth = _ENERGY_FEEDBACK * energy_lack + self._frequency_feedback * frequency_lack * self._offsets
        return np.where(self._is_long, -_LONG_WAVE_DECAY, growth)

    def _mean_offset(self, spectrum: Singles) -> float:
        energetic = spectrum * self._is_energetic
        return float((energetic * self._offsets).sum() / energetic.sum())


def draw_runs(sea: ScaledSea, runs: int, *, stratum: int, seed: int) -> Array:
    """Standard complex Gaussian numbers for each run's modes, shape (runs, modes).

    A run keeps its few groups for long, so plain draws would leave the tail to chance. These are stratified: many
    more are drawn, ranked by how high their groups are in linear theory, and the middle one of each stratum is kept.
    """
    generator = np.random.default_rng(seed)
    drawn = generator.standard_normal((runs * stratum, 2 * _DRAWN_MODES), np.float32).view(np.complex64)
    omega = sea.frequencies(np.arange(_DRAWN_MODES) / WAVELENGTHS)
    heights = np.zeros(len(drawn))
    for periods in np.arange(0, _UNRECORDED_PERIODS + sea.recorded_periods, _PERIODS_BETWEEN_LOOKS):
        shape = (sea.deviations() * np.exp(-1j * omega * periods * sea.period)).astype(np.complex64)
        envelope = np.abs(scipy.fft.ifft(drawn * shape, norm="forward"))
        heights += np.mean(envelope**_GROUP_POWER, axis=1)
    return np.asarray(drawn[np.sort(np.argsort(heights)[stratum // 2 :: stratum])])


def amplitudes_of(sea: ScaledSea, drawn: Array) -> Array:
    """The coefficients of each run's elevation, from what `draw_runs` gave. Together they have the sea's energy."""
    amplitudes: Array = sea.deviations() * drawn
    variance = 2 * np.square(np.abs(amplitudes)).sum(axis=1).mean()
    return amplitudes * (sea.deviation / math.sqrt(variance))


def record_batch(sea: ScaledSea, amplitudes: Array, numerics: Numerics, *, periods: float) -> Singles:
    """`eta`, `s` and `w_dot` for about that many `periods`, shape (runs, stations, 3, samples).

    Raises `UnstableError`.
    """
    flume = _linear_start(sea, _FIRST_HEIGHT * amplitudes, numerics)
    forcing = _Forcing(sea, flume.k, flume.spectrum() / _FIRST_HEIGHT**2)
    stations = 2 * np.pi * (np.arange(WAVELENGTHS) + 0.5)
    times: list[float] = []
    samples = []
    while not times or times[-1] - times[0] < periods * sea.period:
        age = flume.time / sea.period
        if age >= _UNRECORDED_PERIODS:
            times.append(flume.time)
            samples.append(flume.at_stations(stations))
        step = numerics.step_share * min(flume.longest_step(), sea.period / _FEWEST_STEPS)
        if step < sea.period / _MOST_STEPS:
            raise UnstableError
        height = min(1.0, _FIRST_HEIGHT + (1 - _FIRST_HEIGHT) * age / _GROWING_PERIODS)
        flume.advance(step, growth=forcing.growth(flume.spectrum(), height=height) / sea.period)

    # Steps are shortest while some front is steep, which is when the records need them to be.
    even_times = times[0] + np.arange(int(periods * SAMPLES_A_PERIOD) + 1) * sea.period / SAMPLES_A_PERIOD
    by_run = np.array(samples).transpose(2, 3, 1, 0)
    splines = (scipy.interpolate.make_interp_spline(times, run, axis=-1) for run in by_run)
    series = np.array([spline(even_times).astype(np.float32) for spline in splines])
    # No water at the surface falls faster than freely. Where it seems to, a breaker is too sharp for the grid.
    np.maximum(series[:, :, 2], -1, out=series[:, :, 2])
    return series


def _linear_start(sea: ScaledSea, amplitudes: Array, numerics: Numerics) -> Flume:
    """Waves that all travel towards +x."""
    size = sea.front_size
    half_points = scipy.fft.next_fast_len(round(numerics.points * WAVELENGTHS / size / 2), real=True)
    y = np.pad(amplitudes, [(0, 0), (0, half_points + 1 - _DRAWN_MODES)])
    phi = np.zeros_like(y)
    phi[:, 1:] = -1j * y[:, 1:] / sea.frequencies(np.arange(1, half_points + 1) / WAVELENGTHS)
    breaking = Breaking(
        onset=numerics.onset,
        viscosity=numerics.viscosity * size * sea.speed,
        half_width=numerics.half_width * size,
        memory=numerics.memory * size / sea.speed,
        filter_rate=numerics.filter_rate * sea.speed / size,
    )
    return Flume(y, phi, length=2 * np.pi * WAVELENGTHS, depth=sea.depth, breaking=breaking)
