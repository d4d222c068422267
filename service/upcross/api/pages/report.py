"""The reports of a dataset, a version and a site."""

from upcross.api.pages import evidence
from upcross.api.pages.body_loads import BodyLoads
from upcross.api.pages.dataset import dataset_page
from upcross.api.pages.rendering import render
from upcross.api.pages.site_loads import SiteLoads
from upcross.api.service import Service
from upcross.api.settings import MB
from upcross.cache import Cache
from upcross.errors import InputError
from upcross.jobs.bootstrap import BootstrapResult
from upcross.loads.body import Body
from upcross.model.fitting.calibration import R_PCA_LIMIT, m_tail
from upcross.site.answers.profile import SHOWN_YEARS
from upcross.waves.responses import PROXIES, responses_of
from upcross.waves.sketch.making import sketch_of
from upcross.waves.sketch.sketch import Sketch
from upcross_store.records import DatasetRecord, SiteRecord, VersionRecord

_pages = Cache[str](32 * MB, len)


def dataset_report(service: Service, dataset: DatasetRecord) -> str:
    """Call from one thread at a time."""

    def write() -> str:
        stored = service.store.datasets.sketch(dataset)
        sketch = None
        unreadable = None
        try:
            sketch = Sketch.from_bytes(stored) if stored else None
        except InputError as error:
            unreadable = str(error)
        sketch = sketch or sketch_of(service.events(dataset), records=None)
        return dataset_page(dataset.name, dataset.details, sketch, stored=dataset, unreadable=unreadable)

    return _pages.get((dataset.id, dataset.created_at), write)


def report_page(service: Service, version: VersionRecord, body: Body | None) -> str:
    """A version never changes, so its report does only when it gains a bootstrap. Call from one thread at a time."""
    result = service.bootstrap(version)
    key = f"{version.model} {version.version} {version.sha256} {version.created_at} {result and result.job.id}"
    return _pages.get((key, body), lambda: _write(service, version, result, body))


def site_page(service: Service, record: SiteRecord, body: Body) -> str:
    """Call from one thread at a time."""
    site = service.site(record)

    def write() -> str:
        from upcross.api.pages.figures import draw_site_figures

        loads = SiteLoads(site, body)
        return render(
            "site.html",
            site=record,
            facts=site.describe(),
            loads=loads,
            figures=draw_site_figures(loads),
            confidence=evidence.CONFIDENCE,
            shown_years=SHOWN_YEARS,
        )

    return _pages.get((record.name, record.sha256, record.created_at, body), write)


def _write(service: Service, version: VersionRecord, result: BootstrapResult | None, body: Body | None) -> str:
    # Matplotlib would add half a second to every start.
    from upcross.api.pages.figures import draw_body_figures, draw_figures

    bootstrap = result.bootstrap if result else None
    model = service.model(version).with_bootstrap(bootstrap)
    dataset = service.store.datasets.get(version.dataset_id) if version.dataset_id else None
    found = evidence.Evidence(model, service.events(dataset) if dataset else None, bootstrap)
    loads = BodyLoads(model, body) if body else None
    return render(
        "report.html",
        version=version,
        facts=model.describe(),
        summary=model.summary,
        dataset=dataset,
        result=result,
        spreads=result.bootstrap.summary(found.n_events) if result else None,
        warnings=[*model.describe()["warnings"], *(bootstrap.warnings() if bootstrap else [])],
        table=found.table(),
        storm=found.storm(),
        loads=loads,
        figures=draw_figures(found) | (draw_body_figures(loads) if loads else {}),
        separates_size=model.distribution.basis.separates_size,
        corrected=model.distribution.correction.changes_waves,
        m_tail=m_tail(found.n_events),
        r_pca_limit=R_PCA_LIMIT,
        responses=responses_of(None),
        proxies=PROXIES,
        evidence=evidence,
    )
