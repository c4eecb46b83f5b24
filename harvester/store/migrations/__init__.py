"""Alembic migrations. Revisions are numbered in order, and only go forward."""

from pathlib import Path

from alembic import command
from alembic.config import Config
from sqlalchemy import Connection


def configuration(connection: Connection | None = None) -> Config:
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(Path(__file__).parent).replace("%", "%%"))
    return config


def upgrade(connection: Connection, revision: str = "head") -> None:
    """Migrate within the connection's transaction, so that an interrupted upgrade changes nothing."""
    command.upgrade(configuration(connection), revision)
