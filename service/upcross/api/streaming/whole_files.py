"""Formats that cannot be streamed. Each file is written to the temporary folder, and then sent."""

import math
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass
from itertools import chain
from tempfile import TemporaryFile
from typing import Any, BinaryIO, ClassVar, cast

import pyarrow as pa
from anyio import to_thread
from starlette.types import Send

from upcross.api.limits import MAX_FILE_BYTES
from upcross.api.service import Service
from upcross.api.settings import MB
from upcross.api.streaming.encoders import Encoding
from upcross.api.streaming.streams import WRITE_BYTES, Stream
from upcross.arrays import Columns
from upcross.arrow import gather
from upcross.errors import InputError
from upcross.events.columns import to_record_batch
from upcross.io.exports import units_of, write_mat, write_netcdf, write_parquet

Batches = Iterator[pa.RecordBatch]


@dataclass(frozen=True)
class WholeFile(Encoding):
    bytes_per_point = 12
    write_arrays: ClassVar[Callable[..., None]]

    def write(self, schema: pa.Schema, batches: Batches, file: BinaryIO) -> None:
        type(self).write_arrays(gather(batches, self.meta["rows"]), file, meta=self.meta, units=units_of(schema))


class Parquet(WholeFile):
    media_type = "application/vnd.apache.parquet"

    def write(self, schema: pa.Schema, batches: Batches, file: BinaryIO) -> None:
        write_parquet(schema, batches, file)


class Mat(WholeFile):
    media_type = "application/x-matlab-data"
    write_arrays = write_mat


class Netcdf(WholeFile):
    media_type = "application/x-netcdf"
    write_arrays = write_netcdf


def megabytes_of(one_row: Columns, count: int) -> int:
    """Of a file of so many such rows. Raises `InputError` if that is more than one may hold."""
    row_bytes = sum(values.nbytes for values in one_row.values())
    most = MAX_FILE_BYTES // row_bytes
    if count > most:
        raise InputError(
            f"A file holds at most {MAX_FILE_BYTES // MB} MB of numbers, which is {most:,} such rows. Ask for several "
            "files with one `seed` and successive values of `offset`, or for `format=arrow`, which has no limit."
        )
    return math.ceil(count * row_bytes / MB)


class FileStream(Stream):
    """Nothing is sent until the file is whole, so every error is answered as any other."""

    def __init__(
        self,
        service: Service,
        encoding: WholeFile,
        block: Callable[[int], Columns],
        *,
        edges: range,
        megabytes: int,
        headers: Mapping[str, Any],
    ) -> None:
        super().__init__(service, headers=headers, media_type=encoding.media_type)
        self._encoding = encoding
        self._block = block
        self._edges = edges
        self._megabytes = megabytes
        self._abandoned = threading.Event()

    async def send_all(self, send: Send) -> None:
        with self.service.exports.take(self._megabytes):
            await self._write_and_send(send)

    async def _write_and_send(self, send: Send) -> None:
        try:
            file = await to_thread.run_sync(self._written, limiter=self.service.files)
        finally:
            self._abandoned.set()
        with closing(file):
            self.headers["Content-Length"] = str(file.tell())
            file.seek(0)
            while piece := await to_thread.run_sync(file.read, WRITE_BYTES):
                await self.send_chunks(send, [piece])

    def _written(self) -> BinaryIO:
        """The file, at its end."""
        file = cast(BinaryIO, TemporaryFile(prefix="upcross-"))  # noqa: SIM115
        try:
            batches = self._batches()
            first = next(batches)
            self._encoding.write(first.schema, chain([first], batches), file)
            file.seek(0, 2)
            if self._abandoned.is_set():
                raise ConnectionAbortedError
        except BaseException:
            file.close()
            raise
        return file

    def _batches(self) -> Batches:
        metadata = self._encoding.text_metadata()
        threads = self.service.settings.threads
        for first in range(0, len(self._edges), threads):
            if self._abandoned.is_set():
                raise ConnectionAbortedError
            for columns in self.service.pool.map(self._block, self._edges[first : first + threads]):
                yield to_record_batch(columns, metadata)
