"""Rows of slams as callers receive them."""

from collections.abc import Iterable, Mapping

import numpy as np

from upcross.arrays import Array, Columns, Mask
from upcross.loads.body import Body
from upcross.loads.cutting import cut
from upcross.warnings import CodedWarning, bearing_on, gravest_first
from upcross.waves.columns import elevation, present
from upcross.waves.responses import RESPONSES, Response, Waves, evaluate
from upcross.waves.sea import Sea
from upcross.waves.variables import CURVES, POINTS


class Rows(dict[str, Array]):
    """Rows of waves by column name, with the `warnings` that bear on them and their `warning_details`."""

    def __init__(self, columns: Columns, warnings: Iterable[CodedWarning] = ()) -> None:
        super().__init__(columns)
        self.warnings = gravest_first(bearing_on(warnings))

    @property
    def warning_details(self) -> list[dict[str, str]]:
        return [warning.details for warning in self.warnings]


def slam_columns(slams: Waves, responses: Mapping[str, Response], *, trajectories: bool) -> Columns:
    curves = {name: getattr(slams, name) for name in CURVES if trajectories}
    return {"t_we": slams.t_we, **evaluate(responses, slams), **curves}


def on_body(entries: Columns, valid: Mask, *, sea: Sea, body: Body, responses: Mapping[str, Response]) -> Columns:
    """A row for each entry, a `hit` or not. A valid one that misses keeps its crest, and all else is 0."""
    waves = Waves.of(entries, sea)
    with np.errstate(all="ignore"):  # a row that is not valid may hold anything
        crests = np.where(valid, RESPONSES["crest"].evaluate(waves), 0.0)
    hit = valid & (crests > body.height)
    rows: Columns = {"hit": hit}
    for name, values in slam_columns(cut(waves, hit, body), responses, trajectories=True).items():
        rows[name] = crests if name == "crest" else np.zeros((len(hit), *values.shape[1:]), values.dtype)
        rows[name][hit] = values
    return rows


def present_on(
    body: Body | None, columns: Columns, *, points: int = POINTS, eta: bool = False, level: float
) -> Columns:
    """`present` for rows of a model at `level`, with or without a body. Its member's force is the curve `f`.

    The force is worked out at each of the `points`, since it is far from linear between those of the wave.
    """
    if body is None:
        return present(columns, points=points, eta=eta, level=level)
    shown = present({name: values for name, values in columns.items() if name != "f"}, points=points)
    if body.has_force:
        shown = shown | {"f": body.force_history(columns["u_n"], columns["t_we"], points=points)}
    if eta:
        surface = elevation(columns, body.height)
        if "hit" in columns:
            surface[~columns["hit"]] = columns["crest"][~columns["hit"], None]
        shown = shown | present({"eta": surface}, points=points)
    return shown
