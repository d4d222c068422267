"""What every process that answers requests has, alone or under a supervisor."""

import asyncio
import gc
import socket
import sys

import uvicorn

from upcross.api.app import create_app
from upcross.api.service import Service
from upcross.jobs.processes import limit_library_threads


class Server(uvicorn.Server):
    def __init__(self, service: Service) -> None:
        config = uvicorn.Config(
            create_app(service),
            http="httptools",
            ws="none",
            lifespan="off",
            log_config=None,
            access_log=False,
            server_header=False,
            timeout_keep_alive=75,  # longer than clients and proxies keep an idle connection
            timeout_graceful_shutdown=service.settings.drain_seconds,
        )
        super().__init__(config)
        self.service = service

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        """Jobs go back to the queue at once, for another server, while requests drain."""
        self.service.draining.set()
        await asyncio.gather(super().shutdown(sockets), asyncio.to_thread(self.service.runner.stop))


def tune_process() -> None:
    """Call it once all is imported."""
    limit_library_threads()
    gc.freeze()  # or each full collection would stop every request to walk what the imports made
    gc.enable()
    sys.setswitchinterval(0.001)  # a thread that encodes JSON then holds up the event loop for less
