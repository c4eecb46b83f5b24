"""What a home holds is not readable by all, and a backup needs a store."""

import os

import pytest

from aggregator import settings
from tests.support.home import Home


@pytest.fixture(autouse=True)
def usual_umask():
    before = os.umask(0o022)
    yield
    os.umask(before)


@pytest.fixture
def home(tmp_path, provider):
    home = Home(tmp_path / "home")
    home.ok("add", "p", provider.fill(3).url)
    home.harvest()
    home.ok("backup", home.folder / "monday")
    return home


def open_to_all(folder):
    return sorted(str(path.relative_to(folder)) for path in folder.rglob("*") if path.stat().st_mode & 0o007)


def test_nothing_new_is_open_to_all(home):
    with home.services() as services, services.store.write():
        assert (home.folder / "nestor.db-wal").exists()
        assert open_to_all(home.folder) == []


@pytest.mark.parametrize("command", ["status", "search record", "remove p -y", "backup HOME/tuesday"])
def test_any_command_closes_an_old_home_and_leaves_the_operators_files(home, command):
    (home.folder / "notes.txt").write_text("Mine.")
    with home.services() as services, services.store.read():
        for path in home.folder.rglob("*"):
            path.chmod(0o755 if path.is_dir() else 0o644)
        home.ok(*command.replace("HOME", str(home.folder)).split())
        assert open_to_all(home.folder) == ["notes.txt"]


@pytest.mark.parametrize(("before", "after"), [(0o644, 0o640), (0o600, 0o600), (0o664, 0o660)])
def test_rewritten_settings_are_open_to_no_more_users(home, before, after):
    (home.folder / "nestor.toml").chmod(before)
    settings.add_provider(home.folder, "q", {"source": "/q"})
    assert (home.folder / "nestor.toml").stat().st_mode & 0o777 == after


def test_the_homes_owner_can_still_read_settings_that_another_user_wrote(tmp_path):
    """Compose runs as user 1000. Only a test run by root can make that another user than its own."""
    home, path = Home(tmp_path).configure(source="/p"), tmp_path / "nestor.toml"
    owner = os.geteuid() or 1000
    path.chmod(0o644)
    os.chown(tmp_path, owner, -1)
    home.ok("status")
    assert path.stat().st_uid == owner or path.stat().st_mode & 0o004
    settings.add_provider(tmp_path, "q", {"source": "/q"})
    assert (path.stat().st_uid, path.stat().st_mode & 0o777) == (owner, 0o640)


@pytest.mark.parametrize("variables", [{}, {"NESTOR_DATABASE_URL": "sqlite:///TMP/elsewhere/store.db"}])
def test_a_backup_of_no_store_fails_and_creates_nothing(tmp_path, variables):
    home = Home(tmp_path, {name: value.replace("TMP", str(tmp_path)) for name, value in variables.items()})
    outcome = home.run("backup", tmp_path / "copy.db")
    assert (outcome.status, "no store" in outcome.err, list(tmp_path.iterdir())) == (1, True, [])


@pytest.mark.parametrize("content", [b"", b"no database" * 100])
def test_a_backup_of_a_file_that_is_no_store_fails(tmp_path, content):
    (tmp_path / "nestor.db").write_bytes(content)
    assert Home(tmp_path).run("backup", tmp_path / "copy.db").status == 1
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"nestor.db": content}


def test_a_backup_of_a_stray_empty_store_fails(tmp_path):
    home = Home(tmp_path)
    home.ok("status")
    outcome = home.run("backup", tmp_path / "copy.db")
    assert (outcome.status, "no store" in outcome.err, (tmp_path / "copy.db").exists()) == (1, True, False)
    assert home.run("user", "add", "ann", stdin="correct horse\n").status == 0
    home.ok("backup", tmp_path / "copy.db")


@pytest.mark.parametrize("has_database_url", [True, False])
def test_closing_files_is_said_once_in_one_line(home, has_database_url):
    """With the default store, no other user's service can have been using the settings."""
    if has_database_url:
        home.variables["NESTOR_DATABASE_URL"] = f"sqlite:///{home.folder / 'nestor.db'}"
    for name in ("nestor.toml", "nestor.db"):
        (home.folder / name).chmod(0o644)
    [line] = home.ok("status").err.splitlines()
    assert [word in line for word in ("nestor.toml", "nestor.db", "chgrp")] == [has_database_url, True, True]
    assert home.ok("status").err == ""
