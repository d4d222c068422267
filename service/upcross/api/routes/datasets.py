"""Datasets."""

from typing import Annotated

from fastapi import Form, Query, Response

from upcross.api import openapi, uploads
from upcross.api.routing import make_router
from upcross.api.schemas.common import Accept, PageQuery
from upcross.api.schemas.datasets import Dataset, DatasetId, DatasetList, DatasetUpload, SimulateRequest
from upcross.api.schemas.jobs import IdempotencyKey
from upcross.api.schemas.samples import CurvesQuery, Events
from upcross.api.service import CurrentService
from upcross.api.streaming import rows
from upcross_store.records import DatasetRecord

router = make_router("datasets")


def _created(record: DatasetRecord, response: Response) -> Dataset:
    response.headers["Location"] = f"/v1/datasets/{record.id}"
    return Dataset.of(record)


@router.post("/v1/datasets", status_code=201, responses=openapi.located(201, 409, 429))
async def upload_dataset(
    service: CurrentService,
    upload: Annotated[DatasetUpload, Form(media_type="multipart/form-data")],
    response: Response,
    key: IdempotencyKey = None,
) -> Dataset:
    """Extract the water entries from wave records. Read the `warnings` and the `choices` before training."""
    return _created(await uploads.add_upload(service, upload, key=key), response)


@router.post("/v1/datasets/simulate", status_code=201, responses=openapi.located(201, 409))
async def simulate_dataset(
    service: CurrentService, sea: SimulateRequest, response: Response, key: IdempotencyKey = None
) -> Dataset:
    """Simulate a sea, and extract its water entries. A nonlinear one takes about a second for 2,000 waves."""
    return _created(await uploads.add_simulation(service, sea, key=key), response)


@router.get("/v1/datasets")
def list_datasets(service: CurrentService, query: Annotated[PageQuery, Query()]) -> DatasetList:
    """The datasets, newest first."""
    page = service.store.datasets.page(query.limit, query.position)
    return DatasetList(items=[Dataset.of(record) for record in page.items], next=page.next)


@router.get("/v1/datasets/{id}")
def get_dataset(service: CurrentService, id: DatasetId) -> Dataset:
    """One dataset."""
    return Dataset.of(service.store.datasets.get(id))


@router.delete("/v1/datasets/{id}", status_code=204, responses=openapi.errors(409))
def delete_dataset(service: CurrentService, id: DatasetId, key: IdempotencyKey = None) -> None:
    """Delete a dataset that no version and no open job uses."""
    service.store.datasets.delete(id, key=key)


@router.get("/v1/datasets/{id}/events", response_model=Events, responses=openapi.rows("rows"))
def get_events(
    service: CurrentService, id: DatasetId, query: Annotated[CurvesQuery, Query()], accept: Accept = None
) -> Response:
    """The extracted events, in the form of trajectories. Their Arrow form can be uploaded as a dataset."""
    return rows.events(service, service.store.datasets.get(id), query, accept)
