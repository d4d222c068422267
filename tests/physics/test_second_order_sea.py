import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import fft, signal

from upcross.errors import InputError
from upcross.events.extraction import extract_events
from upcross.physics.jonswap import jonswap
from upcross.physics.simulation import simulate_sea
from upcross.physics.theory import second_order_spectra, wavenumber

G = 9.81


@given(omega=st.floats(1e-3, 50), depth=st.floats(0.01, 1e4))
def test_the_wavenumber_solves_the_dispersion_relation(omega, depth):
    k, opposite = wavenumber(np.array([omega, -omega]), depth)
    assert G * k * np.tanh(k * depth) == pytest.approx(omega**2, rel=1e-12)
    assert opposite == -k


@pytest.mark.parametrize("depth", [12.0, 40.0, 1000.0])
def test_one_component_is_a_stokes_wave(depth):
    a = 0.7
    omega = 0.6
    k = wavenumber(np.array([omega]), depth)[0]
    eta, s, w_dot = fft.hfft(second_order_spectra(np.array([[0, a / 2]]), omega, depth, lines=3)[:, 0], 64)
    theta = -2 * np.pi * np.arange(64) / 64  # k x - omega t
    sinh = np.sinh(k * depth)
    cosh = np.cosh(k * depth)
    second = k * a**2 / 4 * cosh * (2 + np.cosh(2 * k * depth)) / sinh**3
    assert eta == pytest.approx(a * np.cos(theta) + second * np.cos(2 * theta), abs=1e-12)
    assert s == pytest.approx(a * k * np.sin(theta) + 2 * k * second * np.sin(2 * theta), abs=1e-12)
    # Dw/Dt from the Stokes potential: w_t of both harmonics, eta w_tz, and u w_x + w w_z.
    expected = -a * omega**2 * np.cos(theta) - 3 * a**2 * omega**2 * k * cosh / sinh**3 * np.cos(2 * theta)
    expected += a**2 * omega**2 * k * cosh / sinh * (1 - np.cos(theta) ** 2)
    assert w_dot == pytest.approx(expected, abs=1e-12)


def pair(depth, high=11, low=10, spacing=0.06):
    """The bound waves' amplitudes for two components of unit amplitude, and their wavenumbers."""
    amplitudes = np.zeros((1, high + 1))
    amplitudes[0, [high, low]] = 0.5
    spectra = 2 * second_order_spectra(amplitudes, spacing, depth, lines=2 * high + 1)[:, 0]
    return spectra[:, high + low], spectra[:, high - low], wavenumber(spacing * np.array([high, low]), depth)


def test_two_components_in_deep_water_follow_longuet_higgins():
    total, difference, (k1, k2) = pair(None)
    assert total[:2] == pytest.approx([(k1 + k2) / 2, -0.5j * (k1 + k2) ** 2])
    assert difference[:2] == pytest.approx([-(k1 - k2) / 2, 0.5j * (k1 - k2) ** 2])


def test_a_long_group_sets_the_water_down_as_radiation_stress_does():
    depth = 20.0
    omega = 0.6
    _, difference, (k, _) = pair(depth, 601, 600, omega / 600)
    n = 0.5 + k * depth / np.sinh(2 * k * depth)
    assert difference[0] == pytest.approx(-G * (2 * n - 0.5) / (G * depth - (n * omega / k) ** 2), rel=0.005)


@pytest.mark.parametrize("depth", [None, 25.0])
def test_the_acceleration_is_that_of_a_particle_that_stays_on_the_surface(depth):
    # To second order w_dot = eta_tt - 2 u s_t - g s^2, where s = -d(eta)/dx and the products are of linear waves.
    omega = 0.1 * np.arange(25)
    k = wavenumber(omega, depth)
    free = np.zeros(25, complex)
    free[4:13] = np.random.default_rng(0).normal(0, 0.2, 18).view(complex)
    eta, _, w_dot = second_order_spectra(free[None, :13], 0.1, depth, lines=25)[:, 0]
    eta_tt = fft.hfft(-(omega**2) * eta, 64)
    u = fft.hfft(G * k / np.maximum(omega, 0.1) * free, 64)
    s = fft.hfft(-1j * k * free, 64)
    s_t = fft.hfft(-k * omega * free, 64)
    assert fft.hfft(w_dot, 64) == pytest.approx(eta_tt - 2 * u * s_t - G * s**2, abs=1e-12)


def test_the_peak_is_7_per_cent_wide_below_and_9_above():
    omega = 2 * np.pi / 10 * np.array([0.93, 1, 1.09])
    enhancement = jonswap(omega, tp=10, gamma=3.3) / jonswap(omega, tp=10, gamma=1)
    assert enhancement == pytest.approx(3.3 ** np.exp([-0.5, 0, -0.5]))


def test_a_low_sea_has_the_period_of_its_gamma_and_the_wavenumbers_of_its_depth():
    gamma = 7
    depth = 20.0
    runs = simulate_sea(0.05, 10, depth, gamma=gamma, duration=20_000).stretches[:-1]
    eta = np.array([run.eta for run in runs], float)
    step = runs[0].step
    tz = 2 * np.pi * eta.std() / (np.diff(eta) / step).std()
    dnv_fit = 0.6673 + 0.05037 * gamma - 0.006230 * gamma**2 + 0.0003341 * gamma**3  # of Tz / Tp
    assert tz / 10 == pytest.approx(dnv_fit, rel=0.03)

    omega = 2 * np.pi * fft.rfftfreq(eta.shape[1], step)
    eta_lines = np.abs(fft.rfft(runs[0].eta))
    peak = eta_lines.argmax()
    k = np.abs(fft.rfft(runs[0].s))[peak] / eta_lines[peak]
    assert G * k * np.tanh(k * depth) == pytest.approx(omega[peak] ** 2, rel=0.01)


@pytest.fixture(scope="module")
def sea():
    return simulate_sea(6, 11, 50, duration=150_000, seed=3)


def test_the_sea_has_the_spectrum_that_was_asked_for(sea):
    eta = np.array([run.eta for run in sea.stretches[:-1]], float)
    frequency, density = signal.welch(eta, 1 / sea.stretches[0].step, nperseg=4096)
    assert 4 * eta.std() == pytest.approx(6, rel=0.03)
    assert 1 / frequency[density.mean(axis=0).argmax()] == pytest.approx(11, rel=0.03)
    assert sea.duration == pytest.approx(150_000, abs=0.2)
    assert sea.cutoff == float(sea.choices["cutoff"]) == pytest.approx(np.sqrt(2 * G / 6))
    assert 0.1 < (eta**3).mean() / eta.std() ** 3 < 0.3  # crests are higher than troughs are deep


def test_amplitudes_are_gaussian_and_runs_independent(sea):
    lines = fft.rfft([run.eta for run in sea.stretches[:-1]])[:, 290:360]  # around the peak
    power = np.abs(lines) ** 2 / (np.abs(lines) ** 2).mean(axis=0)
    assert power.std() == pytest.approx(1, abs=0.08)  # exponential; fixed amplitudes would give 0
    correlation = np.corrcoef([run.eta for run in sea.stretches[:-1]])
    assert np.abs(correlation - np.eye(len(correlation))).max() < 0.25


def test_a_seed_names_one_realisation_at_any_duration(sea):
    short = simulate_sea(6, 11, 50, duration=500, seed=3).stretches[0].eta
    other = simulate_sea(6, 11, 50, duration=500, seed=4).stretches[0].eta
    assert short == pytest.approx(sea.stretches[0].eta[: len(short)], abs=1e-5)
    assert abs(np.corrcoef(short, other)[0, 1]) < 0.5


def test_the_default_duration_gives_some_3000_events():
    assert len(extract_events(simulate_sea(1, 8, 30))) == pytest.approx(3000, rel=0.05)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"hs": 15}, "steepness"),
        ({"depth": 8}, "Ursell"),
        ({"cutoff": 9}, "Lower `cutoff`"),
        ({"cutoff": 0.5}, "Set `cutoff` from"),
        ({"hs": 0.001}, "Set `cutoff` from"),
        ({"duration": 1e8}, "`duration`"),
        ({"duration": 1}, "`duration`"),
        ({"tp": 0}, "`tp`"),
        ({"hs": float("inf")}, "`hs`"),
        ({"gamma": 0.5}, "`gamma`"),
        ({"seed": -1}, "`seed`"),
    ],
)
def test_a_sea_outside_the_theory_is_refused(options, words):
    with pytest.raises(InputError, match=words):
        simulate_sea(**{"hs": 4, "tp": 10, "depth": 60} | options)


def test_a_sea_near_the_edge_of_the_theory_is_flagged(sea):
    (warning,) = simulate_sea(4, 11, 16, duration=100).warnings
    assert "Ursell" in warning
    assert not sea.warnings
