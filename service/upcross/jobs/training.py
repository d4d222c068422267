"""The training job: one task for each stage, then a version."""

from upcross.events.sea import differences
from upcross.jobs.attempt import Attempt
from upcross.jobs.memory import Need
from upcross.jobs.tasks import Step, Trained, advance_training, first_step
from upcross.warnings import Code, as_fields, from_fields
from upcross_store import Store
from upcross_store.errors import NotFoundError
from upcross_store.records import Details
from upcross_store.versions import LATEST


def run_training(attempt: Attempt) -> None:
    job = attempt.job
    store = attempt.store
    workers = attempt.workers
    dataset = attempt.patiently(store.datasets.get, job.dataset_id)
    attempt.require(Need.of_training(dataset.details["n_events"], job.options.get("n_pc")))
    events = workers.share(attempt.patiently(store.datasets.events, dataset))
    step: Step | Trained = first_step(job.options)
    while isinstance(step, Step):
        attempt.report(step.stage, step.progress)
        step = attempt.run(advance_training, events, dataset.details, step, workers.threads)
    details = attempt.patiently(as_next_version, store, job.model, step.details)
    attempt.patiently(store.leases.publish, job, step.artifact, details)


def as_next_version(store: Store, model: str, details: Details) -> Details:
    """A model's description, with a warning if its sea is unlike that of the last version under this name."""
    try:
        last = store.versions.get(model, LATEST)
    except NotFoundError:
        return details
    changes = differences(last.details, details)
    if not changes:
        return details
    warning = Code.sea_changed(
        f"This sea is unlike that of version {last.version} of {model!r}: {', '.join(changes)}. Callers of `latest` "
        "now get its loads. If it is another sea state, give it a name of its own and delete this version."
    )
    return details | as_fields([*from_fields(details), warning])
