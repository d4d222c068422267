"""A model's estimates, joined with what the registry knows: the version's warnings, and its bootstrap."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from upcross.api.schemas.estimates import (
    BootstrapSummary,
    Exceedance,
    ExceedanceQuery,
    Quantiles,
    QuantilesQuery,
    StormMaximum,
    StormQuery,
)
from upcross.api.service import Service
from upcross_store.errors import NotFoundError
from upcross_store.records import VersionRecord

FILTERED_ONLY = "The bootstrap was made with the breaking filter on, so it gives no intervals with the filter off."


def _of_version(version: VersionRecord, *warnings: str) -> dict[str, Any]:
    # Whoever asks only for a number must still learn why the model may be wrong.
    every = dict.fromkeys([*warnings, *version.details["warnings"]])
    return {"model": version.model, "version": version.version, "warnings": list(every)}


def _intervals(
    service: Service, version: VersionRecord, p: Sequence[float], query: QuantilesQuery | StormQuery
) -> tuple[dict[str, Any] | None, list[str]]:
    result = service.bootstrap(version)
    if result is None:
        return None, []
    if not query.breaking_filter and version.details["breaking_limit"] is not None:
        return None, [FILTERED_ONLY]
    return result.bootstrap.intervals(p, query.confidence), result.warnings(query.confidence)


def quantiles(service: Service, version: VersionRecord, query: QuantilesQuery) -> Quantiles:
    found = service.model(version).quantiles(query.p, breaking_filter=query.breaking_filter)
    intervals, warnings = _intervals(service, version, query.p, query)
    facts = _of_version(version, *found.warnings, *warnings) | {"intervals": intervals}
    return Quantiles.model_validate(vars(query) | asdict(found) | facts)


def exceedance(service: Service, version: VersionRecord, query: ExceedanceQuery) -> Exceedance:
    model = service.model(version)
    found = model.exceedance(query.response.value, query.level, breaking_filter=query.breaking_filter)
    return Exceedance.model_validate(vars(query) | asdict(found) | _of_version(version, *found.warnings))


def storm_maximum(service: Service, version: VersionRecord, query: StormQuery) -> StormMaximum:
    found = service.model(version).storm_maximum(query.hours, query.quantile, breaking_filter=query.breaking_filter)
    series, warnings = _intervals(service, version, [found.p], query)
    intervals = None
    if series is not None:
        intervals = {name: {end: at_p for end, (at_p,) in ends.items()} for name, ends in series.items()}
    facts = _of_version(version, *found.warnings, *warnings) | {"intervals": intervals}
    return StormMaximum.model_validate(vars(query) | asdict(found) | facts)


def bootstrap_summary(service: Service, version: VersionRecord) -> BootstrapSummary:
    result = service.bootstrap(version)
    if result is None:
        raise NotFoundError(
            f"No bootstrap of version {version.version} of {version.model!r} has succeeded yet. "
            "POST to this path to start one, and wait for its job."
        )
    options = result.job.options
    n_events = version.details["n_events"]
    failed = len(result.errors)
    facts = {"job_id": result.job.id, "replicates": options["replicates"] - failed, "failed": failed}
    facts |= {"p": 1 / n_events, "responses": result.bootstrap.summary(n_events)}
    return BootstrapSummary.model_validate(options | facts | _of_version(version, *result.warnings()))
