"""Probes and metrics."""

from anyio import to_thread
from fastapi import HTTPException, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import generate_latest

from upcross.api.limits import RETRY_AFTER
from upcross.api.openapi import errors
from upcross.api.routing import make_router
from upcross.api.schemas.common import Health
from upcross.api.service import CurrentService

router = make_router("service")


@router.get("/healthz")
async def get_health() -> Health:
    """The process is alive. It needs neither a key nor the database."""
    return Health(status="ok")


@router.get("/readyz", responses=errors(503))
async def get_readiness(service: CurrentService) -> Health:
    """The database answers, and the server is not shutting down. It needs no key."""
    if service.draining.is_set():
        raise HTTPException(503, "This server is shutting down. Retry on another, or after its restart.", RETRY_AFTER)
    await to_thread.run_sync(service.store.ping, limiter=service.probes)
    return Health(status="ok")


@router.get("/metrics", response_class=PlainTextResponse)
async def get_metrics(service: CurrentService) -> Response:
    """This server's metrics, for Prometheus."""
    text = await to_thread.run_sync(generate_latest, service.metrics.registry, limiter=service.probes)
    return Response(text, media_type="text/plain; version=0.0.4")
