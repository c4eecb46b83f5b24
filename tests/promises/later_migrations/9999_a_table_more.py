"""Like most migrations, this one fails if a part of it has been done before."""

from alembic import op

from tests.promises.later_release import LATER_REVISION, TODAYS_REVISION

revision = LATER_REVISION
down_revision = TODAYS_REVISION


def upgrade():
    op.execute("CREATE TABLE later (name VARCHAR(64) PRIMARY KEY)")
    op.execute("INSERT INTO later SELECT name FROM providers")
    op.execute("CREATE INDEX later_by_name ON later (name)")
