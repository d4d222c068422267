"""The warnings of a site's answer, and its refusal where it would mean nothing."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Final

import numpy as np

from upcross.arrays import Floats
from upcross.errors import InputError
from upcross.events.responses import PROXIES
from upcross.hazard.air_gap import too_few_slams
from upcross.hazard.curve import HazardCurve, sampling_warnings
from upcross.options import Theory
from upcross.physics.jonswap import STEEPEST, steepness
from upcross.physics.sea_range import HIGHEST_OVER_DEPTH
from upcross.physics.second_order_sea import STEEPNESS_LIMIT, URSELL_LIMIT
from upcross.physics.theory import phase_speeds
from upcross.sampling.sources import cutting_warnings
from upcross.site.built_in_models import ursell_numbers
from upcross.site.climate import Climate
from upcross.site.disaggregation import Disaggregation
from upcross.site.proposals import LEAST_RATE, SiteProposal
from upcross.site.sea_states import PER_STEEPNESS, PER_URSELL, points_of
from upcross.site.source import SiteSource
from upcross.warnings import CAUTION, CRITICAL, HIGH, LOW, NOTE, Code, CodedWarning, Warnings, gravest_first

# What is to be said of a body's height at a site, whatever is asked about it.


def slam_rate_bound(proposal: SiteProposal) -> float:
    """A year, for a body past the site's reach. A fitted tail may end far below the sea's, so it is not enough."""
    return max(proposal.allocation.rough_slam_rate, _linear_slam_rate(proposal), LEAST_RATE)


def height_warnings(proposal: SiteProposal) -> Iterator[CodedWarning]:
    allocation = proposal.allocation
    if proposal.success == 0:
        yield Code.past_reach(
            f"A height of {allocation.height:g} m is past what this site's waves can reach. The slam rate, "
            f"{slam_rate_bound(proposal):.1g} a year, is an upper bound as far as the climate and the models can tell."
        )
        return
    if allocation.height == 0:
        return
    for warning in too_few_slams(allocation.height, modelled=proposal.slam_rate, linear=_linear_slam_rate(proposal)):
        yield warning.reworded(warning.cause)  # a site has no records to check
    slams = allocation.rates * allocation.hit_shares
    later_share = round(float(slams @ allocation.later_shares / slams.sum()), 2)
    for site_model in proposal.mixture.models:
        model = site_model.model
        counted = model.bodies.later_slams.share_at(0.0) is not None
        for warning in cutting_warnings(model.distribution, later_share if counted else None, counted=True):
            yield warning.reworded(warning.cause)  # a site has no records to read again


def _linear_slam_rate(proposal: SiteProposal) -> float:
    """By Rice's formula."""
    mixture = proposal.mixture
    return float(mixture.waves @ np.exp(-8 * (proposal.allocation.height / mixture.climate.hs[mixture.states]) ** 2))


# What the sea states behind an answer are like, and when that is cause for a warning or a refusal.


INDEPENDENT_WAVES: Final = Code.independent_waves(
    "Every wave is counted as independent, though a storm that brings one exceedance often brings several. On three "
    "buoys' records that put a slamming proxy 11 to 45% above that of independent storms at 1 to 5 years. It errs on "
    "the high side."
)

_FELT_SHARE = 0.2  # of the exceedances: a fifth of a rate is about 1.5% of a load
_FELT_DISTANCE = 0.01  # in the plane, and so in a crest
_GRAVE_DISTANCE = 0.02  # from which a load may be out by over 5%
_MEANINGLESS_DISTANCE = 0.15  # a load is then out by about half
_ROUNDING = 1.001  # a fitted law's steepest states lie on the limit


def traits_of(climate: Climate, outside: Floats, *, depth: float) -> dict[str, Floats]:
    """Numbers for each state, whose means over the exceedances describe an answer. A truth counts as 1."""
    points = points_of(climate.hs, climate.tz, depth)
    ursell = ursell_numbers(climate, depth)
    peak_steepness = climate.hs / (phase_speeds(climate.tp, depth) * climate.tp)
    traits = {
        "hs": climate.hs,
        "tz": climate.tz,
        "steepness": points[:, 0] / PER_STEEPNESS,
        "ursell": points[:, 1] / PER_URSELL,
        "steeper": outside[:, 0],
        "shallower": outside[:, 1],
        "distance": np.hypot(*outside.T),
        "beyond_data": climate.hs > (climate.facts.highest_hs or np.inf),
        "too_steep": steepness(climate.hs, climate.tz) > STEEPEST * _ROUNDING,
        "on_limit": np.isclose(steepness(climate.hs, climate.tz), STEEPEST, rtol=_ROUNDING - 1),
        "doubtful_theory": (ursell > URSELL_LIMIT.doubtful) | (peak_steepness > STEEPNESS_LIMIT.doubtful),
        "past_breaking": climate.hs > HIGHEST_OVER_DEPTH * depth,
        "past_theory": ursell > URSELL_LIMIT.wrong,
    }
    return {name: values.astype(np.float64) for name, values in traits.items()}


@dataclass(frozen=True)
class GoverningStates:
    """The states that one value rests on."""

    subject: str  # such as "the 100-year crest"
    means: Mapping[str, float]  # of their traits
    is_proxy: bool = False

    @property
    def is_meaningless(self) -> bool:
        return self.means["distance"] > _MEANINGLESS_DISTANCE

    def refusal(self, depth: float) -> InputError:
        return InputError(f"{self._outside()} So far out, an answer would mean nothing. {self._remedy(depth)}")

    def range_warning(self, depth: float) -> CodedWarning:
        distance = self.means["distance"]
        beyond = self.means["steeper"] + self.means["shallower"]
        errs = "too low" if beyond > 0 else "too high"
        effect = f"A crest may be about {distance:.0%} {errs} for that, and a load two to three times as much."
        if self.is_meaningless:
            effect = "So far out, that value means little."
        return Code.outside_models(
            f"{self._outside()} {effect}",
            self._remedy(depth),
            severity=CRITICAL if self.is_meaningless else CAUTION if distance > _GRAVE_DISTANCE else NOTE,
            bias=LOW if beyond > 0 else HIGH,
        )

    def _outside(self) -> str:
        means = self.means
        ways = []
        for name, excess, per in (("steepness", "steeper", PER_STEEPNESS), ("ursell", "shallower", PER_URSELL)):
            if abs(means[excess]) > means["distance"] / 4:
                measure = "steepness 2 pi Hs / (g Tz^2)" if name == "steepness" else "Ursell number Hs / (k^2 depth^3)"
                nearest = max(means[name] - means[excess] / per, 0)
                ways.append(f"their {measure} is {means[name]:.2g}, where the models' range ends at {nearest:.2g}")
        how = " and ".join(ways) or "some are steeper or shallower, and some less so"
        return f"The sea states behind {self.subject} lie outside the range of the site's models: {how}."

    def _remedy(self, depth: float) -> str:
        return (
            f"Bring records of a sea near Hs {self.means['hs']:.3g} m and Tz {self.means['tz']:.3g} s at a depth of "
            f"{depth:g} m, or of one that scales to it, and build a site whose `models` include one trained on them."
        )


def cautions(
    governing: list[GoverningStates], climate: Climate, *, depth: float, theories: Sequence[Theory | None]
) -> Iterator[CodedWarning]:
    """Each kind of warning once, for the value that it bears on most. A load or a crest goes before a proxy."""

    def worst(trait: str, felt: float = _FELT_SHARE) -> tuple[GoverningStates, float]:
        states = max(
            governing, key=lambda states: (states.means[trait] > felt and not states.is_proxy, states.means[trait])
        )
        return states, states.means[trait]

    states, distance = worst("distance", _FELT_DISTANCE)
    if distance > _FELT_DISTANCE:
        yield states.range_warning(depth)
    furthest, _ = worst("distance", np.inf)
    if furthest.is_meaningless and furthest is not states:
        yield furthest.range_warning(depth)
    states, share = worst("beyond_data")
    if share > _FELT_SHARE:
        yield Code.beyond_climate(
            f"The answer rests on sea states beyond the data: {share:.0%} of the exceedances of {states.subject} come "
            f"from above the highest Hs in the file, {climate.facts.highest_hs:.3g} m."
        )
    states, share = worst("too_steep")
    if share > _FELT_SHARE:
        yield Code.impossible_states(
            f"The answer rests on seas too steep to exist: {share:.0%} of the exceedances of {states.subject} come "
            f"from states whose 2 pi Hs / (g Tz^2) is above {STEEPEST:g}. They were kept as the climate gives them, "
            "so the value is likely too high. Check `period`, and the climate's shortest periods."
        )
    states, share = worst("on_limit")
    if share > _FELT_SHARE:
        yield Code.steepness_limited(
            f"{share:.0%} of the exceedances of {states.subject} come from states that the law of the period makes too "
            f"steep to exist. Their periods were raised until 2 pi Hs / (g Tz^2) is {STEEPEST:g}, so that value "
            "rests on this limit."
        )
    states, share = worst("past_breaking")
    if set(theories) == {Theory.nonlinear} and share > _FELT_SHARE:
        yield Code.impossible_states(
            f"{share:.0%} of the exceedances of {states.subject} come from states whose Hs is over "
            f"{HIGHEST_OVER_DEPTH:g} of the depth, which breaking hardly lets stand. Lower seas were stretched to "
            "them, so that value is likely too high. Check that the climate is from this depth."
        )
    second_order = set(theories) == {Theory.second_order}
    states, share = worst("past_theory")
    if second_order and share > _FELT_SHARE:
        yield Code.beyond_second_order(
            f"{share:.0%} of the exceedances of {states.subject} come from states too shallow for second order, "
            f"whose Ursell number is above {URSELL_LIMIT.wrong}. That value may be far out. Build the site "
            "with `theory` nonlinear.",
            severity=CRITICAL,
        )
    states, share = worst("doubtful_theory")
    if second_order and share > _FELT_SHARE:
        yield Code.beyond_second_order(
            f"{share:.0%} of the exceedances of {states.subject} come from states so steep or so shallow that "
            "second-order theory is doubtful for their highest waves."
        )


# The warnings of one answer, and its refusal where it would mean nothing.


NO_INTERVALS: Final = Code.no_intervals(
    "A model of this site was fitted by upcross 1.0, which stored nothing to give intervals from. Train it again, "
    "and build a site on the new version."
)


def years_in_words(years: float) -> str:
    """To three figures, and with no exponent."""
    return f"{float(f'{years:.3g}'):,.12g}"


@dataclass(frozen=True, eq=False)
class Review:
    source: SiteSource
    disaggregations: Mapping[str, Disaggregation]
    curves: Mapping[str, HazardCurve]

    def warnings(self, names: list[str], rates: Floats, *, of_rate: bool = False) -> Warnings:
        """For those responses at those rates a year. `of_rate` says that the rate is the answer, and not the value.

        Raises `InputError` if, at some rate, the crest or all else rests on states far from the models. The crest
        always counts, since models that are too mild for the highest seas would hide that those govern.
        """
        mixture = self.source.proposal.mixture
        slam_rate = self.disaggregations["crest"].slam_rate
        hit = rates[rates < slam_rate]
        governing = []
        for crest, *others in self._governing_states(list(dict.fromkeys(["crest", *names])), hit):
            if crest.is_meaningless:
                raise crest.refusal(mixture.depth)
            if others and all(states.is_meaningless for states in others):
                raise others[0].refusal(mixture.depth)
            governing += [crest, *others]
        found = []
        if len(hit) < len(rates):
            found.append(
                Code.no_slam(
                    f"The body is hit once in {years_in_words(1 / slam_rate)} years, so the loads at shorter return "
                    "periods are 0. That does not mean that it is safe: see the intervals, and ask for more `years`."
                )
            )
            # A 0 is as doubtful as the slam rate that it comes from.
            ((states,),) = self._governing_states(["crest"], np.array([slam_rate]))
            governing.append(replace(states, subject="the body's height"))
        theories = [model.sea.theory for model in mixture.models]
        found += cautions(governing, mixture.climate, depth=mixture.depth, theories=theories)
        if len(hit) > 0:
            found += self._sampling_warnings(names, hit, of_rate=of_rate)
        if self.curves["crest"].band is None:
            found.append(NO_INTERVALS)
        # A body stands highest in the lowest of the seas that govern its loads, and second order costs most there.
        hs = min(states.means["hs"] for states in governing if not states.is_proxy)
        asked = hit if len(hit) > 0 else np.array([slam_rate])
        disaggregations = [self.disaggregations[name] for name in names]
        shares = np.max(
            [
                [disaggregation.at(own, asked).max() for own in disaggregation.model_shares]
                for disaggregation in disaggregations
            ],
            0,
        )
        return gravest_first([*found, *self.source.warnings(governing_hs=hs, model_shares=shares), INDEPENDENT_WAVES])

    def _governing_states(self, names: list[str], rates: Floats) -> Iterator[list[GoverningStates]]:
        """For each rate, that of each response."""
        means = {
            name: {trait: self.disaggregations[name].trait(trait, rates) for trait in self.disaggregations[name].traits}
            for name in names
        }
        for at, rate in enumerate(rates):
            years = years_in_words(1 / rate)
            yield [
                GoverningStates(
                    f"the {years}-year {name}",
                    means={trait: float(values[at]) for trait, values in means[name].items()},
                    is_proxy=name in PROXIES,
                )
                for name in names
            ]

    def _sampling_warnings(self, names: list[str], rates: Floats, *, of_rate: bool) -> Iterator[CodedWarning]:
        disaggregations = [self.disaggregations[name] for name in names]
        return sampling_warnings(
            {name: self.curves[name] for name in names},
            rates / self.disaggregations["crest"].slam_rate,
            per_wave=min(
                np.exp(disaggregation.at(np.log(disaggregation.per_wave), rates)).min()
                for disaggregation in disaggregations
            ),
            n_events=min(model.model.summary.n_events for model in self.source.proposal.mixture.models),
            of_rate=of_rate,
        )
