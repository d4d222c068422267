"""The rows of each route that streams: what it computes, and what their metadata says."""

import secrets
from dataclasses import asdict
from typing import Any

import numpy as np
from fastapi import Response

from upcross.api.schemas.samples import CurvesQuery, DesignWavesQuery, ResponsesQuery, TrajectoriesQuery
from upcross.api.service import Service
from upcross.api.streaming.encoders import choose_encoder
from upcross.api.streaming.streams import Rows, respond
from upcross.api.streaming.transform_input import read_z
from upcross.arrays import Columns
from upcross.model.model import Model
from upcross.model.outdated import current_warnings
from upcross.waves.columns import present
from upcross_store.records import DatasetRecord, VersionRecord

EXACT_IN_JSON = 2**53


def _meta(version: VersionRecord, model: Model, rows: int) -> dict[str, Any]:
    facts = {"sampler_version": version.details["sampler_version"], "warnings": current_warnings(version.details)}
    return {"model": version.model, "version": version.version, "rows": rows, **asdict(model.sea), **facts}


def _table(columns: Columns, *, points: int, eta: bool, level: float) -> Rows:
    """Rows that are already computed."""

    def span(first: int, stop: int) -> Columns:
        part = {name: values[first:stop] for name, values in columns.items() if name != "eta"}
        return present(part, points=points, eta=eta, level=level)

    return Rows(span, len(columns["t_we"]), points)


def samples(service: Service, version: VersionRecord, query: ResponsesQuery, accept: str | None) -> Response:
    encoder = choose_encoder(query.format, accept)
    model = service.model(version)
    curves = query if isinstance(query, TrajectoriesQuery) else None
    seed = secrets.randbelow(EXACT_IN_JSON) if query.seed is None else query.seed
    draw: dict[str, Any] = {
        "seed": seed,
        "breaking_filter": query.breaking_filter,
        "sampling": query.sampling.value,
    }

    def span(first: int, stop: int) -> Columns:
        columns = model.sample(stop - first, offset=first, trajectories=bool(curves), threads=1, **draw)
        return present(columns, points=curves.points, eta=curves.eta, level=model.sea.level) if curves else columns

    rows = Rows(span, query.n, curves.points if curves else 0, query.offset)
    return respond(service, rows, encoder(_meta(version, model, query.n) | draw | {"offset": query.offset}))


def design_waves(service: Service, version: VersionRecord, query: DesignWavesQuery, accept: str | None) -> Response:
    encoder = choose_encoder(query.format, accept)
    model = service.model(version)
    response = query.response.value
    quantiles = model.quantiles([query.p])
    waves = model.design_waves(response, query.p, query.n, seed=query.seed)
    rows = _table(waves, points=query.points, eta=query.eta, level=model.sea.level)
    meta = _meta(version, model, rows.count) | {"seed": query.seed, "response": response, "p": query.p}
    meta |= {
        "value": float(quantiles.values[response][0]),
        "warnings": quantiles.warnings,
    }
    return respond(service, rows, encoder(meta))


def transformed(
    service: Service, version: VersionRecord, body: bytes, query: CurvesQuery, accept: str | None
) -> Response:
    encoder = choose_encoder(query.format, accept)
    model = service.model(version)
    z = read_z(body, version.details["transform"]["dimension"])

    def span(first: int, stop: int) -> Columns:
        columns = {"index": np.arange(first, stop, dtype=np.int64), **model.transform(z[first:stop])}
        return present(columns, points=query.points, eta=query.eta, level=model.sea.level)

    return respond(service, Rows(span, len(z), query.points), encoder(_meta(version, model, len(z))))


def events(service: Service, dataset: DatasetRecord, query: CurvesQuery, accept: str | None) -> Response:
    encoder = choose_encoder(query.format, accept)
    data = service.events(dataset)
    meta = {"dataset_id": dataset.id, "rows": len(data), **asdict(data.sea), "warnings": data.warnings}
    rows = _table(data.columns(), points=query.points, eta=query.eta, level=data.sea.level)
    return respond(service, rows, encoder(meta, data.metadata()))
