"""One model's sources and design values for any body, kept within a bound on memory."""

import functools
import math
from dataclasses import dataclass, replace

from upcross.cache import CacheSection
from upcross.design.air_gap import AirGap
from upcross.design.estimates import CONFIDENCE, Estimates
from upcross.design.exceedance import MOST_P, ExceedanceCurve
from upcross.loads.body import Body
from upcross.loads.own import OwnResponse, with_own
from upcross.model.sampling.source import ModelSource
from upcross.model.slams.reach import Reach
from upcross.model.slams.source import RaisedSource, cutting_warnings
from upcross.model.slams.strips import Strips
from upcross.model.slams.survey import Survey
from upcross.waves.events.later_slams import LaterSlams
from upcross.waves.physics.theory import linear_share
from upcross.waves.responses import responses_of


@dataclass(frozen=True, eq=False)
class Bodies:
    plain: ModelSource  # with no body, and the filter on
    later_slams: LaterSlams
    kept: CacheSection

    def source(
        self, body: Body | None, *, breaking_filter: bool, own: OwnResponse | None = None, rough: bool = False
    ) -> ModelSource | RaisedSource:
        if body is None and own is None and breaking_filter:
            return self.plain
        responses = with_own(responses_of(body), own)
        entries = replace(self.plain, breaking_filter=breaking_filter, body=body, responses=responses)
        if body is None or body.height == entries.sea.level:
            return entries
        survey = self._survey()
        crests = survey.crests[breaking_filter]
        highest = survey.highest(breaking_filter=breaking_filter)
        if body.height <= highest:
            reach = self._reach(survey, body.height, breaking_filter=breaking_filter, rough=rough)
            gap = AirGap(entries.sea.level, height=body.height, share=reach.share, crests=crests)
        else:
            reach = None
            gap = self._gap_past_reach(body.height, crests, highest=highest)
        later_share = self.later_slams.share_at(body.height)
        return RaisedSource(entries, body, gap=gap, reach=reach, highest=highest, later_share=later_share)

    def all_waves(self, body: Body | None, *, own: OwnResponse | None = None) -> ModelSource:
        """What the transform's rows are of: every wave, whether it reaches the body or not."""
        if body is None and own is None:
            return self.plain
        warnings = self.plain.known_warnings
        if body is not None and body.height > self.plain.sea.level:
            later_share = self.later_slams.share_at(body.height)
            warnings = [*cutting_warnings(self.plain.distribution, later_share, counted=False), *warnings]
        return replace(self.plain, body=body, responses=with_own(responses_of(body), own), known_warnings=warnings)

    def estimates(
        self, body: Body | None, *, breaking_filter: bool, own: OwnResponse | None = None, rough: bool = False
    ) -> Estimates:
        """`rough` ones of a raised body take an eighth of the time, and are good to about 1%."""
        # Asked for every time, so that the cache does not drop its parts while the estimates still hold them.
        source = self.source(body, breaking_filter=breaking_filter, own=own, rough=rough)

        def make() -> Estimates:
            at_level = None if body is None else AirGap(body.height, height=body.height)
            gap = source.gap if isinstance(source, RaisedSource) else at_level
            return Estimates(source, n_events=self.plain.summary.n_events, uncertainty=self.plain.doubt, gap=gap)

        return self.kept.get((body, breaking_filter, rough), make, keep=own is None)

    def prepare_with_and_without_filter(self, *, threads: int) -> None:
        """Draw once for both of the design values that have no body."""
        draws = functools.cache(lambda: self.plain.draws(threads=threads))
        self.estimates(None, breaking_filter=True).prepare(lambda: draws().accepted_waves(breaking_filter=True))
        self.estimates(None, breaking_filter=False).prepare(lambda: draws().accepted_waves(breaking_filter=False))

    def crest_in_storm(self, hours: float, quantile: float) -> float:
        """That quantile of a storm's highest crest, in m, to a few per cent."""
        p = -math.log(quantile) / (3600 * hours * self.plain.sea.event_rate)
        return float(self._survey().crests[True].quantile(min(p, MOST_P)))

    def _gap_past_reach(self, height: float, crests: ExceedanceCurve, *, highest: float) -> AirGap:
        """A fitted tail may end far below the sea's, so the model's own bound is not enough."""
        sea = self.plain.sea
        share = max(crests.bound_at(highest), linear_share(height, level=sea.level, hs=sea.hs))
        gap = AirGap(sea.level, height=height, share=share, crests=crests, is_bound=True)
        if self.plain.doubt is None:
            return gap
        return gap._replace(share=gap.share_at_end(self.plain.doubt, 1, confidence=CONFIDENCE))

    def _survey(self) -> Survey:
        def make() -> Survey:
            plain = self.plain
            return Survey.of(Strips.of(plain.distribution, plain.acceptance), seed=plain.summary.options.seed)

        return self.kept.get("survey", make)

    def _reach(self, survey: Survey, height: float, *, breaking_filter: bool, rough: bool) -> Reach:
        def make() -> Reach:
            return Reach.of(
                survey.window(height),
                self.plain.acceptance,
                height=height,
                breaking_filter=breaking_filter,
                seed=self.plain.summary.options.seed,
                rough=rough,
            )

        return self.kept.get((height, breaking_filter, rough), make)
