import os
from contextlib import ExitStack, contextmanager

import pytest
from hypothesis import settings

from dbsample.cli.run import run
from tests.support import postgres
from tests.support.command import Outcome
from tests.support.processes import Unavailable
from tests.support.sqlite import Sqlite

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# These would send a test to the developer's own database.
for name in list(os.environ):
    if name.startswith("PG") or name in ("DBSAMPLE_DB", "DATABASE_URL"):
        del os.environ[name]


@contextmanager
def _required(server):
    with ExitStack() as stack:
        try:
            started = stack.enter_context(server)
        except Unavailable as reason:
            (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(str(reason))
        yield started


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def start():
    """Enter a server's context until the test ends."""
    with ExitStack() as stack:
        yield lambda server: stack.enter_context(_required(server))


@pytest.fixture(scope="session")
def pg_server():
    with _required(postgres.server()) as server:
        yield server


@pytest.fixture
def pg(pg_server):
    with pg_server.database() as database:
        yield database


@pytest.fixture
def lite(tmp_path_factory):
    database = Sqlite(str(tmp_path_factory.mktemp("sqlite") / "source.db"))
    database.run("PRAGMA user_version = 1")
    return database


@pytest.fixture(params=["pg", "lite"])
def db(request):
    """An empty database on each engine."""
    return request.getfixturevalue(request.param)


@pytest.fixture
def cli(capfdbinary):
    """Run the command in this process."""

    def command(*arguments):
        code = run([str(argument) for argument in arguments])
        out, err = capfdbinary.readouterr()
        return Outcome(code, out, err.decode())

    return command
