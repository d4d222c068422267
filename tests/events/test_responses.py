import numpy as np
import pytest

from upcross.events.responses import PROXIES, Waves, evaluate
from upcross.events.sea import Sea


def test_the_proxies_of_a_quarter_cosine_on_a_straight_front_are_the_closed_forms():
    sea = Sea(hs=1.0, tz=1.0, hs_scale=4.0, tz_scale=10.0, depth=None, level=0.0, event_rate=1.0, kinematics="given")
    u_n = 2 * np.cos(np.linspace(0, np.pi / 2, 101))[None]
    found = evaluate(PROXIES, Waves(u_n=u_n, s=0 * u_n + 0.75, w_dot=0 * u_n, t_we=np.array([3.0]), sea=sea))
    # (2 * 10 / 4)^2 = 25 along the normal, whose sine is 0.6 and cosine 0.8; a cosine's mean square is a half.
    assert {name: value for name, (value,) in found.items()} == pytest.approx(
        {"Kx_max": 15.0, "Ky_max": 20.0, "Ix": 15 * 0.3 / 2, "Iy": 20 * 0.3 / 2}
    )
