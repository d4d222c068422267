"""Starts the service, and stops it in good order. Numerical modules are imported only once the options are checked."""

import gc
import logging
import os
import signal
import socket
import sys
import threading
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from upcross.api.middleware.access import is_loopback
from upcross.api.serving.listener import announce_once_listening, bound
from upcross.api.serving.migration import migrate_and_begin_log, store_errors_explained
from upcross.api.settings import MAX_WORKERS, PREFIX, Settings
from upcross.errors import InputError, UpcrossError

FROZEN_SECONDS = 10  # without an answer to uvicorn's ping, after which a worker is replaced


def _prepare_for_a_first_job() -> None:
    """On a first start, have another core do the workers' imports while this one does the server's."""
    from upcross.jobs.processes import prepare_for_children
    from upcross.model.sampling.warmup import is_compiled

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

    from upcross.api.service import Service
    from upcross.api.serving.process import lone_app, uvicorn_options
    from upcross.api.serving.warming import Warming, compile_on_first_start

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

    from upcross.api.service import Service
    from upcross.api.serving.process import SHARED_FOLDER, uvicorn_options, worker_app
    from upcross.api.serving.warming import compile_on_first_start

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
