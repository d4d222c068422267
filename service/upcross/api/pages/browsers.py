"""What a person in a browser gets and a program does not: forms on the reports, and errors as pages.

A report that is saved to a file then has no form that leads nowhere, and no script.
"""

import json
from collections.abc import Awaitable, Callable, Mapping
from typing import cast

from fastapi import FastAPI, Request, Response
from fastapi.responses import HTMLResponse

from upcross.api.pages.rendering import SCRIPT, form, render
from upcross.loads.body import Body
from upcross.model.methods import DEFAULT_METHOD, METHODS
from upcross_store.records import DatasetRecord, VersionRecord

ErrorHandler = Callable[[Request, Exception], Awaitable[Response]]

NOT_KEPT = {"Cache-Control": "no-store"}
NOT_FRAMED = {"X-Frame-Options": "SAMEORIGIN"}  # for a page that writes, or another site could have it clicked blind


def is_browsing(request: Request) -> bool:
    """`Accept` alone would not tell, since Java's own client asks for HTML first."""
    headers = request.headers
    navigates = headers.get("sec-fetch-mode") == "navigate" or "upgrade-insecure-requests" in headers
    return navigates and "text/html" in headers.get("accept", "")


def dataset_forms(dataset: DatasetRecord) -> dict[str, str]:
    methods = {name: name for name in dict.fromkeys([DEFAULT_METHOD, *METHODS])}
    return {"next": form("train", dataset.id, methods)}


def version_forms(version: VersionRecord, body: Body | None) -> dict[str, str]:
    given = body.options() if body else {}
    level = version.details["level"]
    return {
        "first": form("body", given, level, f"such as {level + version.details['hs'] / 2:.2g}"),
        "next": form("download", given, f"../{version.version}/"),
    }


def site_forms(body: Body) -> dict[str, str]:
    given = body.options() if body.height or body.member else {}
    return {"first": form("body", given, 0, ""), "next": form("download", given, "")}


def answer(request: Request, page: bytes, forms: Mapping[str, str], headers: Mapping[str, str]) -> HTMLResponse:
    """`forms` are by the places that the page marks for them. Users' text is escaped, and so cannot mark one."""
    if is_browsing(request):
        for place, text in {**forms, "home": form("home", _root(request)), "script": SCRIPT}.items():
            page = page.replace(f"<!--{place}-->".encode(), text.encode(), 1)
    return HTMLResponse(page, headers={**NOT_KEPT, **headers})


def show_errors_as_pages(app: FastAPI) -> None:
    """Call it once the application has its handlers."""

    def as_page(handle: ErrorHandler) -> ErrorHandler:
        async def handle_for_anyone(request: Request, error: Exception) -> Response:
            response = await handle(request, error)
            if not is_browsing(request):
                return response
            page = render("error.html", problem=json.loads(bytes(response.body)), root=_root(request))
            return HTMLResponse(page, response.status_code, NOT_KEPT)

        return handle_for_anyone

    for kind, handle in list(app.exception_handlers.items()):
        app.add_exception_handler(kind, as_page(cast(ErrorHandler, handle)))


def _root(request: Request) -> str:
    """The front page, by a relative link, which holds behind a proxy too."""
    return "../" * (request.url.path.count("/") - 1) or "./"
