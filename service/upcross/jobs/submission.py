"""Queues jobs, and refuses at once those that could only fail."""

from functools import partial

from upcross.jobs.tasks import fit_options
from upcross.model.bootstrap import usable_block_length
from upcross.model.options import USUAL_BREAKING_LIMIT
from upcross_store import Store
from upcross_store.errors import ConflictError
from upcross_store.records import Details, JobRecord, VersionRecord


def submit_training(
    store: Store, model: str, dataset_id: str, options: Details, *, key: str | None, max_open: int
) -> JobRecord:
    fit_options(options).check(store.datasets.get(dataset_id).details["n_events"])
    submit = partial(store.jobs.submit, "train", model, dataset_id, idempotency_key=key, max_open=max_open)
    try:
        return submit(options)
    except ConflictError:
        if options.get("breaking_limit") != "auto":
            raise
        # The key has started a job. If an earlier release took that request, it kept the default as a number.
        return submit(options | {"breaking_limit": USUAL_BREAKING_LIMIT})


def submit_bootstrap(
    store: Store, version: VersionRecord, options: Details, *, key: str | None, max_open: int
) -> JobRecord:
    if version.dataset_id is None:
        raise ConflictError(
            f"Version {version.version} of {version.model!r} was imported without its events. "
            "Bootstrap it where it was trained, or upload its events and train again."
        )
    details = version.details
    block_length = usable_block_length(options["block_length"], details["n_events"], details.get("theory"))
    return store.jobs.submit(
        "bootstrap",
        version.model,
        version.dataset_id,
        options | {"block_length": block_length},
        version=version.version,
        idempotency_key=key,
        max_open=max_open,
    )
