"""Large blobs are written and deleted in many transactions. No earlier table changes."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.create_table(
        "loose_blobs",
        sa.Column("hold", sa.Text),
        sa.Column("sha256", sa.Text, nullable=False),
        sa.Column("held_until", sa.Double, nullable=False),
        sa.PrimaryKeyConstraint("hold", name="pk_loose_blobs"),
    )
