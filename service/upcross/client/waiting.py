"""Starting a job once, and waiting for it."""

import secrets
from collections.abc import Callable

from upcross.client.connection import Connection, Json, segment
from upcross.client.errors import JobError

Progress = Callable[[Json], object]
_WAIT_SECONDS = 0.5  # that the server holds each request for, and so the time between calls of `progress`


def start(connection: Connection, path: str, options: Json) -> Json:
    # With a key, a request whose answer was lost can be sent again without starting a second job.
    return connection.call("POST", path, options, headers={"Idempotency-Key": secrets.token_hex(16)}, repeatable=True)


def wait(connection: Connection, job_id: str, progress: Progress | None) -> Json:
    path = f"/v1/jobs/{segment('job', job_id)}"
    seconds = 0.0
    while True:
        job = connection.call("GET", path, params={"wait": seconds})
        if progress is not None:
            progress(job)
        if job["status"] == "succeeded":
            return job
        if job["status"] not in ("queued", "running"):
            raise JobError(
                f"Job {job_id} failed. {job['error']}" if job["error"] else f"Job {job_id} was cancelled.", job
            )
        seconds = _WAIT_SECONDS
