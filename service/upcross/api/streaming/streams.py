"""Sending rows as they are computed, or as a whole file."""

import asyncio
import logging
import threading
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass
from itertools import chain, islice
from tempfile import TemporaryFile
from typing import Any, BinaryIO, ClassVar, cast

import pyarrow as pa
from anyio import to_thread
from starlette.requests import ClientDisconnect
from starlette.responses import Response, StreamingResponse
from starlette.types import Receive, Scope, Send

from upcross.api.limits import MAX_FILE_BYTES
from upcross.api.service import Service
from upcross.api.settings import MB
from upcross.api.streaming.encoders import Chunks, Encoder, Encoding
from upcross.arrays import Columns
from upcross.arrow import gather
from upcross.errors import InputError
from upcross.events.columns import to_record_batch
from upcross.io.exports import units_of, write_mat, write_netcdf, write_parquet

# An answer that is sent in pieces, under the limit on streams, for as long as its caller reads.


log = logging.getLogger("upcross.api.streaming.streams")

WRITE_BYTES = 1 << 18


async def disconnection(receive: Receive) -> None:
    """Return once the caller has gone."""
    while (await receive())["type"] != "http.disconnect":
        pass


class Stream(StreamingResponse, ABC):
    """An error before the first piece is answered as any other. A later one aborts the connection."""

    def __init__(self, service: Service, *, headers: Mapping[str, str], media_type: str) -> None:
        super().__init__((), headers=headers, media_type=media_type)
        self.service = service
        self._begun = False

    @abstractmethod
    async def send_all(self, send: Send) -> None:
        """Through `send_chunks`."""

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        cut = self.service.metrics.cut
        with self.service.streams.take():
            sending = asyncio.create_task(self._send_to_the_end(send))
            leaving = asyncio.create_task(disconnection(receive))
            try:
                done, _ = await asyncio.wait([sending, leaving], return_when=asyncio.FIRST_COMPLETED)
            finally:
                sending.cancel()
                leaving.cancel()
            if sending not in done:
                cut.labels("disconnect").inc()
                raise ClientDisconnect
            try:
                sending.result()
            except TimeoutError:
                cut.labels("stall").inc()
                log.warning("stream dropped, since its reader had stopped reading")
            except Exception:
                if not self._begun:
                    raise
                cut.labels("error").inc()
                log.exception("stream aborted")

    async def _send_to_the_end(self, send: Send) -> None:
        await self.send_all(send)
        await self._send_body(send, b"", more=False)

    async def send_chunks(self, send: Send, chunks: Chunks) -> None:
        if not self._begun:
            self._begun = True
            await send({"type": "http.response.start", "status": 200, "headers": self.raw_headers})
        for chunk in chunks:
            for start in range(0, len(chunk), WRITE_BYTES):
                await self._send_body(send, memoryview(chunk)[start : start + WRITE_BYTES], more=True)
                await asyncio.sleep(0)  # a fast reader never makes `send` wait, and other requests need the loop

    async def _send_body(self, send: Send, body: bytes | memoryview, *, more: bool) -> None:
        async with asyncio.timeout(self.service.settings.stall_seconds):
            await send({"type": "http.response.body", "body": body, "more_body": more})


# Formats that cannot be streamed. Each file is written to the temporary folder, and then sent.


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


def require_room(one_row: Columns, count: int) -> None:
    most = MAX_FILE_BYTES // sum(values.nbytes for values in one_row.values())
    if count > most:
        raise InputError(
            f"A file holds at most {MAX_FILE_BYTES // MB} MB of numbers, which is {most:,} such rows. Ask for several "
            "files with one `seed` and successive values of `offset`, or for `format=arrow`, which has no limit."
        )


class FileStream(Stream):
    """Nothing is sent until the file is whole, so every error is answered as any other."""

    def __init__(
        self,
        service: Service,
        encoding: WholeFile,
        block: Callable[[int], Columns],
        *,
        edges: range,
        headers: Mapping[str, Any],
    ) -> None:
        super().__init__(service, headers=headers, media_type=encoding.media_type)
        self._encoding = encoding
        self._block = block
        self._edges = edges
        self._abandoned = threading.Event()

    async def send_all(self, send: Send) -> None:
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


# Rows sent as they are computed, in flat memory.
#
# Blocks are computed on the service's one pool, a few ahead of the socket. A slow reader therefore stops its own
# producer, holds no thread, and leaves the cores to the other streams.


BLOCK_BYTES = 5 << 20
BLOCK_ROWS = 8192
LARGE_BLOCK_BYTES = 20 << 20
LARGE_BLOCK_ROWS = 32_768
LEAST_BLOCKS = 8  # of a stream of large blocks, so that all the cores have some
SMALL_ROWS = 1024  # too few to be made to queue behind the blocks of streams
MOST_AHEAD = 16
HEADERS = {"seed": "Upcross-Seed", "version": "Upcross-Version", "rows": "Upcross-Rows"}


@dataclass(frozen=True)
class RowRange:
    """Rows `start` to `start + count`, of which `compute(first, stop)` gives any span."""

    compute: Callable[[int, int], Columns]
    count: int
    points: int  # 0 where there are no curves
    start: int = 0


def block_rows(encoder: Encoding, rows: RowRange, *, large: bool) -> int:
    """A power of two. Large blocks are cheaper, since each has a cost of its own, as for its few rejected rows."""

    def fitting(size: int, most_rows: int) -> int:
        return min(size // (1 + rows.points * encoder.bytes_per_point), most_rows)

    usual = fitting(BLOCK_BYTES, BLOCK_ROWS)
    larger = min(fitting(LARGE_BLOCK_BYTES, LARGE_BLOCK_ROWS), rows.count // LEAST_BLOCKS) if large else 0
    return 1 << (max(usual, larger, 1).bit_length() - 1)


def respond(service: Service, rows: RowRange, encoding: Encoding) -> Response:
    """The response that sends these rows. It blocks while it computes a small answer."""
    headers = {header: str(encoding.meta[name]) for name, header in HEADERS.items() if name in encoding.meta}
    headers["Vary"] = "Accept"
    if isinstance(encoding, WholeFile):
        return _whole_file(service, rows, encoding, headers)
    assert isinstance(encoding, Encoder)
    return _streamed(service, rows, encoding, headers)


def _whole_file(service: Service, rows: RowRange, encoding: WholeFile, headers: dict[str, str]) -> Response:
    require_room(rows.compute(rows.start, rows.start + 1), rows.count)
    size = block_rows(encoding, rows, large=True)
    stop = rows.start + rows.count

    def block(first: int) -> Columns:
        service.metrics.rows.inc(min(size, stop - first))
        return rows.compute(first, min(first + size, stop))

    return FileStream(service, encoding, block, edges=range(rows.start, stop, size), headers=headers)


def _streamed(service: Service, rows: RowRange, encoder: Encoder, headers: dict[str, str]) -> Response:
    # With more streams than threads, memory goes before speed.
    size = block_rows(encoder, rows, large=service.streams.taken < service.settings.threads)
    stop = rows.start + rows.count

    def block(first: int, last: int) -> Chunks:
        chunks = encoder.encode(rows.compute(first, last), first=first == rows.start)
        service.metrics.rows.inc(last - first)
        return [*chunks, encoder.end] if last == stop else chunks

    if rows.count <= min(size, SMALL_ROWS):
        return Response(b"".join(block(rows.start, stop)), headers=headers, media_type=encoder.media_type)

    def aligned_block(edge: int) -> Chunks:
        return block(max(edge, rows.start), min(edge + size, stop))

    edges = range(rows.start - rows.start % size, stop, size)
    return BlockStream(service, aligned_block, edges=edges, headers=headers, media_type=encoder.media_type)


class BlockStream(Stream):
    def __init__(
        self,
        service: Service,
        block: Callable[[int], Chunks],
        *,
        edges: range,
        headers: dict[str, str],
        media_type: str,
    ) -> None:
        super().__init__(service, headers=headers, media_type=media_type)
        self._block = block
        self._edges = edges

    async def send_all(self, send: Send) -> None:
        service = self.service
        loop = asyncio.get_running_loop()
        edges = iter(self._edges)
        ahead: deque[asyncio.Future[Chunks]] = deque()

        def look_ahead() -> None:
            # A lone stream keeps every thread busy. Many streams do that between them, with a block each.
            share = min(service.settings.threads + 1, MOST_AHEAD) // service.streams.taken
            for edge in islice(edges, max(0, max(share, 1) - len(ahead))):
                ahead.append(loop.run_in_executor(service.pool, self._block, edge))

        try:
            look_ahead()
            while ahead:
                chunks = await ahead.popleft()
                look_ahead()
                await self.send_chunks(send, chunks)
        finally:
            for future in ahead:
                if not future.cancel():
                    future.exception()  # so that asyncio does not report it as never seen
