"""Values on a coarser time axis, such as a flag for each minute, at the samples of a finer one."""

import numpy as np

from upcross.arrays import Floats
from upcross.readers.columns.calendar import seconds_of_origin
from upcross.readers.columns.names import DURATIONS, fold, quoted, split_origin
from upcross.readers.formats.arrays.axes import Axes
from upcross.readers.formats.arrays.values import kind_held, series_of
from upcross.readers.formats.arrays.variables import Variable
from upcross.readers.table import Source
from upcross.warnings import Code
from upcross.waves.notes import ReadingNotes

# Where in its interval a stamp may stand, as shares of the interval, and a chosen margin for telling which.
_STAMP_PLACES = (0.0, 0.5, 1.0)
_PLACE_TOLERANCE = 0.05
_ROUNDING = 1e-3  # s; a sample this much before an interval, by the rounding of the times, is within it


def spread_in_time(values: Floats, coarse: Variable, fine: Variable, axes: Axes, source: Source) -> Floats | None:
    """The `values` of `coarse` at each sample of `fine`, and NaN where none applies. None if that cannot be told."""
    length = axes.length(fine)
    coarse_clock = axes.clock(coarse)
    if coarse_clock is None:
        return np.repeat(values, length // len(values)) if length % len(values) == 0 else None
    fine_clock = axes.clock(fine)
    if fine_clock is None:
        return None
    stamps, origin = _seconds(axes.at_station(coarse_clock), coarse_clock, source)
    t, fine_origin = _seconds(axes.at_station(fine_clock), fine_clock, source)
    shift = 0.0 if origin == fine_origin else seconds_of_origin(fine_origin) - seconds_of_origin(origin)
    t = t + shift
    if len(stamps) != len(values) or not np.isfinite(t).any() or not (np.diff(stamps) > 0).all():
        return None

    bounds = _bounds(coarse_clock, axes, source)
    starts, stops = bounds or _likely_bounds(stamps, coarse, first_sample=float(np.nanmin(t)), notes=source.notes)
    latest = np.searchsorted(starts, t + _ROUNDING, side="right") - 1
    is_within = (latest >= 0) & (t + _ROUNDING < stops[latest])
    return np.where(is_within, values[latest], np.nan) if is_within.any() and len(starts) == len(values) else None


def _seconds(values: Floats, clock: Variable, source: Source) -> tuple[Floats, str]:
    """The times in s, NaN where their unit is not known, and the origin that they count from."""
    if kind_held(clock, source) == "date":
        return values, "1970-01-01"
    unit, origin = split_origin(fold(clock.unit))
    return values * DURATIONS.get(unit or "s", np.nan), origin


def _bounds(clock: Variable, axes: Axes, source: Source) -> tuple[Floats, Floats] | None:
    """Those that the file gives (CF 7.1)."""
    for bounds in axes.named_by(clock, "bounds"):
        if bounds.shape == (clock.length, 2):
            edges = [series_of(bounds, source, axis=0, station=side, rows=None) for side in (0, 1)]
            return _seconds(edges[0], clock, source)[0], _seconds(edges[1], clock, source)[0]
    return None


def _likely_bounds(
    stamps: Floats, coarse: Variable, *, first_sample: float, notes: ReadingNotes
) -> tuple[Floats, Floats]:
    """A stamp is at the start, the middle or the end of its interval, as the first sample shows."""
    interval = float(np.median(np.diff(stamps)))
    first_place = (stamps[0] - first_sample) / interval
    place = next((place for place in _STAMP_PLACES if abs(first_place - place) < _PLACE_TOLERANCE), None)
    if place is None:
        notes.warn(
            Code.layout_assumed(
                f"Took each value of {quoted(coarse.name)} to hold from its time on. If not, give the time `bounds`."
            )
        )
    starts = stamps - (place or 0.0) * interval
    return starts, starts + interval
