"""What a version and a site on a server have in common."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, Unpack

import pyarrow as pa

from upcross.client import rows
from upcross.client.connection import Connection, Json, given
from upcross.client.errors import ServerError
from upcross.client.parameters import of_body, of_sequence
from upcross.options import BodyOptions


class Remote(ABC):
    def __init__(self, connection: Connection, description: Json, *, path: str, title: str) -> None:
        self._connection = connection
        self._sha256 = description["sha256"]
        self._path = path
        self._title = title

    def describe(self) -> Json:
        """All that the server says of it, with its `warnings`."""
        return self._get("", {})

    @abstractmethod
    def batches(self, n: int) -> Iterator[pa.RecordBatch]: ...

    def sample(self, n: int, **options: Any) -> pa.Table:
        """All the rows of `batches`, with the same options, as one table."""
        return pa.Table.from_batches(list(self.batches(n, **options)))

    def report(self, **body: Unpack[BodyOptions]) -> str:
        """The report, as one self-contained HTML document. Given a body, it opens with its loads."""
        return self._connection.send("GET", f"{self._path}/report", params=of_body(body)).text

    def _get(self, route: str, body: BodyOptions, **params: Any) -> Json:
        return self._connection.call("GET", self._path + route, params=given(params) | of_body(body))

    def _design_waves(self, body: BodyOptions, **params: Any) -> pa.Table:
        return rows.fetch(self._connection, "GET", f"{self._path}/design-waves", given(params) | of_body(body))

    def _batches(self, n: int, body: BodyOptions, params: Json, **sequence: Any) -> Iterator[pa.RecordBatch]:
        route, of_rows = of_sequence(n, **sequence)
        return rows.resume(
            self._connection, f"{self._path}/{route}", of_rows | params | of_body(body), self._require_same
        )

    def _require_same(self) -> None:
        """A name may be given again, as on a server that comes back on another database."""
        if self.describe()["sha256"] != self._sha256:
            raise ServerError(
                f"{self._title} at {self._connection.url} is no longer the one that this stream began with. "
                "Check which database the server uses, and sample again from the start."
            )
