"""Run by Alembic, on the connection that `upgrade` hands it."""

from alembic import context

from harvester.store.schema import metadata

context.configure(connection=context.config.attributes["connection"], target_metadata=metadata)
with context.begin_transaction():
    context.run_migrations()
