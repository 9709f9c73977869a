"""In SQLite and DuckDB files, a write changes only the tables that it names."""

import sqlite3
from contextlib import closing

import pytest

import dbsample
from dbsample import OutputError, ToTable
from tests.support.catalog import grow, ids
from tests.support.rows import numbers, table

REPLACE = {"if_exists": "replace", "force": True}


def add_trigger(db, event, on):
    """One that empties the table `diary`."""
    table(db, "id INTEGER", [(5,)], "diary")
    body = "BEGIN DELETE FROM diary; END"
    if db.engine == "duckdb":
        body = "FOR EACH STATEMENT DELETE FROM diary"
    db.run(f"CREATE TRIGGER wipe AFTER {event} ON {on} {body}")


@pytest.fixture(params=["lite", "duck"])
def target(request, empty, lite):
    numbers(lite, 3)
    return empty(request.param)


@pytest.mark.parametrize("event", ["INSERT", "DELETE"])
def test_a_replace_fires_no_trigger_and_keeps_it(lite, target, event):
    numbers(target, 9)
    add_trigger(target, event, "t")
    dbsample.subset("t", db=lite.url, into_db=target.url, **REPLACE)
    assert (ids(target, "t"), ids(target, "diary")) == ([0, 1, 2], [5])
    target.run("DELETE FROM t")
    grow(target, 0, 1)
    assert ids(target, "diary") == []


@pytest.mark.parametrize("event", ["INSERT", "DELETE"])
def test_a_replaced_sample_fires_no_trigger(lite, target, event):
    numbers(target, 9)
    add_trigger(target, event, "t")
    dbsample.sample("t", db=lite.url, to=ToTable("t", target.url, **REPLACE))
    assert (ids(target, "t"), ids(target, "diary")) == ([0, 1, 2], [5])


@pytest.mark.parametrize("event", ["INSERT", "DELETE"])
def test_a_refresh_under_a_trigger_that_writes_elsewhere_is_refused(lite, target, event):
    to = ToTable("u", target.url, since="id")
    dbsample.sample("t", 3, db=lite.url, to=to)
    add_trigger(target, event, "u")
    grow(lite, 3, 99)
    with pytest.raises(OutputError, match=r"would also change .* a trigger \(wipe\)"):
        dbsample.sample("t", 3, db=lite.url, to=to)
    assert (ids(target), ids(target, "diary")) == ([0, 1, 2], [5])


def test_an_append_fires_triggers_but_not_in_the_source(lite, target):
    numbers(target, 0, "u")
    numbers(target, 2, "other")
    add_trigger(target, "INSERT", "u")
    for db in (None, target.url):
        with pytest.raises(OutputError, match="the source, through a trigger"):
            dbsample.sample("other", db=target.url, to=ToTable("u", db, if_exists="append"))
    assert (ids(target), ids(target, "diary")) == ([], [5])
    dbsample.sample("t", db=lite.url, to=ToTable("u", target.url, if_exists="append"))
    assert (ids(target), ids(target, "diary")) == ([0, 1, 2], [])


@pytest.mark.parametrize("declared", ["t", "T"])
def test_rows_that_refer_to_a_replaced_table_refuse_it(lite, target, declared):
    numbers(target, 9, declared)
    table(target, "id INTEGER REFERENCES t (id)", [(8,)], "outside")
    with pytest.raises(OutputError, match=r"outside|foreign key"):
        dbsample.subset("t", db=lite.url, into_db=target.url, **REPLACE)
    assert (len(ids(target, "t")), ids(target, "outside")) == (9, [8])


def test_a_subset_replaces_its_own_copy_with_keys(lite, target):
    table(lite, "id INTEGER PRIMARY KEY REFERENCES t (id)", [(0,), (1,), (2,)], "child")
    for where in ("id < 2", "id > 0"):
        dbsample.subset("child", db=lite.url, where=where, into_db=target.url, **REPLACE)
    assert ids(target, "t") == ids(target, "child") == [1, 2]


def test_a_refresh_orphans_no_row_of_sqlite(lite):
    numbers(lite, 3)
    dbsample.sample("t", 3, db=lite.url, to=ToTable("u", since="id"))
    table(lite, "id INTEGER REFERENCES u (id)", [(0,)], "outside")
    with pytest.raises(OutputError, match="outside"):
        dbsample.sample("t", 3, db=lite.url, to=ToTable("u", since="id"))


def test_a_refresh_may_keep_up_its_own_full_text_index_and_no_other(lite):
    numbers(lite, 3)
    call = {"source": "t", "db": lite.url, "to": ToTable("u", since="id")}
    dbsample.sample(**call)
    lite.run(
        "CREATE VIRTUAL TABLE own USING fts5(name, content='u'); "
        "CREATE VIRTUAL TABLE other USING fts5(name); CREATE TRIGGER a AFTER INSERT ON u "
        "BEGIN INSERT INTO own (rowid, name) VALUES (new.rowid, new.name); END"
    )
    grow(lite, 3, 4)
    dbsample.sample(**call)
    assert lite.run("SELECT name FROM own WHERE own MATCH 'row'") == [("row 3",)]
    lite.run("CREATE TRIGGER b AFTER DELETE ON u BEGIN DELETE FROM other; END")
    with pytest.raises(OutputError, match='table "other"'):
        dbsample.sample(**call)


def test_a_replace_on_a_callers_connection_leaves_all_else_alone(lite, empty):
    numbers(lite, 3)
    target = empty("lite")
    numbers(target, 9)
    table(target, "name TEXT", [("'unindexed'",)], "diary")
    target.run("CREATE VIRTUAL TABLE words USING fts5(name, content=diary)")
    with closing(sqlite3.connect(target.url)) as connection:
        connection.execute("CREATE TEMP TRIGGER w AFTER DELETE ON t BEGIN DELETE FROM diary; END")
        dbsample.subset("t", db=lite.url, into_db=connection, **REPLACE)
        assert connection.execute("SELECT name FROM temp.sqlite_master").fetchall() == [("w",)]
    assert target.run("SELECT * FROM diary") == [("unindexed",)]
    assert target.run("SELECT * FROM words WHERE words MATCH 'unindexed'") == []
