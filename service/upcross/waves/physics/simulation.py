"""The built-in sea: a long-crested JONSWAP spectrum, to second order."""

import math

import numpy as np
from scipy import fft

from upcross.arrays import Floats
from upcross.errors import InputError
from upcross.threads import thread_map
from upcross.waves.checks import require_positive
from upcross.waves.physics.theory import free_wave_limit, second_order_spectra, ursell_number, wavelength
from upcross.waves.records import Records, Stretch

COMPONENTS = 1024  # frequencies up to the cutoff; their spacing sets the length of a run
SAMPLES = 16 * COMPONENTS  # a run's; eight to the period of the shortest bound wave
BATCH = 128  # runs that share one evaluation of the transfer functions
DEFAULT_WAVES = 3000
MAX_WAVES = 450_000
MAX_RUNS = 2500


def jonswap(omega: Floats, tp: float, gamma: float) -> Floats:
    """The shape of the JONSWAP spectrum, not normalised. Zero below 0.4 times the peak frequency."""
    ratio = np.maximum(omega * tp / (2 * np.pi), 0.4)
    peak = np.exp(-0.5 * ((ratio - 1) / np.where(ratio < 1, 0.07, 0.09)) ** 2)
    return np.where(ratio > 0.4, ratio**-5 * np.exp(-1.25 / ratio**4) * gamma**peak, 0.0)


def simulate_sea(
    hs: float,
    tp: float,
    depth: float,
    *,
    gamma: float = 3.3,
    cutoff: float | None = None,
    duration: float | None = None,
    seed: int = 0,
) -> Records:
    """Simulate `eta`, `s` and `w_dot` at one point, with sum and difference terms at finite depth.

    `hs` (m) is that of the linear part, `tp` (s) its peak period, and `cutoff` (rad/s) where its spectrum
    ends: sqrt(2 g / hs) by default. `duration` (s) is that of about 3,000 waves by default. Amplitudes are
    Gaussian, and a long record is made of independent runs, so nothing in it repeats.
    """
    require_positive(hs=hs, tp=tp, depth=depth, cutoff=cutoff, duration=duration)
    if not 1 <= gamma <= 20:
        raise InputError(f"`gamma` is {gamma}. Set it from 1 to 20; 3.3 is usual.")
    if seed < 0:
        raise InputError(f"`seed` is {seed}. Set it to a whole number from 0.")
    cutoff = float(cutoff or free_wave_limit(hs))
    warnings = _check_theory(hs, tp, depth, cutoff)

    spacing = cutoff / COMPONENTS
    omega = spacing * np.arange(COMPONENTS + 1, dtype=np.float64)
    variance = jonswap(omega, tp, gamma)
    variance *= (hs / 4) ** 2 / variance.sum()
    tz = 2 * math.pi * math.sqrt(variance.sum() / (variance @ omega**2))
    step = 2 * math.pi / (spacing * SAMPLES)
    duration = duration or DEFAULT_WAVES * tz
    longest = math.floor(min(MAX_WAVES * tz, MAX_RUNS * (SAMPLES - 1) * step))
    if not 3 * tp <= duration <= longest:
        raise InputError(f"`duration` is {duration:g} s. For this sea, set it from {3 * tp:g} to {longest} s.")
    steps = round(duration / step)
    runs = math.ceil(steps / (SAMPLES - 1))

    def simulate(first: int) -> list[Stretch]:
        numbers = range(first, min(first + BATCH, runs))
        normal = np.array([np.random.default_rng([run, seed]).normal(size=2 * len(omega)) for run in numbers])
        linear = normal.view(np.complex128) * np.sqrt(variance) / 2
        spectra = second_order_spectra(linear, spacing, depth, 2 * COMPONENTS + 1)
        stretches = []
        for row, run in enumerate(numbers):
            series = fft.hfft(spectra[:, row], SAMPLES)[:, : steps - run * (SAMPLES - 1) + 1]
            stretches.append(Stretch(run + 1, 0.0, step, *series.astype(np.float32)))
        return stretches

    stretches = tuple(part for batch in thread_map(simulate, range(0, runs, BATCH)) for part in batch)
    settings = {"hs": hs, "tp": tp, "depth": depth, "gamma": gamma, "cutoff": cutoff, "duration": duration}
    choices = {name: repr(float(value)) for name, value in settings.items()}
    return Records(
        stretches,
        depth=float(depth),
        warnings=warnings,
        choices={"source": "second-order JONSWAP sea", **choices, "seed": str(seed)},
        cutoff=cutoff,
        centred=True,
    )


def _check_theory(hs: float, tp: float, depth: float, cutoff: float) -> tuple[str, ...]:
    """Refuse a sea that second-order theory cannot describe, and warn of one near that edge."""
    peak = 2 * math.pi / tp
    length = wavelength(tp, depth)
    warnings = []
    for what, value, doubtful, wrong, remedy in (
        ("steepness, hs over the peak wavelength,", hs / length, 0.05, 0.07, "Lower `hs` or raise `tp`"),
        ("Ursell number", ursell_number(hs, tp, depth), 13, 26, "Raise `depth`, or lower `hs` or `tp`"),
        ("cutoff over sqrt(2 g / hs)", cutoff / free_wave_limit(hs), 1.05, 3, "Lower `cutoff`"),
    ):
        if value > wrong:
            raise InputError(
                f"Second-order theory does not hold for this sea: its {what} is {value:.3g}, "
                f"and the limit is {wrong}. {remedy}, or upload records from a nonlinear solver."
            )
        if value > doubtful:
            warnings.append(
                f"The sea's {what} is {value:.3g}. Above {doubtful}, second-order theory is doubtful "
                "for the highest waves: use records from a nonlinear solver or a basin for design."
            )
    if not 1.25 * peak <= cutoff <= 40 * peak:
        raise InputError(
            f"The cutoff, {cutoff:.3g} rad/s, is {cutoff / peak:.3g} times the peak frequency. "
            f"Set `cutoff` from {1.26 * peak:.3g} to {39.8 * peak:.3g} rad/s."
        )
    return tuple(warnings)
