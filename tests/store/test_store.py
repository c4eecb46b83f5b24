import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import text

from harvester.errors import BusyError
from harvester.store import facts, lists, migrations, schema


@pytest.fixture
def store(home):
    with home.services() as services:
        yield services.store


def test_the_migrations_give_the_schema(store):
    assert ScriptDirectory.from_config(migrations.configuration()).get_current_head() == schema.REVISION
    with store.read() as connection:
        assert compare_metadata(MigrationContext.configure(connection), schema.metadata) == []


def test_a_store_of_a_newer_release_is_left_alone(home, store):
    with store.write() as connection:
        connection.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    outcome = home.run("status")
    assert (outcome.status, "newer release" in outcome.err) == (1, True)


def test_a_reader_sees_one_state(store):
    with store.read() as reader:
        assert facts.get(reader, "x") is None
        with store.write() as writer:
            facts.put(writer, "x", "1")
        assert facts.get(reader, "x") is None


def test_a_lock_excludes_others_until_it_is_released(home, store):
    with home.services() as other:
        with store.lock("x"), pytest.raises(BusyError), other.store.lock("x", patience=0):
            pass
        with store.lock("y"), other.store.lock("x", patience=0):
            pass


def test_a_page_and_its_token_are_committed_together_or_not_at_all(home, served, monkeypatch):
    save = lists.save

    def fail_on_the_second_page(connection, state):
        save(connection, state)
        if state.received > 5:
            raise OSError("The machine went down.")

    with monkeypatch.context() as patched:
        patched.setattr(lists, "save", fail_on_the_second_page)
        assert home.run("harvest").status == 1
    assert len(home.dump()) == home.search("record")["total"] == 5
    served.requests.clear()
    assert home.harvest()["added"] == 7
    assert [asked.offset for asked in served.asked("ListRecords")] == [5, 10]
