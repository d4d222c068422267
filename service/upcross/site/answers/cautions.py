"""What the sea states behind an answer are like, and when that is cause for a warning or a refusal."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Final

import numpy as np

from upcross.arrays import Floats
from upcross.errors import InputError
from upcross.options import Theory
from upcross.site.climate.climate import Climate
from upcross.site.models.built_in import ursell_numbers
from upcross.site.models.plane import PER_STEEPNESS, PER_URSELL, points_of
from upcross.warnings import CAUTION, CRITICAL, HIGH, LOW, NOTE, Code, CodedWarning
from upcross.waves.physics.periods import STEEPEST, steepness
from upcross.waves.physics.sea_range import HIGHEST_OVER_DEPTH
from upcross.waves.physics.second_order_sea import STEEPNESS_LIMIT, URSELL_LIMIT
from upcross.waves.physics.theory import phase_speeds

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
class Basis:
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
                measure = "steepness 2 pi Hs / (g Tz^2)" if name == "steepness" else "shallowness Hs / (k^2 depth^3)"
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
    bases: list[Basis], climate: Climate, *, depth: float, theories: Sequence[Theory | None]
) -> Iterator[CodedWarning]:
    """Each kind of warning once, for the value that it bears on most. A load or a crest goes before a proxy."""

    def worst(trait: str, felt: float = _FELT_SHARE) -> tuple[Basis, float]:
        basis = max(bases, key=lambda basis: (basis.means[trait] > felt and not basis.is_proxy, basis.means[trait]))
        return basis, basis.means[trait]

    basis, distance = worst("distance", _FELT_DISTANCE)
    if distance > _FELT_DISTANCE:
        yield basis.range_warning(depth)
    furthest, _ = worst("distance", np.inf)
    if furthest.is_meaningless and furthest is not basis:
        yield furthest.range_warning(depth)
    basis, share = worst("beyond_data")
    if share > _FELT_SHARE:
        yield Code.beyond_climate(
            f"The answer rests on sea states beyond the data: {share:.0%} of the exceedances of {basis.subject} come "
            f"from above the highest Hs in the file, {climate.facts.highest_hs:.3g} m."
        )
    basis, share = worst("too_steep")
    if share > _FELT_SHARE:
        yield Code.impossible_states(
            f"The answer rests on seas too steep to exist: {share:.0%} of the exceedances of {basis.subject} come "
            f"from states whose 2 pi Hs / (g Tz^2) is above {STEEPEST:g}. They were kept as the climate gives them, "
            "so the value is likely too high. Check `period`, and the climate's shortest periods."
        )
    basis, share = worst("on_limit")
    if share > _FELT_SHARE:
        yield Code.steepness_limited(
            f"{share:.0%} of the exceedances of {basis.subject} come from states that the law of the period makes too "
            f"steep to exist. Their periods were raised until 2 pi Hs / (g Tz^2) is {STEEPEST:g}, so that value "
            "rests on this limit."
        )
    basis, share = worst("past_breaking")
    if set(theories) == {Theory.nonlinear} and share > _FELT_SHARE:
        yield Code.impossible_states(
            f"{share:.0%} of the exceedances of {basis.subject} come from states whose Hs is over "
            f"{HIGHEST_OVER_DEPTH:g} of the depth, which breaking hardly lets stand. Lower seas were stretched to "
            "them, so that value is likely too high. Check that the climate is from this depth."
        )
    second_order = set(theories) == {Theory.second_order}
    basis, share = worst("past_theory")
    if second_order and share > _FELT_SHARE:
        yield Code.beyond_second_order(
            f"{share:.0%} of the exceedances of {basis.subject} come from states too shallow for second order, "
            f"whose Ursell number is above {URSELL_LIMIT.wrong}. That value may be far out. Build the site "
            "with `theory` nonlinear.",
            severity=CRITICAL,
        )
    basis, share = worst("doubtful_theory")
    if second_order and share > _FELT_SHARE:
        yield Code.beyond_second_order(
            f"{share:.0%} of the exceedances of {basis.subject} come from states so steep or so shallow that "
            "second-order theory is doubtful for their highest waves."
        )
