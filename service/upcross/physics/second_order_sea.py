"""The second-order built-in sea: a long-crested JONSWAP spectrum, to second order."""

import math
from typing import NamedTuple

import numpy as np
import scipy

from upcross.arrays import Array, Floats
from upcross.errors import InputError
from upcross.options import DEFAULT_WAVES, MAX_WAVES, SHORTEST_DURATION, Theory
from upcross.physics.jonswap import jonswap, tz_of_cut
from upcross.physics.theory import STOKES_URSELL_LIMIT, free_wave_limit, second_order_spectra, ursell_number, wavelength
from upcross.records.records import Records, Stretch
from upcross.threads import thread_map
from upcross.warnings import Code, CodedWarning

COMPONENTS = (
    1024  # frequencies up to the cutoff; their spacing sets the length of a run. Chosen: the work is its square
)
SAMPLES = 16 * COMPONENTS  # a run's; eight to the period of the shortest bound wave
BATCH_RUNS = 128  # runs that share one evaluation of the transfer functions; chosen to bound the memory
MAX_RUNS = 2500  # a chosen bound on the memory: 490 MB of samples

# The cutoff, in peak frequencies. Both are chosen, and the advice lies just inside so that it holds when rounded.
LOWEST_CUTOFF = 1.25  # nearly three widths above the peak, which is then whole
HIGHEST_CUTOFF = 40  # the components are then 4% of the peak frequency apart, about half the peak's width
LOWEST_ADVISED_CUTOFF = 1.26
HIGHEST_ADVISED_CUTOFF = 39.8


class _Limit(NamedTuple):
    """How far one measure of a sea may go before second-order theory is doubtful, and before it is wrong."""

    name: str
    doubtful: float
    wrong: float
    remedy: str


# Chosen. At 0.07 a wave twice as high as Hs, of the peak's length, is at the breaking limit of H / L = 0.14.
STEEPNESS_LIMIT = _Limit(
    "steepness, hs over the peak wavelength,", doubtful=0.05, wrong=0.07, remedy="Lower `hs` or raise `tp`"
)
# At half the limit, a wave twice as high as Hs reaches it.
URSELL_LIMIT = _Limit(
    "Ursell number",
    doubtful=STOKES_URSELL_LIMIT // 2,
    wrong=STOKES_URSELL_LIMIT,
    remedy="Raise `depth`, or lower `hs` or `tp`",
)
# Chosen. The first lets the default cutoff pass when it is typed in rounded.
CUTOFF_LIMIT = _Limit("cutoff over sqrt(2 g / hs)", doubtful=1.05, wrong=3, remedy="Lower `cutoff`")


def simulate_second_order(
    hs: float, tp: float, depth: float, *, gamma: float, cutoff: float | None, duration: float | None, seed: int
) -> Records:
    """`eta`, `s` and `w_dot` at one point, with sum and difference terms at finite depth.

    Amplitudes are Gaussian, and a long record is made of independent runs, so nothing in it repeats.
    """
    cutoff = float(cutoff or free_wave_limit(hs))
    warnings = _check_theory(hs=hs, tp=tp, depth=depth, cutoff=cutoff)
    _check_cutoff(cutoff, tp)
    sea = _linear_sea(hs=hs, tp=tp, gamma=gamma, cutoff=cutoff)
    duration = duration or DEFAULT_WAVES * sea.tz
    _check_duration(duration, tp, sea)

    settings = {"hs": hs, "tp": tp, "depth": depth, "gamma": gamma, "cutoff": cutoff, "duration": duration}
    choices = {name: repr(float(value)) for name, value in settings.items()}
    return Records(
        _simulate_runs(sea, depth=depth, duration=duration, seed=seed),
        depth=float(depth),
        warnings=warnings,
        choices={"source": "second-order JONSWAP sea", **choices, "seed": str(seed)},
        cutoff=cutoff,
        centred=True,
        theory=Theory.second_order,
    )


def tp_for_tz(tz: float, *, hs: float, gamma: float, cutoff: float | None) -> float:
    """In s: the peak period of the linear sea whose cut spectrum has that `tz`."""
    cutoff = cutoff or free_wave_limit(hs)
    if cutoff * tz < LOWEST_CUTOFF * 2 * math.pi:
        raise InputError(
            f"A spectrum that ends at {cutoff:.3g} rad/s cannot have a `tz` of {tz:.3g} s. Raise `tz` or `cutoff`."
        )

    def excess(tp: float) -> float:
        return tz_of_cut(np.array(tp), gamma=gamma, cutoff=np.array(cutoff)).item() - tz

    return float(scipy.optimize.brentq(excess, tz / 2, 2 * tz))


class _LinearSea(NamedTuple):
    """The free waves, at frequencies 0, spacing, ..., the cutoff."""

    variance: Floats  # m2 of each; shape (COMPONENTS + 1,)
    spacing: float  # rad/s
    tz: float  # s
    step: float  # s; SAMPLES of them make the time after which the waves would repeat


def _linear_sea(*, hs: float, tp: float, gamma: float, cutoff: float) -> _LinearSea:
    spacing = cutoff / COMPONENTS
    omega = spacing * np.arange(COMPONENTS + 1, dtype=np.float64)
    variance = jonswap(omega, tp, gamma)
    variance *= (hs / 4) ** 2 / variance.sum()
    return _LinearSea(
        variance=variance,
        spacing=spacing,
        tz=2 * math.pi * math.sqrt(variance.sum() / (variance @ omega**2)),
        step=2 * math.pi / (spacing * SAMPLES),
    )


def _simulate_runs(sea: _LinearSea, *, depth: float, duration: float, seed: int) -> tuple[Stretch, ...]:
    """Independent runs that last `duration` (s) together. Only the last is cut short."""
    time_steps = round(duration / sea.step)
    runs = math.ceil(time_steps / (SAMPLES - 1))

    def simulate_batch(first: int) -> list[Stretch]:
        batch = range(first, min(first + BATCH_RUNS, runs))
        amplitudes = np.array([_draw_amplitudes(sea, run=run, seed=seed) for run in batch])
        spectra = second_order_spectra(amplitudes, sea.spacing, depth, lines=2 * COMPONENTS + 1)
        stretches = []
        for row, run in enumerate(batch):
            samples_left = time_steps - run * (SAMPLES - 1) + 1
            eta, s, w_dot = scipy.fft.hfft(spectra[:, row], SAMPLES)[:, :samples_left].astype(np.float32)
            stretches.append(Stretch(run=run + 1, start=0.0, step=sea.step, eta=eta, s=s, w_dot=w_dot))
        return stretches

    batches = thread_map(simulate_batch, range(0, runs, BATCH_RUNS))
    return tuple(stretch for batch in batches for stretch in batch)


def _draw_amplitudes(sea: _LinearSea, *, run: int, seed: int) -> Array:
    """Complex Gaussian amplitudes (m) of the free waves, shape (COMPONENTS + 1,). `run` counts from 0."""
    real_and_imaginary = np.random.default_rng([run, seed]).normal(size=2 * len(sea.variance))
    return np.asarray(real_and_imaginary.view(np.complex128) * np.sqrt(sea.variance) / 2)


def _check_theory(*, hs: float, tp: float, depth: float, cutoff: float) -> tuple[CodedWarning, ...]:
    """Refuse a sea that second-order theory cannot describe, and warn of one near that edge."""
    warnings = []
    for limit, value in (
        (STEEPNESS_LIMIT, hs / wavelength(tp, depth)),
        (URSELL_LIMIT, ursell_number(hs, tp, depth)),
        (CUTOFF_LIMIT, cutoff / free_wave_limit(hs)),
    ):
        if value > limit.wrong:
            raise InputError(
                f"Second-order theory does not hold for this sea: its {limit.name} is {value:.3g}, "
                f"and the limit is {limit.wrong}. {limit.remedy}, or set `theory` to nonlinear."
            )
        if value > limit.doubtful:
            warnings.append(
                Code.beyond_second_order(
                    f"The sea's {limit.name} is {value:.3g}. Above {limit.doubtful}, second-order theory is doubtful "
                    "for the highest waves: for design, set `theory` to nonlinear."
                )
            )
    return tuple(warnings)


def _check_cutoff(cutoff: float, tp: float) -> None:
    peak = 2 * math.pi / tp
    if not LOWEST_CUTOFF * peak <= cutoff <= HIGHEST_CUTOFF * peak:
        raise InputError(
            f"The cutoff, {cutoff:.3g} rad/s, is {cutoff / peak:.3g} times the peak frequency. "
            f"Set `cutoff` from {LOWEST_ADVISED_CUTOFF * peak:.3g} to {HIGHEST_ADVISED_CUTOFF * peak:.3g} rad/s."
        )


def _check_duration(duration: float, tp: float, sea: _LinearSea) -> None:
    shortest = SHORTEST_DURATION * tp
    longest = math.floor(min(MAX_WAVES * sea.tz, MAX_RUNS * (SAMPLES - 1) * sea.step))
    if not shortest <= duration <= longest:
        raise InputError(f"`duration` is {duration:g} s. For this sea, set it from {shortest:g} to {longest} s.")
