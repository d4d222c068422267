"""Steady waves from raschii's stream-function theory, put into a `Flume` and followed. Gravity and k are 1."""

from typing import NamedTuple

import numpy as np
import raschii

from upcross.physics.potential_flow import Breaking, Flume

LENGTH = 2 * np.pi
STATIONS = np.arange(256) * LENGTH / 256
# No viscosity. The filter stays, since without it the truncation of a steep wave's spectrum is unstable.
NO_BREAKING = Breaking(onset=1.5, viscosity=0, half_width=1, memory=1, filter_rate=30)


def steady_wave(depth, share):
    """Its height is that share of the highest wave's, by Fenton's (1990) fit to Williams's results."""
    r = LENGTH / depth
    highest = (0.141063 * r + 0.0095721 * r**2 + 0.0077829 * r**3) / (
        1 + 0.078834 * r + 0.0317567 * r**2 + 0.0093407 * r**3
    )
    return raschii.FentonWave(share * highest * depth, depth, LENGTH, N={6: 24, 1: 32, 0.5: 48}[depth], g=1.0)


def elevation(wave, x):
    return wave.surface_elevation(x, include_depth=False)


def flume_of(wave, points):
    """The conformal map follows by iterating y = eta(x), where x - xi is conjugate to y."""
    xi = np.arange(points) * LENGTH / points
    k = np.arange(1, points // 2 + 1)
    x = xi
    for _ in range(300):
        y = np.fft.rfft(elevation(wave, x), norm="forward")
        shift = np.r_[0, -1j * y[1:] / np.tanh(k * (wave.depth + y[0].real))]
        x = (x + xi + np.fft.irfft(shift, norm="forward")) / 2
    potential = wave.velocity_potential(x, wave.depth + elevation(wave, x))
    phi = np.fft.rfft(potential, norm="forward")
    return Flume(y[None], phi[None], length=LENGTH, depth=wave.depth, breaking=NO_BREAKING)


def run_until(flume, time):
    while flume.time < time:
        flume.advance(min(flume.longest_step(), time - flume.time + 1e-9))


class Errors(NamedTuple):
    speed: float  # over the true speed
    shape: float  # the largest in the elevation, over the wave's height


def errors_after(wave, periods, *, points):
    """The crest is found after every period, so that no whole wavelength is miscounted."""
    flume = flume_of(wave, points)
    lead = 0.0
    for period in range(1, periods + 1):
        run_until(flume, period * wave.period)
        eta = flume.at_stations(STATIONS)[0, 0]
        lead += np.angle(eta @ np.exp(1j * (STATIONS - lead)))
    return Errors(lead / (periods * LENGTH), np.abs(eta - elevation(wave, STATIONS - lead)).max() / wave.height)
