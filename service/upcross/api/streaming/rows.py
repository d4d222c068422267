"""The rows of each route that streams: what it computes, and what their metadata says."""

import secrets
from collections.abc import Callable
from dataclasses import asdict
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
from upcross.arrays import Columns, Ints
from upcross.design.source import WaveSource
from upcross.loads.body import Body
from upcross.loads.rows import present_on
from upcross.options import Sampling
from upcross.warnings import as_fields, bearing_on
from upcross_store.records import DatasetRecord, VersionRecord

EXACT_IN_JSON = 2**53


def _meta(version: VersionRecord, source: WaveSource, rows: int) -> dict[str, Any]:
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


def seed_of(query: SequenceQuery) -> int:
    return secrets.randbelow(EXACT_IN_JSON) if query.seed is None else query.seed


def sequence_rows(
    draw: Callable[[Ints, bool], Columns], query: SequenceQuery, body: Body | None, *, level: float
) -> Rows:
    """The part of a seed's sequence that a query asks for. `draw` takes indices, and whether to give curves."""
    curves = query if isinstance(query, CurvesQuery) else None

    def span(first: int, stop: int) -> Columns:
        columns = draw(np.arange(first, stop, dtype=np.int64), curves is not None)
        if curves is None:
            return columns
        return present_on(body, columns, points=curves.points, eta=curves.eta, level=level)

    return Rows(span, query.n, curves.points if curves else 0, query.offset)


def samples(
    service: Service, version: VersionRecord, query: ResponsesQuery | TrajectoriesQuery, accept: str | None
) -> Response:
    encoder = choose_encoder(query.format, accept)
    model = service.model(version)
    body = query.body(model.sea.level)
    source = model.bodies.source(body, breaking_filter=query.breaking_filter)
    seed = seed_of(query)
    importance = query.sampling == Sampling.importance
    rows = sequence_rows(
        lambda index, curves: source.rows(index, seed=seed, importance=importance, trajectories=curves, threads=1),
        query,
        body,
        level=model.sea.level,
    )
    meta = _meta(version, source, query.n) | {
        "seed": seed,
        "breaking_filter": query.breaking_filter,
        "sampling": query.sampling.value,
        "offset": query.offset,
    }
    return respond(service, rows, encoder(meta))


def design_waves(service: Service, version: VersionRecord, query: DesignWavesQuery, accept: str | None) -> Response:
    encoder = choose_encoder(query.format, accept)
    model = service.model(version)
    body = query.body(model.sea.level)
    response = query.response.value
    waves = model.design_waves(response, query.p, query.n, seed=query.seed, **query.body_options)
    quantiles = model.quantiles([query.p], **query.body_options)
    rows = computed_rows(waves, body, points=query.points, eta=query.eta, level=model.sea.level)
    meta = _meta(version, model.bodies.source(body, breaking_filter=True), rows.count) | {
        "seed": query.seed,
        "response": response,
        "p": query.p,
        "value": float(quantiles.values[response][0]),
        **as_fields(waves.warnings),
    }
    return respond(service, rows, encoder(meta))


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
