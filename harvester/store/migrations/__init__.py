"""Alembic migrations. Revisions are numbered in order, and only go forward."""

import uuid
from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection

from harvester.store import facts, schema


def configuration(connection: Connection | None = None) -> Config:
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(Path(__file__).parent).replace("%", "%%"))
    return config


def create(connection: Connection) -> None:
    """Make a new store from the schema itself, which is quicker than all migrations and gives the same."""
    schema.metadata.create_all(connection, checkfirst=False)
    # Not `command.stamp`, which goes through a global and so cannot serve two threads.
    MigrationContext.configure(connection).stamp(ScriptDirectory.from_config(configuration()), schema.REVISION)
    facts.put(connection, facts.STORE_ID, uuid.uuid4().hex)


def upgrade(connection: Connection, revision: str = "head") -> None:
    """Migrate within the connection's transaction, so that an interrupted upgrade changes nothing."""
    command.upgrade(configuration(connection), revision)
