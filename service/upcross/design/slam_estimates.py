"""Design values for slams on a body, which may be so high that most storms never reach it."""

import math

import numpy as np

from upcross.arrays import Floats
from upcross.design.air_gap import AirGap, SlamDoubt
from upcross.design.bootstrap import Bootstrap
from upcross.design.doubt import at_only_p, require_confidence
from upcross.design.estimates import CONFIDENCE, NO_INTERVALS, Estimates, Intervals, StormMaximum
from upcross.design.exceedance import LEAST_P, MOST_P, Readings
from upcross.design.source import WaveSource
from upcross.errors import InputError
from upcross.warnings import LOW, Code, CodedWarning, bearing_on

_SIDES = {"lower": -1, "upper": 1}


class SlamEstimates(Estimates):
    """An event is a slam. A bootstrap keeps no loads on a body, so the intervals are always the source's own."""

    def __init__(self, source: WaveSource, gap: AirGap) -> None:
        super().__init__(source, share=gap.share)
        self._gap = gap

    def storm_maximum(
        self, hours: float, quantile: float, *, confidence: float = CONFIDENCE, bootstrap: Bootstrap | None = None
    ) -> StormMaximum:
        """Slams come as a Poisson process. Of N expected, none passes a value with probability exp(-N p)."""
        require_confidence(confidence)
        n_slams = self._events_in_storm(hours, quantile)
        p = -math.log(quantile) / max(n_slams, 1e-300)
        if p < LEAST_P:
            raise InputError(
                f"The {quantile:g} quantile of {n_slams:.3g} slams is an exceedance probability of {p:.2g} for "
                f"each, which is below {LEAST_P:g}. Lower hours or quantile."
            )
        hit_probability = -math.expm1(-n_slams)
        intervals = self._ends(np.array([p]), confidence=confidence, in_storm=True)
        if p < 1:
            curves = self._curves()
            readings = Readings.of(list(curves.values()), np.array([min(p, MOST_P)]))
            values = dict(zip(curves, readings.values[:, 0].tolist(), strict=True))
            errors = dict(zip(curves, readings.errors[:, 0].tolist(), strict=True))
            warnings = [*self._warnings(readings, curves), *intervals.warnings]
        else:
            values = dict.fromkeys(self._source.responses, 0.0)
            errors = dict(values)
            warnings = [
                _no_slam(hit_probability),
                *bearing_on(self._source.warnings(), [self._gap.share]),
                *intervals.warnings,
            ]

        return StormMaximum(
            hours=hours,
            quantile=quantile,
            n_events=n_slams,
            p=min(p, 1.0),
            values=values,
            standard_errors=errors,
            warnings=[*warnings, *self._storm_warnings(hours)],
            intervals=None if intervals.ends is None else at_only_p(intervals.ends),
            interval_source=intervals.source,
            confidence=confidence,
            event_rate=self._source.sea.event_rate,
            hit_probability=hit_probability,
            hit_interval=self._hit_interval(n_slams, confidence),
        )

    def _intervals(self, readings: Readings, *, confidence: float, bootstrap: Bootstrap | None) -> Intervals:
        return self._ends(readings.p, confidence=confidence, in_storm=False)

    def _ends(self, p: Floats, *, confidence: float, in_storm: bool) -> Intervals:
        """In a storm, `p` may be 1 or more, where the value is 0."""
        doubt = self._slam_doubt(confidence)
        if doubt is None:
            return Intervals(ends=None, source=None, warnings=[NO_INTERVALS])
        if in_storm and (p * self._gap.share >= doubt.share(1)).all() and (p >= 1).all():
            nothing = {name: {end: [0.0] for end in _SIDES} for name in self._source.responses}
            return Intervals(nothing, "model", warnings=[])
        if self._gap.is_bound:
            warning = Code.no_intervals(
                "The crest height is uncertain enough that such a storm may still reach the body, so there are no "
                "intervals.",
                bias=LOW,
            )
            return Intervals(ends=None, source=None, warnings=[warning])
        found = {end: self._end(p, doubt, side, in_storm=in_storm).tolist() for end, side in _SIDES.items()}
        ends = {name: {end: found[end][k] for end in _SIDES} for k, name in enumerate(self._curves())}
        return Intervals(ends, "model", warnings=[])

    def _end(self, p: Floats, doubt: SlamDoubt, side: int, *, in_storm: bool) -> Floats:
        """Of every response, shape (responses, n)."""
        curves = self._curves()
        found = doubt.loads(list(curves.values()), p, side, in_storm=in_storm)
        elevations = [self._source.responses[name].is_elevation for name in curves]
        found[elevations] = doubt.crest(p, side, in_storm=in_storm)
        within = np.minimum(p, MOST_P)
        values = np.where(p < 1, [curve.quantile(within) for curve in curves.values()], 0.0)
        return np.maximum(found, values) if side > 0 else np.minimum(found, values)

    def _hit_interval(self, n_slams: float, confidence: float) -> dict[str, float] | None:
        doubt = self._slam_doubt(confidence)
        if doubt is None:
            return None
        return {end: -math.expm1(-n_slams * doubt.share(side) / self._gap.share) for end, side in _SIDES.items()}

    def _slam_doubt(self, confidence: float) -> SlamDoubt | None:
        if self._source.doubt is None:
            return None
        crests = self._gap.crests or self._curve("crest")
        return SlamDoubt(self._source.doubt, self._gap, crests, confidence)


def _no_slam(hit_probability: float) -> CodedWarning:
    return Code.no_slam(
        f"Such a storm hits the body with probability {hit_probability:.2g}, so a storm with no slam is likelier than "
        "`quantile`, and the values are 0. That does not mean that the body is safe: see the intervals, and raise "
        "`quantile` for the loads of the storms that do hit it."
    )
