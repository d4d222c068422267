"""The pages."""

import difflib
from typing import Annotated

from anyio import to_thread
from fastapi import APIRouter, Query, Request
from fastapi.responses import HTMLResponse
from pydantic import ValidationError

from upcross.api.pages import browsers
from upcross.api.pages.kept import page_of
from upcross.api.pages.overview import overview_page
from upcross.api.pages.report import dataset_report, site_report, version_report
from upcross.api.problems import describe_faults
from upcross.api.routing import SITE, VERSION, check_names, options_of
from upcross.api.schemas.body import BodyQuery
from upcross.api.schemas.common import NAME, ModelName, VersionName
from upcross.api.schemas.datasets import DatasetId
from upcross.api.schemas.sites import SiteName
from upcross.api.service import CurrentService
from upcross.errors import InputError
from upcross.site.site import Site

router = APIRouter(include_in_schema=False)


@router.get("/")
def get_overview(service: CurrentService, after: Annotated[str | None, Query(pattern=NAME)] = None) -> HTMLResponse:
    return HTMLResponse(overview_page(service.store, after), headers=browsers.NOT_KEPT | browsers.NOT_FRAMED)


@router.get("/v1/datasets/{id}/report")
async def get_dataset_report(service: CurrentService, request: Request, id: DatasetId) -> HTMLResponse:
    record = await to_thread.run_sync(service.store.datasets.get, id)
    page = await page_of(dataset_report(service, record))
    return browsers.answer(request, page, browsers.dataset_forms(record), browsers.NOT_FRAMED)


@router.get(f"{VERSION}/report")
async def get_report(service: CurrentService, request: Request, name: ModelName, version: VersionName) -> HTMLResponse:
    query = _body_query(request)
    record = await to_thread.run_sync(service.store.versions.get, name, version)
    body = query.body(record.details["level"])
    page = await page_of(await to_thread.run_sync(version_report, service, record, body))
    headers = {"Upcross-Version": str(record.version)}
    return browsers.answer(request, page, browsers.version_forms(record, body), headers)


@router.get(f"{SITE}/report")
async def get_site_report(service: CurrentService, request: Request, name: SiteName) -> HTMLResponse:
    body = Site.body_of(_body_query(request).body_options)
    record = await to_thread.run_sync(service.store.sites.get, name)
    page = await page_of(site_report(service, record, body))
    return browsers.answer(request, page, browsers.site_forms(body), headers={})


def _body_query(request: Request) -> BodyQuery:
    """As a link or a form gives it: with fields left empty, and with a section's table in one field.

    A link may carry anything. But a body's option that is misspelt or repeated would give another body's loads.
    """
    options = options_of(BodyQuery)
    given = [
        (name, value)
        for name, value in request.query_params.multi_items()
        if value and difflib.get_close_matches(name[:64].lower(), options, cutoff=0.75)
    ]
    check_names(given, options)
    tables = [value for name, value in given if name == "coefficient"]
    table = [number for text in tables for number in text.replace(",", " ").split()]
    try:
        query: BodyQuery = BodyQuery.model_validate(dict(given) | {"coefficient": table})
    except ValidationError as error:
        raise InputError(describe_faults(error)) from None
    return query
