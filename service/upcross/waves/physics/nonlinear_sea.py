"""The fully nonlinear built-in sea: runs enough for a duration, matched to the Hs and the period asked for."""

import math
import statistics
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import scipy

from upcross.arrays import Array, Singles
from upcross.errors import InputError
from upcross.options import Period, Theory
from upcross.threads import thread_map
from upcross.warnings import CAUTION, LOW, Code, CodedWarning
from upcross.waves.crossings import mean_period
from upcross.waves.physics.nonlinear_runs import (
    SAMPLES_A_PERIOD,
    WAVELENGTHS,
    Numerics,
    ScaledSea,
    amplitudes_of,
    draw_runs,
    record_batch,
)
from upcross.waves.physics.periods import jonswap
from upcross.waves.physics.potential_flow import UnstableError
from upcross.waves.physics.sea_range import require_standing_sea
from upcross.waves.physics.theory import phase_speed, wavelength
from upcross.waves.records import FEWEST_SAMPLES, Records, Stretch
from upcross.waves.variables import GRAVITY

_USUAL_NUMERICS = Numerics()
_BATCH_RUNS = 24  # at most. With fewer, threads wait for the GIL; with more, the steepest run slows many others
_VECTOR_RUNS = 4  # SciPy transforms this many rows at once
_PILOT_BATCHES = 2
_PILOT_TRIES = 3
_PERIOD_TOLERANCE = 0.03  # of the pilot; about twice the scatter of its period between seeds
_FLAT_PEAK_TOLERANCE = 0.08  # the same for Tp in shallow water, where the peak is flat
_MOST_STRETCH = 0.1  # of time, to reach a Tz that the pilot did not
_SHORTEST_RUN = 0.75  # of its usual length. For a shorter `duration`, only some stations are kept
_MOST_RETRIES = 2
_FELT_STRETCH = 0.05
_PEAK_BAND = (0.6, 1.5)  # of the peak frequency, which leaves out the long waves and the second harmonic
_PEAK_POWER = 4  # of the spectrum, as the weight of each frequency in the peak's (Young, 1995)
_DEEPEST = 200.0  # k times the depth, at which even a run's longest wave does not feel the bed


@dataclass(frozen=True)
class _Target:
    """The sea that was asked for. `period`, in s, is of the `kind` Tp or Tz."""

    hs: float
    kind: Period
    period: float
    depth: float
    gamma: float

    def wavenumber(self, first_tp: float) -> float:
        return 2 * math.pi / wavelength(first_tp, self.depth)

    def scaled(self, first_tp: float) -> ScaledSea:
        """For runs whose spectrum begins with its peak at `first_tp`."""
        k = self.wavenumber(first_tp)
        return ScaledSea(deviation=k * self.hs / 4, depth=min(k * self.depth, _DEEPEST), gamma=self.gamma)

    def guess_first_tp(self) -> float:
        """Within about 3% for most seas, which spares the pilot a second try. No result depends on its accuracy."""
        if self.kind == Period.tp:
            return self.period / float(np.interp(self.scaled(self.period).depth, (0.6, 0.9, 2), (1.11, 1.04, 1.01)))
        steepness = self.hs / wavelength(self.period / 0.85, self.depth)
        return self.period / float(np.interp(steepness, (0, 0.03, 0.06), (0.82, 0.84, 0.91)))

    def tolerance(self) -> float:
        if self.kind == Period.tz:
            return _PERIOD_TOLERANCE
        return float(np.interp(self.scaled(self.period).deepness, (0, 1), (_FLAT_PEAK_TOLERANCE, _PERIOD_TOLERANCE)))

    def period_of(self, stretches: Sequence[Stretch]) -> float:
        if self.kind == Period.tp:
            return peak_period(stretches, near=self.period, gamma=self.gamma)
        return mean_period((stretch.eta, stretch.step) for stretch in stretches) or self.period


@dataclass(frozen=True, eq=False)
class _Batch:
    series: Singles  # (runs, stations, 3, samples): `eta`, `s` and `w_dot`, in SI units
    step: float  # s
    was_repeated: bool

    def stretches(self) -> list[Stretch]:
        return [Stretch(0, 0.0, self.step, *station) for run in self.series for station in run]


def simulate_nonlinear(
    hs: float,
    kind: Period,
    period: float,
    depth: float,
    *,
    gamma: float,
    duration: float,
    seed: int,
    threads: int | None = None,
    numerics: Numerics = _USUAL_NUMERICS,
) -> Records:
    """Records of that Hs (m) and that Tp or Tz (s), one for each station of each run. They ignore `threads`.

    The spectrum moves as a sea evolves, so the first two batches are a pilot, which finds the peak to begin with.
    """
    require_standing_sea(hs, kind, period, depth, gamma=gamma)
    target = _Target(hs, kind, period, depth, gamma)
    first_tp = target.guess_first_tp()
    guessed = target.scaled(first_tp)
    sizes = _batch_sizes(duration / (WAVELENGTHS * first_tp * guessed.recorded_periods))
    drawn = draw_runs(guessed, sum(sizes), stratum=numerics.stratum, seed=seed)

    def simulate(batches: slice, first_tp: float) -> list[_Batch]:
        amplitudes = np.split(amplitudes_of(target.scaled(first_tp), drawn), np.cumsum(sizes)[:-1])
        periods = max(duration / (WAVELENGTHS * first_tp * sum(sizes)), _SHORTEST_RUN * guessed.recorded_periods)
        run = partial(_run_batch, target, first_tp=first_tp, periods=periods, numerics=numerics)
        return thread_map(run, amplitudes[batches], threads)

    for _ in range(_PILOT_TRIES):
        done = simulate(slice(_PILOT_BATCHES), first_tp)
        correction = period / target.period_of([stretch for batch in done for stretch in batch.stretches()])
        first_tp *= correction
        if abs(correction - 1) < target.tolerance():
            break
    if kind == Period.tz and abs(correction - 1) > _MOST_STRETCH:
        raise _does_not_stand(target, "Its waves do not keep that period")
    done += simulate(slice(_PILOT_BATCHES, None), first_tp)
    return _records(target, done, first_tp=first_tp, duration=duration, seed=seed)


def peak_period(stretches: Sequence[Stretch], *, near: float, gamma: float) -> float:
    """In s: the Tp of the JONSWAP spectrum whose most energetic waves are as long as these records'."""
    frequencies = np.linspace(*_PEAK_BAND, 200) / near
    spectrum = np.zeros(len(frequencies))
    for stretch in stretches:
        count = scipy.fft.next_fast_len(max(4 * len(stretch.eta), round(200 * near / stretch.step)))
        power = np.abs(scipy.fft.rfft(stretch.eta, count)) ** 2
        spectrum += np.interp(frequencies, scipy.fft.rfftfreq(count, stretch.step), power)
    found, standard = (
        np.average(frequencies, weights=(density / density.max()) ** _PEAK_POWER)
        for density in (spectrum, jonswap(2 * np.pi * frequencies, near, gamma))
    )
    return float(near * standard / found)


def _batch_sizes(runs: float) -> list[int]:
    """About that many runs, in an even number of batches that are nearly alike."""
    vectors = max(round(runs / _VECTOR_RUNS / 2), 1) * 2
    count = 2 * math.ceil(vectors * _VECTOR_RUNS / _BATCH_RUNS / 2)
    return [_VECTOR_RUNS * len(share) for share in np.array_split(range(vectors), count)]


def _run_batch(target: _Target, amplitudes: Array, *, first_tp: float, periods: float, numerics: Numerics) -> _Batch:
    """A run that blows up is a steep one, so none is dropped: its batch is run again, and more heavily damped."""
    sea = target.scaled(first_tp)
    for retries in range(_MOST_RETRIES + 1):
        try:
            series = record_batch(sea, amplitudes, numerics, periods=periods)
        except UnstableError:
            numerics = replace(numerics, viscosity=2 * numerics.viscosity, step_share=numerics.step_share / 2)
        else:
            series *= np.array([[1 / target.wavenumber(first_tp)], [1], [GRAVITY]], np.float32)
            seconds = 1 / math.sqrt(GRAVITY * target.wavenumber(first_tp))
            return _Batch(series, step=sea.period / SAMPLES_A_PERIOD * seconds, was_repeated=retries > 0)
    raise _does_not_stand(target, "Its steepest waves overturn faster than breaking damps them")


def _does_not_stand(target: _Target, cause: str) -> InputError:
    return InputError(
        f"A sea of Hs {target.hs:.3g} m and {target.kind.title()} {target.period:.3g} s does not stand in "
        f"{target.depth:g} m of water. {cause}. Lower `hs` by a tenth, or give the period as `tp`."
    )


def _records(target: _Target, batches: list[_Batch], *, first_tp: float, duration: float, seed: int) -> Records:
    """What the solver leaves of the errors in Hs and period, 1 or 2%, is taken up by stretching the records."""
    stretches = _lasting(batches, duration)
    energy = sum(float(np.square(stretch.eta, dtype=np.float64).sum()) * stretch.step for stretch in stretches)
    height = target.hs / (4 * math.sqrt(energy / sum(len(stretch.eta) * stretch.step for stretch in stretches)))
    time = target.period / target.period_of(stretches)
    if target.kind == Period.tp:  # a larger error is mostly that of finding the peak
        time = min(max(time, 1 - _PERIOD_TOLERANCE), 1 + _PERIOD_TOLERANCE)
    slope = height / time * phase_speed(target.period / time, target.depth) / phase_speed(target.period, target.depth)
    for batch in batches:  # the stretches are views of these
        batch.series[...] *= np.array([[height], [slope], [height / time**2]], np.float32)
    stretches = [replace(stretch, step=stretch.step * time) for stretch in stretches]

    settings = {"hs": target.hs, target.kind: target.period, "depth": target.depth}
    if target.kind == Period.tz:
        settings["tp"] = float(f"{peak_period(stretches, near=first_tp, gamma=target.gamma):.4g}")
    settings |= {"gamma": target.gamma, "duration": duration}
    choices = {str(name): repr(float(value)) for name, value in settings.items()}
    stretched = f"heights by {height - 1:+.1%} and times by {time - 1:+.1%}"
    return Records(
        tuple(stretches),
        depth=float(target.depth),
        warnings=tuple(_warnings(batches, stretched if max(abs(height - 1), abs(time - 1)) > _FELT_STRETCH else None)),
        choices={"source": "fully nonlinear JONSWAP sea", **choices, "seed": str(seed), "stretched": stretched},
        centred=True,
        theory=Theory.nonlinear,
    )


def _lasting(batches: list[_Batch], duration: float) -> list[Stretch]:
    """The records of stations that last `duration` (s) together. Every run gives an equal share of them."""
    every = [stretch for batch in batches for stretch in batch.stretches()]
    needed = min(duration / statistics.mean(stretch.duration for stretch in every), len(every))
    *whole, last = (every[place] for place in np.linspace(0, len(every), math.ceil(needed), endpoint=False, dtype=int))
    kept = slice(max(round((needed - len(whole)) * len(last.eta)), FEWEST_SAMPLES))
    last = replace(last, eta=last.eta[kept], s=last.s[kept], w_dot=last.w_dot[kept])
    return [replace(stretch, run=number) for number, stretch in enumerate([*whole, last], 1)]


def _warnings(batches: list[_Batch], stretched: str | None) -> Iterator[CodedWarning]:
    if repeated := sum(len(batch.series) for batch in batches if batch.was_repeated):
        yield Code.simulation_adjusted(
            f"A wave overturned, so {repeated} of the {sum(len(batch.series) for batch in batches)} runs were "
            "repeated with heavier breaking. The highest loads may be a little too low.",
            bias=LOW,
        )
    if stretched:
        yield Code.simulation_adjusted(
            f"To have the Hs and the period that were asked for, the records were stretched: {stretched}. Loads may be "
            "too high or too low by about as much. Raise `duration`.",
            severity=CAUTION,
        )
