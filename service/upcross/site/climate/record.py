"""How much of the time each value of a series stands for, and whether the record is enough for a site."""

import calendar
from dataclasses import dataclass
from typing import Self

import numpy as np

from upcross.arrays import Floats, Ints, Mask
from upcross.errors import InputError
from upcross.options import LONGEST_STATE_HOURS
from upcross.readers.climates.forms import Series
from upcross.site.climate.climate import USUAL_STATE_HOURS
from upcross.site.climate.laws import HOURS_A_YEAR
from upcross.warnings import Code
from upcross.waves.notes import ReadingNotes

_SECONDS_AN_HOUR = 3600
_MONTHS = 12
_DAYS_A_MONTH = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_LEAST_YEARS = 0.5
_LEAST_MONTHS = 6
_SHORT_YEARS = 8.0  # chosen so that ten years from a buoy, with its usual gaps, pass
_THIN_MONTH = 0.5  # of the mean month's record
_MOST_MONTH_WEIGHT = 4.0  # beyond it, a few days would stand for a whole month of every year
_YEARS_AS_BLOCKS = 5.0  # with fewer, the years are too few to resample, and months are instead
# A value this many times both of its neighbours is no sea: even a hurricane's takes hours to double.
_SPIKE = 3.0
_NEIGHBOUR_HOURS = 3.0


@dataclass(frozen=True, eq=False)
class Record:
    """Each array has shape (n,)."""

    hs: Floats
    periods: Floats
    hours: Floats  # that each value stands for
    blocks: Ints  # from 0: the year or the month that holds it. Blocks are taken as independent
    state_hours: float
    years: float  # of usable record

    @classmethod
    def of(cls, series: Series, *, state_hours: float | None, notes: ReadingNotes) -> Self:
        """Raises `InputError` for one that is too short."""
        times = _hours_of(series, state_hours=state_hours, notes=notes)
        step = float(np.median(np.diff(times))) if len(times) > 1 else USUAL_STATE_HOURS
        if step > LONGEST_STATE_HOURS:
            raise InputError(
                f"The series has a value every {step:,.0f} hours, which misses the peaks of storms, or holds only "
                "those. Give every sea state, at least daily and better every 3 hours."
            )
        kept = ~_spikes(series.hs, times, notes)
        times = times[kept]
        hours = _durations(times, step)
        years = float(hours.sum()) / HOURS_A_YEAR
        _check_length(years, len(times), notes)
        if step > 2 * USUAL_STATE_HOURS:
            notes.warn(
                Code.storms_missed(
                    f"The series has a value every {step:g} hours. If those are means over that time, they miss the "
                    "peaks of storms, and the loads are too low."
                )
            )
        if series.dated:
            hours = hours * _season_weights(times, hours, notes)
        elif series.times is not None:
            notes.warn(
                Code.layout_assumed("The times are not dates, so the record could not be checked for missing seasons.")
            )
        block_hours = HOURS_A_YEAR if years >= _YEARS_AS_BLOCKS else HOURS_A_YEAR / _MONTHS
        _, blocks = np.unique((times - times[0]) // block_hours, return_inverse=True)
        return cls(series.hs[kept], series.periods[kept], hours, blocks, state_hours or round(step, 3), years)


def _hours_of(series: Series, *, state_hours: float | None, notes: ReadingNotes) -> Floats:
    if series.times is not None:
        return series.times / _SECONDS_AN_HOUR
    step = state_hours or USUAL_STATE_HOURS
    notes.warn(
        Code.reading_uncertain(
            f"The series has no times. Its rows were taken as {step:g} hours apart, and as covering all seasons alike. "
            "If they are not, set `state_hours`, or add the dates."
        )
    )
    return step * np.arange(len(series.hs), dtype=np.float64)


def _spikes(hs: Floats, times: Floats, notes: ReadingNotes) -> Mask:
    close = np.diff(times) <= _NEIGHBOUR_HOURS
    spikes = np.zeros(len(hs), bool)
    spikes[1:-1] = close[:-1] & close[1:] & (hs[1:-1] > _SPIKE * np.maximum(hs[:-2], hs[2:]))
    # Rows in no order have many such values. A fault matters only among the highest.
    if spikes.mean() > 1e-3:
        return np.zeros(len(hs), bool)
    spikes &= hs > np.quantile(hs, 0.99)
    if spikes.any():
        notes.warn(
            Code.storms_missed(
                f"Left out {spikes.sum():,} lone value(s) of Hs, up to {hs[spikes].max():.3g} m, each over {_SPIKE:g} "
                "times both of its neighbours. If they are real, the loads are too low."
            )
        )
    return spikes


def _durations(times: Floats, step: float) -> Floats:
    """The time to the nearer neighbour, so that a part of the record which is sampled more often counts no more."""
    gaps = np.r_[np.inf, np.diff(times), np.inf]
    nearer = np.minimum(gaps[:-1], gaps[1:])
    return np.where(nearer > max(step, 2 * USUAL_STATE_HOURS), step, nearer)


def _check_length(years: float, count: int, notes: ReadingNotes) -> None:
    if years < _LEAST_YEARS:
        raise InputError(
            f"The record is too short for a site: its {count:,} usable sea states cover {years * 365.25:.0f} days. "
            "Give a whole year at the least, and ten or more for design, such as from a hindcast."
        )
    if years < _SHORT_YEARS:
        notes.warn(
            Code.short_climate(
                f"The record is short: {years:.1f} years. It may lack the site's worst kind of storm, which no "
                "interval can allow for. For design, give ten years or more."
            )
        )


def _season_weights(times: Floats, hours: Floats, notes: ReadingNotes) -> Floats:
    """Each calendar month counts alike. Buoys fail mostly in winter, and their records are too mild as they stand."""
    dates = (times * _SECONDS_AN_HOUR).astype(np.int64).astype("datetime64[s]")
    months = dates.astype("datetime64[M]").astype(np.int64) % _MONTHS
    covered = np.bincount(months, hours, _MONTHS) / _DAYS_A_MONTH
    covered /= covered.mean()
    thin = [calendar.month_name[month + 1] for month in np.flatnonzero(covered < _THIN_MONTH).tolist()]
    if np.count_nonzero(covered) < _LEAST_MONTHS:
        raise InputError(
            f"The record lacks most seasons: it has little or nothing of {', '.join(thin)}. Give whole years."
        )
    if thin:
        notes.warn(
            Code.short_climate(
                f"The record has missing seasons: little or nothing of {', '.join(thin)}. The months that it has were "
                "weighted alike. If the storms come in those that it lacks, the loads are too low."
            )
        )
    weights = 1 / np.maximum(covered, 1 / _MOST_MONTH_WEIGHT)[months]
    return np.asarray(weights * hours.sum() / (weights @ hours))
