"""From water entries to slams on a higher body: the part of each entry from the body's height to the crest."""

import math
from dataclasses import replace

import numpy as np

from upcross._jit.decorators import helper, kernel
from upcross.arrays import Floats, Mask
from upcross.events.responses import Waves
from upcross.loads.body import Body
from upcross.loads.forces import share_of_step
from upcross.physics.variables import CURVES, POINTS

_STEPS = POINTS - 1
_U_N, _S, _ = range(len(CURVES))


def cut(waves: Waves, chosen: Mask, body: Body) -> Waves:
    """The `chosen` waves from the body's height on, again at 101 even times. Their crests must be above it.

    The result has that height as its sea's level, and the precision of the waves.
    """
    curves = np.array([waves.u_n[chosen], waves.s[chosen], waves.w_dot[chosen]], np.float64)
    t_we = waves.t_we[chosen]
    _cut_in_place(curves, t_we, float(body.height - waves.sea.level))
    u_n, s, w_dot = curves.astype(waves.u_n.dtype, copy=False)
    return Waves(u_n=u_n, s=s, w_dot=w_dot, t_we=t_we, sea=replace(waves.sea, level=body.height), body=body)


@helper
def _contact(u_n: Floats, s: Floats, step: float, rise: float) -> float:
    """Where the surface has risen by `rise`, in steps. Its speed is linear within each, as `elevation` takes it."""
    left = rise / step
    speed = u_n[0] * math.sqrt(1 + s[0] * s[0])
    for point in range(_STEPS):
        next_speed = u_n[point + 1] * math.sqrt(1 + s[point + 1] * s[point + 1])
        if left < (speed + next_speed) / 2:
            return point + share_of_step(left, speed, next_speed - speed)
        left -= (speed + next_speed) / 2
        speed = next_speed
    return _STEPS - 1e-6  # only rounding had put this crest above the body


@kernel
def _cut_in_place(curves: Floats, t_we: Floats, rise: float) -> None:
    """`curves` has shape (3, n, 101). A new point lies at or after the old one of its number, so none is lost."""
    for wave in range(len(t_we)):
        contact = _contact(curves[_U_N, wave], curves[_S, wave], t_we[wave] / _STEPS, rise)
        left = 1 - contact / _STEPS
        t_we[wave] *= left
        for point in range(_STEPS):
            position = contact + point * left
            before = min(max(int(position), point), _STEPS - 1)
            share = position - before
            for variable in range(len(curves)):
                start = curves[variable, wave, before]
                curves[variable, wave, point] = start + share * (curves[variable, wave, before + 1] - start)
