"""A process that answers requests, alone or as one of uvicorn's workers."""

import asyncio
import gc
import logging
import multiprocessing
import os
import shutil
import signal
import sys
import tempfile
import threading
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager, closing, suppress
from importlib import import_module
from itertools import chain
from pathlib import Path
from typing import Any, Final

import numpy as np
from fastapi import FastAPI

from upcross.api.app import create_app
from upcross.api.monitoring import Totals, configure_logging, is_alive
from upcross.api.service import Service
from upcross.api.settings import Settings
from upcross.api.streaming.digits import fill_lists
from upcross.jobs.processes import limit_library_threads
from upcross.reports.rendering import load_templates
from upcross.sampling.warmup import is_compiled, warm_up_end_of_fit, warm_up_sampling, warm_up_transform_and_bodies

# Gets a server ready for its first requests, before it answers or while it does.


log = logging.getLogger("upcross.api.server")


def _other_kernels() -> Iterator[None]:
    yield from warm_up_transform_and_bodies()
    yield
    fill_lists(b"[]", [np.zeros((1, 1), np.float32)])
    yield


def load_kernels() -> None:
    """Load or compile every kernel that a request may need."""
    for _ in chain(warm_up_sampling(), _other_kernels()):
        pass


def compile_on_first_start(*, later: bool) -> None:
    """With `later`, only say so, and leave it to a `Warming`."""
    if not is_compiled():
        log.info("compiling the sampler, which only the first start has to do")
        if not later:
            load_kernels()


class Warming(threading.Thread):
    """Loads the sampler, and after `go_on` the other kernels and what pages need. A request waits only for its part."""

    def __init__(self) -> None:
        super().__init__(name="warming")
        self._going_on = threading.Event()
        self._closed = False

    def run(self) -> None:
        for _ in self._steps():
            if self._closed:
                return

    def go_on(self) -> None:
        self._going_on.set()

    def close(self) -> None:
        """It waits for the step in hand, since a process must not exit from under the compiler."""
        self._closed = True
        self.go_on()
        if self.is_alive():
            self.join()

    def _steps(self) -> Iterator[None]:
        first_start = not is_compiled()
        yield from warm_up_sampling()
        if first_start:
            yield from warm_up_end_of_fit()
        self._going_on.wait()
        yield
        yield from _other_kernels()
        load_templates()
        import_module("upcross.reports.figures")


SHARED_FOLDER: Final = "UPCROSS_INTERNAL_SHARED_FOLDER"
"""The variable in which a supervisor tells its workers of their folder."""


def uvicorn_options(settings: Settings) -> dict[str, Any]:
    return {
        "http": "httptools",
        "ws": "none",
        "lifespan": "on",
        "log_config": None,
        "access_log": False,
        "server_header": False,
        "timeout_keep_alive": 75,  # longer than clients and proxies keep an idle connection
        "timeout_graceful_shutdown": settings.drain_seconds,
    }


def lone_app(service: Service, warming: Warming) -> FastAPI:
    """It also runs the jobs. They go back to the queue at once when it is stopped, while requests drain."""

    def drain() -> None:
        log.info("draining")
        service.draining.set()
        service.runner.wind_down()

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        _on_first_stop_signal(drain)
        service.runner.start()
        warming.start()
        yield

    _tune_process()
    return create_app(service, lifespan)


def worker_app() -> FastAPI:
    """Uvicorn calls it in each worker that it starts. The supervisor runs the jobs."""
    settings = Settings.from_environment()
    folder = Path(os.environ[SHARED_FOLDER])
    configure_logging(settings, shared_by=folder)
    _use_own_temporary_folder(folder)
    service = Service(settings)
    totals = Totals(service.metrics.own, folder)
    service.metrics.report(totals)
    supervisor = multiprocessing.parent_process()
    assert supervisor is not None

    def stop_with_the_supervisor() -> None:
        supervisor.join()
        os.kill(os.getpid(), signal.SIGTERM)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        _on_first_stop_signal(service.draining.set)
        threading.Thread(target=stop_with_the_supervisor, daemon=True).start()
        threading.Thread(target=lambda: totals.keep_publishing(until=service.draining), daemon=True).start()
        with closing(service), closing(Warming()) as warming:
            warming.go_on()
            warming.start()
            yield
        totals.publish()
        if not supervisor.is_alive():
            shutil.rmtree(folder, ignore_errors=True)

    _tune_process()
    return create_app(service, lifespan)


def _use_own_temporary_folder(shared: Path) -> None:
    """Remove those of dead workers too, with the uploads that they had spooled."""
    for folder in shared.iterdir():
        if folder.name.isdecimal() and not is_alive(folder.name):
            shutil.rmtree(folder, ignore_errors=True)
    own = shared / str(os.getpid())
    with suppress(OSError):  # on a full disk, all but uploads can still be served
        own.mkdir(exist_ok=True)
        tempfile.tempdir = os.environ["TMPDIR"] = str(own)


def _on_first_stop_signal(react: Callable[[], None]) -> None:
    """Uvicorn tells an application nothing until its requests have drained, and some wait to be told."""
    if threading.current_thread() is not threading.main_thread():
        return
    loop = asyncio.get_running_loop()
    uvicorns: dict[int, Any] = {number: signal.getsignal(number) for number in (signal.SIGTERM, signal.SIGINT)}

    def handle(number: int, frame: object) -> None:
        for each, handler in uvicorns.items():
            signal.signal(each, handler)
        loop.call_soon_threadsafe(react)
        uvicorns[number](number, frame)

    for number in uvicorns:
        signal.signal(number, handle)


def _tune_process() -> None:
    """Call it once all is imported."""
    limit_library_threads()
    gc.freeze()  # or each full collection would stop every request to walk what the imports made
    gc.enable()
    sys.setswitchinterval(0.001)  # a thread that encodes JSON then holds up the event loop for less
