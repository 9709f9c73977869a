"""`--into`, in the database of the source."""

from pathlib import Path

import pytest

import dbsample
from dbsample import OutputError, ToTable
from tests.support import awkward
from tests.support.catalog import CATALOG
from tests.support.rows import numbers


def contents(db, table="u"):
    return [tuple(row) for row in db.run(f"SELECT * FROM {table} ORDER BY 1")]


def test_create_fail_append_and_replace(db, cli):
    numbers(db, 50)
    into = ["--db", db.url, "--into", "u", "--seed", 1]
    created = cli("t", "-k", 5, *into)
    assert (created.ok(), created.err.endswith("-> table u\n")) == ("", True)
    first = dbsample.sample("t", 5, db=db.url, seed=1).rows
    assert contents(db) == first
    cli("t", *into).fails(1, '"u" exists', "--if-exists")
    cli("SELECT 'new' AS name, 99 AS id", *into, "--if-exists", "append").ok()
    assert contents(db) == [*first, (99, None, "new")]
    cli("SELECT 7 AS other", *into, "--if-exists", "replace").ok()
    assert contents(db) == [(7,)]
    cli("t", "--where", "id < 0", *into, "--if-exists", "replace").ok()
    assert db.run("SELECT id, g, name FROM u") == []


def test_what_can_be_known_is_refused_before_the_scan(db):
    numbers(db, 5)
    db.run("CREATE TABLE u (id INTEGER NOT NULL, g INTEGER)")
    db.run("CREATE VIEW v AS SELECT * FROM t")
    for source, table, cause in [
        ("t", ToTable("u"), "exists"),
        ("t", ToTable("u", if_exists="append"), 'no column "name", only id, g'),
        ("SELECT g FROM t", ToTable("u", if_exists="append"), 'needs a value for "id"'),
        ("t", ToTable("v", if_exists="replace"), "not a table"),
        ("t", ToTable("nowhere.u"), "nowhere"),
        ("u", ToTable("u", if_exists="replace"), "the query reads table"),
        ("SELECT count(*) AS id FROM v", ToTable("t", if_exists="append"), "the query reads table"),
        ("u", ToTable("u", db.url, if_exists="replace"), "the query reads table"),
    ]:
        reports = []
        with pytest.raises(OutputError, match=cause):
            dbsample.sample(source, db=db.url, to=table, progress=reports.append)
        assert not any(report.done for report in reports)
    assert (db.tables(), len(contents(db, "t"))) == ({"t", "u"}, 5)


def test_a_failed_append_adds_nothing_and_writes_no_file(db, cli):
    numbers(db, 2000)
    db.run("CREATE TABLE u (id INTEGER PRIMARY KEY, g INTEGER, name VARCHAR(20))")
    db.run("INSERT INTO u VALUES (1999, 0, 'mine')")
    flags = ["--into", "u", "--if-exists", "append", "-o", "out.csv"]
    cli("t", "-k", "2k", "--db", db.url, *flags).fails(1, "Nothing was changed")
    assert contents(db) == [(1999, 0, "mine")]
    assert not Path("out.csv").exists()


@pytest.mark.parametrize("force", [[], ["--force"]])
def test_a_table_that_others_refer_to_is_not_replaced(db, cli, force):
    numbers(db, 3, "u")
    db.run("CREATE TABLE child (id INTEGER, FOREIGN KEY (id) REFERENCES u (id))")
    flags = ["--into", "u", "--if-exists", "replace", *force]
    cli("SELECT 1", "--db", db.url, *flags).fails(1, "child depends on", "another name")
    assert len(contents(db)) == 3


@pytest.mark.parametrize("name", ["Select", 'a"; DROP TABLE t; --', "100% é", "my-sample"])
def test_names_are_always_quoted(db, name):
    numbers(db, 1)
    dbsample.sample("t", db=db.url).write_table(name)
    assert db.tables() == {"t", name, *CATALOG}


def test_repeated_column_names_get_a_suffix_and_a_notice(db, cli):
    done = cli("SELECT 1 AS a, 2 AS a, 3 AS a_2", "--db", db.url, "--into", "u")
    assert 'note: column 2, "a", is written as "a_3"' in done.err
    assert [tuple(row) for row in db.run("SELECT a, a_3, a_2 FROM u")] == [(1, 2, 3)]


def test_postgres_keeps_exact_types_and_values(pg):
    awkward.create(pg)
    sample = dbsample.sample("awkward", db=pg.with_settings(DateStyle="SQL,DMY").url)
    sample.write_table("u")
    types = (
        "SELECT attname, atttypid, atttypmod, attcollation FROM pg_attribute "
        "WHERE attrelid = '{}'::regclass AND attnum > 0 ORDER BY attnum"
    )
    assert pg.run(types.format("u")) == pg.run(types.format("awkward"))
    sample.write_table("u", if_exists="append")
    assert pg.copy("TABLE u") == pg.copy("TABLE awkward UNION ALL TABLE awkward")
    assert sample.notices == []


def test_postgres_types_that_no_table_can_have(pg):
    pg.run("CREATE DOMAIN sure AS int NOT NULL; CREATE TABLE t AS SELECT 1::sure AS s")
    query = "SELECT ROW(1, 2) AS r, NULL AS n, s FROM (SELECT) one LEFT JOIN t ON false"
    dbsample.sample(query, db=pg.url).write_table("u")
    assert contents(pg) == [("(1,2)", None, None)]


def test_appending_never_rounds_or_cuts(pg):
    pg.run("CREATE TABLE u (n numeric(5,1), s varchar(2), d date, t timestamp(0), f real)")
    for column in [
        "1.25 AS n",
        "'a  ' AS s",
        "timestamp '2024-01-01 12:00' AS d",
        "timestamp '2024-01-01 12:00:00.5' AS t",
        "timestamptz '2024-01-01 12:00+02' AS t",
        "0.123456789012::float8 AS f",
    ]:
        with pytest.raises(OutputError, match="cannot hold"):
            dbsample.sample(f"SELECT {column}", db=pg.url).write_table("u", if_exists="append")
    dbsample.sample("SELECT 1.50 AS n", db=pg.url).write_table("u", if_exists="append")
    assert pg.run("SELECT n::text FROM u") == [("1.5",)]


def test_sqlite_keeps_declared_types(lite):
    lite.run("CREATE TABLE t (a VARCHAR(9), b NUMERIC(10,2), c, d DATETIME)")
    lite.run("INSERT INTO t VALUES ('007', 1.5, '1', 'soon')")
    dbsample.sample("t", db=lite.url).write_table("u")
    assert [row[2] for row in lite.run("PRAGMA table_info(u)")] == [
        "VARCHAR(9)",
        "NUMERIC(10,2)",
        "",
        "DATETIME",
    ]
    assert contents(lite) == contents(lite, "t")


def test_the_demo_takes_no_table(cli):
    cli("orders", "--db", "demo", "--into", "u").fails(2, "in memory", "--into-db")
