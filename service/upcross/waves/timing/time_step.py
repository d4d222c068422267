"""The time step of a run, and its samples on that step.

The limits are chosen margins. They separate stamps that are only rounded or late from samples that are truly
uneven, and tests/waves/timing/test_clock.py has clocks of both kinds.
"""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from scipy.interpolate import make_interp_spline

from upcross.arrays import Floats, Singles
from upcross.errors import InputError
from upcross.warnings import Code
from upcross.waves.notes import ReadingNotes
from upcross.waves.records import FEWEST_SAMPLES, require_few_stretches
from upcross.waves.signals import complete, spans
from upcross.waves.timing.stamps import Stamped, off_line

SHORTEST_STEP = 1e-5  # s; far faster than a wave probe is logged, so a shorter one is a wrong unit
LONGEST_STEP = 5.0  # s; two samples to a wave of 10 s. Tables of wave statistics step by minutes or hours

# Shares of the time step
LARGEST_MOVE_TO_RATE = 0.05  # however rough the stamps, it moves no further to agree with `sample_rate`
LARGEST_MOVE_TO_FRACTION = 1e-3  # nor further to become a simple fraction
FLOAT_ROUNDING = 1e-12  # a fraction this near is the same number
INDEX_ROUNDING = 1e-6  # a time this near to a sample's is that sample's
EVEN_STAMP_ERROR = 0.002  # stamps this near to a line are even: at 16 samples a wave, under 0.001 rad of phase
OTHER_RATE = 0.01  # a part whose own mean step is this far off was sampled at another rate
WANDERING_RATE = 0.03  # a mean over RATE_SAMPLES this far off is true: two steps in all, more than rounding gives

RATE_SAMPLES = 64  # time steps in one local measure of the rate
FRACTION_DIGITS = 6  # denominators go up to a million, as for a step in whole microseconds
SMOOTHER_RATIO = 0.8  # the stamps are true if following them takes a fifth off the roughness


def fitted_step(parts: Sequence[Stamped], sample_rate: float | None) -> float:
    """The one time step (s) of a run's unbroken parts, as simple a number as their stamps allow."""
    intervals = sum(len(part.t) - 1 for part in parts)
    step = float(sum(part.t[-1] - part.t[0] for part in parts) / intervals)
    require_resolved(step)
    uncertainty = float(2 * sum(_stamp_error(part.t) for part in parts) / intervals)  # each part has two ends
    if sample_rate and abs(step - 1 / sample_rate) <= min(uncertainty, LARGEST_MOVE_TO_RATE * step):
        return simplest_step(1 / sample_rate, tolerance=0.0)
    return simplest_step(step, tolerance=min(uncertainty, LARGEST_MOVE_TO_FRACTION * step))


def simplest_step(step: float, *, tolerance: float) -> float:
    """The simplest fraction within `tolerance` (s), so that rounding the stamps does not change the dataset."""
    for digits in range(FRACTION_DIGITS + 1):
        simple = float(Fraction(step).limit_denominator(10**digits))
        if abs(simple - step) <= tolerance + FLOAT_ROUNDING * step:
            return simple
    return step


def require_resolved(step: float) -> None:
    if not SHORTEST_STEP <= step <= LONGEST_STEP:
        raise InputError(
            f"The samples are {step:.4g} s apart, and waves need {SHORTEST_STEP:.5f} to {LONGEST_STEP:g} s. Give a "
            "time series of the surface, not wave statistics, and check `time_column`, its unit and `sample_rate`."
        )


def evenly_sampled(part: Stamped, step: float, notes: ReadingNotes) -> Singles:
    """The series of an unbroken part at every `step` (s) from its first stamp, shape (k, m).

    They are interpolated if the stamps are true, and left alone if those are only rounded or late.
    The reading that is right gives the smoother signal.
    """
    count = len(part.t)
    error = _stamp_error(part.t)
    overrun = abs(part.t[-1] - part.t[0] - (count - 1) * step)
    other_rate = overrun > 2 * error + OTHER_RATE * step * count
    if error <= EVEN_STAMP_ERROR * step and not other_rate:
        return part.series
    t = part.t - part.t[0]
    if not (np.diff(t) > 0).all():  # the stamps are coarser than the sampling
        return part.series

    even = _interpolated(Stamped(t, part.series), step)
    local_steps = np.diff(t[::RATE_SAMPLES]) / (RATE_SAMPLES * step)
    wanders = (np.abs(local_steps - 1) > WANDERING_RATE).any()
    if other_rate or wanders or _roughness(even.eta) < SMOOTHER_RATIO * _roughness(part.eta):
        notes.count(Code.data_repaired("Interpolated {} unevenly timed samples onto even steps."), count)
        return even.series
    notes.choose("time_steps", "even, with rounded or jittery stamps")
    return part.series


def _stamp_error(t: Floats) -> np.float64:
    """How far (s) a stamp may be from its sample's time, if the sampling is even."""
    return np.float64(off_line(t) + np.spacing(abs(t[-1])))


def _interpolated(part: Stamped, step: float) -> Stamped:
    """A part that starts at time 0, on cubic splines at every `step` (s). No spline crosses a missing value."""
    t = part.t
    even_t = np.arange(int(t[-1] / step + INDEX_ROUNDING) + 1, dtype=np.float64) * step
    even = np.full((len(part.series), len(even_t)), np.nan, np.float32)
    whole = spans(complete(part.series)).at_least(FEWEST_SAMPLES)
    require_few_stretches(len(whole))
    for first, stop in whole:
        inside = slice(np.searchsorted(even_t, t[first]), np.searchsorted(even_t, t[stop - 1], side="right"))
        for row, values in zip(even, part.series[:, first:stop], strict=True):
            row[inside] = make_interp_spline(t[first:stop], values, k=3)(even_t[inside])
    return Stamped(even_t, even)


def _roughness(eta: Singles) -> float:
    """The median size (m) of the fourth difference, in which errors of timing stand out from the waves."""
    fourth = np.abs(np.diff(eta.astype(np.float64), 4))
    return float(np.nanmedian(fourth)) if np.isfinite(fourth).any() else np.inf
