"""MySQL and MariaDB with the settings of hosted servers."""

from pathlib import Path

import pytest

import dbsample
from tests.support import mysql
from tests.support.rows import numbers, table


def test_ansi_mode(empty):
    source, target = empty("maria"), empty("maria")
    source.run(
        "CREATE TABLE t (id int AUTO_INCREMENT PRIMARY KEY, doc json, "
        """"a\\" char(3) DEFAULT 'x') CHARSET latin1"""
    )
    source.run("""INSERT INTO t (doc) VALUES ('{"a": 1}')""")
    url = source.starting_with("SET sql_mode = 'ANSI'")
    assert dbsample.sample("""SELECT "a\\", ';' FROM t""", db=url).rows == [("x", ";")]
    dbsample.subset("t", db=url, output="a.sql")
    target.load(Path("a.sql").read_bytes())
    assert target.run("SHOW CREATE TABLE t") == source.run("SHOW CREATE TABLE t")


@pytest.mark.slow
def test_a_server_that_requires_primary_keys(start, lite):
    target = start(start(mysql.local_server()).database())
    table(lite, "n INTEGER", [[1], [2]])
    setting = "innodb_force_primary_key" if target.is_mariadb else "sql_require_primary_key"
    target.run(f"SET GLOBAL {setting} = ON")
    taken = dbsample.subset("t", db=lite.url, into_db=target.url)
    assert "invisible primary key" in taken.notices[0]
    for n in (3, 4, 5):
        lite.run(f"INSERT INTO t VALUES ({n})")
        to = dbsample.ToTable("u", target.url, since="n")
        assert dbsample.sample("t", 2, db=lite.url, seed=1, to=to).rows_seen == n
    assert target.run("SELECT * FROM t") == [(1,), (2,)]


@pytest.mark.parametrize(
    "origin",
    ["maria", *(pytest.param(name, marks=pytest.mark.slow) for name in ("mysql84", "mysql9"))],
)
def test_an_invisible_primary_key(empty, origin):
    source, target = empty(origin), empty("maria")
    source.run("CREATE TABLE t (my_row_id bigint AUTO_INCREMENT INVISIBLE PRIMARY KEY, n int)")
    source.run("INSERT INTO t VALUES (7), (7), (8)")
    for method in ("stream", "probe"):
        taken = dbsample.subset("t", db=source.url, where="n = 7", method=method)
        assert taken.tables["t"].rows == [(1, 7), (2, 7)]
    taken.write_db(target.url)
    assert target.run("SELECT * FROM t") == [(7,), (7,)]


def test_designs_with_or_without_md5(empty):
    numbers(source := empty("maria"), 70)
    for options in ({"proportional": True}, {"method": "server"}):
        assert len(dbsample.sample("t", 7, db=source.url, by="g", seed=1, **options).groups) == 7
    assert len(dbsample.sample("t", 2, db=source.url, key="g")) == 20


def test_keys_that_differ_by_a_trailing_space(lite, empty):
    table(lite, "code TEXT PRIMARY KEY", [["'a'"], ["'a '"], ["'A'"]])
    dbsample.subset("t", db=lite.url, into_db=(target := empty("maria")).url)
    assert sorted(target.run("SELECT * FROM t")) == [("A",), ("a",), ("a ",)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("origin", "destination", "exact"),
    [("mysql9", "maria", "utf8mb4_0900_bin"), ("maria", "mysql9", "utf8mb4_nopad_bin")],
)
def test_collations_between_the_two(empty, origin, destination, exact):
    source, target = empty(origin), empty(destination)
    table(
        source,
        f"code varchar(9) COLLATE {exact} UNIQUE, name text",
        [["'a'", "'É'"], ["'a '", "''"]],
    )
    assert (
        "is written as utf8mb4_"
        in dbsample.subset("t", db=source.url, into_db=target.url).notices[0]
    )
    dbsample.sample("t", db=source.url).write_table("u", target.url)
    for name in "tu":
        assert target.run(f"SELECT code FROM {name} WHERE name = 'e' OR code = 'a'") == [("a",)]


@pytest.mark.slow
def test_mysqls_default_login_without_tls(empty):
    db = empty("mysql9")
    db.run("CREATE USER sha@localhost IDENTIFIED WITH caching_sha2_password BY 'Zq'")
    url = f"mysql://sha:Zq@127.0.0.1:{db.port}/?ssl-mode=DISABLED"
    assert dbsample.sample("SELECT 1", db=url).rows == [(1,)]


def test_a_blank_enum_arrives(empty, cli):
    source, copy, scripted = empty("maria"), empty("maria"), empty("maria")
    source.run("CREATE TABLE t (n int, size enum('s', 'm'))")
    source.run(f"INSERT IGNORE INTO t VALUES (0, 's'){', (1, 9)' * 99}")
    cli("t", "--db", source.url, "--into", "u", "-o", "u.sql", "--sql-table", "u").ok()
    cli("t", "--db", source.url, "--related", "--into-db", copy.url, "-o", "t.sql").ok()
    scripted.load(Path("u.sql").read_bytes() + Path("t.sql").read_bytes())
    for db, name in [(source, "u"), (copy, "t"), (scripted, "t"), (scripted, "u")]:
        assert sorted(db.run(f"SELECT * FROM {name}")) == [(0, "s"), *[(1, "")] * 99]
