"""An unfinished bootstrap of a `size-shape` version starts over.

That method's tail has changed since the first release, and an interval from replicates of both tails would be right
for neither. Finished bootstraps, and those of `reference`, keep every replicate.
"""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"

jobs = sa.table("jobs", *map(sa.column, ["id", "kind", "status", "model", "version", "progress"]))
versions = sa.table("versions", sa.column("model"), sa.column("version"), sa.column("details", sa.JSON))
replicates = sa.table("replicates", sa.column("job_id"))


def upgrade() -> None:
    connection = op.get_bind()
    unfinished = sa.select(jobs.c.id, versions.c.details).where(
        jobs.c.kind == "bootstrap",
        jobs.c.status.in_(["queued", "running"]),
        jobs.c.model == versions.c.model,
        jobs.c.version == versions.c.version,
    )
    for job in connection.execute(unfinished).all():
        if job.details.get("method") == "size-shape":
            connection.execute(replicates.delete().where(replicates.c.job_id == job.id))
            connection.execute(jobs.update().where(jobs.c.id == job.id).values(progress=0.0))
