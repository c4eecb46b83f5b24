"""The ways to back up and restore that docs/operations.md gives."""

import shutil
import subprocess

import pytest

from tests.support import servers
from tests.support.provider import dc


def back_up_sqlite(home, path):
    home.ok("backup", path)

    def restore():
        for each in home.folder.glob("nestor.db*"):
            shutil.rmtree(each) if each.is_dir() else each.unlink()
        shutil.copy(path, home.folder / "nestor.db")

    return restore


def back_up_postgresql(home, path):
    url = home.variables["NESTOR_DATABASE_URL"]
    subprocess.run([servers.postgresql_program("pg_dump"), "--format=custom", "--file", path, url], check=True)
    command = [
        servers.postgresql_program("pg_restore"),
        "--clean",
        "--if-exists",
        "--single-transaction",
        "--dbname",
        url,
        path,
    ]
    return lambda: subprocess.run(command, check=True)


@pytest.mark.parametrize(
    ("store", "engine", "back_up"),
    [("sqlite", "embedded", back_up_sqlite), ("postgresql", "elasticsearch", back_up_postgresql)],
)
def test_a_restored_store_is_whole_and_the_index_follows_it(make_home, provider, tmp_path, store, engine, back_up):
    home = make_home(engine, store).configure(source=provider.fill(12))
    home.harvest()
    before = home.dump()
    restore = back_up(home, tmp_path / "backup")
    provider.put("oai:test:3", dc("Edited later"))
    home.harvest()
    restore()
    assert home.dump() == before
    assert home.search("record")["total"] == 12
    home.ok("check")
    report = home.harvest()
    assert (report["changed"], report["added"], report["indexed"]) == (1, 0, 1)


def test_a_backup_overwrites_nothing(make_home, tmp_path):
    (tmp_path / "taken").write_text("precious")
    assert make_home(store="sqlite").run("backup", tmp_path / "taken").status == 2
    assert (tmp_path / "taken").read_text() == "precious"
