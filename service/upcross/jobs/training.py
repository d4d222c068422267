"""The training job: one task for each stage, then a version."""

from upcross.jobs.attempt import Attempt
from upcross.jobs.memory import Need
from upcross.jobs.tasks import Step, Trained, advance_training, first_step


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
    attempt.patiently(store.leases.publish, job, step.artifact, step.details)
