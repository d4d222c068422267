"""Models, their numbered versions, and the aliases that name versions."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from upcross_store import blobs
from upcross_store.database import Database
from upcross_store.errors import ConflictError, NotFoundError
from upcross_store.receipts import Receipt, change_once, change_part_once, deleted_since
from upcross_store.records import OPEN, Details, ModelRecord, Page, VersionRecord, page_of
from upcross_store.tables import aliases, jobs, models, replicates, site_models, versions
from upcross_store.typos import MOST_NAMES, did_you_mean

LATEST = "latest"
_MOST_DIGITS = 9  # of a version's number, so that it fits an integer of 32 bits

# Built once, since every request for waves runs one of them.
OF_MODEL = versions.select().where(versions.c.model == sa.bindparam("model"))
NEWEST = OF_MODEL.order_by(versions.c.version.desc()).limit(1)
BY_NUMBER = OF_MODEL.where(versions.c.version == sa.bindparam("number"))
BY_ALIAS = OF_MODEL.join(aliases).where(aliases.c.alias == sa.bindparam("alias"))


def version_query(model: str, reference: str) -> tuple["sa.Select[*tuple[Any, ...]]", dict[str, object]]:
    """The query for the version that a number, `latest` or an alias names, and its parameters."""
    if reference == LATEST:
        return NEWEST, {"model": model}
    if reference.isdecimal() and len(reference) <= _MOST_DIGITS:
        return BY_NUMBER, {"model": model, "number": int(reference)}
    return BY_ALIAS, {"model": model, "alias": reference}


def find_version(connection: sa.Connection, model: str, reference: int | str) -> VersionRecord:
    text = str(reference)
    if row := connection.execute(*version_query(model, text)).mappings().first():
        return VersionRecord.of(row)
    if newest := connection.execute(NEWEST, {"model": model}).first():
        known = connection.scalars(sa.select(aliases.c.alias).where(aliases.c.model == model).limit(MOST_NAMES))
        raise NotFoundError(
            f"Model {model!r} has no version or alias {text!r}.{did_you_mean(text, [LATEST, *known])} "
            f"Its latest is version {newest.version}."
        )
    known = connection.scalars(sa.select(versions.c.model).distinct().limit(MOST_NAMES))
    raise NotFoundError(
        f"There is no model {model!r} with a version.{did_you_mean(model, known)} Train one, or see GET /v1/models."
    )


def add_version(
    database: Database,
    connection: sa.Connection,
    model: str,
    *,
    artifact: blobs.Staged,
    details: Details,
    dataset_id: str | None,
) -> VersionRecord:
    last = connection.scalar(sa.select(models.c.last_version).where(models.c.name == model))
    number = (last or 0) + 1
    change = models.insert() if last is None else models.update().where(models.c.name == model)
    connection.execute(change.values(name=model, last_version=number))
    row = {"dataset_id": dataset_id, "sha256": artifact.keep(connection), "details": details}
    connection.execute(versions.insert().values(model=model, version=number, created_at=database.now, **row))
    return find_version(connection, model, number)


def _earlier(connection: sa.Connection, model: str, receipt: Receipt) -> VersionRecord | None:
    number = receipt.result(connection)
    try:
        return None if number is None else find_version(connection, model, number)
    except NotFoundError:
        raise deleted_since(f"version {number} of {model!r}") from None


def _names(table: sa.Table, version: VersionRecord) -> sa.ColumnElement[bool]:
    return (table.c.model == version.model) & (table.c.version == version.version)


def _title(version: VersionRecord) -> str:
    return f"version {version.version} of model {version.model!r}"


@dataclass(frozen=True)
class Versions:
    database: Database

    def add(self, model: str, artifact: bytes, details: Details, *, key: str | None = None) -> VersionRecord:
        """Register a model that was trained elsewhere, or give the version that `key` registered before."""
        with blobs.staged(self.database, artifact) as blob:
            receipt = Receipt.of(f"import {model}", key, blob.sha256)

            def write(connection: sa.Connection) -> VersionRecord:
                if version := _earlier(connection, model, receipt):
                    return version
                version = add_version(self.database, connection, model, artifact=blob, details=details, dataset_id=None)
                receipt.issue(connection, str(version.version))
                return version

            return self.database.write_once(write)

    def get(self, model: str, reference: int | str) -> VersionRecord:
        with self.database.read() as connection:
            return find_version(connection, model, reference)

    def artifact(self, version: VersionRecord) -> bytes:
        with self.database.read() as connection:
            try:
                return blobs.get(connection, version.sha256, f"version {version.version} of {version.model!r}")
            finally:  # bytes that were deleted meanwhile are not damaged
                find_version(connection, version.model, version.version)

    def models(self, limit: int = 100, cursor: str | None = None) -> Page[ModelRecord]:
        """The models that have a version, by name."""
        name = versions.c.model
        totals = sa.func.max(versions.c.version).label("latest"), sa.func.count().label("n_versions")
        query = sa.select(name.label("name"), *totals).where(name > (cursor or "")).group_by(name)
        with self.database.read() as connection:
            return page_of(connection, query.order_by(name), key="name", limit=limit, make=ModelRecord.of)

    def references(self) -> dict[str, list[str]]:
        """For each model, the numbers of its versions and then its aliases."""
        found: dict[str, list[str]] = {}
        with self.database.read() as connection:
            for table, column in ((versions, versions.c.version), (aliases, aliases.c.alias)):
                query = sa.select(table.c.model, column).order_by(table.c.model, column)
                for model, reference in connection.execute(query):
                    found.setdefault(model, []).append(str(reference))
        return found

    def page(self, model: str, limit: int = 100, cursor: int | None = None) -> Page[VersionRecord]:
        """Oldest first."""
        query = versions.select().where(versions.c.model == model, versions.c.version > (cursor or 0))
        with self.database.read() as connection:
            find_version(connection, model, LATEST)
            return page_of(
                connection, query.order_by(versions.c.version), key="version", limit=limit, make=VersionRecord.of
            )

    def of_dataset(self, dataset_id: str, limit: int = 100) -> list[VersionRecord]:
        """Those that were trained on it, newest first."""
        query = versions.select().where(versions.c.dataset_id == dataset_id).order_by(versions.c.created_at.desc())
        with self.database.read() as connection:
            return [VersionRecord.of(row) for row in connection.execute(query.limit(limit)).mappings()]

    def delete(self, model: str, reference: int | str, *, key: str | None = None) -> None:
        def change(connection: sa.Connection) -> None:
            version = find_version(connection, model, reference)
            if alias := connection.scalar(sa.select(aliases.c.alias).where(_names(aliases, version))):
                raise ConflictError(f"The alias {alias!r} names {_title(version)}. Move or delete the alias first.")
            self._remove(connection, version)

        change_part_once(self.database, f"delete version {model}", f"/{reference}", key, change)
        blobs.sweep(self.database)

    def delete_model(self, model: str, *, key: str | None = None) -> None:
        """All its versions and aliases, or none. Its numbers are never given again."""

        def change(connection: sa.Connection) -> None:
            find_version(connection, model, LATEST)
            training = jobs.c.model == model, jobs.c.kind == "train", jobs.c.status.in_(OPEN)
            if job_id := connection.scalar(sa.select(jobs.c.id).where(*training)):
                raise ConflictError(f"Job {job_id} is training a version of model {model!r}. Cancel the job first.")
            connection.execute(aliases.delete().where(aliases.c.model == model))
            for row in connection.execute(OF_MODEL, {"model": model}).mappings().all():
                self._remove(connection, VersionRecord.of(row))

        change_once(self.database, Receipt.of(f"delete model {model}", key), change)
        blobs.sweep(self.database)

    def _remove(self, connection: sa.Connection, version: VersionRecord) -> None:
        if site := connection.scalar(sa.select(site_models.c.site).where(_names(site_models, version))):
            raise ConflictError(f"Site {site!r} uses {_title(version)}. Delete the site first.")
        its_jobs = sa.select(jobs.c.id).where(_names(jobs, version))
        if job_id := connection.scalar(its_jobs.where(jobs.c.status.in_(OPEN))):
            raise ConflictError(f"Job {job_id} uses {_title(version)}. Cancel the job first.")
        connection.execute(replicates.delete().where(replicates.c.job_id.in_(its_jobs)))
        connection.execute(versions.delete().where(_names(versions, version)))
        blobs.drop_if_unused(self.database, connection, version.sha256)

    def aliases(self, names: Iterable[str]) -> dict[str, dict[str, int]]:
        """For each of these models, the version that each of its aliases names."""
        found: dict[str, dict[str, int]] = {name: {} for name in names}
        query = aliases.select().where(aliases.c.model.in_(found)).order_by(aliases.c.alias)
        with self.database.read() as connection:
            for row in connection.execute(query):
                found[row.model][row.alias] = row.version
        return found

    def set_alias(self, model: str, alias: str, version: int, *, key: str | None = None) -> None:
        """A repeat under one `key` changes nothing, so it cannot undo a later move."""

        def change(connection: sa.Connection) -> None:
            find_version(connection, model, version)
            connection.execute(aliases.delete().where(aliases.c.model == model, aliases.c.alias == alias))
            connection.execute(aliases.insert().values(model=model, alias=alias, version=version))

        change_part_once(self.database, f"set alias {model}", f"/{alias}", key, change, str(version))

    def delete_alias(self, model: str, alias: str, *, key: str | None = None) -> None:
        def change(connection: sa.Connection) -> None:
            deletion = aliases.delete().where(aliases.c.model == model, aliases.c.alias == alias)
            if not connection.execute(deletion).rowcount:
                raise NotFoundError(f"Model {model!r} has no alias {alias!r}. GET /v1/models lists aliases.")

        change_part_once(self.database, f"delete alias {model}", f"/{alias}", key, change)
