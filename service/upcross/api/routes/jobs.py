"""Jobs: starting, watching and cancelling them."""

import asyncio
import time
from collections.abc import Callable
from typing import Annotated, TypeVar

from anyio import to_thread
from fastapi import Query, Request, Response

from upcross.api import openapi
from upcross.api.limits import MAX_WAIT_SECONDS
from upcross.api.routing import VERSION, make_router
from upcross.api.schemas.common import ModelName, PageQuery, VersionName
from upcross.api.schemas.jobs import BootstrapRequest, IdempotencyKey, Job, JobId, JobList, TrainRequest
from upcross.api.service import CurrentService, Service
from upcross.jobs import submission
from upcross_store.records import JobRecord, SiteRecord

router = make_router("jobs")
POLL_SECONDS = 0.1  # between looks at a job that a caller waits for
LAST_POLL_SECONDS = 0.02  # once it is nearly done
NEARLY_DONE = 0.8
Work = TypeVar("Work", JobRecord, SiteRecord)

Wait = Annotated[
    float,
    Query(ge=0, le=MAX_WAIT_SECONDS, description="Seconds to wait for the work to end", examples=[0]),
]


async def once_ended(read: Callable[[], Work], service: Service, request: Request, *, seconds: float) -> Work:
    """The record once its work has ended, or as it stands when there is no use in waiting longer."""
    deadline = time.monotonic() + seconds
    while True:
        record = await to_thread.run_sync(read)  # any server may be the one that ends it
        left = deadline - time.monotonic()
        if not record.open or left <= 0 or service.draining.is_set() or await request.is_disconnected():
            return record
        pause = LAST_POLL_SECONDS if record.progress >= NEARLY_DONE else POLL_SECONDS
        await asyncio.sleep(min(left, pause))


def _accepted(service: Service, job: JobRecord, response: Response) -> Job:
    service.runner.wake()
    response.headers["Location"] = f"/v1/jobs/{job.id}"
    return Job.of(job)


@router.post("/v1/models/{name}/train", status_code=202, responses=openapi.located(202, 409, 429))
def train_model(
    service: CurrentService,
    name: ModelName,
    body: TrainRequest,
    response: Response,
    key: IdempotencyKey = None,
) -> Job:
    """Start a job that fits a model and adds it as the next version under this name."""
    job = submission.submit_training(
        service.store, name, body.dataset_id, body.fit_options(), key=key, max_open=service.settings.max_jobs
    )
    return _accepted(service, job, response)


@router.post(f"{VERSION}/bootstrap", status_code=202, responses=openapi.located(202, 409, 429))
def start_bootstrap(
    service: CurrentService,
    name: ModelName,
    version: VersionName,
    response: Response,
    body: BootstrapRequest | None = None,
    key: IdempotencyKey = None,
) -> Job:
    """Start a job that refits the version on resamples of its events, to give its design values intervals."""
    options = (body or BootstrapRequest()).model_dump()
    record = service.store.versions.get(name, version)
    job = submission.submit_bootstrap(service.store, record, options, key=key, max_open=service.settings.max_jobs)
    return _accepted(service, job, response)


@router.get("/v1/jobs")
def list_jobs(service: CurrentService, query: Annotated[PageQuery, Query()]) -> JobList:
    """The jobs, newest first."""
    page = service.store.jobs.page(query.limit, query.position)
    return JobList(items=[Job.of(record) for record in page.items], next=page.next)


@router.get("/v1/jobs/{id}")
async def get_job(service: CurrentService, request: Request, id: JobId, wait: Wait = 0) -> Job:
    """One job. With `wait`, the answer comes when the job ends, the time is up, or the server shuts down."""
    return Job.of(await once_ended(lambda: service.store.jobs.get(id), service, request, seconds=wait))


@router.post("/v1/jobs/{id}/cancel", responses=openapi.errors(409))
def cancel_job(service: CurrentService, id: JobId) -> Job:
    """Cancel a job that is queued or running. From this answer on, it publishes nothing."""
    job = service.store.jobs.cancel(id)
    service.runner.wake()
    return Job.of(job)
