"""A site's answers and rows, joined with what the registry knows of it."""

from dataclasses import asdict
from typing import Any

from fastapi import Response

from upcross.api.schemas.sites import (
    AnnualExceedance,
    AnnualExceedanceQuery,
    ReturnValues,
    ReturnValuesQuery,
    SiteDesignWavesQuery,
    SiteResponsesQuery,
    SiteTrajectoriesQuery,
)
from upcross.api.service import Service
from upcross.api.streaming.rows import design_waves_response, sequence_response
from upcross.loads.body import Body
from upcross.site.site import Site
from upcross.warnings import as_fields
from upcross_store.records import SiteRecord


def _about(record: SiteRecord, body: Body) -> dict[str, Any]:
    details = record.details
    facts = {name: details[name] for name in ("depth", "hs_scale", "tz_scale")}
    return {"site": record.name, "models": [model["name"] for model in details["models"]], **facts, **body.options()}


def return_values(service: Service, record: SiteRecord, query: ReturnValuesQuery) -> ReturnValues:
    found = service.site(record).return_values(query.years, confidence=query.confidence, **query.body_options)
    return ReturnValues(**_about(record, Site.body_of(query.body_options)) | asdict(found))


def exceedance(service: Service, record: SiteRecord, query: AnnualExceedanceQuery) -> AnnualExceedance:
    site = service.site(record)
    found = site.exceedance(query.response.value, query.threshold, confidence=query.confidence, **query.body_options)
    return AnnualExceedance(**_about(record, Site.body_of(query.body_options)) | asdict(found))


def samples(
    service: Service, record: SiteRecord, query: SiteResponsesQuery | SiteTrajectoriesQuery, accept: str | None
) -> Response:
    body = Site.body_of(query.body_options)
    source = service.site(record).source(body)
    source.require_reached()
    meta = _about_rows(record, body, slam_rate=source.proposal.slam_rate)
    return sequence_response(service, source, query, accept, importance=True, meta=meta)


def design_waves(service: Service, record: SiteRecord, query: SiteDesignWavesQuery, accept: str | None) -> Response:
    site = service.site(record)
    body = Site.body_of(query.body_options)
    response = query.response.value
    waves = site.design_waves(response, query.years, query.n, seed=query.seed, **query.body_options)
    long_term = site.long_term(body)
    value, _ = long_term.design_value(response, query.years)
    asked = {"seed": query.seed, "response": response, "years": query.years, "value": value}
    meta = _about_rows(record, body, slam_rate=long_term.slam_rate) | asked | as_fields(waves.warnings)
    return design_waves_response(service, waves, long_term.source, query, accept, meta=meta)


def _about_rows(record: SiteRecord, body: Body, *, slam_rate: float) -> dict[str, Any]:
    facts = {"slam_rate": slam_rate, "sampler_version": record.details["sampler_version"], "sha256": record.sha256}
    return _about(record, body) | facts
