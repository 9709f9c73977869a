"""A Django project runs on a subset that one flag makes."""

import json
import os
import subprocess
import sys

import pytest
from sqlalchemy import make_url

from tests.support.command import PROJECT

pytestmark = pytest.mark.slow


def manage(db, command):
    url = make_url(db.sqlalchemy_url)
    login = {"HOST": url.host, "PORT": url.port, "USER": url.username, "PASSWORD": url.password}
    backend = "sqlite3" if db.engine == "sqlite" else db.engine
    settings = {"ENGINE": f"django.db.backends.{backend}", "NAME": url.database, **login}
    environment = {**os.environ, "LIBRARY_DB": json.dumps(settings), "PYTHONPATH": str(PROJECT)}
    program = [sys.executable, "-m", "tests.support.library", command]
    done = subprocess.run(program, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def business_rows(db):
    tables = (name for name in db.tables() if name.startswith(("library_", "auth_user")))
    return sum(db.run(f"SELECT count(*) FROM {name}")[0][0] for name in tables)


@pytest.mark.parametrize("engine", ["pg", "lite"])
def test_it_runs_on_a_new_database_and_on_a_refreshed_one(db, empty, engine, cli):
    manage(db, "fill")
    command = ["library_loan", "-k", 15, "--seed", 1, "--app", "--db", db.url, "--into-db"]
    cli(*command, (target := empty(engine)).url).ok()
    assert business_rows(target) < business_rows(db) / 4
    manage(target, "check")
    manage(migrated := empty(engine), "migrate")
    migrated.run("UPDATE django_content_type SET app_label = app_label || 'x' WHERE id = 1")
    cli(*command, migrated.url, "--if-exists", "append").fails(1, "replace --force")
    cli(*command, migrated.url, "--if-exists", "replace", "--force").ok()
    manage(migrated, "check")
