"""Tasks on a Dask cluster. Dask places them, and runs again those whose worker it loses."""

import logging
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from typing import Any, TypeVar

import dask
import distributed
from distributed import Client, KilledWorker

from upcross.errors import UpcrossError
from upcross.jobs.tasks import RELEASE, on_release
from upcross.jobs.workers import NoWorkersError

log = logging.getLogger(__name__)

T = TypeVar("T")
UNREACHABLE = "waiting for the Dask scheduler"


class DaskWorkers:
    """Each thread of a Dask worker stands for one core, so every task runs on one thread."""

    trainings = 8
    threads = 1

    def __init__(self, address: str) -> None:
        # Events travel inside a task, once a job, since scattered data would be lost with its worker.
        dask.config.set({"distributed.admin.large-graph-warning-threshold": "100 GB"})
        self._address = address
        self._lock = threading.Lock()
        self._client: Client | None = None

    def _connected(self) -> Client:
        with self._lock:
            if self._client is None or self._client.status != "running":
                self._disconnect()
                try:
                    self._client = Client(self._address, timeout=5, set_as_default=False, name="upcross")
                except (OSError, RuntimeError, CancelledError) as error:
                    raise NoWorkersError(UNREACHABLE) from error
            return self._client

    def _ask(self, question: Callable[[Client], T]) -> T:
        """No task's error comes this way. Dask raises errors of many types on a client that has lost its scheduler."""
        client = self._connected()
        try:
            return question(client)
        except Exception as error:
            if isinstance(error, OSError | CancelledError) or client.status != "running":
                raise NoWorkersError(UNREACHABLE) from error
            raise

    def room(self, *, training: bool) -> int:
        # Two a core, so that no worker idles while a result is saved.
        return 2 * max(1, int(sum(self._ask(lambda client: client.nthreads()).values())))

    def share(self, data: bytes) -> Any:
        return self._ask(lambda client: client.submit(bytes, data, pure=False))

    def submit(self, task: Callable[..., T], *args: Any, urgent: bool = False) -> Future[T]:
        def send(client: Client) -> Future[T]:
            if any(isinstance(arg, distributed.Future) and arg.client is not client for arg in args):
                raise NoWorkersError(UNREACHABLE)  # what was shared went with an earlier connection
            executor = client.get_executor(pure=False)
            future: Future[T] = executor.submit(on_release, RELEASE, task, *args, priority=1 if urgent else 0)
            return future

        return self._ask(send)

    def result(self, future: Future[T]) -> T:
        # A lost scheduler cancels its tasks. So any error, of whatever type, is the task's own.
        if future.cancelled():
            raise NoWorkersError(UNREACHABLE)
        error = future.exception()
        if error is None or isinstance(error, UpcrossError | MemoryError):
            return future.result()
        if isinstance(error, KilledWorker):
            raise UpcrossError(
                "Several Dask workers died while running this job. The usual cause is too little memory: "
                "see the workers' logs, raise their --memory-limit, and submit the job again."
            ) from error
        log.error("a task failed on Dask", exc_info=error)
        raise UpcrossError(
            f"A task on Dask stopped at {type(error).__name__}: {str(error).rstrip('.')}. "
            "The server's log has the traceback. Mend the cause on the cluster, and submit the job again."
        ) from error

    def close(self) -> None:
        with self._lock:
            self._disconnect()

    def _disconnect(self) -> None:
        client = self._client
        self._client = None
        if client is not None:
            client.close()
