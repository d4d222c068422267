"""Datasets: the events of one sea state, and what is known about them."""

import secrets
from dataclasses import dataclass

import sqlalchemy as sa

from upcross_store import blobs
from upcross_store.database import Database
from upcross_store.errors import ConflictError, NotFoundError
from upcross_store.receipts import Receipt, change_part_once, deleted_since
from upcross_store.records import OPEN, DatasetRecord, Details, Page, newest_first, page_of
from upcross_store.tables import datasets, jobs, previews, versions

_ADDING = "add dataset"


def find_dataset(connection: sa.Connection, dataset_id: str) -> DatasetRecord:
    row = connection.execute(datasets.select().where(datasets.c.id == dataset_id)).mappings().first()
    if row is None:
        raise NotFoundError(f"There is no dataset {dataset_id!r}. GET /v1/datasets lists those there are.")
    return DatasetRecord.of(row)


def _earlier(connection: sa.Connection, receipt: Receipt) -> DatasetRecord | None:
    dataset_id = receipt.result(connection)
    try:
        return None if dataset_id is None else find_dataset(connection, dataset_id)
    except NotFoundError:
        raise deleted_since(f"dataset {dataset_id}") from None


@dataclass(frozen=True)
class Datasets:
    database: Database

    def earlier(self, *, key: str | None, request: str) -> DatasetRecord | None:
        """The dataset that this key made before."""
        with self.database.read() as connection:
            return _earlier(connection, Receipt.of(_ADDING, key, request))

    def add(
        self,
        name: str,
        events: bytes,
        details: Details,
        *,
        preview: bytes | None = None,
        key: str | None = None,
        request: str = "",
    ) -> DatasetRecord:
        """A new dataset, or the one that `key` made before. `request` is a digest of what was asked."""
        receipt = Receipt.of(_ADDING, key, request)
        dataset_id = f"ds_{secrets.token_hex(8)}"

        def write(connection: sa.Connection) -> DatasetRecord:
            if dataset := _earlier(connection, receipt):
                return dataset
            row = {"id": dataset_id, "name": name, "sha256": blob.keep(connection), "details": details}
            connection.execute(datasets.insert().values(created_at=self.database.now, **row))
            if preview is not None:
                connection.execute(previews.insert(), {"dataset_id": dataset_id, "data": preview})
            receipt.issue(connection, dataset_id)
            return find_dataset(connection, dataset_id)

        with blobs.staged(self.database, events) as blob:
            return self.database.write_once(write)

    def get(self, dataset_id: str) -> DatasetRecord:
        with self.database.read() as connection:
            return find_dataset(connection, dataset_id)

    def page(self, limit: int = 100, cursor: int | None = None) -> Page[DatasetRecord]:
        """Newest first."""
        with self.database.read() as connection:
            return page_of(
                connection, newest_first(datasets, cursor), key="position", limit=limit, make=DatasetRecord.of
            )

    def events(self, dataset: DatasetRecord) -> bytes:
        with self.database.read() as connection:
            try:
                return blobs.get(connection, dataset.sha256, f"dataset {dataset.id}")
            finally:
                find_dataset(connection, dataset.id)  # bytes that were deleted meanwhile are not damaged

    def preview(self, dataset: DatasetRecord) -> bytes | None:
        with self.database.read() as connection:
            data: bytes | None = connection.scalar(
                sa.select(previews.c.data).where(previews.c.dataset_id == dataset.id)
            )
            return data

    def delete(self, dataset_id: str, *, key: str | None = None) -> None:
        def change(connection: sa.Connection) -> None:
            dataset = find_dataset(connection, dataset_id)
            if user := connection.execute(versions.select().where(versions.c.dataset_id == dataset_id)).first():
                raise ConflictError(
                    f"Version {user.version} of model {user.model!r} was trained on dataset {dataset_id}. "
                    "Delete the versions that use it first."
                )
            query = sa.select(jobs.c.id).where(jobs.c.dataset_id == dataset_id, jobs.c.status.in_(OPEN))
            if job_id := connection.scalar(query):
                raise ConflictError(f"Job {job_id} uses dataset {dataset_id}. Cancel the job first.")
            connection.execute(datasets.delete().where(datasets.c.id == dataset_id))
            blobs.drop_if_unused(self.database, connection, dataset.sha256)

        change_part_once(self.database, "delete dataset", f" {dataset_id}", key, change)
        blobs.sweep(self.database)
