"""A site's warnings as this release gives them, whichever release built it."""

from collections.abc import Iterable, Mapping
from typing import Any

from upcross.loads import simulated_waves
from upcross.warnings import CodedWarning, Warnings, from_fields, gravest_first

_UNDERSTATED = "were 6 to 13% below those of the OceanWave3D solver"  # what upcross 1.1 stored of second order


def current_warnings(described: Mapping[str, Any]) -> Warnings:
    """From what `Site.describe` gave in this release or an earlier one."""
    return with_cost_of_theory(from_fields(described), [model.get("theory") for model in described["models"]])


def with_cost_of_theory(stored: Iterable[CodedWarning], theories: Iterable[str | None]) -> Warnings:
    """`theories` are those of the site's models."""
    kept = (warning for warning in stored if _UNDERSTATED not in warning)
    return gravest_first([*simulated_waves.warnings_of(theories), *kept])
