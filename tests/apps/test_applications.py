"""One command makes a small masked copy on which a real application runs.

Each application fills its own database. On the copy it then passes its check of migrations, takes
the login, opens its pages and creates an object.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.apps.people import LOGIN, found_in
from tests.support import postgres
from tests.support.command import PROJECT
from tests.support.embedded import Sqlite

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def _with_secrets(monkeypatch):
    monkeypatch.setenv("DBSAMPLE_MASK_KEY", "a key for applications")
    monkeypatch.setenv("DBSAMPLE_LOGIN_PASSWORD", "one for the copy")


def run(*program):
    environment = {**os.environ, "PYTHONPATH": str(PROJECT)}
    done = subprocess.run(program, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-3000:]
    return done.stdout


def application(name, *arguments):
    run(sys.executable, "-m", f"tests.apps.{name}", *arguments)


def copy(cli, source, target, budget):
    flags = ["--app", "--budget", budget, "--mask", "auto", "--login", LOGIN]
    cli(*flags, "--db", source.url, "--into-db", target.url).ok()


@pytest.mark.not_on("pg13", reason="Django 5.2 needs PostgreSQL 14")
@pytest.mark.usefixtures("dump_on_the_path")
def test_wagtail_on_postgres(pg, empty, cli):
    def dump(db):
        return run(postgres.binaries() / "pg_dump", db.url)

    application("magazine", "fill", pg.url)
    copy(cli, pg, target := empty("pg"), "40%")
    assert found_in(dump(pg))
    assert found_in(dump(target)) == []
    application("magazine", "check", target.url)


def test_roundup_on_sqlite(cli):
    def dump(db):
        return Path(db.url).read_bytes().decode(errors="replace")

    application("tracker", "fill", "live")
    # The tracker keeps its code and the bodies of its messages in files.
    shutil.copytree("live", "copy")
    for path in Path("copy/db").glob("db*"):
        path.unlink()
    source, target = Sqlite("live/db/db"), Sqlite("copy/db/db")
    copy(cli, source, target, "40%")
    assert found_in(dump(source))
    assert found_in(dump(target)) == []
    application("tracker", "check", "copy")
