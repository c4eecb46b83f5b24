"""Keep each provider's default holder and second format, and what is needed to show a part of a fonds once."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"

Key = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
Name = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")


def _add_second_records() -> None:
    op.create_table(
        "second_records",
        sa.Column("provider", Name, primary_key=True),
        sa.Column("identifier", Name, primary_key=True),
        sa.Column("first_key", sa.BigInteger(), nullable=True),
        sa.Column("first_digest", sa.Text(), nullable=True),
        sa.Column("round", sa.Integer(), nullable=False),
        sa.Column("is_pending", sa.Boolean(), nullable=False),
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("about", sa.LargeBinary(), nullable=True),
        sa.Column("xml", sa.LargeBinary(), nullable=True),
    )
    op.create_index("ix_second_records_pending", "second_records", ["provider", "is_pending"])


def upgrade() -> None:
    _add_second_records()
    op.add_column("providers", sa.Column("holder", sa.Text(), nullable=True))
    op.add_column("retired", sa.Column("successor_id", sa.Text(), nullable=True))
    _add_atom_tables()
    # Both tables are filled when the providers are next linked, which the new mapping calls for anyway.
    op.create_table(
        "finding_aids",
        sa.Column("record_key", Key, primary_key=True, autoincrement=False),
        sa.Column("provider", Name, nullable=False),
        sa.Column("is_changed", sa.Boolean(), nullable=False),
        sa.Column("fonds_key", sa.BigInteger(), nullable=True),
        sa.Column("top_keys", sa.LargeBinary(), nullable=True),
        sa.Column("component_keys", sa.LargeBinary(), nullable=True),
    )
    op.create_index("ix_finding_aids_provider", "finding_aids", ["provider", "is_changed"])
    op.create_table(
        "merged",
        sa.Column("id", Name, primary_key=True),
        sa.Column("shown_as", Name, nullable=False),
        sa.Column("provider", Name, nullable=False),
        sa.Column("record_key", sa.BigInteger(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("identifier", sa.Text(), nullable=True),
        sa.Column("parent_id", Name, nullable=True),
        sa.Column("position", sa.BigInteger(), nullable=False),
        sa.Column("other_parents", sa.Text(), nullable=True),
        sa.Column("source_id", sa.Text(), nullable=True),
        sa.Column("description", sa.Text(), nullable=False),
        sa.Column("xml", sa.LargeBinary(), nullable=True),
    )
    op.create_index("ix_merged_provider", "merged", ["provider", "record_key"])
    for column in ("shown_as", "record_key", "parent_id"):
        op.create_index(f"ix_merged_{column}", "merged", [column])


def _add_atom_tables() -> None:
    """They are filled by an AtoM site's next harvest."""
    op.create_table(
        "atom_descriptions",
        sa.Column("provider", Name, primary_key=True),
        sa.Column("identifier", Name, primary_key=True),
        sa.Column("top", Name, nullable=False),
        sa.Column("datestamp", sa.Text(), nullable=False),
        sa.Column("round", sa.Integer(), nullable=False),
        sa.Column("is_fetched", sa.Boolean(), nullable=False),
        sa.Column("parent", sa.Text(), nullable=True),
        sa.Column("placement", sa.Text(), nullable=False),
        sa.Column("is_asked", sa.Boolean(), nullable=False),
        sa.Column("former_top", Name, nullable=True),
    )
    op.create_index("ix_atom_descriptions_top", "atom_descriptions", ["provider", "top", "identifier"])
    has_moved = sa.text("former_top IS NOT NULL")
    op.create_index(
        "ix_atom_descriptions_former_top",
        "atom_descriptions",
        ["provider", "former_top"],
        sqlite_where=has_moved,
        postgresql_where=has_moved,
    )
    op.create_table(
        "atom_fonds",
        sa.Column("provider", Name, primary_key=True),
        sa.Column("top", Name, primary_key=True),
        sa.Column("is_due", sa.Boolean(), nullable=False),
        sa.Column("has_ead", sa.Boolean(), nullable=False),
        sa.Column("asked_at", sa.DateTime(), nullable=True),
        sa.Column("changed_at", sa.DateTime(), nullable=True),
        sa.Column("change", sa.Text(), nullable=True),
        sa.Column("outdated", sa.Text(), nullable=True),
    )
