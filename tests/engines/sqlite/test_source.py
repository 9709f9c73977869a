import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

import dbsample
from dbsample import QueryError
from dbsample.sql import statement
from tests.support.rows import numbers, positions


def test_the_file_is_untouched(lite):
    numbers(lite, 100)
    file = Path(lite.url)
    before = file.read_bytes(), file.stat().st_mtime_ns
    dbsample.sample("t", 5, db=file)
    assert (file.read_bytes(), file.stat().st_mtime_ns) == before
    assert list(file.parent.iterdir()) == [file]


def test_a_missing_file_is_never_created(cli, tmp_path):
    cli("t", "--db", "gone.db").fails(3, "gone.db", "no such file")
    cli("t", "--db", "sqlite:///gone.db", "--into", "u").fails(3, "no such file")
    assert list(tmp_path.iterdir()) == []


def test_a_file_of_another_kind(cli):
    Path("notes.db").write_text("These are notes, and no database." * 9)
    cli("t", "--db", "notes.db").fails(3, "not a database")


def test_a_name_that_a_uri_would_misread(lite):
    numbers(lite, 3)
    Path(lite.url).rename("a b?mode=rw#%41.db")
    assert len(dbsample.sample("t", db="a b?mode=rw#%41.db")) == 3


def test_writes_are_stopped_by_sqlite_too(lite, monkeypatch):
    numbers(lite, 3)
    monkeypatch.setattr(statement, "extent", lambda text, *_, **__: (0, len(text)))
    with lite.connect() as connection:
        for db in (lite.url, connection):
            for sql in ("DELETE FROM t RETURNING *", "SELECT 1); DELETE FROM t; SELECT (1"):
                with pytest.raises(QueryError):
                    dbsample.sample(sql, db=db)
    assert lite.run("SELECT count(*) FROM t") == [(3,)]


def test_values_of_every_class_in_one_column(lite, cli):
    lite.run(
        "CREATE TABLE t (v); INSERT INTO t VALUES (1), (0.1), ('1'), (x'00ff'), (NULL), (''), "
        "(CAST(x'61ff' AS TEXT)), (9223372036854775807), (1e999)"
    )
    values = [1, 0.1, "1", b"\0\xff", None, "", "a\udcff", 2**63 - 1, float("inf")]
    assert [row[0] for row in dbsample.sample("t", db=lite.url)] == values
    expected = b'v\n1\n0.1\n1\n\\x00ff\n\n""\na\xff\n9223372036854775807\ninf\n'
    assert cli("t", "--db", lite.url, "--into", "u", "-o", "-").out == expected
    both = "SELECT typeof(v), hex(v) FROM "
    assert lite.run(both + "u") == lite.run(both + "t")


def test_a_callers_converters_and_open_cursor(lite):
    numbers(lite, 500)
    with closing(sqlite3.connect(lite.url, detect_types=sqlite3.PARSE_DECLTYPES)) as connection:
        connection.row_factory = sqlite3.Row
        cursor = connection.execute("SELECT id FROM t")
        for _ in range(2):
            sample = dbsample.sample("t", 5, db=connection, seed=2)
            assert [row[0] for row in sample] == positions(500, 5, 2)
        assert len(cursor.fetchall()) == 500


def test_errors_of_syntax_and_parameters(cli):
    cli("SELECT id, id FROM orders WHERE , id", "--db", "demo").fails(1, "line 1, column 33")
    cli("SELECT * FROM orders WHERE id = :id", "--db", "demo").fails(1, "has a parameter")


def test_the_demo_is_always_the_same_and_has_no_orphans():
    totals = "SELECT count(*), round(sum(total), 2), sum(customer_id) FROM orders"
    assert dbsample.sample(totals, db="demo").rows == [(5000, 1198792.9, 1257551)]
    assert dbsample.sample("SELECT * FROM pragma_foreign_key_check", db="demo").rows == []
