"""One site on a server."""

from collections.abc import Iterator, Sequence
from typing import Unpack

import numpy as np
import pyarrow as pa

from upcross.client.connection import Connection, Json
from upcross.client.remote import Remote
from upcross.options import BodyOptions


class RemoteSite(Remote):
    """It comes from `Client.site` or `Client.build_site`.

    Rows come as Arrow, and design values as the API's JSON: read their `warnings`. Every question takes
    `BodyOptions`, and gives `crest`.
    """

    def __init__(self, connection: Connection, description: Json) -> None:
        self.name: str = description["name"]
        super().__init__(connection, description, path=f"/v1/sites/{self.name}", title=f"Site {self.name!r}")

    def __repr__(self) -> str:
        return f"<RemoteSite {self.name!r}, at {self._connection.url}>"

    def return_values(
        self, years: float | Sequence[float], *, confidence: float = 0.9, **body: Unpack[BodyOptions]
    ) -> Json:
        """The value of each response that is exceeded once in `years` on average, counting every wave."""
        return self._get("/return-values", body, years=np.ravel(years).tolist(), confidence=confidence)

    def exceedance(
        self, response: str, threshold: float, *, confidence: float = 0.9, **body: Unpack[BodyOptions]
    ) -> Json:
        """How often in a year `response` exceeds `threshold`."""
        return self._get("/exceedance", body, response=response, threshold=threshold, confidence=confidence)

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
        return self._batches(n, body, {}, seed=seed, offset=offset, trajectories=trajectories, points=points, eta=eta)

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
        return self._design_waves(body, response=response, years=years, n=n, seed=seed, points=points)
