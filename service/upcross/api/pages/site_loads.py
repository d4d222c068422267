"""The numbers of a site's report."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Final

import numpy as np

from upcross.api.pages.body_loads import DESIGN_WAVES, Column, LoadRow, columns_of
from upcross.api.pages.evidence import CONFIDENCE
from upcross.arrays import Columns, Floats
from upcross.errors import InputError
from upcross.loads.body import Body
from upcross.site.answers.long_term import LongTerm, ReturnValues
from upcross.site.answers.profile import SHOWN_YEARS
from upcross.site.site import Site
from upcross.warnings import Code, Warnings

TABLE_YEARS: Final = (1, 10, 100, 1000, 10_000)
_CURVE_YEARS = np.geomspace(0.1, 1e5, 121)


@dataclass(frozen=True, eq=False)
class SiteLoads:
    site: Site
    body: Body

    def work_out(self) -> None:
        """Find and keep all that is slow to find."""
        _ = (self.answers, self.design_waves)

    @cached_property
    def long_term(self) -> LongTerm:
        return self.site.long_term(self.body)

    @cached_property
    def columns(self) -> list[Column]:
        return columns_of(self.body)

    @cached_property
    def answers(self) -> dict[float, ReturnValues | InputError]:
        """By return period: its values, or why it has none."""
        found: dict[float, ReturnValues | InputError] = {}
        for years in TABLE_YEARS:
            try:
                found[years] = self.long_term.return_values([years], confidence=CONFIDENCE)
            except InputError as error:
                found[years] = error
        return found

    @property
    def answered(self) -> list[ReturnValues]:
        return [answer for answer in self.answers.values() if isinstance(answer, ReturnValues)]

    @property
    def rows(self) -> list[tuple[LoadRow, dict[str, float]]]:
        """Each return period's values, and the sea state that governs its first column."""
        return [
            (LoadRow.of(found.years[0], found, 0), found.governing[self.columns[0].name][0]) for found in self.answered
        ]

    @property
    def warnings(self) -> Warnings:
        """Those of all the table's return periods together, and why any is missing."""
        refusals = [
            Code.outside_models(str(answer)) for answer in self.answers.values() if isinstance(answer, InputError)
        ]
        years = [found.years[0] for found in self.answered]
        if not years:
            return [*refusals[:1], *self.long_term.source.warnings()]
        return [*refusals[:1], *self.long_term.return_values(years, confidence=CONFIDENCE).warnings]

    def curve(self, response: str) -> Floats | None:
        """Return periods that have an answer, the values, and the band's two ends (NaN with none); shape (4, n)."""
        if not self.long_term.profiles or not self.answered:
            return None
        years = _CURVE_YEARS
        if len(self.answered) < len(TABLE_YEARS):
            years = np.geomspace(self.answered[0].years[0], self.answered[-1].years[0], len(years))
        curve = self.long_term.curves[response]
        p = 1 / years / self.long_term.slam_rate
        ends = curve.interval(p, confidence=CONFIDENCE) if curve.band else np.full((2, len(years)), np.nan)
        return np.array([years, curve.values(p), *ends])

    @property
    def is_hit_in_shown_years(self) -> bool:
        return bool(self.long_term.profiles) and self.long_term.slam_rate * SHOWN_YEARS > 1

    @cached_property
    def design_waves(self) -> Columns | None:
        with suppress(InputError):  # the body is not hit so often, or too few draws come near that load
            return self.long_term.design_waves(self.columns[0].name, SHOWN_YEARS, n=DESIGN_WAVES, seed=0)
        return None
