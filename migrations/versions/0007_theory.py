"""Datasets, versions and the models of sites say which built-in sea they came from, as `theory`.

Until now there was only the second-order sea. A dataset of it has a `cutoff`. A version has that dataset or, if it
was imported in format 2, a `simulation` in its manifest.

The tail of `size-shape` has changed again, so its unfinished bootstraps start over, as in revision 0006.
"""

import io
import json
import zipfile

import sqlalchemy as sa
from alembic import context, op

revision = "0007"
down_revision = "0006"

SECOND_ORDER = "second-order"

blobs = sa.table("blobs", sa.column("sha256"), sa.column("part"), sa.column("data", sa.LargeBinary))
datasets = sa.table("datasets", sa.column("id"), sa.column("sha256"), sa.column("details", sa.JSON))
versions = sa.table("versions", *map(sa.column, ["model", "version", "sha256"]), sa.column("details", sa.JSON))
sites = sa.table("sites", sa.column("name"), sa.column("details", sa.JSON))


def upgrade() -> None:
    context.script.get_revision(down_revision).module.upgrade()
    connection = op.get_bind()
    simulated_events = set()
    for row in connection.execute(datasets.select()).all():
        theory = None if row.details.get("cutoff") is None else SECOND_ORDER
        if theory:
            simulated_events.add(row.sha256)
        connection.execute(datasets.update().filter_by(id=row.id).values(details=row.details | {"theory": theory}))

    simulated_versions = set()
    for row in connection.execute(versions.select()).all():
        theory = None
        if row.details.get("dataset_sha256") in simulated_events or _names_a_simulation(connection, row.sha256):
            theory = SECOND_ORDER
            simulated_versions.add(f"{row.model}/{row.version}")
        chosen = versions.update().filter_by(model=row.model, version=row.version)
        connection.execute(chosen.values(details=row.details | {"theory": theory}))

    for row in connection.execute(sites.select()).all():
        models = [
            model | {"theory": SECOND_ORDER if model["built_in"] or model["name"] in simulated_versions else None}
            for model in row.details.get("models", [])
        ]
        connection.execute(sites.update().filter_by(name=row.name).values(details=row.details | {"models": models}))


def _names_a_simulation(connection: sa.Connection, sha256: str) -> bool:
    parts = connection.scalars(sa.select(blobs.c.data).filter_by(sha256=sha256).order_by(blobs.c.part))
    try:
        with zipfile.ZipFile(io.BytesIO(b"".join(parts))) as artifact:
            return json.loads(artifact.read("manifest.json"))["summary"].get("simulation") is not None
    except Exception:  # a damaged artifact is reported when it is used, and must not stop an upgrade
        return False
