"""An upgrade that is killed half way is finished by the next command."""

import json
import signal

import pytest
from sqlalchemy import NullPool, create_engine, make_url

from tests.promises import checks, killable, later_release
from tests.support.mishaps import in_own_process
from tests.support.portal import portal_of
from tests.support.released import RELEASES

pytestmark = pytest.mark.xdist_group("promises")

OUTDATED = "Outdated"
#: The phase, how far through its statements the command is killed, and the command that is run next.
KILLS = [
    ("migrating", 0.5, "harvest"),
    ("migrating", 0.9, "index"),
    ("migrating", 1, "index"),
    ("mapping", 0.05, "index"),
    ("mapping", 0.3, "harvest"),
    ("mapping", 0.6, "index"),
    ("mapping", 1, "harvest"),
    ("indexing", 0.4, "index"),
    ("indexing", 0.6, "harvest"),
    ("indexing", 0.8, "index"),
]


@pytest.fixture(scope="module")
def release():
    """The oldest, whose upgrade has the most migrations."""
    return next(iter(RELEASES))


def outdated_copy(released, home):
    """A copy in which each node has a subject that no mapping gives, so that one not mapped again shows."""
    released.copy_to(home)
    url = home.variables.get("NESTOR_DATABASE_URL")
    url = make_url(url).set(drivername="postgresql+psycopg") if url else f"sqlite:///{home.folder / 'nestor.db'}"
    # Not through today's store, which would migrate it.
    with create_engine(url, poolclass=NullPool).begin() as connection:
        start = f'{{"subjects":[{{"text":"{OUTDATED}"}}],'
        connection.exec_driver_sql(f"UPDATE nodes SET description = '{start}' || substr(description, 2)")
    return home


def upgrade(home, *, killed_in="", at=0):
    """Gives the exit status. These processes share their hash seed, so the providers have the same order in each."""
    return in_own_process(killable.upgrade, home.folder, home.variables, killed_in, at)


@pytest.fixture(scope="module")
def undisturbed(released, make_shared_home):
    """The statements of an upgrade that is left to end, by phase, and the nodes that it leaves."""
    home = outdated_copy(released, make_shared_home())
    assert upgrade(home) == 0
    with pytest.MonkeyPatch.context() as patch:
        later_release.pretend(patch.setattr)
        nodes = home.dump()
    assert OUTDATED not in str(nodes)
    return json.loads((home.folder / killable.LOG).read_text()), nodes


def kill_and_finish(home, released, undisturbed, phase, number, next_command):
    assert upgrade(outdated_copy(released, home), killed_in=phase, at=number) == -signal.SIGKILL
    home.ok(next_command)
    # Before anything else is run, since a search would fill the index by itself.
    home.ok("check")
    assert {(each["unlinked"], each["unindexed"]) for each in home.ok("status", "--json").json} == {(0, 0)}
    assert home.dump() == undisturbed[1]
    with portal_of(home) as portal:
        for check in checks.ALL:
            check(home, portal, released.history)


@pytest.mark.parametrize(("phase", "share", "next_command"), KILLS)
def test_a_killed_upgrade_is_finished_by_the_next_command(
    make_home, released, undisturbed, monkeypatch, phase, share, next_command
):
    statements = undisturbed[0][phase]
    assert statements, f"The upgrade does no {phase}."
    later_release.pretend(monkeypatch.setattr)
    kill_and_finish(make_home(), released, undisturbed, phase, round(share * (len(statements) - 1)), next_command)
