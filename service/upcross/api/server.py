"""Starts the service, and stops it in good order."""

import asyncio
import gc
import logging
import signal
import socket
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress

import numpy as np
import uvicorn

from upcross.api.app import create_app
from upcross.api.middleware.access import is_loopback
from upcross.api.monitoring.logs import configure_logging, redact
from upcross.api.service import Service
from upcross.api.settings import Settings
from upcross.api.streaming.digits import fill_lists
from upcross.errors import InputError, UpcrossError
from upcross.jobs.processes import limit_library_threads
from upcross.jobs.tasks import RELEASE
from upcross.model.sampling.warmup import warm_up
from upcross_store.errors import StoreError

log = logging.getLogger(__name__)


class Server(uvicorn.Server):
    def __init__(self, service: Service, url: str, on_ready: Callable[[str], None] | None) -> None:
        config = uvicorn.Config(
            create_app(service),
            ws="none",
            lifespan="off",
            log_config=None,
            access_log=False,
            server_header=False,
            timeout_keep_alive=75,  # longer than clients and proxies keep an idle connection
            timeout_graceful_shutdown=service.settings.drain_seconds,
        )
        super().__init__(config)
        self._service = service
        self._url = url
        self._on_ready = on_ready

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        self._service.runner.start()
        log.info("serving", extra={"url": self._url, "release": RELEASE})
        if self._on_ready is not None:
            threading.Thread(target=self._on_ready, args=[self._url], daemon=True).start()

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        """Jobs go back to the queue at once, for another server, while requests drain."""
        log.info("draining")
        self._service.draining.set()
        await asyncio.gather(super().shutdown(sockets), asyncio.to_thread(self._service.runner.stop))


@contextmanager
def _bound(host: str, port: int) -> Iterator[socket.socket]:
    """A socket that holds the port, but refuses connections until the server listens on it."""
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM, proto=socket.IPPROTO_TCP)
        family, kind, protocol, _, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
    except (OSError, UnicodeError) as error:
        raise InputError(f"{host!r} is not an address of this machine ({error}). Choose another --host.") from None
    with socket.socket(family, kind, protocol) as listener:
        if sys.platform != "win32":
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            listener.bind(address)
        except OSError as error:
            remedy = "Choose another --host or --port, or stop the program that uses this one."
            raise InputError(f"Cannot listen on {host} port {port}: {error.strerror}. {remedy}") from None
        yield listener


def _url(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


@contextmanager
def _opened(settings: Settings) -> Iterator[Service]:
    """The service, on a database that is up to date."""
    try:
        with closing(Service(settings)) as service:
            migrated = service.store.database.migrate()
            configure_logging(settings)
            if migrated:
                log.info("database migrated")
            yield service
    except StoreError as error:
        cause = " ".join(str(getattr(error.__cause__, "orig", "")).split())
        message = f"{error} Check UPCROSS_DATABASE_URL: {cause}" if cause else str(error)
        raise UpcrossError(redact(message, settings.secrets)) from None


def load_kernels() -> None:
    """Load or compile every kernel that a request may need."""
    warm_up()
    fill_lists(b"[]", [np.zeros((1, 1), np.float32)])


def serve(host: str, port: int, *, on_ready: Callable[[str], None] | None = None) -> None:
    """Migrate the database and serve until SIGTERM or Ctrl-C.

    `on_ready` is called with the base URL, on a thread of its own, once requests are answered.
    Raises `UpcrossError`, with a message of one line, if the server cannot start.
    """
    settings = Settings.from_environment()
    if settings.api_key is None and not is_loopback(host):
        raise InputError(
            f"On {host}, anyone who can reach this machine could read and delete models. "
            "Set UPCROSS_API_KEY, or serve on 127.0.0.1."
        )
    if not 0 <= port < 2**16:
        raise InputError(f"There is no port {port}. Choose one from 1 to 65535, or 0 for any that is free.")
    with suppress(KeyboardInterrupt), _bound(host, port) as listener, _opened(settings) as service:
        if threading.current_thread() is threading.main_thread():
            # Uvicorn drains, then raises the signal again. It must end in a clean exit, also as process 1.
            signal.signal(signal.SIGTERM, signal.default_int_handler)
        load_kernels()
        limit_library_threads()
        gc.freeze()  # or each full collection would stop every request to walk what the imports made
        sys.setswitchinterval(0.001)  # a thread that encodes JSON then holds up the event loop for less
        Server(service, _url(listener), on_ready).run([listener])
