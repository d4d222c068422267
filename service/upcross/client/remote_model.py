"""One version of a model on a server."""

from collections.abc import Iterator, Sequence
from typing import Literal, Unpack

import numpy as np
import pyarrow as pa
from numpy.typing import ArrayLike

from upcross.arrays import Floats
from upcross.client import rows, waiting
from upcross.client.connection import Connection, Json, given
from upcross.client.parameters import of_body
from upcross.client.remote import Remote
from upcross.errors import InputError
from upcross.options import BodyOptions

_TRANSFORM_ROWS = 20_000  # in one request: well within the server's limits at any dimension


class RemoteModel(Remote):
    """It comes from `Client.model` or `Client.train`, and stays on its version when `latest` or an alias moves.

    Rows come as Arrow, with the seed, the sea and the warnings in the schema's metadata. Design values come as
    the API's JSON: read their `warnings`. Every question takes `BodyOptions`: with `height` or `member`, an event
    is a slam on that body.
    """

    def __init__(self, connection: Connection, description: Json) -> None:
        self.name: str = description["model"]
        self.version: int = description["version"]
        path = f"/v1/models/{self.name}/versions/{self.version}"
        super().__init__(connection, description, path=path, title=f"Version {self.version} of {self.name!r}")

    def __repr__(self) -> str:
        return f"<RemoteModel {self.name!r}, version {self.version}, at {self._connection.url}>"

    def batches(
        self,
        n: int,
        *,
        seed: int | None = None,
        offset: int = 0,
        breaking_filter: bool = True,
        sampling: Literal["plain", "importance"] = "plain",
        trajectories: bool = True,
        points: int | None = None,
        eta: bool = False,
        **body: Unpack[BodyOptions],
    ) -> Iterator[pa.RecordBatch]:
        """Rows `offset` to `offset + n` of the seed's sequence, a few thousand at a time, in flat memory.

        A stream that is cut is resumed. The iterator gives every row once and in order, or raises.
        """
        params = {"breaking_filter": breaking_filter, "sampling": sampling}
        return self._batches(
            n, body, params, seed=seed, offset=offset, trajectories=trajectories, points=points, eta=eta
        )

    def quantiles(
        self,
        p: float | Sequence[float],
        *,
        confidence: float = 0.9,
        breaking_filter: bool = True,
        **body: Unpack[BodyOptions],
    ) -> Json:
        """The value of each response that one event exceeds with probability `p`."""
        return self._get(
            "/quantiles", body, p=np.ravel(p).tolist(), confidence=confidence, breaking_filter=breaking_filter
        )

    def exceedance(
        self,
        response: str,
        level: float | None = None,
        *,
        breaking_filter: bool = True,
        threshold: float | None = None,
        **body: Unpack[BodyOptions],
    ) -> Json:
        """The probability that one event's `response` exceeds `threshold`, and the mean time between such events.

        `level` is the first name of `threshold`.
        """
        return self._get(
            "/exceedance", body, response=response, breaking_filter=breaking_filter, level=level, threshold=threshold
        )

    def storm_maximum(
        self,
        hours: float = 3.0,
        quantile: float = 0.9,
        *,
        confidence: float = 0.9,
        breaking_filter: bool = True,
        **body: Unpack[BodyOptions],
    ) -> Json:
        """That quantile of each response's largest value in a storm, and the chance that it hits the body at all."""
        return self._get(
            "/storm-maximum",
            body,
            hours=hours,
            quantile=quantile,
            confidence=confidence,
            breaking_filter=breaking_filter,
        )

    def design_waves(
        self, response: str, p: float, n: int, *, seed: int = 0, points: int | None = None, **body: Unpack[BodyOptions]
    ) -> pa.Table:
        """`n` waves, with `eta`, whose `response` is at exceedance probability `p`. The most typical is first."""
        return self._design_waves(body, response=response, p=p, n=n, seed=seed, points=points)

    def transform(
        self, z: ArrayLike, *, points: int | None = None, eta: bool = False, **body: Unpack[BodyOptions]
    ) -> pa.Table:
        """Map rows of standard-normal numbers to waves, in order. The `valid` rows have the sampler's law."""
        z_rows = _table_of_numbers(z)
        parts = []
        for first in range(0, len(z_rows), _TRANSFORM_ROWS):
            content = _as_arrow(z_rows[first : first + _TRANSFORM_ROWS])
            request: Json = {"content": content, "headers": {"Content-Type": "application/octet-stream"}}
            params = given({"points": points, "eta": eta}) | of_body(body)
            parts.append(rows.fetch(self._connection, "POST", f"{self._path}/transform", params, **request))
        table = pa.concat_tables(parts)
        table = table.set_column(table.column_names.index("index"), table.field("index"), [np.arange(len(table))])
        return table.replace_schema_metadata(table.schema.metadata | {b"rows": str(len(table))})

    def bootstrap(
        self, replicates: int = 400, *, block_length: int = 1, seed: int = 0, progress: waiting.Progress | None = None
    ) -> Json:
        """Refit on resamples of the events, and wait. From then on, design values come with intervals."""
        options = {"replicates": replicates, "block_length": block_length, "seed": seed}
        job = self._connection.call("POST", f"{self._path}/bootstrap", options)
        waiting.wait(self._connection, job["id"], progress)
        return self._get("/bootstrap", {})

    def to_bytes(self) -> bytes:
        """The artifact, for `upcross.Model.from_bytes` or `Client.import_model`."""
        return self._connection.send("GET", f"{self._path}/artifact").content


def _table_of_numbers(z: ArrayLike) -> Floats:
    remedy = "Give one row or more, each as long as the version's `transform.dimension`."
    try:
        z_rows = np.ascontiguousarray(z, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"z is not a table of numbers. {remedy}") from error
    if z_rows.ndim != 2 or not z_rows.size:
        raise InputError(f"z has shape {z_rows.shape}. {remedy}")
    if not (finite := np.isfinite(z_rows).all(axis=1)).all():
        raise InputError(f"Row {finite.argmin()} of z is not finite. Replace it.")
    return z_rows


def _as_arrow(z_rows: Floats) -> bytes:
    table = pa.table({"z": pa.FixedSizeListArray.from_arrays(z_rows.ravel(), z_rows.shape[1])})
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)
    return bytes(sink.getvalue())
