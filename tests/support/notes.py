"""Annotations, written to and read from a home's store with no portal."""

from sqlalchemy import text

from tests.support.home import path_of


def execute(home, statement, **values):
    with home.services() as services, services.store.write() as connection:
        result = connection.execute(text(statement), values)
        return result.all() if result.returns_rows else None


def add_note(home, node_id, words):
    execute(
        home,
        "INSERT INTO annotations (id, author, record_id, text, tags, is_private, created_at, is_deleted, extras) "
        "VALUES (:id, 'ada', :node, :words, '[]', false, '2020-01-01 00:00:00', false, '{}')",
        id=f"{words} {node_id}",
        node=node_id,
        words=words,
    )


def noted(home):
    """For each note's text, the path of its record, or None for an orphan."""
    paths = {node["id"]: path_of(node) for node in home.dump()}
    return {words: paths.get(node_id) for words, node_id in execute(home, "SELECT text, record_id FROM annotations")}
