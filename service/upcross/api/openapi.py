"""The OpenAPI document, shaped for generators of clients."""

from copy import deepcopy
from typing import Any, NamedTuple

from fastapi import FastAPI

from upcross.api.problems import MEDIA_TYPE
from upcross.api.schemas.common import Problem
from upcross.api.schemas.samples import TransformRequest
from upcross.api.streaming.blocks import HEADERS
from upcross.api.streaming.encoders import Arrow, Csv, Ndjson
from upcross.api.streaming.whole_files import Mat, Netcdf, Parquet

Json = dict[str, Any]
SCHEMAS = "#/components/schemas/"
BINARY = {"schema": {"type": "string", "format": "binary"}}
BYTES = "application/octet-stream"
FILE = "/file"  # ends the path of a route that gives rows as a file
TEXT = {"schema": {"type": "string"}}
_FORM = "multipart/form-data"
_BOUNDS = {"exclusiveMinimum": "above", "minimum": "from", "maximum": "up to"}


class Error(NamedTuple):
    name: str
    description: str


ERRORS = {
    400: Error("Malformed", "The body cannot be parsed"),
    401: Error("NoKey", "The key is missing or wrong"),
    403: Error("Forbidden", "The key may not do this, or the request comes from another site"),
    404: Error("NotFound", "There is no such dataset, job, model, version, site or result"),
    406: Error("NotAcceptable", "`Accept` allows none of the formats"),
    408: Error("Stalled", "The body stopped arriving"),
    409: Error("Conflict", "Something in the registry stands in the way"),
    413: Error("TooLarge", "The body, or what it unpacks to, is past a limit"),
    422: Error("Unusable", "An option or a file cannot be used as it is"),
    429: Error("Busy", "The server is at a limit on jobs, streams or uploads"),
    500: Error("Failed", "Stored data is damaged, or the server failed unexpectedly"),
    503: Error("Unavailable", "The database cannot be reached. A write may have been saved: repeat it under its key"),
    507: Error("DiskFull", "A disk is full, and nothing was saved"),
}
HEADER_MEANINGS = {
    "seed": "The seed, as given or as picked",
    "version": "The version that `latest` or an alias stood for",
    "rows": "The number of rows that follow. With fewer, the stream was cut",
    "sha256": "That of the site. Compare it when you resume a stream",
}


def _header(description: str, kind: str) -> Json:
    schema = {"type": kind} | ({"format": "int64"} if kind == "integer" else {})
    return {"description": description, "schema": schema}


def errors(*statuses: int) -> dict[int | str, Json]:
    """The errors that a route can give besides those that follow from its method and path."""
    return {status: {} for status in statuses}


def located(status: int, *statuses: int) -> dict[int | str, Json]:
    return {status: {"headers": {"Location": _header("The path of what was made", "string")}}} | errors(*statuses)


def rows(*names: str) -> dict[int | str, Json]:
    """The answer of a route that gives rows, with these of the `Upcross-*` headers."""
    answer = {
        "description": "The rows, streamed",
        "content": {Ndjson.media_type: TEXT, Arrow.media_type: BINARY, Csv.media_type: TEXT}
        | dict.fromkeys([Parquet.media_type, Mat.media_type, Netcdf.media_type], BINARY),
        "headers": {
            HEADERS[name]: _header(HEADER_MEANINGS[name], "string" if name == "sha256" else "integer") for name in names
        },
    }
    return {200: answer} | errors(406, 409, 429, 507)


def as_file(responses: dict[int | str, Json]) -> dict[int | str, Json]:
    """From what `rows` gave."""
    answer = {"description": "The file", "content": {BYTES: BINARY}, "headers": responses[200]["headers"]}
    return {200: answer} | errors(409, 429, 507)


def _error(status: int) -> Json:
    answer: Json = {
        "description": ERRORS[status].description,
        "content": {MEDIA_TYPE: {"schema": {"$ref": f"{SCHEMAS}Problem"}}},
    }
    if status in (429, 503):
        answer["headers"] = {"Retry-After": _header("Seconds to wait before a retry", "integer")}
    return answer


def _add_errors(path: str, method: str, operation: Json) -> None:
    statuses = {int(status) for status in operation["responses"]} | {403, 422}
    if path in ("/healthz", "/readyz"):
        operation["security"] = []
    else:
        statuses.add(401)
    if path.startswith("/v1/"):
        statuses |= {500, 503}
        if "{" in path:
            statuses.add(404)
        if "requestBody" in operation:
            statuses |= {400, 408, 413}
        if method != "get" and not path.endswith("/transform"):
            statuses.add(507)
    for status in statuses & ERRORS.keys():
        operation["responses"][str(status)] = {"$ref": f"#/components/responses/{ERRORS[status].name}"}
    operation["responses"] = dict(sorted(operation["responses"].items()))


def _simplify(schema: Json, *, optional: bool) -> None:
    """Drop a made-up title, and the null from what can be left out.

    Both make generators add types, and some send that null whenever the field is not set.
    """
    schema.pop("title", None)
    if optional and {"type": "null"} in schema.get("anyOf", []):
        if schema.get("default") is None:
            schema.pop("default", None)
        schema.update(schema.pop("anyOf")[0])
    for part in (schema, *schema.get("anyOf", []), schema.get("items", {})):
        if part.get("type") == "number":
            part["format"] = "double"  # or generators for Java and Go choose another precision
        if part.get("type") == "integer":  # FastAPI turns every bound into a float
            part.update({name: int(part[name]) for name in part if name.lower().endswith(("minimum", "maximum"))})


def _as_form(content: Json, schema: Json) -> None:
    """Describe a multipart form so that openapi-generator's clients can send it.

    Its Python client fails on a float among the parts, and writes a decimal as the text that any part is.
    """
    for name, field in schema["properties"].items():
        if field.get("type") == "number":
            bounds = {word: field.pop(key) for key, word in _BOUNDS.items() if key in field}
            limits = " and ".join(f"{word} {bound:g}" for word, bound in bounds.items())
            field.update(type="string", format="number")
            field["description"] += f". A number {limits}".rstrip()
        if field.get("items", {}).get("format") == "binary":
            field.pop("minItems", None)  # its Go client would not compile
        elif field.get("type") == "array":
            content.setdefault("encoding", {})[name] = {"style": "form", "explode": True}
    for example in schema.get("examples", []):
        example.update({name: str(value) for name, value in example.items() if isinstance(value, int | float)})


def for_people(document: Json) -> Json:
    """A copy for /docs, which would otherwise make up a value for each field of a form."""
    copy = deepcopy(document)
    for operations in copy["paths"].values():
        for operation in operations.values():
            form = operation.get("requestBody", {}).get("content", {}).get(_FORM)
            if form is not None:
                schema = copy["components"]["schemas"][form["schema"]["$ref"].removeprefix(SCHEMAS)]
                schema.pop("examples", None)
                for field in schema["properties"].values():
                    field["examples"] = [[] if field.get("type") == "array" else ""]
    return copy


def polish(app: FastAPI) -> Json:
    document = FastAPI.openapi(app)
    components = document["components"]
    if "responses" in components:  # FastAPI keeps the document, so it has been through here
        return document
    schemas = components["schemas"]
    for name in ("HTTPValidationError", "ValidationError"):
        schemas.pop(name, None)
    schemas |= {model.__name__: model.model_json_schema() for model in (Problem, TransformRequest)}
    components["schemas"] = dict(sorted(schemas.items()))
    components["responses"] = {error.name: _error(status) for status, error in ERRORS.items()}
    key = {"type": "http", "scheme": "bearer", "description": "UPCROSS_API_KEY or UPCROSS_READ_KEY, if set"}
    components["securitySchemes"] = {"key": key}
    document["security"] = [{"key": []}, {}]

    for schema in schemas.values():
        for name, field in schema.get("properties", {}).items():
            _simplify(field, optional=name not in schema.get("required", []))
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            _add_errors(path, method, operation)
            for parameter in operation.get("parameters", []):
                _simplify(parameter["schema"], optional=True)
                if reference := parameter["schema"].get("$ref"):
                    parameter.setdefault("description", schemas[reference.removeprefix(SCHEMAS)]["description"])
                if parameter["name"] == "format" and path.endswith(FILE):
                    parameter["required"] = True
            for media_type, content in operation.get("requestBody", {}).get("content", {}).items():
                _simplify(content["schema"], optional=True)
                if media_type == _FORM:
                    _as_form(content, schemas[content["schema"]["$ref"].removeprefix(SCHEMAS)])
    return document
