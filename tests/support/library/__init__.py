"""A small Django project: a lending library. `python -m tests.support.library COMMAND`."""

import json
import os
import subprocess
import sys

from sqlalchemy import make_url

from tests.support.command import PROJECT


def manage(db, command):
    url = make_url(db.sqlalchemy_url)
    login = {"HOST": url.host, "PORT": url.port, "USER": url.username, "PASSWORD": url.password}
    backend = "sqlite3" if db.engine == "sqlite" else db.engine
    settings = {"ENGINE": f"django.db.backends.{backend}", "NAME": url.database, **login}
    environment = {**os.environ, "LIBRARY_DB": json.dumps(settings), "PYTHONPATH": str(PROJECT)}
    program = [sys.executable, "-m", "tests.support.library", command]
    done = subprocess.run(program, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
