"""The reports of a dataset, a version and a site."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

from upcross.api.pages import evidence
from upcross.api.pages.body_loads import BodyLoads
from upcross.api.pages.dataset import dataset_page
from upcross.api.pages.kept import Report
from upcross.api.pages.rendering import render
from upcross.api.pages.site_loads import SiteLoads
from upcross.api.service import Service
from upcross.errors import InputError
from upcross.jobs.bootstrap import BootstrapResult
from upcross.loads.body import Body
from upcross.model.fitting.calibration import R_PCA_LIMIT, m_tail
from upcross.model.outdated import current_warnings
from upcross.site.answers.profile import SHOWN_YEARS
from upcross.warnings import gravest_first
from upcross.waves.responses import PROXIES, responses_of
from upcross.waves.sketch.sketch import Sketch
from upcross_store.records import DatasetRecord, JobRecord, SiteRecord, VersionRecord


def dataset_report(service: Service, dataset: DatasetRecord) -> Report:
    return Report((dataset.id, dataset.created_at), partial(_write_dataset, service, dataset))


def version_report(service: Service, version: VersionRecord, body: Body | None) -> Report:
    """A version never changes, so its report does only when it gains a bootstrap. This asks the database."""
    job = service.store.jobs.last_bootstrap(version)
    key = (version.model, version.version, version.sha256, version.created_at, job and job.id, body)
    return Report(key, partial(_write_version, service, version, job, body))


def site_report(service: Service, record: SiteRecord, body: Body) -> Report:
    return Report((record.name, record.sha256, record.created_at, body), partial(_write_site, service, record, body))


def _write_dataset(service: Service, dataset: DatasetRecord) -> str:
    stored = service.store.datasets.sketch(dataset)
    sketch = None
    unreadable = None
    try:
        sketch = Sketch.from_bytes(stored) if stored else None
    except InputError as error:
        unreadable = str(error)
    if sketch is None:
        from upcross.waves.sketch.making import sketch_of

        sketch = sketch_of(service.events(dataset), records=None)
    return dataset_page(dataset.name, dataset.details, sketch, stored=dataset, unreadable=unreadable)


def _write_site(service: Service, record: SiteRecord, body: Body) -> str:
    site = service.site(record)
    loads = SiteLoads(site, body)
    figures = _site_figures(loads)
    return render(
        "site.html",
        site=record,
        facts=site.describe(),
        loads=loads,
        figures=figures,
        confidence=evidence.CONFIDENCE,
        shown_years=SHOWN_YEARS,
    )


def _site_figures(loads: SiteLoads) -> dict[str, str]:
    """As a version's, but only the climate can be drawn before the loads are known."""
    with ThreadPoolExecutor(1, "report") as meanwhile:
        work = meanwhile.submit(loads.work_out)
        from upcross.api.pages.figures import draw_climate_figures, draw_site_figures

        figures = draw_climate_figures(loads)
        work.result()
    return figures | draw_site_figures(loads)


def _write_version(service: Service, version: VersionRecord, job: JobRecord | None, body: Body | None) -> str:
    result = BootstrapResult.load(service.store, job) if job else None
    bootstrap = result.bootstrap if result else None
    model = service.model(version).with_bootstrap(bootstrap)
    dataset = service.store.datasets.get(version.dataset_id) if version.dataset_id else None
    found = evidence.Evidence(model, service.events(dataset) if dataset else None, bootstrap)
    loads = BodyLoads(model, body) if body else None
    figures = _version_figures(found, loads)
    return render(
        "report.html",
        version=version,
        facts=model.describe(),
        summary=model.summary,
        dataset=dataset,
        result=result,
        spreads=result.bootstrap.summary(found.n_events) if result else None,
        warnings=gravest_first([*current_warnings(version.details), *(bootstrap.warnings() if bootstrap else [])]),
        table=found.table(),
        storm=found.storm(),
        loads=loads,
        figures=figures,
        separates_size=model.distribution.basis.separates_size,
        corrected=model.distribution.correction.changes_waves,
        m_tail=m_tail(found.n_events),
        r_pca_limit=R_PCA_LIMIT,
        responses=responses_of(None),
        proxies=PROXIES,
        evidence=evidence,
    )


def _version_figures(found: evidence.Evidence, loads: BodyLoads | None) -> dict[str, str]:
    """Drawing holds the GIL and the design values' kernels do not, so those are worked out meanwhile."""
    with ThreadPoolExecutor(1, "report") as meanwhile:
        works = [meanwhile.submit(part.work_out) for part in (found, loads) if part]
        # Matplotlib would add half a second to every start.
        from upcross.api.pages.figures import draw_body_figures, draw_figures

        figures = draw_figures(found)
        for work in works:
            work.result()
    return figures | (draw_body_figures(loads) if loads else {})
