"""One row of the transform, as UM-Bridge's lists of numbers."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from upcross.api.schemas.common import refuse_unknown
from upcross.api.service import Service
from upcross.errors import InputError
from upcross.loads.body import Body
from upcross.loads.rows import present_on
from upcross.options import BodyOptions
from upcross.waves.responses import responses_of
from upcross.waves.variables import CURVES, POINTS
from upcross_store.records import VersionRecord

_OPTIONS = [*BodyOptions.__annotations__, "trajectories"]


@dataclass(frozen=True)
class Config:
    body: Body | None
    trajectories: bool

    @classmethod
    def of(cls, given: object, version: VersionRecord) -> Self:
        """R writes an empty list for no options, and a list of one for a single value."""
        if given is None or given == []:
            given = {}
        if not isinstance(given, dict):
            raise InputError(f"`config` is not a JSON object. Give one, of any of {', '.join(_OPTIONS)}.")
        refuse_unknown(given, _OPTIONS)
        options = {name: _unwrapped(value) for name, value in given.items()}
        trajectories = options.pop("trajectories", False)
        if trajectories not in (True, False):
            raise InputError("`trajectories` is neither true nor false. Give one of the two.")
        return cls(Body.of(version.details["level"], **options), bool(trajectories))

    @property
    def curves(self) -> list[str]:
        return [*CURVES, "f"] if self.body is not None and self.body.has_force else list(CURVES)

    @property
    def output_sizes(self) -> list[int]:
        sizes = [1, len(responses_of(self.body))]
        return [*sizes, 1, *(POINTS for _ in self.curves)] if self.trajectories else sizes


def evaluate(service: Service, version: VersionRecord, given: object, config: Config) -> list[list[float]]:
    """`[valid]` and the responses, and with `trajectories` also `[t_we]` and each curve."""
    z = _checked(given, version.details["transform"]["dimension"])
    model = service.model(version)
    row = model.bodies.all_waves(config.body).transform(z)
    service.metrics.rows.inc()
    output = [[float(row["valid"][0])], [float(row[name][0]) for name in responses_of(config.body)]]
    if config.trajectories:
        row = present_on(config.body, row, level=model.sea.level)
        output += [row["t_we"].tolist(), *(row[name][0].tolist() for name in config.curves)]
    return output


def _unwrapped(value: Any) -> Any:
    return value[0] if isinstance(value, list) and len(value) == 1 else value


def _checked(given: object, dimension: int) -> Any:
    row = given[0] if isinstance(given, list) and len(given) == 1 else None
    if not (isinstance(row, list) and len(row) == dimension and all(type(x) in (int, float) for x in row)):
        raise InputError(
            f"`input` must be a list of one list of {dimension} standard-normal numbers. It is not a batch: "
            "for many rows at once, use the version's `transform`."
        )
    return np.array([row], np.float64)
