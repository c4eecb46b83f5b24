"""Keep each provider's default holder."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.add_column("providers", sa.Column("holder", sa.Text(), nullable=True))
