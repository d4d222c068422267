"""An answer that is sent in pieces, under the limit on streams, for as long as its caller reads."""

import asyncio
import logging
from abc import ABC, abstractmethod
from collections.abc import Mapping

from starlette.requests import ClientDisconnect
from starlette.responses import StreamingResponse
from starlette.types import Receive, Scope, Send

from upcross.api.service import Service
from upcross.api.streaming.encoders import Chunks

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
