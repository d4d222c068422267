"""A climate from a scatter table. The table's cells are kept as they are, and a fitted law only adds to them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from upcross.arrays import Array, Floats, Mask
from upcross.io.climates.forms import Scatter
from upcross.records.notes import ReadingNotes
from upcross.site.climate import SHORT_YEARS, USUAL_STATE_HOURS
from upcross.site.joint_law import (
    HOURS_A_YEAR,
    REPLICATES,
    Cells,
    JointLaw,
    Marginal,
    fit_doubtful_heights,
    fit_heights,
    fit_periods,
    highest_hs,
    share_of_one_state,
)
from upcross.warnings import Code

_RESOLVED = 10  # times its last digit, from which a share is known to a few per cent
_LEAST_ROWS = 4  # that are resolved, for a law with three parameters
_MISSING_UNITS = 10  # of its last digit: more than rounding or chance hides past a table's end
_ONE_OF_A_SHORT_RECORD = float(share_of_one_state(SHORT_YEARS, USUAL_STATE_HOURS))  # a state's share of the time
_MOST_SPLIT = 3  # parts into which a class is divided each way
_MOST_STATES = 6000
_MOST_ADDED_ROWS = 40


def can_fit(table: Scatter) -> bool:
    return int(_resolved_rows(table).sum()) >= _LEAST_ROWS


def _resolved_rows(table: Scatter) -> Mask:
    return np.asarray(table.shares.sum(axis=1) >= _RESOLVED * table.resolution)


def middles(edges: Floats) -> Floats:
    return (edges[:-1] + edges[1:]) / 2


def _totals(table: Scatter) -> Floats:
    """Of each row. A stated total holds what its cells lost in rounding."""
    sums = table.shares.sum(axis=1)
    return np.asarray(sums if table.row_totals is None else np.maximum(sums, table.row_totals))


def marginal_of(table: Scatter) -> Marginal:
    """At the upper edge of each row that has some share both above it and below."""
    totals = _totals(table)
    above = (np.cumsum(totals[::-1])[::-1] - totals) / totals.sum()
    known = (above > 0) & (np.cumsum(totals) > 0)
    # The law is wanted for the last rows, so all count alike, as far as rounding has not spoilt them.
    weights = np.minimum(above[known] / (_RESOLVED * table.resolution), 1) ** 2
    return Marginal(table.hs_edges[1:][known], above[known], weights)


def fit_scatter(table: Scatter, *, shortest: Callable[[Floats], Floats], seed: int) -> list[JointLaw]:
    """The table's law, and then its replicates. Its record's length is not known, so only the form varies."""
    resolved = _resolved_rows(table)
    hs = middles(table.hs_edges)[resolved]
    periods = fit_periods(hs, table.period_edges, table.shares[resolved], shortest=shortest)
    marginal = marginal_of(table)
    generator = np.random.default_rng(seed)
    others = [fit_doubtful_heights(marginal, generator, pivot=float(hs[-1])) for _ in range(REPLICATES)]
    return [JointLaw(heights, periods) for heights in (fit_heights(marginal), *others)]


@dataclass(frozen=True, eq=False)
class Extended:
    """The table with further classes beyond its last, and each class divided into `split` parts each way."""

    table: Scatter
    hs_edges: Floats  # of the parts
    period_edges: Floats
    split: int

    @classmethod
    def of(cls, table: Scatter, laws: list[JointLaw], *, state_hours: float) -> Self:
        top = highest_hs(laws, state_hours)
        longest = float(laws[0].periods.at_scores(np.array(top), np.array(2.0)))
        hs_edges = _continued(table.hs_edges, top)
        period_edges = _continued(table.period_edges, longest)
        split = int(np.clip(np.sqrt(_MOST_STATES / len(hs_edges) / len(period_edges)), 1, _MOST_SPLIT))
        return cls(table, _divided(hs_edges, split), _divided(period_edges, split), split)

    @cached_property
    def cells(self) -> Cells:
        return Cells(self.hs_edges, np.tile(self.period_edges, (len(self.hs_edges) - 1, 1)))

    def states(self, law: JointLaw) -> tuple[Floats, Floats]:
        """Hs and the period of each part. Only the table itself can give a sea that is too steep to exist."""
        hs, periods = np.meshgrid(middles(self.hs_edges), middles(self.period_edges), indexing="ij")
        class_hs = middles(self.hs_edges[:: self.split])[:, None]
        class_periods = middles(self.period_edges[:: self.split])
        too_steep = self._by_part((self._stated > 0) & (class_periods < law.periods.shortest(class_hs)))
        return hs, np.where(too_steep, periods, np.maximum(periods, law.periods.shortest(hs)))

    def shares(self, law: JointLaw) -> Floats:
        """Of each part. The law divides a class's share among its parts, and fills the classes that are empty."""
        table = self.table
        fitted = np.maximum(law.shares(self.cells), 1e-30)
        by_class = self._by_class(fitted)
        stated = self._stated
        last = int(np.flatnonzero(stated.any(axis=1))[-1])
        rows = np.arange(len(stated))[:, None]
        # An empty cell as far as the last row was rounded to zero, and so is below half of the last digit.
        filled = np.where(rows <= last, np.minimum(by_class, table.resolution / 2), by_class)
        # A row that is all zeros may still have a total.
        totals = np.pad(_totals(table), (0, len(stated) - len(table.shares)))[:, None]
        filled *= np.where(rows > last, np.maximum(totals / filled.sum(axis=1, keepdims=True), 1), 1)
        filled = np.where(stated > 0, stated, filled)
        return np.asarray(fitted * self._by_part(filled / by_class))

    def quantile(self, law: JointLaw) -> Callable[[Floats], Floats]:
        """From a share of the time to the Hs that is exceeded for it."""
        totals = self.shares(law).sum(axis=1)
        above = np.cumsum(totals[::-1]) / totals.sum()
        return lambda p: np.interp(np.log(p), np.log(above), self.hs_edges[-2::-1])

    @cached_property
    def _stated(self) -> Floats:
        """The table's shares, by class."""
        rows, columns = self.table.shares.shape
        shape = ((len(self.hs_edges) - 1) // self.split, (len(self.period_edges) - 1) // self.split)
        return np.pad(self.table.shares, ((0, shape[0] - rows), (0, shape[1] - columns)))

    def _by_class(self, parts: Floats) -> Floats:
        rows, columns = self._stated.shape
        return np.asarray(parts.reshape(rows, self.split, columns, self.split).sum(axis=(1, 3)))

    def _by_part(self, classes: Array) -> Array:
        return np.asarray(classes.repeat(self.split, axis=0).repeat(self.split, axis=1))


def last_hs(table: Scatter) -> float:
    """The upper edge of the last row that has a cell above zero."""
    return float(table.hs_edges[np.flatnonzero(table.shares.any(axis=1))[-1] + 1])


def note_extension(table: Scatter, notes: ReadingNotes) -> None:
    end = last_hs(table)
    notes.choose("tail", f"extended past Hs = {end:g} m by an exponentiated Weibull law")
    notes.warn(
        Code.climate_taken_as_given(
            f"The table was extended past its last row, at Hs = {end:g} m, by a law fitted to it, which also fills its "
            "empty cells. The intervals hold the uncertainty about that law, but not about the table itself."
        )
    )
    minutes = table.resolution / 2 * 365.25 * 24 * 60
    if not table.is_rounded and table.resolution > _ONE_OF_A_SHORT_RECORD:
        notes.warn(
            Code.short_climate(
                f"The table's record is short: its rarest sea state lasts {2 * minutes:,.0f} minutes a year. It may "
                "lack the site's worst kind of storm. For design, give ten years or more."
            )
        )
    elif table.is_rounded and (end < table.hs_edges[-1] or table.resolution * _RESOLVED > 1e-4):
        notes.warn(
            Code.storms_missed(
                f"The table's tail was rounded to zero: a cell of under {minutes:.2g} minutes a year shows as 0, and "
                f"every cell above Hs = {end:g} m does. Those seas govern long return periods. Give the series, or the "
                "table with more digits."
            )
        )


def check_bound(law: JointLaw, table: Scatter, notes: ReadingNotes) -> None:
    """A table may end sooner than the law does, for the depth, or since its last class holds all that are higher."""
    end = last_hs(table)
    above = float(law.heights.exceedance(np.array(end)))
    if above > max(_MISSING_UNITS * table.resolution, _ONE_OF_A_SHORT_RECORD):
        notes.warn(
            Code.bounded_climate(
                f"The fitted law is far above the table: it has Hs over {end:g} m for {above * HOURS_A_YEAR:.2g} "
                "hours a year, where the table has none. If the depth limits the seas, the loads are too high. If the "
                "table was cut short, they may be too low.",
                "Compare the fit with the table, or give the series.",
            )
        )


def _continued(edges: Floats, end: float) -> Floats:
    """With further classes as wide as the last, or wider if there would be too many, until they pass `end`."""
    width = max(edges[-1] - edges[-2], (end - edges[-1]) / _MOST_ADDED_ROWS)
    return np.append(edges, np.arange(edges[-1], end, width) + width)


def _divided(edges: Floats, split: int) -> Floats:
    return np.interp(np.arange((len(edges) - 1) * split + 1) / split, np.arange(len(edges)), edges)
