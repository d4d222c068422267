"""The built-in seas: long-crested JONSWAP waves, of second order or fully nonlinear."""

from upcross.errors import InputError
from upcross.options import (
    DEFAULT_WAVES,
    HIGHEST_GAMMA,
    LOWEST_GAMMA,
    MAX_WAVES,
    SHORTEST_DURATION,
    Period,
    Theory,
    require_positive,
)
from upcross.physics.jonswap import over_peak
from upcross.physics.second_order_sea import simulate_second_order, tp_for_tz
from upcross.records.records import Records
from upcross.records.signals import mean_period

_TZ_TOLERANCE = 0.005
_TZ_TRIES = 4


def simulate_sea(
    hs: float,
    tp: float | None = None,
    depth: float | None = None,
    *,
    tz: float | None = None,
    theory: str = "second-order",
    gamma: float = 3.3,
    cutoff: float | None = None,
    duration: float | None = None,
    seed: int = 0,
) -> Records:
    """Simulate `eta`, `s` and `w_dot` of a long-crested JONSWAP sea, at fixed points.

    Parameters
    ----------
    hs : Significant wave height, m. With `nonlinear` it is that of the records, and otherwise of their linear part.
    tp, tz : The peak period, or in its place the records' mean upcrossing period, s.
    depth : Water depth, m. It must be given.
    theory : `nonlinear` solves potential flow with breaking, and is the one to design by. `second-order` is far
        quicker, but its loads well above mean water can be under half of the true ones.
    gamma : JONSWAP's peak enhancement, from 1 to 20.
    cutoff : Where a second-order sea's spectrum ends, rad/s; sqrt(2 g / hs) by default.
    duration : Of all the records together, s; about 3,000 waves by default.
    seed : The records depend on it, and not on the number of threads.
    """
    chosen = Theory.named(theory)
    if depth is None:
        raise InputError("`depth` is missing. Give the water depth, in m.")
    period = tp if tz is None else tz
    if period is None or (tp is not None and tz is not None):
        raise InputError("Give the sea's period once: either the peak period `tp` or the upcrossing period `tz`.")
    require_positive(hs=hs, tp=tp, tz=tz, depth=depth, cutoff=cutoff, duration=duration)
    if not LOWEST_GAMMA <= gamma <= HIGHEST_GAMMA:
        raise InputError(f"`gamma` is {gamma}. Set it from {LOWEST_GAMMA} to {HIGHEST_GAMMA}; 3.3 is usual.")
    if seed < 0:
        raise InputError(f"`seed` is {seed}. Set it to a whole number from 0.")

    if chosen == Theory.nonlinear:
        from upcross.physics.nonlinear_sea import simulate_nonlinear

        if cutoff is not None:
            raise InputError("`cutoff` applies to a second-order sea. The nonlinear one makes its own short waves.")
        kind = Period.tp if tz is None else Period.tz
        duration = _nonlinear_duration(duration, tz=period * over_peak(Period.tz, gamma) / over_peak(kind, gamma))
        return simulate_nonlinear(hs, kind, period, depth, gamma=gamma, duration=duration, seed=seed)
    if tz is None:
        return simulate_second_order(hs, period, depth, gamma=gamma, cutoff=cutoff, duration=duration, seed=seed)

    # Bound waves and chance move the records' Tz a little from the linear spectrum's.
    tp = tp_for_tz(tz, hs=hs, gamma=gamma, cutoff=cutoff)
    for _ in range(_TZ_TRIES):
        records = simulate_second_order(hs, tp, depth, gamma=gamma, cutoff=cutoff, duration=duration, seed=seed)
        correction = tz / (mean_period((run.eta, run.step) for run in records.stretches) or tz)
        if abs(correction - 1) < _TZ_TOLERANCE:
            break
        tp *= correction
    return records


def _nonlinear_duration(duration: float | None, *, tz: float) -> float:
    if duration is None:
        return DEFAULT_WAVES * tz
    shortest = SHORTEST_DURATION * tz
    longest = MAX_WAVES * tz
    if not shortest <= duration <= longest:
        raise InputError(f"`duration` is {duration:g} s. For this sea, set it from {shortest:.3g} to {longest:.0f} s.")
    return duration
