"""Synthetic waves."""

from typing import Annotated

from anyio import to_thread
from fastapi import Query, Request, Response

from upcross.api import openapi
from upcross.api.routing import VERSION, Handler, StrictRoute, make_router, small_body
from upcross.api.schemas.common import Accept, ModelName, VersionName
from upcross.api.schemas.samples import (
    DesignWaves,
    DesignWavesQuery,
    Responses,
    ResponsesQuery,
    Trajectories,
    TrajectoriesQuery,
    Transformed,
    TransformQuery,
)
from upcross.api.service import CurrentService, Service, current_service
from upcross.api.streaming import rows
from upcross.api.turns import in_turn, kept_or_in_turn
from upcross.physics.variables import POINTS

router = make_router("sampling")
SEEDED = openapi.rows("seed", "version", "rows")
FEW_ROWS = 4096 * POINTS  # bytes of z times `points`: about ten rows
Z_BODY = {
    "description": "JSON, or an uncompressed Arrow IPC stream: one column of lists, or a column a dimension",
    "required": True,
    "content": {
        "application/json": {"schema": {"$ref": f"{openapi.SCHEMAS}TransformRequest"}},
        "application/octet-stream": openapi.BINARY,
    },
}


def _kind_of(request: Request) -> tuple[bytes, str | None]:
    return request.scope["query_string"], request.headers.get("accept")


class _TransformRoute(StrictRoute):
    """A few rows with options that were answered before are worked out at once. FastAPI's parsing takes longer."""

    def get_route_handler(self) -> Handler:
        handle = super().get_route_handler()

        async def handle_warm_call(request: Request) -> Response:
            service = await current_service(request)
            size = int(request.headers.get("content-length", FEW_ROWS))
            version = service.warm_calls.known_version(request.path_params["name"], request.path_params["version"])
            kind = _kind_of(request)
            query = None if version is None else service.warm_calls.recall(version, kind)
            if version is None or query is None or size * query.points >= FEW_ROWS:
                return await handle(request)
            content = await small_body(request, service.settings.stall_seconds)
            return rows.transformed(service, version, content, query, accept=kind[1])

        return handle_warm_call


transform_router = make_router("sampling", _TransformRoute)


async def _samples(
    service: Service,
    request: Request,
    name: str,
    version: str,
    query: ResponsesQuery | TrajectoriesQuery,
    accept: str | None,
) -> Response:
    turns = service.bodies if query.names_a_body else None
    return await kept_or_in_turn(
        lambda: rows.samples(service, service.store.versions.get(name, version), query, accept),
        turns,
        request,
        threads=service.small_rows,
    )


@router.get(f"{VERSION}/trajectories", response_model=Trajectories, responses=SEEDED)
async def sample_trajectories(
    service: CurrentService,
    request: Request,
    name: ModelName,
    version: VersionName,
    query: Annotated[TrajectoriesQuery, Query()],
    accept: Accept = None,
) -> Response:
    """Draw water entries, or slams on a body.

    Row `i` depends only on the version, `seed`, `i`, the body, `breaking_filter` and `sampling`. So a stream that
    was cut can be resumed with `offset`, and many callers can share out one sequence.
    """
    return await _samples(service, request, name, version, query, accept)


@router.get(f"{VERSION}/responses", response_model=Responses, responses=SEEDED)
async def sample_responses(
    service: CurrentService,
    request: Request,
    name: ModelName,
    version: VersionName,
    query: Annotated[ResponsesQuery, Query()],
    accept: Accept = None,
) -> Response:
    """The rows of `trajectories`, without their curves."""
    return await _samples(service, request, name, version, query, accept)


@router.get(f"{VERSION}/design-waves", response_model=DesignWaves, responses=SEEDED)
async def get_design_waves(
    service: CurrentService,
    request: Request,
    name: ModelName,
    version: VersionName,
    query: Annotated[DesignWavesQuery, Query()],
    accept: Accept = None,
) -> Response:
    """Water entries whose response is at the level that one event exceeds with probability `p`."""
    return await in_turn(
        lambda: rows.design_waves(service, service.store.versions.get(name, version), query, accept),
        service.searches,
        request,
    )


@transform_router.post(
    f"{VERSION}/transform",
    response_model=Transformed,
    responses=openapi.rows("version", "rows"),
    openapi_extra={"requestBody": Z_BODY},
)
async def transform(
    service: CurrentService,
    request: Request,
    name: ModelName,
    version: VersionName,
    query: Annotated[TransformQuery, Query()],
    accept: Accept = None,
) -> Response:
    """Map standard-normal rows to water entries, in double precision.

    The valid rows have the sampler's law, so a failure probability is P(fails and valid) / P(valid).
    The map has jumps: it suits subset simulation, and not the gradients of FORM.
    With a body a row is still any wave: one that is no `hit` has its `crest`, and zero loads.
    """
    content = await request.body()
    record = await service.warm_calls.version(name, version)
    response = await to_thread.run_sync(rows.transformed, service, record, content, query, accept)
    service.warm_calls.note(record, _kind_of(request), query)
    return response
