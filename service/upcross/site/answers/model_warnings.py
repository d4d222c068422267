"""What a site passes on of its models' own warnings."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from upcross.arrays import Floats
from upcross.options import Theory
from upcross.site.models.mixture import SiteModel
from upcross.warnings import Code, CodedWarning, Warnings, bearing_on

_FELT_SHARE = 0.1  # of the exceedances, from the models that give a warning
_SAID_BY_THE_SITE = (Code.second_order_sea, Code.simulated_sea)


class ModelWarnings:
    """`trained_by_site` says that the caller cannot train them again, so their remedies are left out.

    A site of upcross 1.1 stored its models' warnings among its own, which are `already_said`.
    """

    def __init__(self, models: Sequence[SiteModel], *, trained_by_site: bool, already_said: Warnings) -> None:
        self._models = models
        self._trained_by_site = trained_by_site
        self._by_cause: dict[str, dict[int, CodedWarning]] = defaultdict(dict)
        for number, model in enumerate(models):
            # A site's values are all rare. What groups of waves do to them is small beside what storms do.
            for warning in bearing_on(model.model.describe()["warnings"], [0]):
                needs_no_limit = model.sea.theory == Theory.second_order and warning.has(Code.no_breaking_limit)
                is_said = warning.has(*_SAID_BY_THE_SITE) or any(warning in said for said in already_said)
                if not (needs_no_limit or is_said):
                    self._by_cause[warning if warning.has(Code.other) else warning.code].setdefault(number, warning)

    def of(self, shares: Floats | None = None) -> Iterator[CodedWarning]:
        """One for each cause. With each model's share in an answer, only those that bear on it."""
        for by_model in self._by_cause.values():
            if shares is None or shares[list(by_model)].sum() > _FELT_SHARE:
                number, warning = next(iter(by_model.items()))
                if self._trained_by_site:
                    yield warning.reworded(warning.cause)
                else:
                    name = self._models[number].sea.name
                    who = f"One model ({name}) warns" if len(by_model) == 1 else f"{len(by_model)} of the models warn"
                    yield warning.reworded(f"{who}: {warning.cause}", warning.remedy)
