"""The application. `python -m upcross.api.app` prints its OpenAPI document."""

import json
from functools import partial

from fastapi import FastAPI
from fastapi.responses import JSONResponse
from fastapi_offline import FastAPIOffline
from starlette.types import Lifespan

from upcross.api import openapi, pages, umbridge
from upcross.api.middleware import DOCS_ASSETS, DOCS_DOCUMENT, Access, RequestTracking
from upcross.api.problems import answer_errors_as_problems
from upcross.api.routes import datasets, estimates, files, health, jobs, models, sampling, sites
from upcross.api.service import Service

DESCRIPTION = """\
Upload wave records or simulate a sea, train a model on its water entries, and draw synthetic waves and design
values from the model. Units are SI, and the four responses are dimensionless. Errors are RFC 9457 problem
documents whose `detail` names the cause and the remedy. An option that a route does not know is refused.
"""
TAGS = {
    "datasets": "The water entries of one sea state",
    "jobs": "Training and bootstrap, which run in the background",
    "models": "The registry of fitted models",
    "sampling": "Synthetic waves",
    "estimates": "Design values and their uncertainty",
    "sites": "A wave climate with models that cover it: return values, and weighted waves of all its sea states",
    "files": "Rows as the bytes of a file, for generated clients and browsers",
    "service": "Probes and metrics",
}


def _routes(lifespan: Lifespan[FastAPI] | None = None) -> FastAPI:
    app: FastAPI = FastAPIOffline(
        title="upcross",
        version="1",  # of the contract, which releases only add to
        description=DESCRIPTION,
        openapi_tags=[{"name": name, "description": text} for name, text in TAGS.items()],
        redoc_url=None,
        static_url=DOCS_ASSETS,
        swagger_ui_parameters={"validatorUrl": None, "url": DOCS_DOCUMENT.lstrip("/")},
        separate_input_output_schemas=False,
        redirect_slashes=False,
        lifespan=lifespan,
    )
    # Routes are matched in order, and the first are those that are called in a loop.
    app.router.routes[:0] = sampling.transform_router.routes
    for module in (umbridge, sampling, estimates, sites, datasets, jobs, models, files, health, pages):
        app.include_router(module.router)
    app.openapi = partial(openapi.polish, app)  # type: ignore[method-assign]
    app.add_route(DOCS_DOCUMENT, lambda _: JSONResponse(openapi.for_people(app.openapi())), include_in_schema=False)
    return app


def create_app(service: Service, lifespan: Lifespan[FastAPI] | None = None) -> FastAPI:
    app = _routes(lifespan)
    app.state.service = service
    answer_errors_as_problems(app)
    pages.show_errors_as_pages(app)
    app.add_middleware(Access, service.settings)
    app.add_middleware(RequestTracking, service.metrics)
    return app


if __name__ == "__main__":
    print(json.dumps(_routes().openapi(), indent=2))
