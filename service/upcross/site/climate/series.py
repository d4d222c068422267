"""A climate from a series of sea states: a fitted law, and its replicates."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy

from upcross.arrays import Floats, Ints
from upcross.errors import InputError
from upcross.site.climate.fitting import REPLICATES, Marginal, fit_doubtful_heights, fit_heights, fit_periods
from upcross.site.climate.laws import HOURS_A_YEAR, JointLaw, PeriodLaw
from upcross.site.climate.record import Record
from upcross.warnings import Code
from upcross.waves.notes import ReadingNotes

_HS_BINS = 1500  # so narrow that the highest values have one each
_ROWS = 20  # of Hs, in which the period's law is read
_PERIOD_BINS = 200
_LEAST_IN_ROW = 40  # values; the 5% point needs about two below it
_LEAST_ROWS = 3
_SHOWN_HOURS = 100.0  # above the Hs at which the data stop showing the law's form: about ten storms
_UNLIKELY = 20.0  # times the record's length
_TIMES_PASSED = 10
_FELT_SHORTFALL = 0.1  # of a load
_SHOWN_BINS = 60  # each way, in the report


@dataclass(frozen=True, eq=False)
class Binned:
    """A record with each value's bins, so that a replicate costs two counts."""

    record: Record
    hs_bins: Ints
    cells: Ints  # row * _PERIOD_BINS + the period's bin
    period_edges: Floats

    @classmethod
    def of(cls, record: Record) -> Self:
        hs = record.hs
        rows = np.minimum((hs / np.sort(hs)[-_LEAST_IN_ROW] * (_ROWS - 1)).astype(np.int64), _ROWS - 1)
        if np.count_nonzero(np.bincount(rows) >= _LEAST_IN_ROW) < _LEAST_ROWS:
            raise InputError(
                f"Hs hardly varies in the series, from {hs.min():.3g} to {hs.max():.3g} m, so no law can be fitted. "
                "Check `hs_column`. For a few sea states, list each once with its `weight`."
            )
        edges = np.geomspace(0.99 * record.periods.min(), 1.01 * record.periods.max(), _PERIOD_BINS + 1)
        return cls(
            record,
            hs_bins=(np.sqrt(hs / hs.max()) * _HS_BINS).astype(np.int64),
            cells=rows * _PERIOD_BINS + np.searchsorted(edges, record.periods) - 1,
            period_edges=edges,
        )

    def marginal(self, hours: Floats) -> Marginal:
        totals = np.bincount(self.hs_bins, hours)
        filled = totals > 0
        shares = totals[filled] / totals.sum()
        hs = np.bincount(self.hs_bins, hours * self.record.hs)[filled] / totals[filled]
        return Marginal(hs, np.cumsum(shares[::-1])[::-1] - shares / 2, shares)

    def period_law(self, hours: Floats, shortest: Callable[[Floats], Floats]) -> PeriodLaw:
        rows = self.cells // _PERIOD_BINS
        full = np.bincount(rows, minlength=_ROWS) >= _LEAST_IN_ROW
        table = np.bincount(self.cells, hours, _ROWS * _PERIOD_BINS).reshape(_ROWS, -1)[full]
        hs = np.bincount(rows, hours * self.record.hs, _ROWS)[full] / table.sum(axis=1)
        return fit_periods(hs, self.period_edges, table.astype(np.float64), shortest=shortest)


def fit_series(binned: Binned, *, shortest: Callable[[Floats], Floats], seed: int) -> list[JointLaw]:
    """The record's law, and then its replicates: each weights the blocks at random, and doubts the form."""
    record = binned.record
    marginal = binned.marginal(record.hours)
    laws = [JointLaw(fit_heights(marginal), binned.period_law(record.hours, shortest))]
    pivot = float(laws[0].heights.quantile(_SHOWN_HOURS / (record.years * HOURS_A_YEAR)))
    generator = np.random.default_rng(seed)
    for _ in range(REPLICATES):
        hours = record.hours * generator.exponential(size=record.blocks.max() + 1)[record.blocks]
        heights = fit_doubtful_heights(binned.marginal(hours), generator, pivot=pivot)
        laws.append(JointLaw(heights, binned.period_law(hours, shortest)))
    return laws


def check_fit(law: JointLaw, record: Record, notes: ReadingNotes) -> None:
    highest = record.hs.max()
    share = float(law.heights.exceedance(np.array(highest)))
    years = record.state_hours / HOURS_A_YEAR / max(share, 1e-300)
    if years > _UNLIKELY * record.years:
        notes.warn(
            Code.storms_missed(
                f"The highest Hs of these {record.years:.1f} years, {highest:.3g} m, comes once in {years:,.0f} years "
                "by the fitted law. If it is real, it is from a rarer kind of storm than the fit describes, and long "
                "return values are too low. Give the joint law from a study of such storms."
            )
        )


def check_loads(record: Record, hs: Floats, periods: Floats, shares: Floats, notes: ReadingNotes) -> None:
    """Set the fitted states beside the record's own, by linear theory, at a value that the record passes ten times."""
    years = record.years / _TIMES_PASSED
    own = _linear_values(record.hs, record.periods, record.hours / record.hours.sum(), years)
    shortfall = float((1 - _linear_values(hs, periods, shares, years) / own).max())
    if shortfall > _FELT_SHORTFALL:
        notes.warn(
            Code.storms_missed(
                f"The fitted law is milder than the record's worst storms: at {years:.2g} years, it gives loads about "
                f"{shortfall:.0%} below those of the record's own sea states. One great storm can do that by chance. "
                "If such storms are usual here, as with hurricanes, design by the upper end of the interval."
            )
        )


def _linear_values(hs: Floats, periods: Floats, shares: Floats, years: float) -> Floats:
    """The squares of the crest and of the speed that are passed once in `years`, each on a scale of its own."""
    waves = shares * years * HOURS_A_YEAR * 3600 / periods

    def value(scales: Floats) -> float:
        return float(
            scipy.optimize.brentq(lambda square: waves @ np.exp(-square / scales) - 1, 0, 50 * scales.max(), rtol=1e-4)
        )

    return np.array([value(hs**2), value((hs / periods) ** 2)])


def shown_cells(record: Record) -> Floats:
    """Hs, the period and the share of each cell that holds data; shape (3, cells)."""
    table, hs_edges, period_edges = np.histogram2d(record.hs, record.periods, _SHOWN_BINS, weights=record.hours)
    rows, columns = np.nonzero(table)
    hs = (hs_edges[rows] + hs_edges[rows + 1]) / 2
    return np.array([hs, (period_edges[columns] + period_edges[columns + 1]) / 2, table[rows, columns] / table.sum()])
