"""Child processes that start quickly, share the cores politely, and never outlive the server."""

import multiprocessing
import os
import signal
import sys
import threading
from contextlib import suppress
from multiprocessing.connection import Connection

import pyarrow as pa
from threadpoolctl import threadpool_limits

from upcross.threads import default_threads

# A plain fork would copy the server's threads' locks and its sockets. A fork server holds neither, and with
# the numerical libraries imported once it starts a child in milliseconds.
if sys.platform == "win32":
    CONTEXT = multiprocessing.get_context("spawn")
else:
    CONTEXT = multiprocessing.get_context("forkserver")
    CONTEXT.set_forkserver_preload(["upcross.jobs.tasks", "upcross.jobs.intake"])


def limit_library_threads() -> None:
    """upcross spreads its own work over the cores, and libraries do not know a container's CPU quota."""
    threadpool_limits(1)
    pa.set_cpu_count(default_threads())


def become_worker(lifeline: Connection) -> None:
    """Set up a child. It exits once the other end of `lifeline` closes, as when the server is killed."""

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole group, and the server decides
    if sys.platform != "win32":
        os.nice(10)  # requests go before jobs
    limit_library_threads()
