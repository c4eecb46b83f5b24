"""Create the store."""

import uuid

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

KEY = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
NAME = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")


def upgrade() -> None:
    op.create_table(
        "aliases",
        sa.Column("record_key", sa.BigInteger(), nullable=False),
        sa.Column("is_reference", sa.Boolean(), nullable=False),
        sa.Column("alias", sa.BigInteger(), nullable=False),
        sa.Column("provider", NAME, nullable=False),
        sa.Column("rank", sa.Integer(), nullable=False),
        sa.PrimaryKeyConstraint("record_key", "is_reference", "alias"),
        sqlite_with_rowid=False,
    )
    op.create_index("ix_aliases_alias", "aliases", ["provider", "is_reference", "alias", "rank"])
    op.create_table(
        "annotation_words",
        sa.Column("word", NAME, nullable=False),
        sa.Column("annotation_id", NAME, nullable=False),
        sa.PrimaryKeyConstraint("word", "annotation_id"),
        sqlite_with_rowid=False,
    )
    op.create_index("ix_annotation_words_annotation_id", "annotation_words", ["annotation_id"])
    op.create_table(
        "annotations",
        sa.Column("id", NAME, nullable=False),
        sa.Column("author", NAME, nullable=False),
        sa.Column("record_id", NAME, nullable=False),
        sa.Column("text", sa.Text(), nullable=False),
        sa.Column("tags", sa.Text(), nullable=False),
        sa.Column("is_private", sa.Boolean(), nullable=False),
        sa.Column("parent_id", NAME, nullable=True),
        sa.Column("related_id", NAME, nullable=True),
        sa.Column("created_at", sa.DateTime(), nullable=False),
        sa.Column("modified_at", sa.DateTime(), nullable=True),
        sa.Column("is_deleted", sa.Boolean(), nullable=False),
        sa.Column("extras", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index("ix_annotations_author", "annotations", ["author"])
    op.create_index("ix_annotations_created_at", "annotations", ["created_at"])
    op.create_index("ix_annotations_record_id", "annotations", ["record_id"])
    op.create_index("ix_annotations_related_id", "annotations", ["related_id"])
    op.create_table(
        "attempts",
        sa.Column("key", KEY, nullable=False),
        sa.Column("subject", NAME, nullable=False),
        sa.Column("made_at", sa.DateTime(), nullable=False),
        sa.PrimaryKeyConstraint("key"),
    )
    op.create_index("ix_attempts_made_at", "attempts", ["made_at"])
    op.create_index("ix_attempts_subject", "attempts", ["subject"])
    op.create_table(
        "credentials",
        sa.Column("digest", NAME, nullable=False),
        sa.Column("user_name", NAME, nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("created_at", sa.DateTime(), nullable=False),
        sa.PrimaryKeyConstraint("digest"),
    )
    op.create_index("ix_credentials_user_name", "credentials", ["user_name"])
    op.create_table(
        "facts",
        sa.Column("name", NAME, nullable=False),
        sa.Column("value", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("name"),
    )
    op.create_table(
        "lists",
        sa.Column("key", KEY, nullable=False),
        sa.Column("provider", NAME, nullable=False),
        sa.Column("source", sa.Text(), nullable=False),
        sa.Column("prefix", sa.Text(), nullable=False),
        sa.Column("set_spec", sa.Text(), nullable=True),
        sa.Column("checkpoint", sa.DateTime(), nullable=True),
        sa.Column("reconciled_at", sa.DateTime(), nullable=True),
        sa.Column("round", sa.Integer(), nullable=False),
        sa.Column("is_open", sa.Boolean(), nullable=False),
        sa.Column("since", sa.DateTime(), nullable=True),
        sa.Column("started", sa.DateTime(), nullable=True),
        sa.Column("token", sa.Text(), nullable=True),
        sa.Column("received", sa.BigInteger(), nullable=False),
        sa.Column("is_doubtful", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("key"),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_lists_provider", "lists", ["provider"])
    op.create_table(
        "memberships",
        sa.Column("key", KEY, nullable=False),
        sa.Column("provider", NAME, nullable=False),
        sa.Column("digest", NAME, nullable=False),
        sa.Column("specs", sa.Text(), nullable=False),
        sa.Column("homes", sa.Text(), nullable=True),
        sa.PrimaryKeyConstraint("key"),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_memberships_digest", "memberships", ["provider", "digest"], unique=True)
    op.create_table(
        "nodes",
        sa.Column("key", KEY, nullable=False),
        sa.Column("id", NAME, nullable=False),
        sa.Column("provider", NAME, nullable=False),
        sa.Column("record_key", sa.BigInteger(), nullable=True),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("identifier", sa.Text(), nullable=True),
        sa.Column("parent_id", NAME, nullable=True),
        sa.Column("position", sa.BigInteger(), nullable=False),
        sa.Column("size", sa.BigInteger(), nullable=False),
        sa.Column("other_parents", sa.Text(), nullable=True),
        sa.Column("source_id", sa.Text(), nullable=True),
        sa.Column("description", sa.Text(), nullable=False),
        sa.Column("xml", sa.LargeBinary(), nullable=True),
        sa.PrimaryKeyConstraint("key"),
        sqlite_autoincrement=True,
    )
    op.create_index(
        "ix_nodes_children",
        "nodes",
        ["parent_id", "position", "id", "size"],
        sqlite_where=sa.text("parent_id IS NOT NULL"),
        postgresql_where=sa.text("parent_id IS NOT NULL"),
    )
    op.create_index("ix_nodes_id", "nodes", ["id"], unique=True)
    op.create_index("ix_nodes_kind", "nodes", ["provider", "kind"])
    op.create_index("ix_nodes_record", "nodes", ["record_key"])
    op.create_index(
        "ix_nodes_resized",
        "nodes",
        ["provider"],
        sqlite_where=sa.text("size < 0"),
        postgresql_where=sa.text("size < 0"),
    )
    op.create_index(
        "ix_nodes_roots",
        "nodes",
        ["provider", "position", "id"],
        sqlite_where=sa.text("parent_id IS NULL"),
        postgresql_where=sa.text("parent_id IS NULL"),
    )
    op.create_table(
        "orphans",
        sa.Column("node_id", NAME, nullable=False),
        sa.Column("provider", NAME, nullable=False),
        sa.Column("anchor", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("node_id"),
    )
    op.create_index("ix_orphans_provider", "orphans", ["provider"])
    op.create_table(
        "other_children",
        sa.Column("parent_id", NAME, nullable=False),
        sa.Column("node_id", NAME, nullable=False),
        sa.PrimaryKeyConstraint("parent_id", "node_id"),
        sqlite_with_rowid=False,
    )
    op.create_index("ix_other_children_node_id", "other_children", ["node_id"])
    op.create_table(
        "pending",
        sa.Column("key", KEY, nullable=False),
        sa.Column("node_id", NAME, nullable=False),
        sa.Column("provider", NAME, nullable=False),
        sa.Column("claimed", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("key"),
    )
    op.create_index(
        "ix_pending_claimed", "pending", ["key"], sqlite_where=sa.text("claimed"), postgresql_where=sa.text("claimed")
    )
    op.create_index("ix_pending_node", "pending", ["node_id"], unique=True)
    op.create_table(
        "providers",
        sa.Column("name", NAME, nullable=False),
        sa.Column("title", sa.Text(), nullable=True),
        sa.Column("source", sa.Text(), nullable=True),
        sa.Column("prefix", sa.Text(), nullable=True),
        sa.Column("sets_digest", sa.Text(), nullable=True),
        sa.Column("last_position", sa.BigInteger(), nullable=False),
        sa.Column("is_whole", sa.Boolean(), nullable=False),
        sa.Column("has_references", sa.Boolean(), nullable=False),
        sa.Column("has_aliases", sa.Boolean(), nullable=False),
        sa.Column("needs_link", sa.Boolean(), nullable=False),
        sa.Column("structure", sa.Text(), nullable=True),
        sa.Column("linked_as", sa.Text(), nullable=True),
        sa.Column("findings", sa.Text(), nullable=True),
        sa.Column("linked_at", sa.DateTime(), nullable=True),
        sa.Column("rank", sa.Integer(), nullable=False),
        sa.PrimaryKeyConstraint("name"),
    )
    op.create_table(
        "published",
        sa.Column("key", KEY, nullable=False),
        sa.Column("view", sa.Integer(), nullable=False),
        sa.Column("provider", NAME, nullable=False),
        sa.Column("node_id", NAME, nullable=False),
        sa.Column("root_id", NAME, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("name_hash", sa.BigInteger(), nullable=False),
        sa.Column("path", NAME, nullable=False),
        sa.Column("role", sa.Text(), nullable=False),
        sa.Column("digest", sa.BigInteger(), nullable=False),
        sa.Column("datestamp", sa.BigInteger(), nullable=False),
        sa.Column("is_deleted", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("key"),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_published_datestamp", "published", ["view", "datestamp", "key"])
    op.create_index(
        "ix_published_leaf_sets",
        "published",
        ["view", "root_id"],
        sqlite_where=sa.text("role = 'leaf set'"),
        postgresql_where=sa.text("role = 'leaf set'"),
    )
    op.create_index("ix_published_name", "published", ["name_hash"])
    op.create_index("ix_published_node", "published", ["node_id"])
    op.create_index("ix_published_provider", "published", ["provider"])
    op.create_index("ix_published_root", "published", ["view", "root_id", "key"])
    op.create_index("ix_published_view", "published", ["view", "key"])
    op.create_table(
        "records",
        sa.Column("key", KEY, nullable=False),
        sa.Column("provider", NAME, nullable=False),
        sa.Column("identifier", NAME, nullable=False),
        sa.Column("is_file", sa.Boolean(), nullable=False),
        sa.Column("datestamp", sa.Text(), nullable=False),
        sa.Column("membership_key", sa.BigInteger(), nullable=True),
        sa.Column("described_set", sa.Text(), nullable=True),
        sa.Column("position", sa.BigInteger(), nullable=False),
        sa.Column("is_placed", sa.Boolean(), nullable=False),
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("received_at", sa.BigInteger(), nullable=False),
        sa.Column("about", sa.LargeBinary(), nullable=True),
        sa.Column("xml", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("key"),
        sqlite_autoincrement=True,
    )
    op.create_index(
        "ix_records_described_set",
        "records",
        ["provider"],
        sqlite_where=sa.text("described_set IS NOT NULL"),
        postgresql_where=sa.text("described_set IS NOT NULL"),
    )
    op.create_index("ix_records_identifier", "records", ["provider", "identifier"], unique=True)
    op.create_index(
        "ix_records_membership",
        "records",
        ["membership_key", "position"],
        sqlite_where=sa.text("membership_key IS NOT NULL"),
        postgresql_where=sa.text("membership_key IS NOT NULL"),
    )
    op.create_table(
        "runs",
        sa.Column("key", KEY, nullable=False),
        sa.Column("provider", NAME, nullable=False),
        sa.Column("label", sa.Text(), nullable=True),
        sa.Column("started_at", sa.DateTime(), nullable=False),
        sa.Column("finished_at", sa.DateTime(), nullable=True),
        sa.Column("complete", sa.Boolean(), nullable=False),
        sa.Column("report", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("key"),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_runs_provider", "runs", ["provider"])
    op.create_table(
        "set_aside",
        sa.Column("provider", NAME, nullable=False),
        sa.Column("identifier", NAME, nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("seen_at", sa.DateTime(), nullable=False),
        sa.Column("data", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("provider", "identifier"),
    )
    op.create_table(
        "sets",
        sa.Column("provider", NAME, nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("spec", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("description", sa.LargeBinary(), nullable=True),
        sa.PrimaryKeyConstraint("provider", "position"),
    )
    op.create_table(
        "sightings",
        sa.Column("list_key", sa.BigInteger(), nullable=False),
        sa.Column("identifier", NAME, nullable=False),
        sa.Column("round", sa.Integer(), nullable=False),
        sa.Column("gone", sa.Text(), nullable=True),
        sa.PrimaryKeyConstraint("list_key", "identifier"),
        sqlite_with_rowid=False,
    )
    op.create_index(
        "ix_sightings_gone",
        "sightings",
        ["list_key", "gone"],
        sqlite_where=sa.text("gone IS NOT NULL"),
        postgresql_where=sa.text("gone IS NOT NULL"),
    )
    op.create_table(
        "unlinked",
        sa.Column("record_key", KEY, autoincrement=False, nullable=False),
        sa.Column("provider", NAME, nullable=False),
        sa.PrimaryKeyConstraint("record_key"),
    )
    op.create_index("ix_unlinked_provider", "unlinked", ["provider"])
    op.create_table(
        "users",
        sa.Column("name", NAME, nullable=False),
        sa.Column("password_hash", sa.Text(), nullable=True),
        sa.Column("is_moderator", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("name"),
    )
    op.execute(sa.text("INSERT INTO facts VALUES ('store_id', :id)").bindparams(id=uuid.uuid4().hex))
