"""Arguments as the query parameters that versions and sites share. The server checks their values."""

import numpy as np

from upcross.client.connection import Json, given
from upcross.errors import InputError
from upcross.options import BodyOptions


def of_body(body: BodyOptions) -> Json:
    for name in body:
        if name not in BodyOptions.__annotations__:
            known = ", ".join(BodyOptions.__annotations__)
            raise TypeError(f"{name!r} is not an argument here. Those of a body are {known}.")
    params = given(dict(body))
    if "coefficient" in params:
        params["coefficient"] = np.ravel(params["coefficient"]).tolist()
    return params


def of_sequence(
    n: int, *, seed: int | None, offset: int, trajectories: bool, points: int | None, eta: bool
) -> tuple[str, Json]:
    """The route that gives those rows, and its parameters."""
    if not trajectories and (points is not None or eta):
        raise InputError("`points` and `eta` apply to curves. Leave them out, or ask for trajectories.")
    params = given({"n": _whole(n), "seed": seed, "offset": _whole(offset), "points": points, "eta": eta or None})
    return "trajectories" if trajectories else "responses", params


def _whole(count: float) -> float:
    """1e5 as an integer. The server refuses any other float."""
    return int(count) if isinstance(count, float) and count.is_integer() else count
