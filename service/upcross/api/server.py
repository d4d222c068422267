"""Starts the service, and stops it in good order. Numerical modules are imported only once the options are checked."""

import gc
import logging
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory

from upcross.api.middleware import is_loopback
from upcross.api.monitoring import configure_logging, redact
from upcross.api.settings import MAX_WORKERS, PREFIX, Settings
from upcross.errors import InputError, UpcrossError
from upcross_store import Store
from upcross_store.errors import StoreError

# The server's port.


log = logging.getLogger("upcross.api.server")

_GLANCE_SECONDS = 0.02


@contextmanager
def bound(host: str, port: int) -> Iterator[socket.socket]:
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


def announce_once_listening(listener: socket.socket, on_ready: Callable[[str], None] | None) -> None:
    """Say that requests are answered, on a thread of its own, once the port takes a connection."""
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    url = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"

    def is_listening() -> bool:
        with socket.socket(listener.family) as caller:
            return caller.connect_ex((host, port)) == 0

    def announce() -> None:
        while not is_listening():
            if listener.fileno() < 0:  # the server has given up
                return
            time.sleep(_GLANCE_SECONDS)
        log.info("serving", extra={"url": url, "release": version("upcross")})
        if on_ready is not None:
            on_ready(url)

    threading.Thread(target=announce, daemon=True).start()


# The first thing that a server does with its database.


@contextmanager
def store_errors_explained(settings: Settings) -> Iterator[None]:
    """Turn a failure of the database into one line, with its cause and no secret."""
    try:
        yield
    except StoreError as error:
        cause = " ".join(str(getattr(error.__cause__, "orig", "")).split())
        message = f"{error} Check UPCROSS_DATABASE_URL: {cause}" if cause else str(error)
        raise UpcrossError(redact(message, settings.secrets)) from None


def migrate_and_begin_log(store: Store, settings: Settings, *, shared_by: Path | None = None) -> None:
    migrated = store.database.migrate()
    configure_logging(settings, shared_by=shared_by)
    if migrated:
        log.info("database migrated")


FROZEN_SECONDS = 10  # without an answer to uvicorn's ping, after which a worker is replaced


def _prepare_for_a_first_job() -> None:
    """On a first start, have another core do the workers' imports while this one does the server's."""
    from upcross.jobs.processes import prepare_for_children
    from upcross.sampling.warmup import is_compiled

    if not is_compiled():
        prepare_for_children()


def _check_workers(workers: int) -> None:
    if not 1 <= workers <= MAX_WORKERS:
        raise InputError(f"--workers is {workers}. Choose from 1 to {MAX_WORKERS}, and run replicas for more.")
    if workers > 1 and sys.platform != "linux":
        raise InputError(
            "Several serving processes need Linux. Leave out --workers and UPCROSS_WORKERS, "
            "or run replicas on ports of their own."
        )


def serve(
    host: str,
    port: int,
    *,
    workers: int | None = None,
    at_once: bool = False,
    on_ready: Callable[[str], None] | None = None,
) -> None:
    """Migrate the database and serve until SIGTERM or Ctrl-C.

    `workers` is the number of processes that answer requests: UPCROSS_WORKERS unless given.
    The first start compiles the kernels. With `at_once`, a lone process answers and runs jobs meanwhile.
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
    if workers is None:
        workers = settings.workers
    _check_workers(workers)
    settings = settings.model_copy(update={"workers": workers})
    with suppress(KeyboardInterrupt), bound(host, port) as listener, store_errors_explained(settings):
        if threading.current_thread() is threading.main_thread():
            # Uvicorn drains, then raises the signal again. It must end in a clean exit, also as process 1.
            signal.signal(signal.SIGTERM, signal.default_int_handler)
        if workers == 1:
            _serve_alone(settings, listener, at_once=at_once, on_ready=on_ready)
        else:
            _supervise(settings, listener, on_ready=on_ready)


def _serve_alone(
    settings: Settings, listener: socket.socket, *, at_once: bool, on_ready: Callable[[str], None] | None
) -> None:
    gc.disable()  # until all is imported: that leaves no garbage, and looking for it takes a sixth of a start
    if at_once:
        _prepare_for_a_first_job()
    import uvicorn

    from upcross.api.process import Warming, compile_on_first_start, lone_app, uvicorn_options
    from upcross.api.service import Service

    with closing(Service(settings)) as service, closing(Warming()) as warming:
        migrate_and_begin_log(service.store, settings)
        app = lone_app(service, warming)
        compile_on_first_start(later=at_once)

        def greet(url: str) -> None:
            try:
                if on_ready is not None:
                    on_ready(url)
            finally:
                warming.go_on()  # only now, since a demo needs the cores

        announce_once_listening(listener, greet)
        uvicorn.Server(uvicorn.Config(app, **uvicorn_options(settings))).run([listener])


def _supervise(settings: Settings, listener: socket.socket, *, on_ready: Callable[[str], None] | None) -> None:
    """Run the jobs, while uvicorn keeps the workers that answer requests alive."""
    import uvicorn

    from upcross.api.process import SHARED_FOLDER, compile_on_first_start, uvicorn_options, worker_app
    from upcross.api.service import Service

    with _shared_folder() as folder, closing(Service(settings)) as service:
        migrate_and_begin_log(service.store, settings, shared_by=Path(folder))
        logging.getLogger("uvicorn.error").setLevel(logging.getLogger("upcross").level)  # it logs a worker's death
        compile_on_first_start(later=False)  # once, and not in every worker
        os.environ.update({SHARED_FOLDER: folder, f"{PREFIX}WORKERS": str(settings.workers)})
        service.runner.start()
        announce_once_listening(listener, on_ready)
        host, port = listener.getsockname()[:2]  # which Linux lets uvicorn bind too, since this does not listen
        uvicorn.run(
            f"{worker_app.__module__}:{worker_app.__name__}",
            factory=True,
            host=host,
            port=port,
            workers=settings.workers,
            timeout_worker_healthcheck=FROZEN_SECONDS,
            **uvicorn_options(settings),
        )


def _shared_folder() -> TemporaryDirectory[str]:
    try:
        return TemporaryDirectory(prefix="upcross-", ignore_cleanup_errors=True)
    except OSError as error:
        raise UpcrossError(
            f"Several processes need a temporary folder, and none can be made ({error}). "
            "Set TMPDIR to a local folder that upcross may write to."
        ) from None
