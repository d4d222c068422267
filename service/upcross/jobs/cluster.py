"""Tasks on a Dask cluster."""

import logging
import threading
import time
from collections.abc import Callable, Collection
from concurrent.futures import CancelledError, Future
from dataclasses import dataclass
from typing import Any, Self, TypeVar
from uuid import uuid4
from weakref import WeakKeyDictionary

import dask
import distributed
from distributed import Client, KilledWorker

from upcross.errors import UpcrossError
from upcross.jobs.memory import Need, sentence
from upcross.jobs.processes import ChildLostError
from upcross.jobs.tasks import RELEASE, on_release
from upcross.jobs.workers import NoWorkersError

# What a Dask scheduler knows of its workers' memory.
#
# A worker above 80% of its limit is paused: it ends the task that it is running, and starts no other. At 95% its nanny
# kills it. One that has no nanny is never killed, and so may end a task that takes more than its limit.


@dataclass(frozen=True)
class ClusterState:
    limits: list[int]  # bytes, of each worker; 0 is none
    all_have_nannies: bool
    all_stalled: bool  # a worker is stalled if it is paused with no task running, whose end could free its memory
    stranded: set[str]  # the keys of tasks that stalled workers have taken. Dask need not move them to others

    @classmethod
    def of(cls, client: Client) -> Self:
        assert client.scheduler is not None
        # `scheduler_info` hides a lost connection, and in some releases gives only five workers.
        workers = client.sync(client.scheduler.identity)["workers"]
        stalled = [address for address, worker in workers.items() if _is_stalled(worker)]
        taken = client.processing() if stalled else {}
        return cls(
            limits=[worker["memory_limit"] or 0 for worker in workers.values()],
            all_have_nannies=all(worker["nanny"] for worker in workers.values()),
            all_stalled=bool(workers) and len(stalled) == len(workers),
            stranded={key for address in stalled for key in taken.get(address, ())},
        )

    def would_all_die(self, client: Client, need: Need) -> bool:
        """Whether there are workers, and each would be killed by this work."""
        if not self.limits or not self.all_have_nannies or not all(0 < limit < need.least for limit in self.limits):
            return False
        fractions = client.run(dask.config.get, "distributed.worker.memory.terminate", nanny=True)
        return bool(fractions) and all(fractions.values())  # False is Dask's setting for "never"


def _is_stalled(worker: dict[str, Any]) -> bool:
    return worker["status"] == "paused" and not worker["metrics"].get("task_counts", {}).get("executing")


# Tasks on a Dask cluster. Dask places them, and runs again those whose worker it loses.


log = logging.getLogger(__name__)

T = TypeVar("T")
UNREACHABLE = "waiting for the Dask scheduler"
NO_WORKERS = "waiting for Dask workers: the scheduler has none"
PAUSED = "waiting for Dask workers that are paused for lack of memory"
PAUSED_SECONDS = 60.0  # chosen: long enough for a worker to spill the largest dataset to a slow disk, and resume


@dataclass
class _Sent:
    """A task in flight."""

    key: str
    shared_keys: set[str]  # of the tasks that hold its data
    need: Need | None
    sent_at: float
    stalled_at: float | None = None

    @property
    def rank(self) -> tuple[float, float]:
        """Of stalled tasks, the highest fails first: the largest, and then the newest."""
        return self.need.advised if self.need else 0, self.sent_at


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
        self._sent: WeakKeyDictionary[Future[Any], _Sent] = WeakKeyDictionary()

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

    def require(self, need: Need) -> None:
        self._refuse_if_too_small(self._ask(ClusterState.of), need)

    def share(self, data: bytes) -> Any:
        return self._ask(lambda client: client.submit(bytes, data, pure=False))

    def submit(self, task: Callable[..., T], *args: Any, urgent: bool = False, need: Need | None = None) -> Future[T]:
        key = f"{task.__name__}-{uuid4()}"
        shared = [arg for arg in args if isinstance(arg, distributed.Future)]

        def send(client: Client) -> Future[T]:
            if any(data.client is not client for data in shared):
                raise NoWorkersError(UNREACHABLE)  # what was shared went with an earlier connection
            executor = client.get_executor(pure=False)
            future: Future[T] = executor.submit(on_release, RELEASE, task, *args, key=key, priority=1 if urgent else 0)
            return future

        future = self._ask(send)
        with self._lock:
            self._sent[future] = _Sent(key, {str(data.key) for data in shared}, need, time.monotonic())
        return future

    def hindrance(self, futures: Collection[Future[Any]]) -> str | None:
        state = self._ask(ClusterState.of)
        known = self._ask(lambda client: set(client.futures.copy()))
        with self._lock:
            pending = {future: sent for future, sent in self._sent.items() if not future.done()}
        ours = [pending.pop(future) for future in futures if future in pending]
        if not ours:
            return None
        if any(sent.key not in known for sent in ours):
            raise NoWorkersError(UNREACHABLE)  # a result that was on its way when the scheduler went never comes
        if ours[0].need is not None:
            self._refuse_if_too_small(state, ours[0].need)
        if self._is_paused(state, ours, others=list(pending.values())):
            return PAUSED
        return None if state.limits else NO_WORKERS

    def _refuse_if_too_small(self, state: ClusterState, need: Need) -> None:
        if self._ask(lambda client: state.would_all_die(client, need)):
            raise UpcrossError(
                f"{need} The largest --memory-limit on the Dask cluster is {_largest_limit(state)}. "
                "Raise it, and submit the job again."
            )

    def _is_paused(self, state: ClusterState, ours: list[_Sent], *, others: list[_Sent]) -> bool:
        """Whether paused workers hold up one job's tasks. Raises once they have done so for too long."""
        now = time.monotonic()
        # A larger job may be what fills the workers. This one's time runs from when that has failed and freed them.
        rank = max(sent.rank for sent in ours)
        is_behind = state.all_stalled and any(other.rank > rank for other in others)
        for sent in ours:
            if not state.all_stalled and state.stranded.isdisjoint({sent.key, *sent.shared_keys}):
                sent.stalled_at = None
            elif sent.stalled_at is None or is_behind:
                sent.stalled_at = now
        waits = [now - sent.stalled_at for sent in ours if sent.stalled_at is not None]
        if max(waits, default=0) <= PAUSED_SECONDS:
            return bool(waits)
        if not state.all_stalled:
            raise ChildLostError("stayed paused for lack of memory")  # the next attempt goes to those that run
        raise UpcrossError(
            f"Every Dask worker stayed paused for {PAUSED_SECONDS:g} s for lack of memory, with a --memory-limit of "
            f"at most {_largest_limit(state)}. {sentence(ours[0].need)}Restart the workers with enough, and submit "
            "the job again."
        )

    def result(self, future: Future[T]) -> T:
        # A lost scheduler cancels its tasks. So any error, of whatever type, is the task's own.
        if future.cancelled():
            raise NoWorkersError(UNREACHABLE)
        error = future.exception()
        if error is None or isinstance(error, UpcrossError | MemoryError):
            return future.result()
        if isinstance(error, KilledWorker):
            with self._lock:
                need = self._sent[future].need
            raise UpcrossError(
                "Several Dask workers died while running this job. The usual cause is too little memory. "
                f"{sentence(need)}See the workers' logs, raise their --memory-limit, and submit the job again."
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


def _largest_limit(state: ClusterState) -> str:
    return f"{max(state.limits) / 1e9:.3g} GB"
