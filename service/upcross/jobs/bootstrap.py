"""The bootstrap job, which saves each replicate as it ends and so resumes where it stopped."""

from dataclasses import dataclass
from typing import Self

from upcross.hazard.bootstrap import Bootstrap, require_enough_fitted
from upcross.jobs.attempt import Attempt, run_parts
from upcross.jobs.memory import Need
from upcross.jobs.tasks import refit_resample, replicate_from_json
from upcross_store import Store
from upcross_store.errors import NotFoundError
from upcross_store.records import Details, JobRecord


def run_bootstrap(attempt: Attempt) -> None:
    job = attempt.job
    total = job.options["replicates"]
    results = attempt.patiently(attempt.store.jobs.replicates, job.id)
    if len(results) < total:
        _add_replicates(attempt, results, total)
    require_enough_fitted(_errors(results), total=total)
    attempt.patiently(attempt.store.leases.finish, job)


def _add_replicates(attempt: Attempt, results: dict[int, Details], total: int) -> None:
    job = attempt.job
    store = attempt.store
    workers = attempt.workers
    assert job.version is not None
    version = attempt.patiently(store.versions.get, job.model, job.version)
    dataset = attempt.patiently(store.datasets.get, job.dataset_id)
    attempt.require(Need.of_bootstrap(dataset.details["n_events"], version.details["n_pc"]))
    events = workers.share(attempt.patiently(store.datasets.events, dataset))
    artifact = workers.share(attempt.patiently(store.versions.artifact, version))
    seed = job.options["seed"]
    block_length = job.options["block_length"]
    run_parts(
        attempt,
        results,
        total=total,
        noun="replicates",
        submit=lambda number: attempt.submit(refit_resample, events, artifact, number, seed, block_length),
        save=store.leases.save_replicate,
    )


def _errors(results: dict[int, Details]) -> list[str]:
    return [result["error"] for _, result in sorted(results.items()) if "error" in result]


@dataclass(frozen=True)
class BootstrapResult:
    """A bootstrap job that succeeded."""

    job: JobRecord
    bootstrap: Bootstrap

    @property
    def nbytes(self) -> int:
        return self.bootstrap.nbytes

    @classmethod
    def load(cls, store: Store, job: JobRecord) -> Self:
        results = store.jobs.replicates(job.id)
        if not results:
            raise NotFoundError(f"Version {job.version} of {job.model!r} has just been deleted. Use another.")
        replicates = [replicate_from_json(result) for result in results.values() if "values" in result]
        return cls(job, Bootstrap(replicates, _errors(results)))
