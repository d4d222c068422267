"""Slope and acceleration from the elevation alone, for long-crested waves.

Linear dispersion alone overstates the slope, because bound harmonics travel with the waves that carry them.
So the record is split into free waves and their bound waves of second order, each with its own wavenumber.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import fft
from scipy.signal.windows import tukey

from upcross.arrays import Array, Floats, Singles
from upcross.errors import TooLargeError
from upcross.threads import thread_map
from upcross.waves.extension import extend
from upcross.waves.physics.theory import free_wave_limit, second_order_spectra, ursell_number, wavenumber
from upcross.waves.variables import GRAVITY

LINES = 128  # frequencies of free waves in one block
BATCH_SAMPLES = 2**20
MAX_PADDING = 200_000_000  # samples; however short a record is, it fills a block
ITERATIONS = 5
FREE = 0.7  # of the free waves' band; above it they fade out, and the phase speed is held
SHALLOW = (26.0, 40.0)  # Ursell numbers between which the bound waves are given up


def estimate_kinematics(
    records: Sequence[Array], step: float, *, hs: float, peak: float, depth: float | None
) -> list[Singles]:
    """`s` and `w_dot`, shape (2, n), for each elevation in `records`. `peak` is in Hz.

    Half a wave period at each end of a record feels that end, and should be dropped.
    """
    omega_p = 2 * math.pi * peak
    top = min(max(free_wave_limit(hs), 2.2 * omega_p), 16 * omega_p)
    quarter = fft.next_fast_len(max(math.ceil(LINES * math.pi / (2 * top * step)), 8), real=True)
    if 4 * quarter * len(records) > MAX_PADDING:
        raise TooLargeError(
            f"The record is sampled too finely, at {1 / step:.4g} Hz, for its slope to be estimated in "
            f"{len(records):,} stretches. Keep about 50 samples a wave."
        )
    # Blocks overlap by half, and only the middle half of each, clear of its taper, is kept.
    blocks = []
    for eta in records:
        padded = extend(eta, 0.85 / (peak * step), quarter, quarter + -len(eta) % (2 * quarter))
        blocks += list(np.lib.stride_tricks.sliding_window_view(padded, 4 * quarter)[:: 2 * quarter])
    taper = tukey(4 * quarter, 0.4)
    ursell = ursell_number(hs, 1 / peak, depth)
    share = float(np.interp(ursell, SHALLOW, (1, 0))) if omega_p < free_wave_limit(hs) else 0.0

    def solve(first: int) -> Singles:
        batch = np.array(blocks[first : first + size]) * taper
        solved = _solve(batch, step, omega_p, top, share, depth)
        return solved[:, :, quarter : 3 * quarter].reshape(2, -1).astype(np.float32)

    size = max(BATCH_SAMPLES // (4 * quarter), 1)
    whole = np.concatenate(thread_map(solve, range(0, len(blocks), size)), axis=1)
    firsts = np.cumsum([0, *(len(eta) + -len(eta) % (2 * quarter) for eta in records)])
    return [whole[:, first : first + len(eta)] for first, eta in zip(firsts, records, strict=False)]


def _solve(blocks: Floats, step: float, omega_p: float, top: float, share: float, depth: float | None) -> Floats:
    """`s` and `w_dot`, shape (2, blocks, n), of periodic blocks of elevation."""
    count = blocks.shape[1]
    eta = fft.ihfft(blocks)
    omega = 2 * np.pi * fft.rfftfreq(count, step)

    def slowness(held_above: float) -> Floats:
        held = np.clip(omega, omega[1], held_above)
        return np.asarray(wavenumber(held, depth) / held)

    # In shallow water the expansion fails, but there the harmonics keep the speed of the peak.
    carrier = slowness(1.6 * omega_p)
    slope = -1j * omega * carrier * eta
    if share:
        rest = slowness(FREE * top)
        free = np.clip((1 - omega / top) / (1 - FREE), 0, 1) * np.clip((omega / omega_p - 0.3) / 0.2, 0, 1)
        model = _second_order(eta, free, float(omega[1]), depth)
        split = model[1] - 1j * omega * rest * (eta - model[0])
        # A block whose waves are past the theory shows by a slope that the free waves could never have.
        sound = np.linalg.norm(split, axis=1) <= 1.5 * np.linalg.norm(omega * rest * eta, axis=1)
        slope[sound] += share * (split - slope)[sound]
    # At third order a steep wave outruns its linear speed, which lowers its wavenumber by (k a)^2.
    steepness = np.abs(fft.fft(2 * omega * carrier * eta * (omega < 2 * omega_p), count))
    slope = fft.ihfft(fft.hfft(slope, count) / (1 + steepness**2))

    s_t = -1j * omega * slope
    s, rate, eta_xx, eta_tt, u = (
        fft.hfft(spectrum, count)
        for spectrum in (slope, s_t, carrier * s_t, -(omega**2) * eta, GRAVITY * carrier * eta)
    )
    # The second derivative of eta along a particle's path, with Du/Dt = s (g + w_dot) on a free surface.
    w_dot = (eta_tt - 2 * u * rate + u**2 * eta_xx - GRAVITY * s**2) / (1 + s**2)
    return np.stack([s, w_dot])


def _second_order(eta: Array, free: Floats, spacing: float, depth: float | None) -> Array:
    """Spectra of `eta` and `s` of the free waves that, with their bound waves, make up `eta` in their band."""
    lines = int(np.flatnonzero(free).max(initial=1)) + 1
    target = eta[:, :lines]
    gain = free[:lines]
    linear = target * gain
    for _ in range(ITERATIONS - 1):
        bound = second_order_spectra(linear, spacing, depth, lines)[0] - linear
        linear = 0.3 * linear + 0.7 * gain * (target - bound)
    spectra = second_order_spectra(linear, spacing, depth, eta.shape[1])
    return spectra[:2]
