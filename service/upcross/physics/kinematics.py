"""Slope and acceleration from the elevation alone, for long-crested waves.

Linear dispersion alone overstates the slope, because bound harmonics travel with the waves that carry them.
So the record is split into free waves and their bound waves of second order, each with its own wavenumber.

The method's constants are not published ones. They were chosen on the kinds of sea that `benchmarks.kinematics`
measures (HOS, OceanWave3D and built-in), and docs/cleaning.md has the errors: measure again after changing one.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.signal import savgol_coeffs
from scipy.signal.windows import tukey

from upcross.arrays import Array, Floats, Singles
from upcross.errors import TooLargeError
from upcross.physics.theory import STOKES_URSELL_LIMIT, free_wave_limit, second_order_spectra, ursell_number, wavenumber
from upcross.physics.variables import GRAVITY
from upcross.records.extension import extend
from upcross.threads import thread_map

# Blocks
FREE_LINES = 128  # frequencies of free waves in one block; the work on a block grows as its square
SHORTEST_QUARTER = 8  # samples; a floor for very coarse records
TAPERED_SHARE = 0.4  # of a block: a fifth at each end, within the quarter that is thrown away
MEAN_OVER_PEAK_PERIOD = 0.85  # the period with which a record is continued; a JONSWAP sea has about this ratio
BATCH_SAMPLES = 2**20  # solved at once; a bound on each thread's memory
MAX_PADDING = 200_000_000  # samples, or 1.6 GB; however short a record is, it fills a block

# The band of the free waves. Its top is `free_wave_limit`, held between these multiples of the peak frequency.
LOWEST_TOP = 2.2  # so that in a steep sea the waves up to 1.5 times the peak are wholly free
HIGHEST_TOP = 16  # so that in a low sea eight of FREE_LINES lie below the peak
FADE_FROM = 0.7  # of the top; above it the free waves fade out, and the phase speed is held
FREE_FROM = 0.3  # of the peak frequency; a wind sea has nothing slower but the set-down under its groups
FADE_IN_WIDTH = 0.2  # of the peak frequency; the free waves are whole from half of it

# The split into free and bound waves
ITERATIONS = 5  # evaluations of the bound waves; the last gives the result
# The weights of the old and the new free waves in each iteration, which damp its swings in steep blocks.
OLD_WEIGHT = 0.3
NEW_WEIGHT = 0.7
SOUND_SLOPE_RATIO = 1.5  # the split has failed in a block whose slope is this many times that of linear waves
NO_SPLIT_URSELL = 40.0  # from STOKES_URSELL_LIMIT up to this, the split gives way to the carrier's speed

# The carrier: the waves around the peak
CARRIER_HELD_ABOVE = 1.6  # peak frequencies; faster waves are taken as harmonics, and keep the speed of this one
CARRIER_TOP = 2  # peak frequencies; the local steepness is that of the waves below the second harmonic


@dataclass(frozen=True, kw_only=True)
class _Setting:
    """What every block of a sea shares."""

    step: float  # s
    depth: float | None  # m
    peak: float  # rad/s
    top: float  # rad/s; where the free waves end
    split_share: float  # how far the split is trusted, from 0 to 1


class _Spectra(NamedTuple):
    """Fourier coefficients, each of shape (blocks, lines)."""

    eta: Array
    s: Array


def estimate_kinematics(
    records: Sequence[Array], step: float, *, hs: float, peak: float, depth: float | None
) -> list[Singles]:
    """`s` and `w_dot` (m/s2), shape (2, n), for each elevation (m), shape (n,), in `records`.

    `step` is in s, `hs` and `depth` in m, and `peak` in Hz.
    Half a wave period at each end of a record feels that end, and should be dropped.
    """
    setting = _setting(step=step, hs=hs, peak=peak, depth=depth)
    # Blocks are four quarters long and overlap by half. Only the middle half of each, clear of its taper, is kept.
    quarter = _quarter_block(setting)
    if 4 * quarter * len(records) > MAX_PADDING:
        raise TooLargeError(
            f"The record is sampled too finely, at {1 / step:.4g} Hz, for its slope to be estimated in "
            f"{len(records):,} stretches. Keep about 50 samples a wave."
        )
    samples_a_wave = MEAN_OVER_PEAK_PERIOD / (peak * step)
    blocks: list[Floats] = []
    places = []  # of each record, among the middle halves laid end to end
    for eta in records:
        first = len(blocks) * 2 * quarter
        places.append(slice(first, first + len(eta)))
        blocks += _cut_into_blocks(eta, quarter, samples_a_wave)
    middles = _solve_middles(blocks, quarter, setting)
    return [middles[:, place] for place in places]


def _setting(*, step: float, hs: float, peak: float, depth: float | None) -> _Setting:
    """`peak` is in Hz."""
    omega_p = 2 * math.pi * peak
    limit = free_wave_limit(hs)
    if omega_p < limit:
        ursell = ursell_number(hs, 1 / peak, depth)
        split_share = float(np.interp(ursell, (STOKES_URSELL_LIMIT, NO_SPLIT_URSELL), (1, 0)))
    else:
        split_share = 0.0  # the expansion fails even for the waves at the peak
    top = min(max(limit, LOWEST_TOP * omega_p), HIGHEST_TOP * omega_p)
    return _Setting(step=step, depth=depth, peak=omega_p, top=top, split_share=split_share)


def _quarter_block(setting: _Setting) -> int:
    """Samples in a quarter of a block that has FREE_LINES frequencies up to the top of the free waves."""
    samples = math.ceil(FREE_LINES * math.pi / (2 * setting.top * setting.step))
    return int(fft.next_fast_len(max(samples, SHORTEST_QUARTER), real=True))


def _cut_into_blocks(eta: Array, quarter: int, samples_a_wave: float) -> list[Floats]:
    """Blocks of shape (4 quarter,), whose middle halves cover `eta` from its first sample."""
    half = 2 * quarter
    to_whole_halves = -len(eta) % half
    padded = extend(eta, samples_a_wave, before=quarter, after=to_whole_halves + quarter)
    return list(np.lib.stride_tricks.sliding_window_view(padded, 4 * quarter)[::half])


def _solve_middles(blocks: list[Floats], quarter: int, setting: _Setting) -> Singles:
    """`s` and `w_dot` in the middle halves of the blocks, laid end to end; shape (2, blocks * 2 quarter)."""
    taper = tukey(4 * quarter, TAPERED_SHARE)
    batch_blocks = max(BATCH_SAMPLES // (4 * quarter), 1)

    def solve_batch(first: int) -> Singles:
        solved = _solve(np.array(blocks[first : first + batch_blocks]) * taper, setting)
        return solved[:, :, quarter : 3 * quarter].reshape(2, -1).astype(np.float32)

    return np.concatenate(thread_map(solve_batch, range(0, len(blocks), batch_blocks)), axis=1)


def _solve(blocks: Floats, setting: _Setting) -> Floats:
    """`s` and `w_dot`, shape (2, blocks, n), of periodic blocks of elevation, shape (blocks, n).

    Here and below, a spectrum has shape (blocks, lines), and its series is the sum of c exp(-i omega t).
    """
    count = blocks.shape[1]
    eta = fft.ihfft(blocks)
    omega = 2 * np.pi * fft.rfftfreq(count, setting.step)

    # In shallow water the expansion fails, but there the harmonics keep the speed of the peak.
    carrier_slowness = _slowness(omega, held_above=CARRIER_HELD_ABOVE * setting.peak, depth=setting.depth)
    slope = -1j * omega * carrier_slowness * eta
    if setting.split_share > 0:
        slope = _towards_split(slope, eta, omega, setting)

    # At third order a steep wave outruns its linear speed, which lowers its wavenumber by (k a)^2.
    carrier_slope = np.where(omega < CARRIER_TOP * setting.peak, 2 * omega * carrier_slowness * eta, 0)
    steepness = np.abs(fft.fft(carrier_slope, count))  # k a; the envelope, as the spectrum is one-sided
    slope = fft.ihfft(fft.hfft(slope, count) / (1 + steepness**2))

    slope_rate = -1j * omega * slope
    s = fft.hfft(slope, count)
    s_t = fft.hfft(slope_rate, count)
    eta_xx = fft.hfft(carrier_slowness * slope_rate, count)
    eta_tt = fft.hfft(-(omega**2) * eta, count)
    u = fft.hfft(GRAVITY * carrier_slowness * eta, count)
    # The second derivative of eta along a particle's path, with Du/Dt = s (g + w_dot) on a free surface.
    w_dot = (eta_tt - 2 * u * s_t + u**2 * eta_xx - GRAVITY * s**2) / (1 + s**2)
    return np.stack([s, w_dot])


def _slowness(omega: Floats, *, held_above: float, depth: float | None) -> Floats:
    """One over the phase speed of linear waves (s/m), shape (lines,). It is constant from `held_above` (rad/s)."""
    held = np.clip(omega, omega[1], held_above)
    return np.asarray(wavenumber(held, depth) / held)


def _towards_split(slope: Array, eta: Array, omega: Floats, setting: _Setting) -> Array:
    """Move the spectrum `slope`, by `split_share` of the way, to that of the free and bound waves in `eta`."""
    fade_out = np.clip((1 - omega / setting.top) / (1 - FADE_FROM), 0, 1)
    fade_in = np.clip((omega / setting.peak - FREE_FROM) / FADE_IN_WIDTH, 0, 1)
    explained = _second_order_fit(eta, free_share=fade_out * fade_in, spacing=float(omega[1]), depth=setting.depth)
    # What those waves leave unexplained travels as linear waves do.
    slowness = _slowness(omega, held_above=FADE_FROM * setting.top, depth=setting.depth)
    split = explained.s - 1j * omega * slowness * (eta - explained.eta)

    # A block whose waves are past the theory shows by a slope that the free waves could never have.
    linear_size = np.linalg.norm(omega * slowness * eta, axis=1)
    sound = np.linalg.norm(split, axis=1) <= SOUND_SLOPE_RATIO * linear_size
    moved = slope.copy()
    moved[sound] += setting.split_share * (split - slope)[sound]
    return moved


def _second_order_fit(eta: Array, *, free_share: Floats, spacing: float, depth: float | None) -> _Spectra:
    """The free waves, with their bound waves, that make up the spectrum `eta` within their band.

    `free_share`, shape (lines,), is 1 within that band and fades to 0. The lines are `spacing` (rad/s) apart.
    """
    free_lines = int(np.flatnonzero(free_share).max(initial=1)) + 1
    target = eta[:, :free_lines]
    gain = free_share[:free_lines]
    free = target * gain
    for _ in range(ITERATIONS - 1):
        surface, _, _ = second_order_spectra(free, spacing, depth, lines=free_lines)
        bound = surface - free
        free = OLD_WEIGHT * free + NEW_WEIGHT * gain * (target - bound)
    surface, slope, _ = second_order_spectra(free, spacing, depth, lines=eta.shape[1])
    return _Spectra(eta=surface, s=slope)


# Sixth-order differences of seven samples: the weights of the centred one by lag, and of all by position.
STENCIL_REACH = 3
STENCIL_SAMPLES = 2 * STENCIL_REACH + 1
CENTRED_WEIGHTS = {1: 3 / 4, 2: -3 / 20, 3: 1 / 60}
STENCILS = np.array([savgol_coeffs(STENCIL_SAMPLES, 6, deriv=1, pos=at, use="dot") for at in range(STENCIL_SAMPLES)])


def differentiate(signal: Array, step: float) -> Floats:
    """d/dt of `signal`, shape (n,), by sixth-order differences, one-sided at the ends. Needs seven samples."""
    values = signal.astype(np.float64)

    def shifted(lag: int) -> Floats:
        return values[STENCIL_REACH + lag : len(values) - STENCIL_REACH + lag]

    head = STENCILS[:STENCIL_REACH] @ values[:STENCIL_SAMPLES]
    inner = sum(weight * (shifted(lag) - shifted(-lag)) for lag, weight in CENTRED_WEIGHTS.items())
    tail = STENCILS[-STENCIL_REACH:] @ values[-STENCIL_SAMPLES:]
    whole: Floats = np.concatenate([head, inner, tail])
    return whole / step
