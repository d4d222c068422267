"""Routes that refuse what they would otherwise ignore or swallow: unknown options, and oversized bodies."""

from collections import Counter
from collections.abc import Callable, Coroutine, Iterable
from contextlib import nullcontext
from typing import Any, get_origin

from fastapi import APIRouter, HTTPException, Request, Response, params
from fastapi.routing import APIRoute
from pydantic import BaseModel
from starlette.types import Message, Receive

from upcross.api.limits import MAX_JSON_BYTES, MAX_TRANSFORM_BYTES
from upcross.api.schemas.common import refuse_unknown
from upcross.api.service import current_service
from upcross.api.settings import MB
from upcross.errors import InputError

VERSION = "/v1/models/{name}/versions/{version}"
Handler = Callable[[Request], Coroutine[Any, Any, Response]]


def _options(fields: Iterable[Any]) -> dict[str, bool]:
    """The names that these parameters, or parameter models, take, and whether each may be repeated."""
    found: dict[str, bool] = {}
    for field in fields:
        kind = field.field_info.annotation
        if isinstance(kind, type) and issubclass(kind, BaseModel):
            found |= {name: get_origin(inner.annotation) is list for name, inner in kind.model_fields.items()}
        else:
            found[field.alias] = get_origin(kind) is list
    return found


def _check_names(given: Iterable[tuple[str, object]], options: dict[str, bool]) -> None:
    counts = Counter(name for name, _ in given)
    refuse_unknown(counts, options)
    for name, count in counts.items():
        if count > 1 and not options[name]:
            raise InputError(f"`{name}` is given {count} times. Give it once.")


def _too_large(limit: int, remedy: str) -> HTTPException:
    return HTTPException(413, f"The body is over this route's limit of {limit // MB} MB. {remedy}")


def _bounded(receive: Receive, limit: int, remedy: str) -> Receive:
    size = 0

    async def receive_within_limit() -> Message:
        nonlocal size
        message = await receive()
        size += len(message.get("body", b""))
        if size > limit:
            raise _too_large(limit, remedy)
        return message

    return receive_within_limit


class StrictRoute(APIRoute):
    def get_route_handler(self) -> Handler:
        handle = super().get_route_handler()
        query = _options(self.dependant.query_params)
        form = _options(part for part in self.dependant.body_params if isinstance(part.field_info, params.Form))

        async def handle_strictly(request: Request) -> Response:
            _check_names(request.query_params.multi_items(), query)
            if request.method == "GET":
                return await handle(request)

            service = await current_service(request)
            if form:
                limit, remedy = (
                    service.settings.max_upload_mb * MB,
                    "Send less, or raise UPCROSS_MAX_UPLOAD_MB.",
                )
            elif self.name == "transform":
                limit, remedy = MAX_TRANSFORM_BYTES, "Send fewer rows at a time."
            else:
                limit, remedy = MAX_JSON_BYTES, "Send only the options that /docs lists."
            declared = int(request.headers.get("content-length", limit))
            if declared > limit:
                raise _too_large(limit, remedy)
            request = Request(request.scope, _bounded(request.receive, limit, remedy))
            with service.uploads.take() if declared > MAX_JSON_BYTES else nullcontext():
                if not form:
                    return await handle(request)
                async with request.form() as parts:  # files are spooled to disk, and FastAPI finds them there
                    _check_names(parts.multi_items(), form)
                    return await handle(request)

        return handle_strictly


def make_router(tag: str) -> APIRouter:
    return APIRouter(tags=[tag], route_class=StrictRoute, generate_unique_id_function=lambda route: route.name)
