"""Child processes that start quickly, may die at any moment, and never outlive the server."""

import math
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any, TypeVar, cast

import pyarrow as pa
from threadpoolctl import threadpool_limits

from upcross.errors import UpcrossError
from upcross.threads import default_threads

T = TypeVar("T")
GRACE_SECONDS = 10  # past a call's time limit, after which a child that the server has not ended ends itself

# A plain fork would copy the server's locks and sockets. A fork server holds neither, and with the numerical
# libraries imported once it starts a child in milliseconds.
if sys.platform == "win32":
    CONTEXT = multiprocessing.get_context("spawn")
else:
    CONTEXT = multiprocessing.get_context("forkserver")
    CONTEXT.set_forkserver_preload(["upcross.jobs.preload"])


class ChildError(Exception):
    """A call that met what it did not expect. The message follows a subject: "The reader ..."."""


class ChildLostError(ChildError):
    """A call whose process died, or took too long."""


def prepare_for_children() -> None:
    """Begin the imports that the first child would otherwise wait for. It does not block."""
    if sys.platform != "win32":
        from multiprocessing import forkserver

        forkserver.ensure_running()


def limit_library_threads() -> None:
    """upcross spreads its own work over the cores, and libraries do not know a container's CPU quota."""
    threadpool_limits(1)
    pa.set_cpu_count(default_threads())


class Child:
    """A process that makes one call at a time.

    It has a pipe of its own, so its death is seen at once, even halfway through an answer. The workers of a
    `ProcessPoolExecutor` share theirs, and one that is killed while it writes hangs the pool for good.
    """

    def __init__(self, niceness: int = 0) -> None:
        self._pipe, theirs = CONTEXT.Pipe()
        self._process = CONTEXT.Process(target=_serve, args=(theirs, niceness), daemon=True)
        with theirs:
            try:
                self._process.start()
            except (OSError, EOFError) as error:
                self._pipe.close()
                raise ChildLostError(f"could not be started ({error})") from error

    @property
    def idle(self) -> bool:
        """Between calls, whether it is still there to take another."""
        return not self._pipe.closed and not self._pipe.poll()

    def call(self, function: Callable[..., T], *args: Any, seconds: float | None = None) -> T:
        """`function(*args)`, or its `UpcrossError` or `MemoryError`. Any other end is a `ChildError`."""
        try:
            _send(self._pipe, (function, args, seconds))
            answer = self._pipe.recv() if self._pipe.poll(seconds) else None
        except (EOFError, OSError):
            self.close()
            raise ChildLostError("crashed or ran out of memory") from None
        if answer is None:
            self.close()
            raise ChildLostError(f"took more than {seconds:g} s")
        result, error = answer
        if error is not None:
            raise error
        return cast(T, result)

    def kill(self) -> None:
        """From any thread. A call in progress then raises `ChildLostError`."""
        self._process.kill()

    def close(self) -> None:
        self.kill()
        self._process.join()
        self._pipe.close()


def _send(pipe: Connection, call: Any) -> None:
    """Each `PickleBuffer` is written from where it lies, so that the server holds no copy for each of its workers."""
    buffers: list[pickle.PickleBuffer] = []
    pickled = pickle.dumps(call, pickle.HIGHEST_PROTOCOL, buffer_callback=buffers.append)
    pipe.send((pickled, len(buffers)))
    for buffer in buffers:
        pipe.send_bytes(buffer.raw())


def _receive(pipe: Connection) -> Any:
    """The buffers arrive as `bytes`."""
    pickled, count = pipe.recv()
    return pickle.loads(pickled, buffers=[pipe.recv_bytes() for _ in range(count)])


def _exit_with_the_server() -> None:
    server = multiprocessing.parent_process()
    assert server is not None
    server.join()
    os._exit(1)


def _serve(pipe: Connection, niceness: int) -> None:
    threading.Thread(target=_exit_with_the_server, daemon=True).start()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole group, and the server decides
    if sys.platform != "win32":
        os.nice(niceness)
    limit_library_threads()
    with suppress(EOFError, OSError):
        while True:
            pipe.send(_answer(*_receive(pipe)))


def _answer(function: Callable[..., Any], args: tuple[Any, ...], seconds: float | None) -> tuple[Any, Any]:
    if sys.platform != "win32":
        # A library that hangs with the GIL held would keep the thread above from ever running.
        signal.alarm(math.ceil(seconds) + GRACE_SECONDS if seconds else 0)
    try:
        return function(*args), None
    except UpcrossError as error:
        return None, error
    except MemoryError:
        return None, MemoryError()
    except Exception as error:
        failure = ChildError(f"stopped at an unexpected {type(error).__name__}")
        failure.add_note(traceback.format_exc())
        return None, failure
