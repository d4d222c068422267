"""The two pages."""

from typing import Annotated

from anyio import CapacityLimiter, to_thread
from fastapi import APIRouter, Query
from fastapi.responses import HTMLResponse

from upcross.api.pages.overview import overview_page
from upcross.api.pages.report import report_page
from upcross.api.routing import VERSION
from upcross.api.schemas.common import NAME, ModelName, VersionName
from upcross.api.service import CurrentService

router = APIRouter(include_in_schema=False)

_drawing = CapacityLimiter(1)  # Matplotlib's fonts and its parser of tick labels are not safe across threads


@router.get("/")
def get_overview(service: CurrentService, after: Annotated[str | None, Query(pattern=NAME)] = None) -> HTMLResponse:
    return HTMLResponse(overview_page(service.store, after), headers={"Cache-Control": "no-store"})


@router.get(f"{VERSION}/report")
async def get_report(service: CurrentService, name: ModelName, version: VersionName) -> HTMLResponse:
    record = await to_thread.run_sync(service.store.versions.get, name, version)
    page = await to_thread.run_sync(report_page, service, record, limiter=_drawing)
    return HTMLResponse(page, headers={"Cache-Control": "no-store", "Upcross-Version": str(record.version)})
