"""Appending never changes what a row means."""

import pytest

import dbsample
from dbsample import OutputError
from tests.support.rows import table

UNITS = "id INTEGER PRIMARY KEY, code VARCHAR(9) UNIQUE, label VARCHAR(9)"


@pytest.mark.parametrize("destination", ["pg", "maria", "lite", "duck"])
def test_the_same_key_for_another_thing_is_refused(lite, empty, destination):
    table(lite, UNITS, [(1, "'kg'", "'kilo'"), (2, "'m'", "'metre'"), (3, "NULL", "NULL")])
    target = empty(destination)
    table(target, UNITS, [(1, "'m'", "'metre'"), (3, "NULL", "NULL")])
    with pytest.raises(
        OutputError, match="code = 'm' in the target, but code = 'kg' in the source"
    ):
        dbsample.subset("t", db=lite.url, into_db=target.url, if_exists="append")
    target.run("UPDATE t SET code = 'kg' WHERE id = 1")
    taken = dbsample.subset("t", db=lite.url, into_db=target.url, if_exists="append")
    assert taken.notices == [
        "2 rows of t were there, and are kept; 1 of them differ from the source's"
    ]


@pytest.mark.parametrize(
    ("value", "wrong", "right"),
    [
        ("interval '1 hour'", "bigint", "interval"),
        ("gen_random_uuid()", "char(32)", "char(36)"),
        ("1.5", "integer unsigned", "decimal"),
        ("'soon'::text", "datetime", "text"),
        ("now()", "real", "datetime"),
        ("7", "bool", "smallint"),
        ("ARRAY[1]", "int", "json"),
    ],
)
def test_sqlite_takes_only_values_of_the_declared_type(pg, lite, value, wrong, right):
    pg.run(f"CREATE TABLE t AS SELECT {value} AS v")
    lite.run(f"CREATE TABLE t (v {wrong}); CREATE TABLE u (v {right})")
    with pytest.raises(OutputError, match=r'column "v" is .* cannot hold'):
        dbsample.subset("t", db=pg.url, into_db=lite.url, if_exists="append")
    dbsample.sample("t", db=pg.url).write_table("u", lite.url, if_exists="append")
    assert lite.run("SELECT count(*) FROM u") == [(1,)]


def test_a_trigger_that_breaks_the_load_is_named(db, empty, engine):
    target = empty(engine)
    for each in (db, target):
        each.run("CREATE TABLE p (id INTEGER PRIMARY KEY)")
        each.run("CREATE TABLE t (id INTEGER PRIMARY KEY, FOREIGN KEY (id) REFERENCES p (id))")
    db.load(b"INSERT INTO p VALUES (1); INSERT INTO t VALUES (1);")
    insert, head = (
        "INSERT INTO t VALUES (NEW.id)",
        "CREATE TRIGGER echo AFTER INSERT ON p FOR EACH ROW",
    )
    target.run(
        {
            "pg": f"CREATE FUNCTION f() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN {insert}; "
            f"RETURN NULL; END'; {head} EXECUTE FUNCTION f()",
            "maria": f"{head} {insert}",
            "lite": f"{head} BEGIN {insert}; END",
        }[engine]
    )
    with pytest.raises(OutputError, match="may be the cause: echo"):
        dbsample.subset("t", db=db.url, into_db=target.url, if_exists="append")
    assert target.run("SELECT * FROM p") == []
