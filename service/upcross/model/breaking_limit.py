"""The limit of the breaking filter, where the caller gives none. All accelerations are downward, and in g."""

from typing import Final

import numpy as np

from upcross.model.tails.variables import i_uns
from upcross.options import Theory
from upcross.waves.events.events import Events
from upcross.waves.variables import GRAVITY

USUAL_BREAKING_LIMIT: Final = 0.6
"""The hardest fall in the paper's own data (Hascoët, eq. 34)."""

FREE_FALL_LIMIT: Final = 1.2
"""The sharpest crests fall freely, at 1 g, and the components that rebuild one overshoot that by up to a fifth."""

_LARGE_SHARE = 0.05  # of the events, by their crests. A ripple's acceleration may be noise


def default_breaking_limit(events: Events, *, follows_records: bool) -> float:
    """The paper's, unless that would throw away waves which this sea has."""
    if events.theory == Theory.nonlinear:
        return FREE_FALL_LIMIT
    if events.theory == Theory.second_order or not follows_records:  # in the first, only the filter breaks a wave
        return USUAL_BREAKING_LIMIT
    crests = i_uns(events)
    hardest_fall = -events.w_dot[crests >= np.quantile(crests, 1 - _LARGE_SHARE)].min() / GRAVITY
    return FREE_FALL_LIMIT if hardest_fall >= USUAL_BREAKING_LIMIT else USUAL_BREAKING_LIMIT
