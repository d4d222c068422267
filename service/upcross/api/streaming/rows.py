"""The rows of each route that streams: what it computes, and what their metadata says."""

import secrets
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np
from fastapi import Response

from upcross.api.schemas.samples import (
    CurvesQuery,
    DesignWavesQuery,
    ResponsesQuery,
    SequenceQuery,
    TrajectoriesQuery,
    TransformQuery,
)
from upcross.api.service import Service
from upcross.api.streaming.formats import choose_encoder
from upcross.api.streaming.streams import Rows, respond
from upcross.api.streaming.transform_input import read_z
from upcross.arrays import Columns
from upcross.design.source import EventSource, sample_rows
from upcross.loads.body import Body
from upcross.loads.rows import present_on
from upcross.options import Sampling
from upcross.warnings import as_fields, bearing_on
from upcross_store.records import DatasetRecord, VersionRecord

EXACT_IN_JSON = 2**53
Meta = dict[str, Any]


def _meta(version: VersionRecord, source: EventSource, rows: int) -> Meta:
    """The sea is the version's, but for the rate of the source's rows."""
    sea = vars(source.sea) | {"level": version.details["level"]}
    facts = {"sampler_version": version.details["sampler_version"], **as_fields(bearing_on(source.warnings()))}
    body = source.body.options() if source.body else {}
    return {"model": version.model, "version": version.version, "rows": rows, **sea, **facts, **body}


def computed_rows(columns: Columns, body: Body | None, *, points: int, eta: bool, level: float) -> Rows:
    """Rows that are already computed."""

    def span(first: int, stop: int) -> Columns:
        part = {name: values[first:stop] for name, values in columns.items() if name != "eta"}
        return present_on(body, part, points=points, eta=eta, level=level)

    return Rows(span, len(columns["t_we"]), points)


def sequence_response(
    service: Service, source: EventSource, query: SequenceQuery, accept: str | None, *, importance: bool, meta: Meta
) -> Response:
    """The part of a seed's sequence that a query asks for. `meta` says what the source is."""
    encoder = choose_encoder(query.format, accept)
    seed = secrets.randbelow(EXACT_IN_JSON) if query.seed is None else query.seed
    points, eta = (query.points, query.eta) if isinstance(query, CurvesQuery) else (None, False)
    span = partial(sample_rows, source, seed=seed, importance=importance, threads=1, points=points, eta=eta)
    meta |= {"rows": query.n, "seed": seed, "offset": query.offset, **as_fields(bearing_on(source.warnings()))}
    return respond(service, Rows(span, query.n, points or 0, query.offset), encoder(meta))


def design_waves_response(
    service: Service, waves: Columns, source: EventSource, query: CurvesQuery, accept: str | None, *, meta: Meta
) -> Response:
    encoder = choose_encoder(query.format, accept)
    rows = computed_rows(waves, source.body, points=query.points, eta=query.eta, level=source.sea.level)
    return respond(service, rows, encoder(meta | {"rows": rows.count}))


def samples(
    service: Service, version: VersionRecord, query: ResponsesQuery | TrajectoriesQuery, accept: str | None
) -> Response:
    model = service.model(version)
    source = model.bodies.source(query.body(model.sea.level), breaking_filter=query.breaking_filter)
    meta = _meta(version, source, query.n) | {
        "breaking_filter": query.breaking_filter,
        "sampling": query.sampling.value,
    }
    return sequence_response(
        service, source, query, accept, importance=query.sampling == Sampling.importance, meta=meta
    )


def design_waves(service: Service, version: VersionRecord, query: DesignWavesQuery, accept: str | None) -> Response:
    model = service.model(version)
    source = model.bodies.source(query.body(model.sea.level), breaking_filter=True)
    response = query.response.value
    waves = model.design_waves(response, query.p, query.n, seed=query.seed, **query.body_options)
    (value,) = model.quantiles([query.p], **query.body_options).values[response]
    asked = {"seed": query.seed, "response": response, "p": query.p, "value": value}
    meta = _meta(version, source, query.n) | asked | as_fields(waves.warnings)
    return design_waves_response(service, waves, source, query, accept, meta=meta)


def transformed(
    service: Service, version: VersionRecord, content: bytes, query: TransformQuery, accept: str | None
) -> Response:
    encoder = choose_encoder(query.format, accept)
    model = service.model(version)
    body = query.body(model.sea.level)
    z = read_z(content, version.details["transform"]["dimension"])
    source = model.bodies.all_waves(body)

    def span(first: int, stop: int) -> Columns:
        columns = {"index": np.arange(first, stop, dtype=np.int64), **source.transform(z[first:stop])}
        return present_on(body, columns, points=query.points, eta=query.eta, level=model.sea.level)

    return respond(service, Rows(span, len(z), query.points), encoder(_meta(version, source, len(z))))


def events(service: Service, dataset: DatasetRecord, query: CurvesQuery, accept: str | None) -> Response:
    encoder = choose_encoder(query.format, accept)
    data = service.events(dataset)
    meta = {"dataset_id": dataset.id, "rows": len(data), **asdict(data.sea), **as_fields(data.warnings)}
    rows = computed_rows(data.columns(), None, points=query.points, eta=query.eta, level=data.sea.level)
    return respond(service, rows, encoder(meta, data.metadata()))
