"""Let a queued record carry the description that was made of it as it arrived."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column("unlinked", sa.Column("mapping", sa.Integer(), nullable=True))
    op.add_column("unlinked", sa.Column("node_id", sa.Text(), nullable=True))
    op.add_column("unlinked", sa.Column("description", sa.Text(), nullable=True))
