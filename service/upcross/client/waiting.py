"""Waiting for a job or a site."""

from collections.abc import Callable

from upcross.client.connection import Connection, JobError, Json, segment

Progress = Callable[[Json], object]
_WAIT_SECONDS = 0.5  # that the server holds each request for, and so the time between calls of `progress`


def wait(connection: Connection, job_id: str, progress: Progress | None) -> Json:
    job = _once_ended(connection, f"/v1/jobs/{segment('job', job_id)}", progress)
    if job["status"] != "succeeded":
        raise JobError(f"Job {job_id} failed. {job['error']}" if job["error"] else f"Job {job_id} was cancelled.", job)
    return job


def wait_for_site(connection: Connection, path: str, progress: Progress | None) -> Json:
    site = _once_ended(connection, path, progress)
    if site["status"] != "ready":
        raise JobError(f"Site {site['name']} failed to build. {site['error']} Delete it, and build it again.", site)
    return site


def _once_ended(connection: Connection, path: str, progress: Progress | None) -> Json:
    seconds = 0.0
    while True:
        record = connection.call("GET", path, params={"wait": seconds})
        if progress is not None:
            progress(record)
        if record["status"] not in ("queued", "running", "building"):
            return record
        seconds = _WAIT_SECONDS
