"""Claims jobs from the registry, keeps their leases, and records how each attempt ends."""

import logging
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Mapping
from contextlib import suppress

from upcross.errors import UpcrossError
from upcross.jobs.attempt import AbandonedError, Attempt
from upcross.jobs.bootstrap import run_bootstrap
from upcross.jobs.memory import out_of_memory
from upcross.jobs.processes import ChildLostError
from upcross.jobs.site import run_site
from upcross.jobs.training import run_training
from upcross.jobs.workers import NoWorkersError, Workers
from upcross_store import Store
from upcross_store.errors import LeaseLostError, StoreError
from upcross_store.leases import GAVE_UP, new_token
from upcross_store.records import Kind

log = logging.getLogger(__name__)

POLL_SECONDS = 0.5
RETRY_SECONDS = 2.0
STOP_SECONDS = 10.0
RENEWALS_A_LEASE = 5  # so that a lease outlasts a few renewals that fail
SITES_AT_ONCE = 2  # so that one on named models, which takes seconds, need not wait for one that trains its own
PROCEDURES: Mapping[Kind, Callable[[Attempt], None]] = {
    "train": run_training,
    "bootstrap": run_bootstrap,
    "site": run_site,
}


class Runner:
    """One thread claims jobs and renews leases. Each job has a thread that only waits for its tasks."""

    def __init__(
        self,
        store: Store,
        workers: Workers,
        lease_seconds: float,
        procedures: Mapping[Kind, Callable[[Attempt], None]] = PROCEDURES,
    ) -> None:
        self._store = store
        self._workers = workers
        self._procedures = procedures
        self._lease_seconds = lease_seconds
        self._attempts: dict[Attempt, threading.Thread] = {}
        # Each is kept until a claim is answered with a job, since one whose answer was lost may hold a job already.
        self._tokens: defaultdict[Kind, str] = defaultdict(new_token)
        self._wake = threading.Event()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._dispatch, name="jobs", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def wake(self) -> None:
        """Look at once for jobs that were submitted or cancelled."""
        self._wake.set()

    def wind_down(self) -> None:
        """Begin to give every job back to the queue. It does not block."""
        self._stopping.set()
        self.wake()
        for attempt in self._attempts.copy():
            attempt.abandoned.set()

    def stop(self) -> None:
        """Give every job back to the queue, and end the workers."""
        self.wind_down()
        deadline = time.monotonic() + STOP_SECONDS  # with the database away, the leases are left to lapse
        if self._thread.is_alive():
            self._thread.join(STOP_SECONDS)
        attempts = self._attempts.copy()
        for attempt in attempts:
            attempt.abandoned.set()
        for thread in attempts.values():
            thread.join(max(0, deadline - time.monotonic()))
        self._workers.close()

    def _running(self, kind: Kind) -> int:
        return sum(attempt.job.kind == kind for attempt in self._attempts.copy())

    def _dispatch(self) -> None:
        renewal = 0.0
        woken = False
        failing = False
        while not self._stopping.is_set():
            try:
                # After a fault too, or a lease of its own that lapsed meanwhile would be claimed as another's.
                if woken or failing or time.monotonic() >= renewal:
                    renewal = time.monotonic() + self._lease_seconds / RENEWALS_A_LEASE
                    self._renew()
                self._claim("train", self._workers.trainings)
                self._claim("bootstrap", 1)
                self._claim("site", SITES_AT_ONCE)
                failing = False
            except Exception as error:  # nothing may end this thread while the server accepts jobs
                if not failing:
                    log.warning("jobs are on hold: %s", error, exc_info=not isinstance(error, StoreError))
                failing = True
            if woken := self._wake.wait(min(POLL_SECONDS, self._lease_seconds / RENEWALS_A_LEASE)):
                self._wake.clear()

    def _renew(self) -> None:
        for attempt in self._attempts.copy():
            try:
                self._store.leases.renew(attempt.job, self._lease_seconds)
            except LeaseLostError:
                attempt.abandoned.set()

    def _claim(self, kind: Kind, most: int) -> None:
        while self._running(kind) < most and not self._stopping.is_set():
            job = self._store.leases.claim(kind, self._lease_seconds, token=self._tokens[kind])
            if job is None:
                return
            self._tokens[kind] = new_token()
            attempt = Attempt(job, self._store, self._workers, training=lambda: self._running("train") > 0)
            self._attempts[attempt] = threading.Thread(target=self._see_through, args=[attempt], daemon=True)
            self._attempts[attempt].start()

    def _see_through(self, attempt: Attempt) -> None:
        job = attempt.job
        facts = {"job": job.id, "kind": job.kind, "model": job.model, "attempt": job.attempts}
        log.info("job started", extra=facts)
        try:
            outcome = self._run(attempt)
        except AbandonedError:
            outcome = "dropped"
            with suppress(StoreError):
                self._store.leases.release(job, blame=False)
                outcome = "given back"
        except LeaseLostError:
            outcome = "dropped"
        except StoreError as error:  # the lease will lapse, and the job be tried again
            outcome = f"not recorded: {error}"
        finally:
            for future in attempt.in_flight:
                future.cancel()
            del self._attempts[attempt]
            self.wake()
        if outcome == "dropped":
            with suppress(StoreError):
                outcome = self._store.leases.outcome(job) or outcome
        log.info("job ended", extra=facts | {"outcome": outcome})

    def _run(self, attempt: Attempt) -> str:
        job = attempt.job
        leases = self._store.leases
        try:
            self._procedures[job.kind](attempt)
            return "succeeded"
        except (AbandonedError, LeaseLostError):
            raise
        except ChildLostError as error:
            log.warning("a worker %s", error, extra={"job": job.id})
            if attempt.need is None or not attempt.is_last or self._stopping.is_set():
                attempt.patiently(leases.release, job, blame=not self._stopping.is_set())
                return "given back"
            reason = f"{GAVE_UP} {attempt.need}"
        except NoWorkersError as error:
            log.warning("job is %s: %s", error, error.__cause__, extra={"job": job.id})
            attempt.patiently(leases.report, job, str(error), job.progress)
            attempt.pause(RETRY_SECONDS)
            attempt.patiently(leases.release, job, blame=False, stage=str(error))
            return "given back"
        except (UpcrossError, StoreError) as error:
            reason = str(error)
        except MemoryError:
            reason = out_of_memory(attempt.need)
        except Exception:
            log.exception("job failed unexpectedly", extra={"job": job.id})
            reason = f"An unexpected error stopped the job. The server's log has it under {job.id}."
        attempt.patiently(leases.fail, job, reason)
        return "failed"
