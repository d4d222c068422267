import numpy as np
import pytest

from tests.loads.test_forces import SEA
from upcross.events.responses import Waves
from upcross.loads.surface import surface_motion


def test_a_stokes_wave_has_its_speed_and_its_velocity():
    """To third order in deep water, where the surface's velocity is a c k exp(k eta) cos(phase)."""
    k = (2 * np.pi / SEA.tz) ** 2 / 9.81
    steepness = 0.15
    speed = np.sqrt(9.81 / k * (1 + steepness**2))

    def surface(phase):
        first = (1 + 9 / 8 * steepness**2) * np.cos(phase)
        return steepness / k * (first + steepness / 2 * np.cos(2 * phase) + 3 / 8 * steepness**2 * np.cos(3 * phase))

    fine = np.linspace(0, 2, 100_000)
    phase = np.linspace(fine[np.abs(surface(fine)).argmin()], 0, 101)[None]
    s = -k * (surface(phase + 1e-6) - surface(phase)) / 1e-6
    t_we = phase[:, 0] / (k * speed)
    found = surface_motion(Waves(u_n=speed * s / np.hypot(1, s), s=s, w_dot=0 * s, t_we=t_we, sea=SEA))
    assert found["phase_speed"] == pytest.approx([speed])
    u = steepness * speed * np.exp(k * surface(phase)) * np.cos(phase)
    np.testing.assert_allclose(found["u"], u, atol=0.03 * u.max())


def test_a_wave_with_no_slope_and_a_crest_past_any_steady_wave_stays_finite():
    u_n = np.linspace(12, 0, 101)[None]
    found = surface_motion(Waves(u_n=u_n, s=0 * u_n, w_dot=0 * u_n, t_we=np.array([3.0]), sea=SEA))
    assert found["phase_speed"] == pytest.approx([2 * 9.81 * SEA.tz / (2 * np.pi)])
    assert found["u"][0, -1] == pytest.approx(np.sqrt(2 * 9.81 * 18))
