import shutil
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import cache

import pytest
from argon2.exceptions import VerifyMismatchError
from sqlalchemy import NullPool, create_engine, make_url

from portal.annotations import accounts
from tests.conftest import homes
from tests.promises.history import History, play
from tests.promises.sources import Sources, Stage
from tests.support.needs import lacking
from tests.support.released import RELEASES, ReleasedHome, unpack
from tests.support.servers import UnavailableError


@dataclass
class Released:
    """A home as a release left it. Tests work on copies."""

    home: ReleasedHome
    sources: Sources
    history: History

    def copy_to(self, home):
        """Also puts the providers back as they were then."""
        self.sources.replay(Stage.WITHDRAWN)
        shutil.copytree(self.home.folder, home.folder, dirs_exist_ok=True)
        if url := home.variables.get("NESTOR_DATABASE_URL"):
            _copy_database(make_url(self.home.variables["NESTOR_DATABASE_URL"]), make_url(url))
        return home


def _copy_database(original, copy):
    server = copy.set(drivername="postgresql+psycopg", database="postgres")
    with create_engine(server, isolation_level="AUTOCOMMIT", poolclass=NullPool).connect() as connection:
        connection.exec_driver_sql(f"DROP DATABASE {copy.database}")
        connection.exec_driver_sql(f"CREATE DATABASE {copy.database} TEMPLATE {original.database}")


class _RememberingHasher:
    """Asks the portal's hasher once about each hash and password: all copies of a released home have the same."""

    def __init__(self, hasher):
        self._hasher, self._answers = hasher, {}
        self.hash = hasher.hash

    def verify(self, *pair):
        if pair not in self._answers:
            try:
                self._answers[pair] = self._hasher.verify(*pair)
            except VerifyMismatchError:
                self._answers[pair] = False
        if not self._answers[pair]:
            raise VerifyMismatchError
        return True


_HASHER = _RememberingHasher(accounts._hasher)


@pytest.fixture(autouse=True)
def passwords_checked_once(monkeypatch):
    monkeypatch.setattr(accounts, "_hasher", _HASHER)


@pytest.fixture(scope="session")
def code_of(tmp_path_factory):
    """From a release to a folder with its code."""

    @cache
    def code(release):
        try:
            return unpack(release, tmp_path_factory.mktemp("release"))
        except UnavailableError as error:
            lacking(str(error))

    return code


@pytest.fixture(scope="session")
def released_by(request, tmp_path_factory, code_of):
    """From a release to its `Released` home, which is made once."""
    if request.config.getoption("--store") == "postgresql":
        # Asked for now, so that the server outlives the databases of this fixture.
        request.getfixturevalue("postgresql_url")
    with homes(request, tmp_path_factory) as make, ExitStack() as stack:

        @cache
        def released(release):
            sources = stack.enter_context(closing(Sources(tmp_path_factory.mktemp("sources"))))
            with ReleasedHome(code_of(release), make()) as home:
                return Released(home, sources, play(home, sources))

        yield released


@pytest.fixture(scope="module", params=RELEASES)
def release(request):
    return request.param


@pytest.fixture(scope="module")
def released(released_by, release):
    return released_by(release)
