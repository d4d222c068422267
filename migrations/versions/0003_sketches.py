"""What a dataset's page draws. No earlier table changes."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.create_table(
        "sketches",
        sa.Column("dataset_id", sa.Text, sa.ForeignKey("datasets.id", name="fk_sketches_datasets", ondelete="CASCADE")),
        sa.Column("data", sa.LargeBinary, nullable=False),
        sa.PrimaryKeyConstraint("dataset_id", name="pk_sketches"),
    )
