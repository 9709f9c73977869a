"""A SQLite source is read as of one moment, however many tables it has."""

import logging
from contextlib import contextmanager
from itertools import count

import pytest

import dbsample
from dbsample.engines.sqlite import schema

FIRST = """
DROP TABLE IF EXISTS pet; DROP TABLE IF EXISTS owner;
CREATE TABLE owner (id INTEGER PRIMARY KEY, name TEXT);
CREATE TABLE pet (id INTEGER PRIMARY KEY, owner INTEGER REFERENCES owner);
INSERT INTO owner VALUES (1, 'Ada'); INSERT INTO pet VALUES (1, 1)"""
MIGRATION = """
BEGIN; CREATE TABLE next (age INTEGER, id INTEGER PRIMARY KEY); INSERT INTO next VALUES (40, 2);
DROP TABLE owner; ALTER TABLE next RENAME TO owner;
ALTER TABLE pet ADD COLUMN kind TEXT; UPDATE pet SET owner = 2, kind = 'cat'; COMMIT"""


@contextmanager
def before_each_statement(action):
    handler, logger = logging.Handler(), logging.getLogger("dbsample.sql")
    handler.emit = lambda record: action()
    logger.addHandler(handler)
    logger.setLevel(logging.DEBUG)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(logging.NOTSET)


@pytest.mark.slow
def test_a_migration_before_any_statement_gives_the_old_copy_or_the_new(lite):
    copies = []
    lite.run("PRAGMA journal_mode = WAL")  # in which a writer need not wait for a reader
    for point in count():
        lite.run(FIRST)
        left = count(point, -1)
        with before_each_statement(lambda left=left: next(left) or lite.run(MIGRATION)):
            taken = dbsample.subset("pet", db=lite.url, app=True)
        taken.write_db(f"{point}.db")
        copy = type(lite)(f"{point}.db")
        copies.append((*copy.run("SELECT * FROM owner"), *copy.run("SELECT * FROM pet")))
        if next(left) >= 0:
            break
    assert set(copies) == {((1, "Ada"), (1, 1)), ((40, 2), (1, 2, "cat"))}


def chain(db, length):
    tables = (
        f"CREATE TABLE t{n} (id INTEGER PRIMARY KEY REFERENCES t{max(n - 1, 0)}, code TEXT UNIQUE);"
        f"INSERT INTO t{n} VALUES (1, 'a');"
        for n in range(length)
    )
    db.run(f"BEGIN; {''.join(tables)} COMMIT")


def test_reading_the_schema_takes_linear_work(empty, monkeypatch):
    def work(length):
        """The steps of SQLite, in hundreds, and the comparisons of names."""
        db, steps, names = empty("lite"), [], []
        chain(db, length)
        monkeypatch.setattr(schema, "ascii_lower", lambda name: names.append(1) or name.lower())
        with db.connect() as connection:
            connection.set_progress_handler(lambda: steps.append(1), 100)
            assert len(dbsample.subset(f"t{length - 1}", db=connection).counts) == length
        return len(steps), len(names)

    for few, many in zip(work(40), work(160), strict=True):
        assert many < few * 6


@pytest.mark.slow
def test_4000_tables(lite, empty):
    chain(lite, 4000)
    target = empty("lite")
    dbsample.subset("t3999", db=lite.url, app=True, into_db=target.url)
    assert (len(target.tables()), target.run("SELECT * FROM t0")) == (4000, [(1, "a")])
