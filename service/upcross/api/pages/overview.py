"""The front page: the forms that begin the work, and what the registry holds."""

from collections.abc import Sequence

from upcross.api.pages.rendering import render
from upcross.model.outdated import current_warnings
from upcross.site import outdated
from upcross.warnings import from_fields
from upcross.waves.counts import DESIGN_PERIODS
from upcross_store import Store
from upcross_store.errors import NotFoundError
from upcross_store.records import DatasetRecord, ModelRecord, VersionRecord

MODELS = 50  # and sites
VERSIONS = 10  # of each model
OTHERS = 25  # datasets, and jobs


def overview_page(store: Store, after: str | None) -> str:
    models = store.versions.models(MODELS, after)
    datasets = store.datasets.page(OTHERS)
    return render(
        "overview.html",
        models=models,
        warnings_of=current_warnings,
        dataset_warnings_of=from_fields,
        site_warnings_of=outdated.current_warnings,
        simulated_periods=DESIGN_PERIODS,
        versions={model.name: _newest(store, model) for model in models.items},
        aliases=store.versions.aliases(model.name for model in models.items),
        sites=store.sites.page(MODELS),
        datasets=datasets,
        unshared={dataset.id: _unshared(dataset, datasets.items) for dataset in datasets.items},
        jobs=store.jobs.page(OTHERS),
    )


def _newest(store: Store, model: ModelRecord) -> list[VersionRecord]:
    skipped = model.latest - VERSIONS if model.n_versions > VERSIONS else 0
    try:
        return list(reversed(store.versions.page(model.name, VERSIONS, skipped).items))
    except NotFoundError:  # deleted since it was listed
        return []


def _unshared(dataset: DatasetRecord, listed: Sequence[DatasetRecord]) -> dict[str, str]:
    """The choices in reading it that tell it from the others of its name."""
    namesakes = [other.details["choices"] for other in listed if other.name == dataset.name]
    choices = dataset.details["choices"].items()
    return {topic: choice for topic, choice in choices if any(other.get(topic) != choice for other in namesakes)}
