"""The time step of a run, and its samples on that step."""

from fractions import Fraction

import numpy as np
from scipy.interpolate import make_interp_spline

from upcross.arrays import Floats, Singles
from upcross.errors import InputError
from upcross.waves.notes import ReadingNotes
from upcross.waves.records import FEWEST, require_few
from upcross.waves.signals import complete, spans

LONGEST_STEP = 5.0  # s


def _resampled(t: Floats, series: Singles, step: float, drifts: bool, notes: ReadingNotes) -> Singles:
    """Interpolate onto even steps if the stamps are true. If they are only rounded or late, do nothing.

    The reading that is right gives the smoother signal.
    """
    if not (np.diff(t) > 0).all():
        return series
    grid = np.arange(int(t[-1] / step + 1e-6) + 1) * step
    even = np.full((len(series), len(grid)), np.nan, np.float32)
    whole = spans(complete(series))
    whole = whole[np.diff(whole)[:, 0] >= FEWEST]
    require_few(len(whole))
    for first, stop in whole:
        inside = slice(np.searchsorted(grid, t[first]), np.searchsorted(grid, t[stop - 1], side="right"))
        for row, values in zip(even, series[:, first:stop], strict=True):
            row[inside] = make_interp_spline(t[first:stop], values, k=3)(grid[inside])
    local = np.diff(t[::64]) / (64 * step)
    if drifts or (np.abs(local - 1) > 0.03).any() or _roughness(even[0]) < 0.8 * _roughness(series[0]):
        notes.count("Interpolated {} unevenly timed samples onto even steps.", len(t))
        return even
    notes.choose("time_steps", "even, with rounded or jittery stamps")
    return series


def _roughness(values: Singles) -> float:
    fourth = np.abs(np.diff(values.astype(np.float64), 4))
    return float(np.nanmedian(fourth)) if np.isfinite(fourth).any() else np.inf


def _simplest(step: float, tolerance: float) -> float:
    """The simplest fraction that the stamps allow, so that rounding them does not change the dataset."""
    for digits in range(7):
        simple = float(Fraction(step).limit_denominator(10**digits))
        if abs(simple - step) <= tolerance + 1e-12 * step:
            return simple
    return step


def _require_resolved(step: float) -> None:
    if not 1e-5 <= step <= LONGEST_STEP:
        raise InputError(
            f"The samples are {step:.4g} s apart, and waves need 0.00001 to {LONGEST_STEP:g} s. Give a time "
            "series of the surface, not wave statistics, and check `time_column`, its unit and `sample_rate`."
        )
