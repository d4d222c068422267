"""A model's slams on a body above its level, as a source of weighted waves."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from upcross.arrays import Columns, Ints
from upcross.design.air_gap import AirGap, too_few_slams
from upcross.design.source import WeightedResponses
from upcross.errors import InputError
from upcross.loads.body import Body
from upcross.model.distribution import WaveDistribution
from upcross.model.sampling.source import ModelSource
from upcross.model.slams.reach import Reach
from upcross.warnings import CAUTION, HIGH, LOW, NOTE, Code, CodedWarning, Warnings
from upcross.waves.physics.theory import linear_share
from upcross.waves.responses import Response
from upcross.waves.sea import Sea

_MANY_LATER = 0.05  # of the slams; fewer are within the error that a slam rate has anyway


@dataclass(frozen=True, eq=False)
class RaisedSource:
    """An `EventSource`."""

    entries: ModelSource  # the same model and responses, at its own level
    body: Body
    gap: AirGap
    reach: Reach | None  # None past the highest height
    highest: float  # m
    later_share: float | None  # of the recorded slams at this height, which no entry holds; None if unknown

    @property
    def sea(self) -> Sea:
        """Its rate counts the later slams too, and so gives them the loads of the others."""
        sea = self.entries.sea
        rate = sea.event_rate * self.gap.share / (1 - (self.later_share or 0.0))
        return replace(sea, level=self.body.height, event_rate=rate)

    @property
    def responses(self) -> Mapping[str, Response]:
        return self.entries.responses

    def rows(self, index: Ints, *, seed: int, importance: bool, trajectories: bool, threads: int | None) -> Columns:
        return self._require_reach().rows(
            index,
            self.body,
            self.responses,
            seed=seed,
            importance=importance,
            trajectories=trajectories,
            threads=threads,
        )

    def weighted_responses(self) -> WeightedResponses:
        seed = self.entries.summary.options.seed
        return self._require_reach().weighted_responses(self.body, self.responses, seed=seed)

    def warnings(self) -> Warnings:
        return [*self._height_warnings(), *self.entries.warnings()]

    def _require_reach(self) -> Reach:
        if self.reach is None:
            raise InputError(
                f"{self._past_reach()} So there are no slams to describe. Give a `height` of {self._advised()} m or "
                "less, or train on longer records with the default method."
            )
        return self.reach

    def _advised(self) -> str:
        return f"{self.highest * (1 - 5e-4):.4g}"  # rounded down

    def _past_reach(self) -> str:
        return (
            f"A height of {self.body.height:g} m is past what the model can reach, which ends at {self._advised()} m. "
            f"A wave gets there with a probability below {self.gap.share:.2g}, as far as the tail can tell; the "
            "records say nothing of so high a crest."
        )

    def _height_warnings(self) -> Iterator[CodedWarning]:
        n_events = self.entries.summary.n_events
        expected = self.gap.share * n_events
        if self.reach is None:
            yield Code.past_reach(f"{self._past_reach()} The slam rate and the chance of a hit are upper bounds.")
        elif expected < 1:
            yield Code.beyond_records(
                f"One wave in {1 / self.gap.share:,.0f} reaches {self.body.height:g} m, and the records hold "
                f"{n_events:,}. The slam rate and the loads there rest on the form of the fitted tail."
            )
        sea = self.entries.sea
        linear = linear_share(self.body.height, level=sea.level, hs=sea.hs)
        yield from too_few_slams(self.body.height, modelled=self.gap.share, linear=linear)
        yield from cutting_warnings(self.entries.distribution, self.later_share, counted=True)


def cutting_warnings(
    distribution: WaveDistribution, later_share: float | None, *, counted: bool
) -> Iterator[CodedWarning]:
    """What a model's waves lack at a height above their level. `counted` says if the answer has the later slams."""
    if not distribution.has_tail_of_crests:
        yield Code.crests_too_rare(
            "This version has no tail model of I_un, which is nearly the crest, so its highest crests may be far "
            "too rare. For a body above mean water, train with the default method, or add +I_un to `tail_models`.",
            severity=CAUTION,
        )
    if later_share is None:
        yield Code.later_slams(
            "Slams that follow a first, lower crest were not counted in this version's records, so the slam rate "
            "lacks them: in a broad sea, over a tenth at a quarter of Hs, and a twentieth at half of it. Read the "
            "records again, and train on those.",
            severity=CAUTION,
            bias=LOW,
        )
    elif later_share > _MANY_LATER:
        effect = "These rows have too few slams, by that much."
        if counted:
            effect = "The slam rate counts them, with the loads of the others, so that common loads are too high."
        yield Code.later_slams(
            f"At this height, {later_share:.0%} of the recorded slams follow a first, lower crest, as in a broad or "
            f"noisy sea. The model has no waves of that kind. {effect}",
            "If those crests are noise, read the records with `low_pass`.",
            severity=NOTE if counted else CAUTION,
            bias=HIGH if counted else LOW,
        )
