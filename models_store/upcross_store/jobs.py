"""Jobs as their callers see them: submitted, watched and cancelled."""

import secrets
from dataclasses import dataclass

import sqlalchemy as sa

from upcross_store.database import Database
from upcross_store.datasets import find_dataset
from upcross_store.errors import ConflictError, NotFoundError, QueueFullError
from upcross_store.receipts import key_or_new
from upcross_store.records import (
    OPEN,
    Details,
    JobRecord,
    Kind,
    Page,
    Status,
    VersionRecord,
    newest_first,
    page_of,
)
from upcross_store.tables import jobs, replicates
from upcross_store.versions import find_version


def find_job(connection: sa.Connection, job_id: str, *, of_sites: bool = False) -> JobRecord:
    row = connection.execute(jobs.select().where(jobs.c.id == job_id)).mappings().first()
    if row is None or (row["kind"] == "site" and not of_sites):
        raise NotFoundError(f"There is no job {job_id!r}. GET /v1/jobs lists those there are.")
    return JobRecord.of(row)


def add_job(database: Database, connection: sa.Connection, *, max_open: int, **values: object) -> str:
    if connection.execute(sa.select(sa.func.count()).where(jobs.c.status.in_(OPEN))).scalar_one() >= max_open:
        raise QueueFullError(
            f"{max_open} jobs and sites are queued or running, which is the limit. Wait for one, or cancel one."
        )
    job_id = f"job_{secrets.token_hex(8)}"
    start = {"status": "queued", "stage": "queued", "progress": 0.0, "attempts": 0}
    connection.execute(jobs.insert().values(id=job_id, created_at=database.now, **values, **start))
    return job_id


def change_job(connection: sa.Connection, job_id: str, **values: object) -> None:
    connection.execute(jobs.update().where(jobs.c.id == job_id).values(**values))


def end_job(database: Database, connection: sa.Connection, job_id: str, status: Status, **values: object) -> None:
    if status == "succeeded":
        values |= {"stage": "done", "progress": 1.0}
    else:
        connection.execute(replicates.delete().where(replicates.c.job_id == job_id))
    change_job(connection, job_id, status=status, lease=None, finished_at=database.now, **values)


@dataclass(frozen=True)
class Jobs:
    database: Database

    def submit(
        self,
        kind: Kind,
        model: str,
        dataset_id: str,
        options: Details,
        *,
        max_open: int,
        version: int | None = None,
        idempotency_key: str | None = None,
    ) -> JobRecord:
        """Queue a job, or give the one that this model's `idempotency_key` queued before."""
        request = {"kind": kind, "dataset_id": dataset_id, "options": options}
        key = key_or_new(idempotency_key)

        def write(connection: sa.Connection) -> JobRecord:
            query = jobs.select().where(jobs.c.model == model, jobs.c.idempotency_key == key)
            if earlier := connection.execute(query).mappings().first():
                if any(earlier[name] != value for name, value in request.items()):
                    raise ConflictError(
                        f"This Idempotency-Key started job {earlier['id']} with a different request. "
                        "Use a new key for a new request."
                    )
                return JobRecord.of(earlier)
            find_dataset(connection, dataset_id)
            if version is not None:
                find_version(connection, model, version)
            names = {"model": model, "version": version, "idempotency_key": key}
            job_id = add_job(self.database, connection, max_open=max_open, **names, **request)
            return find_job(connection, job_id)

        return self.database.write_once(write)

    def get(self, job_id: str) -> JobRecord:
        with self.database.read() as connection:
            return find_job(connection, job_id)

    def page(self, limit: int = 100, cursor: int | None = None, *, dataset_id: str | None = None) -> Page[JobRecord]:
        """Newest first. Those of sites are left out, since clients of the first release do not know their kind."""
        query = newest_first(jobs, cursor).where(jobs.c.kind != "site")
        if dataset_id is not None:
            query = query.where(jobs.c.dataset_id == dataset_id)
        with self.database.read() as connection:
            return page_of(connection, query, key="position", limit=limit, make=JobRecord.of)

    def counts(self) -> dict[str, int]:
        """The number of jobs in each status that has any."""
        with self.database.read() as connection:
            rows = connection.execute(sa.select(jobs.c.status, sa.func.count().label("n")).group_by(jobs.c.status))
            return {row.status: row.n for row in rows}

    def cancel(self, job_id: str) -> JobRecord:
        """End an open job. That voids its lease, so it can publish nothing from now on."""

        def write(connection: sa.Connection) -> JobRecord:
            job = find_job(connection, job_id)
            if job.open:
                end_job(self.database, connection, job_id, "cancelled")
            elif job.status != "cancelled":
                raise ConflictError(f"Job {job_id} has already {job.status}, so there is nothing to cancel.")
            return find_job(connection, job_id)

        return self.database.write_once(write)

    def last_bootstrap(self, version: VersionRecord) -> JobRecord | None:
        """The newest bootstrap of a version that succeeded."""
        query = newest_first(jobs, None).filter_by(
            kind="bootstrap", status="succeeded", model=version.model, version=version.version
        )
        with self.database.read() as connection:
            row = connection.execute(query.limit(1)).mappings().first()
        return JobRecord.of(row) if row else None

    def replicates(self, job_id: str) -> dict[int, Details]:
        """The results that a bootstrap has saved, in order of their number."""
        query = replicates.select().where(replicates.c.job_id == job_id).order_by(replicates.c.number)
        with self.database.read() as connection:
            return {row.number: row.result for row in connection.execute(query)}
