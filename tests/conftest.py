import os
import signal
from contextlib import ExitStack, contextmanager

import pytest
from hypothesis import settings

from dbsample.cli.run import run
from tests.support import mysql, postgres, spark, trino
from tests.support.command import Outcome
from tests.support.embedded import Duckdb, Sqlite
from tests.support.processes import Unavailable
from tests.support.releases import pytest_collection_modifyitems, pytest_configure  # noqa: F401

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# These would send a test to the developer's own database.
for name in list(os.environ):
    if name.startswith("PG") or name in ("DBSAMPLE_DB", "DATABASE_URL", "MYSQL_PWD"):
        del os.environ[name]

# Under nohup or in the background, the commands that tests start would ignore these too. A handler
# is not inherited.
for number in (signal.SIGHUP, signal.SIGINT):
    if signal.getsignal(number) is signal.SIG_IGN:
        signal.signal(number, lambda *_: None)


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
    monkeypatch.setenv("HOME", str(tmp_path))  # where clients look for logins
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def dump_on_the_path(monkeypatch):
    """The pg_dump that is as new as the server."""
    monkeypatch.setenv("PATH", f"{postgres.binaries()}{os.pathsep}{os.environ['PATH']}")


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


@pytest.fixture(scope="session")
def maria_server():
    with _required(mysql.server()) as server:
        yield server


@pytest.fixture
def maria(maria_server):
    with maria_server.database() as database:
        yield database


@pytest.fixture(scope="session")
def mysql80_server():
    with _required(mysql.local_mysql_server("mysql80")) as server:
        yield server


@pytest.fixture(scope="session")
def mysql84_server():
    with _required(mysql.local_mysql_server("mysql84")) as server:
        yield server


@pytest.fixture(scope="session")
def mysql9_server():
    with _required(mysql.local_mysql_server("mysql9")) as server:
        yield server


@pytest.fixture(scope="session")
def pg13_server():
    with _required(postgres.local_server("pg13")) as server:
        yield server


@pytest.fixture(scope="session")
def pg18_server():
    with _required(postgres.local_server("pg18")) as server:
        yield server


@pytest.fixture(scope="session")
def postgis_server(pg18_server):
    """A server on which `CREATE EXTENSION postgis` works."""
    return pg18_server


@pytest.fixture(scope="session")
def trino_server():
    with _required(trino.local_server()) as server:
        yield server


@pytest.fixture
def duck(tmp_path_factory):
    database = Duckdb(str(tmp_path_factory.mktemp("duckdb") / "source.duckdb"))
    database.run("CHECKPOINT")
    return database


@pytest.fixture(scope="session")
def cluster():
    with _required(spark.cluster()) as cluster:
        yield cluster


@pytest.fixture
def portable(pg):
    """PostgreSQL through a driver for which dbsample has no path of its own."""
    return postgres.ThroughPg8000(pg.changed(drivername="postgresql+pg8000").url)


@pytest.fixture(params=["pg", "maria", "lite", "duck"])
def db(request):
    """An empty database on each engine that takes tables."""
    return request.getfixturevalue(request.param)


@pytest.fixture(params=["pg", "maria", "lite", "duck", "portable"])
def source(request):
    """An empty database for each source."""
    return request.getfixturevalue(request.param)


@pytest.fixture
def empty(request, start, tmp_path_factory):
    """Make another database, on the engine of a fixture's name. A file is not created yet."""

    def make(engine):
        if engine in ("lite", "duck"):
            kind, name = (Sqlite, "new.db") if engine == "lite" else (Duckdb, "new.duckdb")
            return kind(str(tmp_path_factory.mktemp(engine) / name))
        return start(request.getfixturevalue(f"{engine}_server").database())

    return make


@pytest.fixture
def cli(capfdbinary):
    """Run the command in this process."""

    def command(*arguments):
        code = run([str(argument) for argument in arguments])
        out, err = capfdbinary.readouterr()
        return Outcome(code, out, err.decode())

    return command
