"""Remember the ids of nodes that are gone, hold back shrunken finding aids, and mark what the index must not show."""

import json

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

Name = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")


def upgrade() -> None:
    _add_tables()
    _mark_withdrawals()
    _flag_stale_sizes()
    _split_parents_of_memberships()


def _add_tables() -> None:
    op.create_table(
        "retired",
        sa.Column("id", Name, primary_key=True),
        sa.Column("provider", Name, nullable=False),
        sa.Column("record_key", sa.BigInteger(), nullable=True),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("parent_id", Name, nullable=True),
        sa.Column("position", sa.BigInteger(), nullable=False),
        sa.Column("label", sa.BigInteger(), nullable=False),
        sa.Column("lasting_key", sa.BigInteger(), nullable=True),
        sa.Column("signs", sa.Text(), nullable=False),
        sa.Column("description", sa.Text(), nullable=True),
    )
    op.create_index("ix_retired_record", "retired", ["record_key"])
    op.create_index("ix_retired_label", "retired", ["provider", "label"])
    _create_partial_index("ix_retired_lasting_key", "retired", "lasting_key", where="lasting_key IS NOT NULL")
    _create_partial_index("ix_retired_recent", "retired", "provider", where="description IS NOT NULL")
    op.create_table(
        "held",
        sa.Column("provider", Name, primary_key=True),
        sa.Column("identifier", Name, primary_key=True),
        sa.Column("datestamp", sa.Text(), nullable=False),
        sa.Column("set_specs", sa.Text(), nullable=False),
        sa.Column("about", sa.LargeBinary(), nullable=True),
        sa.Column("xml", sa.LargeBinary(), nullable=False),
        sa.Column("units", sa.Integer(), nullable=False),
        sa.Column("units_before", sa.Integer(), nullable=False),
    )


def _mark_withdrawals() -> None:
    op.add_column("pending", sa.Column("is_withdrawn", sa.Boolean(), nullable=True))
    _create_partial_index("ix_pending_withdrawn", "pending", "provider", where="is_withdrawn")
    op.execute("UPDATE pending SET is_withdrawn = true WHERE NOT EXISTS (SELECT 1 FROM nodes WHERE id = node_id)")
    op.add_column("orphans", sa.Column("newest_node", sa.BigInteger(), nullable=True))
    # Every node that has been linked was offered to these orphans, and was not theirs.
    op.execute(
        "UPDATE orphans SET newest_node = (SELECT max(key) FROM nodes) "
        "WHERE provider IN (SELECT name FROM providers WHERE NOT needs_link)"
    )


def _flag_stale_sizes() -> None:
    """A negative size was that flag."""
    op.add_column("nodes", sa.Column("is_size_stale", sa.Boolean(), nullable=True))
    op.execute("UPDATE nodes SET size = -size, is_size_stale = true WHERE size < 0")
    op.drop_index("ix_nodes_resized", "nodes")
    _create_partial_index("ix_nodes_stale_size", "nodes", "provider", where="is_size_stale")


def _split_parents_of_memberships() -> None:
    op.add_column("memberships", sa.Column("parent_id", sa.Text(), nullable=True))
    op.add_column("memberships", sa.Column("other_parents", sa.Text(), nullable=True))
    connection = op.get_bind()
    rows = [
        {"key": key, "first": ids[0], "others": json.dumps(ids[1:], separators=(",", ":")) if ids[1:] else None}
        for key, listed in connection.execute(sa.text("SELECT key, homes FROM memberships")).all()
        if (ids := json.loads(listed or "[]"))
    ]
    if rows:
        update = "UPDATE memberships SET parent_id = :first, other_parents = :others WHERE key = :key"
        connection.execute(sa.text(update), rows)
    op.execute("ALTER TABLE memberships DROP COLUMN homes")


def _create_partial_index(name: str, table: str, column: str, *, where: str) -> None:
    op.create_index(name, table, [column], sqlite_where=sa.text(where), postgresql_where=sa.text(where))
