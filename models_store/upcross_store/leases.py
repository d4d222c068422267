"""Jobs as a server runs them.

A claim gives a job a fresh lease token. Each later write checks that token in its own transaction, so a
server that stalls and wakes after its job was cancelled, or claimed by another, changes nothing.
"""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import sqlalchemy as sa

from upcross_store import blobs
from upcross_store.database import Database
from upcross_store.errors import LeaseLostError
from upcross_store.jobs import change_job, end_job, find_job
from upcross_store.records import Details, JobRecord, Kind, Status, VersionRecord
from upcross_store.sites import drop_models, find_site
from upcross_store.tables import jobs, replicates, site_models, sites
from upcross_store.versions import add_version

MAX_ATTEMPTS = 3
GAVE_UP = (
    f"The process running this job died or stalled {MAX_ATTEMPTS} times. The usual cause is too little "
    "memory: see the server's log, give it more or use fewer events, and submit the job again."
)


def new_token() -> str:
    return secrets.token_hex(16)


def _status_under_lease(connection: sa.Connection, job: JobRecord) -> str | None:
    if job.lease is None:
        return None
    status: str | None = connection.scalar(sa.select(jobs.c.status).filter_by(id=job.id, lease=job.lease))
    return status


@dataclass(frozen=True)
class Leases:
    database: Database

    def claim(self, kind: Kind, seconds: float, *, token: str | None = None) -> JobRecord | None:
        """Lease the oldest job that is queued, or whose lease has lapsed.

        After a claim that raised, give the same `token`: if that one did lease a job, it is the one returned.
        """
        now = self.database.now
        token = token or new_token()
        running = jobs.c.status == "running"
        claimed = running & (jobs.c.lease == token)
        free = (jobs.c.status == "queued") | (running & (jobs.c.lease_ends_at < now))
        of_kind = jobs.select().where(jobs.c.kind == kind).order_by(jobs.c.position).limit(1)
        with self.database.read() as connection:  # an idle server polls without the writers' lock
            if connection.execute(of_kind.where(free | claimed)).first() is None:
                return None
        with self.database.write() as connection:
            if job := connection.execute(of_kind.where(claimed)).first():
                change_job(connection, job.id, lease_ends_at=now + seconds)
                return find_job(connection, job.id, of_sites=True)
            while job := connection.execute(of_kind.where(free)).first():
                if job.attempts >= MAX_ATTEMPTS:
                    end_job(self.database, connection, job.id, "failed", error=GAVE_UP)
                    continue
                lease = {"lease": token, "lease_ends_at": now + seconds}
                change_job(connection, job.id, status="running", stage="starting", attempts=job.attempts + 1, **lease)
                return find_job(connection, job.id, of_sites=True)
        return None

    @contextmanager
    def _holding(self, job: JobRecord) -> Iterator[sa.Connection]:
        with self.database.write() as connection:
            if _status_under_lease(connection, job) != "running":
                raise LeaseLostError(f"Job {job.id} has ended, or has passed to another server.")
            yield connection

    def _end(self, connection: sa.Connection, job: JobRecord, status: Status, **values: object) -> None:
        end_job(self.database, connection, job.id, status, **values)
        change_job(connection, job.id, lease=job.lease)  # for `outcome`

    def outcome(self, job: JobRecord) -> str | None:
        """How the holder of this lease ended the job, if it did. It may not have heard the answer."""
        with self.database.read() as connection:
            status = _status_under_lease(connection, job)
        return None if status == "running" else status

    def renew(self, job: JobRecord, seconds: float) -> None:
        with self._holding(job) as connection:
            change_job(connection, job.id, lease_ends_at=self.database.now + seconds)

    def report(self, job: JobRecord, stage: str, progress: float) -> None:
        with self._holding(job) as connection:
            change_job(connection, job.id, stage=stage, progress=progress)

    def release(self, job: JobRecord, *, blame: bool, stage: str = "queued") -> None:
        """Put a job back in the queue. Only an attempt that it may be to blame for counts against it."""
        with self._holding(job) as connection:
            attempts = jobs.c.attempts - (0 if blame else 1)
            change_job(connection, job.id, status="queued", stage=stage, lease=None, attempts=attempts)

    def fail(self, job: JobRecord, error: str) -> None:
        storable = error.replace("\0", "\ufffd").encode(errors="replace").decode()
        with self._holding(job) as connection:
            self._end(connection, job, "failed", error=storable)

    def publish(self, job: JobRecord, artifact: bytes, details: Details) -> VersionRecord:
        """Add the version and end the job, together."""
        with blobs.staged(self.database, artifact) as blob, self._holding(job) as connection:
            version = add_version(
                self.database, connection, job.model, artifact=blob, details=details, dataset_id=job.dataset_id
            )
            self._end(connection, job, "succeeded", version=version.version)
            return version

    def save_replicate(self, job: JobRecord, number: int, result: Details, stage: str, progress: float) -> None:
        """Keep one result of a bootstrap. A job that gains ground is forgiven its earlier attempts."""
        with self._holding(job) as connection:
            # The call may be a retry of one that was saved, but whose answer was lost.
            connection.execute(replicates.delete().filter_by(job_id=job.id, number=number))
            connection.execute(replicates.insert().values(job_id=job.id, number=number, result=result))
            change_job(connection, job.id, stage=stage, progress=progress, attempts=1)

    def save_site_model(self, job: JobRecord, number: int, artifact: bytes, stage: str, progress: float) -> None:
        """Keep one model of a site that is being built, as a replicate is kept."""
        with blobs.staged(self.database, artifact) as blob, self._holding(job) as connection:
            connection.execute(site_models.delete().filter_by(site=job.model, number=number))
            sha256 = blob.keep(connection)
            connection.execute(site_models.insert().values(site=job.model, number=number, sha256=sha256))
            change_job(connection, job.id, stage=stage, progress=progress, attempts=1)

    def publish_site(self, job: JobRecord, artifact: bytes, details: Details) -> None:
        """Put the whole site in place of its plan and its models, and end the job, together."""
        with blobs.staged(self.database, artifact) as blob, self._holding(job) as connection:
            plan = find_site(connection, job.model).sha256
            whole = {"sha256": blob.keep(connection), "details": details}
            connection.execute(sites.update().where(sites.c.name == job.model).values(**whole))
            blobs.drop_if_unused(self.database, connection, plan)
            drop_models(self.database, connection, job.model, named_too=False)
            self._end(connection, job, "succeeded")
        blobs.sweep(self.database)

    def finish(self, job: JobRecord) -> None:
        with self._holding(job) as connection:
            self._end(connection, job, "succeeded")
