"""The warnings of one answer, and its refusal where it would mean nothing."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Final

import numpy as np

from upcross.arrays import Floats
from upcross.design.hazard_curve import HazardCurve, sampling_warnings
from upcross.site.answers.cautions import INDEPENDENT_WAVES, Basis, cautions
from upcross.site.answers.profile import Profile
from upcross.site.waves.source import SiteSource
from upcross.warnings import Code, CodedWarning, Warnings, gravest_first
from upcross.waves.responses import PROXIES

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
    profiles: Mapping[str, Profile]
    curves: Mapping[str, HazardCurve]

    def warnings(self, names: list[str], rates: Floats, *, of_rate: bool = False) -> Warnings:
        """For those responses at those rates a year. `of_rate` says that the rate is the answer, and not the value.

        Raises `InputError` if, at some rate, the crest or all else rests on states far from the models. The crest
        always counts, since models that are too mild for the highest seas would hide that those govern.
        """
        mixture = self.source.tries.mixture
        slam_rate = self.profiles["crest"].slam_rate
        hit = rates[rates < slam_rate]
        bases = []
        for crest, *others in self._bases(list(dict.fromkeys(["crest", *names])), hit):
            if crest.is_meaningless:
                raise crest.refusal(mixture.depth)
            if others and all(basis.is_meaningless for basis in others):
                raise others[0].refusal(mixture.depth)
            bases += [crest, *others]
        found = []
        if len(hit) < len(rates):
            found.append(
                Code.no_slam(
                    f"The body is hit once in {years_in_words(1 / slam_rate)} years, so the values at shorter return "
                    "periods are 0. That does not mean that it is safe: see the intervals, and ask for more `years`."
                )
            )
            # A 0 is as doubtful as the slam rate that it comes from.
            ((basis,),) = self._bases(["crest"], np.array([slam_rate]))
            bases.append(replace(basis, subject="the body's height"))
        theories = [model.sea.theory for model in mixture.models]
        found += cautions(bases, mixture.climate, depth=mixture.depth, theories=theories)
        if len(hit) > 0:
            found += self._sampling_warnings(names, hit, of_rate=of_rate)
        if self.curves["crest"].band is None:
            found.append(NO_INTERVALS)
        # A body stands highest in the lowest of the seas that govern its loads, and second order costs most there.
        hs = min(basis.means["hs"] for basis in bases if not basis.is_proxy)
        asked = hit if len(hit) > 0 else np.array([slam_rate])
        profiles = [self.profiles[name] for name in names]
        shares = np.max([[profile.at(own, asked).max() for own in profile.model_shares] for profile in profiles], 0)
        return gravest_first([*found, *self.source.warnings(governing_hs=hs, model_shares=shares), INDEPENDENT_WAVES])

    def _bases(self, names: list[str], rates: Floats) -> Iterator[list[Basis]]:
        """For each rate, that of each response."""
        means = {
            name: {trait: self.profiles[name].trait(trait, rates) for trait in self.profiles[name].traits}
            for name in names
        }
        for at, rate in enumerate(rates):
            years = years_in_words(1 / rate)
            yield [
                Basis(
                    f"the {years}-year {name}",
                    means={trait: float(values[at]) for trait, values in means[name].items()},
                    is_proxy=name in PROXIES,
                )
                for name in names
            ]

    def _sampling_warnings(self, names: list[str], rates: Floats, *, of_rate: bool) -> Iterator[CodedWarning]:
        profiles = [self.profiles[name] for name in names]
        return sampling_warnings(
            {name: self.curves[name] for name in names},
            rates / self.profiles["crest"].slam_rate,
            per_wave=min(np.exp(profile.at(np.log(profile.per_wave), rates)).min() for profile in profiles),
            n_events=min(model.model.summary.n_events for model in self.source.tries.mixture.models),
            of_rate=of_rate,
        )
