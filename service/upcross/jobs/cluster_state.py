"""What a Dask scheduler knows of its workers' memory.

A worker above 80% of its limit is paused: it ends the task that it is running, and starts no other. At 95% its nanny
kills it. One that has no nanny is never killed, and so may end a task that takes more than its limit.
"""

from dataclasses import dataclass
from typing import Any, Self

import dask
from distributed import Client

from upcross.jobs.memory import Need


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
