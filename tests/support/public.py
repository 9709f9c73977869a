"""Loading the public sample databases from the folder that DBSAMPLE_TEST_DATA names."""

import os
import re
from pathlib import Path

import pytest

DATABASES = {
    "pagila": ("pg", "pagila/pagila-schema.sql", "pagila/pagila-data.sql"),
    "sakila": ("maria", "sakila/sakila-mv-schema.sql", "sakila/sakila-mv-data.sql"),
    "chinook-postgresql": ("pg", "chinook/Chinook_PostgreSql.sql"),
    "chinook-mysql": ("maria", "chinook/Chinook_MySql.sql"),
    "chinook-sqlite": ("lite", "chinook/Chinook_Sqlite.sql"),
}

_FOLDER = os.environ.get("DBSAMPLE_TEST_DATA") and Path(os.environ["DBSAMPLE_TEST_DATA"]).absolute()
# The scripts drop and create a database of a fixed name, which is not ours to touch.
_OWN_DATABASE = re.compile(
    rb"(?m)^(?:(?:DROP|CREATE) (?:DATABASE|SCHEMA) |USE |\\c ).*$|\bsakila\."
)
_RELATIONS = {
    "postgresql": "SELECT oid::regclass::text FROM pg_class WHERE relispopulated "
    "AND relkind IN ('r', 'p', 'v', 'm') AND relnamespace = 'public'::regnamespace",
    "mysql": "SHOW TABLES",
    "sqlite": "SELECT name FROM sqlite_master WHERE type IN ('table', 'view')",
}


def load(request, name):
    if not _FOLDER:
        pytest.skip("DBSAMPLE_TEST_DATA is not set")
    fixture, *scripts = DATABASES[name]
    db = request.getfixturevalue(fixture)
    for script in scripts:
        text = _OWN_DATABASE.sub(b"", (_FOLDER / script).read_bytes())
        db.load(
            b"BEGIN;" + text.removeprefix(b"\xef\xbb\xbf") + b"COMMIT;"
            if fixture == "lite"
            else text
        )
    if fixture == "maria":  # without statistics, one of Sakila's views takes a very slow plan
        db.run(f"ANALYZE TABLE {', '.join(db.tables())}")
    return db


def relations(db):
    return sorted(name for (name,) in db.run(_RELATIONS[db.engine]))
