"""Design values."""

from typing import Annotated

from fastapi import Query

from upcross.api import design_values, openapi
from upcross.api.routing import VERSION, make_router
from upcross.api.schemas.common import ModelName, VersionName
from upcross.api.schemas.estimates import (
    BootstrapSummary,
    Exceedance,
    ExceedanceQuery,
    Quantiles,
    QuantilesQuery,
    StormMaximum,
    StormQuery,
)
from upcross.api.service import CurrentService

router = make_router("estimates")


@router.get(f"{VERSION}/quantiles", responses=openapi.errors(409))
def get_quantiles(
    service: CurrentService, name: ModelName, version: VersionName, query: Annotated[QuantilesQuery, Query()]
) -> Quantiles:
    """The responses that one event exceeds with each probability. A version always gives the same values."""
    return design_values.quantiles(service, service.store.versions.get(name, version), query)


@router.get(f"{VERSION}/exceedance", responses=openapi.errors(409))
def get_exceedance(
    service: CurrentService, name: ModelName, version: VersionName, query: Annotated[ExceedanceQuery, Query()]
) -> Exceedance:
    """The probability that one event exceeds a level, and the mean time between such events."""
    return design_values.exceedance(service, service.store.versions.get(name, version), query)


@router.get(f"{VERSION}/storm-maximum", responses=openapi.errors(409))
def get_storm_maximum(
    service: CurrentService, name: ModelName, version: VersionName, query: Annotated[StormQuery, Query()]
) -> StormMaximum:
    """A quantile of the largest response in a storm."""
    return design_values.storm_maximum(service, service.store.versions.get(name, version), query)


@router.get(f"{VERSION}/bootstrap")
def get_bootstrap(service: CurrentService, name: ModelName, version: VersionName) -> BootstrapSummary:
    """The results of the version's newest bootstrap that succeeded."""
    return design_values.bootstrap_summary(service, service.store.versions.get(name, version))
