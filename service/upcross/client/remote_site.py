"""One site on a server."""

from collections.abc import Iterator, Sequence
from typing import Any, Unpack

import numpy as np
import pyarrow as pa

from upcross.client import rows
from upcross.client.connection import Connection, Json, given
from upcross.client.errors import ServerError
from upcross.client.parameters import of_body, of_sequence
from upcross.options import BodyOptions


class RemoteSite:
    """It comes from `Client.site` or `Client.build_site`.

    Rows come as Arrow, and design values as the API's JSON: read their `warnings`. Every question takes
    `BodyOptions`, and gives `crest`.
    """

    def __init__(self, connection: Connection, description: Json) -> None:
        self.name: str = description["name"]
        self._connection = connection
        self._sha256 = description["sha256"]
        self._path = f"/v1/sites/{self.name}"

    def __repr__(self) -> str:
        return f"<RemoteSite {self.name!r}, at {self._connection.url}>"

    def describe(self) -> Json:
        """The climate with its `return_hs`, the models, the scales, the choices and the warnings."""
        return self._connection.call("GET", self._path)

    def return_values(
        self, years: float | Sequence[float], *, confidence: float = 0.9, **body: Unpack[BodyOptions]
    ) -> Json:
        """The value of each response that is exceeded once in `years` on average, counting every wave."""
        params = {"years": np.ravel(years).tolist(), "confidence": confidence} | of_body(body)
        return self._connection.call("GET", f"{self._path}/return-values", params=params)

    def exceedance(
        self, response: str, threshold: float, *, confidence: float = 0.9, **body: Unpack[BodyOptions]
    ) -> Json:
        """How often in a year `response` exceeds `threshold`."""
        params = {"response": response, "threshold": threshold, "confidence": confidence} | of_body(body)
        return self._connection.call("GET", f"{self._path}/exceedance", params=params)

    def sample(self, n: int, **options: Any) -> pa.Table:
        """All the rows of `batches`, with the same options, as one table."""
        return pa.Table.from_batches(list(self.batches(n, **options)))

    def batches(
        self,
        n: int,
        *,
        seed: int | None = None,
        offset: int = 0,
        trajectories: bool = True,
        points: int | None = None,
        eta: bool = False,
        **body: Unpack[BodyOptions],
    ) -> Iterator[pa.RecordBatch]:
        """Rows `offset` to `offset + n` of the seed's sequence, with `hs`, `tz` and `weight`, in flat memory.

        The mean over all rows of `weight` times (the row fails) is the rate of failures a year. A stream that is
        cut is resumed.
        """
        route, params = of_sequence(n, seed=seed, offset=offset, trajectories=trajectories, points=points, eta=eta)
        return rows.resume(self._connection, f"{self._path}/{route}", params | of_body(body), self._require_same_site)

    def design_waves(
        self,
        response: str,
        years: float,
        n: int,
        *,
        seed: int = 0,
        points: int | None = None,
        **body: Unpack[BodyOptions],
    ) -> pa.Table:
        """`n` waves, with `eta`, `hs` and `tz`, whose `response` is its return value. The most typical is first."""
        params = given({"response": response, "years": years, "n": n, "seed": seed, "points": points}) | of_body(body)
        return rows.fetch(self._connection, "GET", f"{self._path}/design-waves", params)

    def report(self, **body: Unpack[BodyOptions]) -> str:
        """The report, as one self-contained HTML document."""
        return self._connection.send("GET", f"{self._path}/report", params=of_body(body)).text

    def _require_same_site(self) -> None:
        """A site's name may be given again once it is deleted."""
        if self.describe()["sha256"] != self._sha256:
            raise ServerError(
                f"Site {self.name!r} at {self._connection.url} is no longer the one that this stream began with. "
                "Sample again from the start."
            )
