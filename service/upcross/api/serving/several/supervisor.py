"""A server of several processes. The supervisor holds the port, deals out connections, and replaces the dead.

Connections are dealt in turn, so that a few callers who keep theirs open are spread evenly. Processes that accept
from one socket take whole bursts each, and SO_REUSEPORT spreads by chance and lets a second server share the port.
"""

import asyncio
import logging
import os
import signal
import socket
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from itertools import cycle, islice

from upcross.api.serving.listener import announce, listen
from upcross.api.serving.migration import migrate_and_begin_log, store_errors_explained
from upcross.api.serving.several.board import Board
from upcross.api.serving.several.child import Child
from upcross.api.serving.several.folder import SharedFolder
from upcross.api.serving.several.log_lines import keep_lines_whole
from upcross.api.settings import Settings
from upcross.errors import UpcrossError
from upcross_store import Store
from upcross_store.sockets import readable

log = logging.getLogger("upcross.api.server")

RETRY_SECONDS = 0.05  # between tries at a connection that cannot be accepted, or that no process can take
# The pause before a process is replaced doubles while it keeps dying young, so that a crash loop costs little.
FIRST_PAUSE_SECONDS = 0.25
LONGEST_PAUSE_SECONDS = 30.0
YOUNG_SECONDS = 60.0
EXIT_SECONDS = 15  # past the drain, before a process is killed: more than it may take to give its jobs back


def next_pause(last: float, *, lived: float) -> float:
    if lived >= YOUNG_SECONDS:
        return FIRST_PAUSE_SECONDS
    return min(max(2 * last, FIRST_PAUSE_SECONDS), LONGEST_PAUSE_SECONDS)


async def _accept(listener: socket.socket) -> socket.socket:
    """Unlike the loop's `sock_accept`, it logs no error when a caller comes just as it is cancelled."""
    while True:
        with suppress(BlockingIOError):
            return listener.accept()[0]
        await readable(listener.fileno())


class Supervisor:
    def __init__(self, children: list[Child], listener: socket.socket, settings: Settings) -> None:
        self._children = children
        self._listener = listener
        self._settings = settings
        self._stopping = asyncio.Event()
        self._keepers: list[asyncio.Task[None]] = []
        self._failure: str | None = None

    async def run(self, on_ready: Callable[[str], None] | None) -> None:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGTERM, signal.SIGINT):
                asyncio.get_running_loop().add_signal_handler(number, self._on_signal, number)
        serving = asyncio.create_task(self._serve(on_ready))
        serving.add_done_callback(lambda _: self._stopping.set())
        await self._stopping.wait()
        serving.cancel()
        await asyncio.wait([serving])
        self._listener.close()
        await self._drain()
        if not serving.cancelled():
            serving.result()
        if self._failure is not None:
            raise UpcrossError(f"A serving process did not start. {self._failure}")

    def _on_signal(self, number: signal.Signals) -> None:
        if self._stopping.is_set() and number == signal.SIGINT:  # a second Ctrl-C does not wait for requests
            self._signal_all(signal.SIGINT)
        self._stopping.set()

    def _signal_all(self, number: signal.Signals) -> None:
        for child in self._children:
            child.stop(number)

    async def _serve(self, on_ready: Callable[[str], None] | None) -> None:
        self._keepers = [asyncio.create_task(self._keep_running(child)) for child in self._children]
        for child in self._children:
            await child.has_served.wait()
        listen(self._listener)
        announce(self._listener, on_ready)
        await self._deal()

    async def _keep_running(self, child: Child) -> None:
        pause = 0.0
        while not self._stopping.is_set():
            start = time.monotonic()
            cause = await child.run()
            if self._stopping.is_set():
                return
            if not child.has_served.is_set():
                self._failure = cause
                self._stopping.set()
                return
            pause = next_pause(pause, lived=time.monotonic() - start)
            log.warning("serving process ended", extra={"number": child.number, "cause": cause, "pause": pause})
            with suppress(TimeoutError):
                await asyncio.wait_for(self._stopping.wait(), pause)

    async def _deal(self) -> None:
        self._listener.setblocking(False)
        in_turn = cycle(self._children)
        while True:
            try:
                connection = await _accept(self._listener)
            except OSError as error:
                log.warning("a connection could not be accepted: %s", error)
                await asyncio.sleep(RETRY_SECONDS)
                continue
            with connection:
                while not any(child.offer(connection) for child in islice(in_turn, len(self._children))):
                    await asyncio.sleep(RETRY_SECONDS)
            await asyncio.sleep(0)  # while callers are waiting, nothing else here yields to signals and deaths

    async def _drain(self) -> None:
        if self._failure is None:
            log.info("draining")
        self._signal_all(signal.SIGTERM)
        ended = asyncio.gather(*self._keepers)
        await asyncio.wait([ended], timeout=self._settings.drain_seconds + EXIT_SECONDS)
        if not ended.done():
            log.warning("a serving process did not stop, and is killed")
            self._signal_all(signal.SIGKILL)
        await ended


def supervise(
    settings: Settings, listener: socket.socket, *, processes: int, on_ready: Callable[[str], None] | None
) -> None:
    with store_errors_explained(settings), closing(Store(settings.database_url.get_secret_value())) as store:
        migrate_and_begin_log(store, settings)
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # a clean exit, until the event loop has its own
    with ExitStack() as stack:
        try:
            folder = stack.enter_context(closing(SharedFolder.create()))
            board = stack.enter_context(closing(Board(folder.board, processes)))
            keep_lines_whole(folder.log_lock)
        except OSError as error:
            raise UpcrossError(
                f"Several processes need a temporary folder, and none can be made ({error}). "
                "Set TMPDIR to a local folder that upcross may write to."
            ) from None
        bell = os.eventfd(0, os.EFD_NONBLOCK | os.EFD_CLOEXEC)
        stack.callback(os.close, bell)
        children = [
            Child(number, processes=processes, folder=folder, board=board, bell=bell) for number in range(processes)
        ]
        asyncio.run(Supervisor(children, listener, settings).run(on_ready))
