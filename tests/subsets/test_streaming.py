"""A subset's rows pass in pieces, through a spool, and are the same as if they were all held."""

import logging
import os
import pickle
import random
import re
import tempfile
import tracemalloc
from pathlib import Path

import pyarrow.parquet
import pytest

import dbsample
from dbsample import OutputError
from dbsample.data import blocks, spool
from dbsample.data.key_sets import KeySet, Room, encoded_values
from dbsample.engines.postgres import connection
from dbsample.subsets import closure, copying
from tests.release import subsets as released
from tests.support import awkward

_RELEASE = Path(released.__file__).with_name("0.2.0") / "subsets"


@pytest.fixture
def shrink(monkeypatch):
    """Make a few rows take all the paths that millions do."""

    def to_tiny_pieces():
        for module in (blocks, connection):
            monkeypatch.setattr(module, "PIECE", 2)
        monkeypatch.setattr(blocks, "_RUN_BYTES", 1)
        monkeypatch.setattr(blocks, "_MERGED_AT_ONCE", 2)
        monkeypatch.setattr(spool, "IN_MEMORY", 0)
        monkeypatch.setattr(closure, "_VALUES_AT_ONCE", 3)
        monkeypatch.setattr(closure, "_VALUES_A_SCAN", 5)
        monkeypatch.setattr(copying, "_ROWS_AT_ONCE", 3)

    return to_tiny_pieces


def values_sql(rows):
    return ", ".join(f"({', '.join(map(repr, row))})" for row in rows)


@pytest.mark.slow
def test_tiny_pieces_give_the_released_subsets(db, shrink):
    shrink()
    released.fill(db)
    for file in sorted((_RELEASE / db.engine).glob("*.txt")):
        then = released.of_text(file.read_text())
        now = released.subset(db, file.stem, **released.AS_A_REVIEWED_JOB.get(file.stem, {}))
        assert (now["rows"], now["folder"]) == (then["rows"], then["folder"]), file.stem


@pytest.mark.slow
def test_pieces_change_no_type_and_no_file(db, shrink, empty):
    """The first pieces hold only NULLs, so that a type chosen by them alone would be wrong."""
    awkward.create(db)
    for name in db.tables():
        columns = dbsample.sample(name, db=db.url).columns
        for _ in range(3):
            db.run(f'INSERT INTO {name} ("{columns[1]}") VALUES (NULL)')

    def written(folder):
        found = {}
        for name in sorted(db.tables()):
            subset = dbsample.subset(name, db=db.url, seed=1)
            for format in ("csv", "jsonl", "markdown", "parquet"):
                subset.write(dbsample.ToFile(f"{folder}-{name}-{format}/", format))
                [file] = Path(f"{folder}-{name}-{format}").glob(f"{name}.*")
                is_text = format != "parquet"
                found[name, format] = file.read_bytes() if is_text else arrow_of(file)
            for engine in ("lite", "duck", "pg"):
                subset.write_db((target := empty(engine)).url)
                copy = dbsample.sample(name, db=target.url)
                found[name, engine] = repr(copy.rows), copy.to_arrow().schema
            found[name] = repr(subset.tables[name].rows), subset.notices
        return found

    def arrow_of(file):
        table = pyarrow.parquet.read_table(file)
        return table.schema, str(table.combine_chunks().to_string(preview_cols=999))

    whole = written("whole")
    shrink()
    assert written("pieces") == whole


@pytest.mark.parametrize(
    ("key", "rows"),
    [
        ("a", [(n, 0) for n in (7, 100, 3, 20, 0, 9, 1000)]),
        ("a", [(n, 0) for n in (7, -100, 3, -2, 0, 9, 1000)]),
        ("a, b", [(a, b) for a in (10, 9, 200) for b in (11, 2, 3, 40)]),
    ],
)
def test_rows_come_in_the_order_of_their_keys(db, shrink, empty, engine, key, rows):
    shrink()
    db.run(f"CREATE TABLE t (a int NOT NULL, b int NOT NULL, c text, PRIMARY KEY ({key}))")
    db.run(f"INSERT INTO t (a, b) VALUES {values_sql(rows)}")
    for where in ("1 = 1", "a <> 200 OR b <> 3", "b <> 2 AND a <> 3"):
        chosen = db.run(f"SELECT a, b, c FROM t WHERE {where}")
        expected = sorted(chosen, key=lambda row: [(len(str(n)), str(n)) for n in row[:2]])
        target = empty(engine)
        subset = dbsample.subset("t", db=db.url, where=where, into_db=target.url)
        assert subset.tables["t"].rows == expected
        assert sorted(target.run("SELECT * FROM t")) == sorted(chosen)


def test_postgresql_passes_its_own_bytes_intact(pg, empty, shrink):
    shrink()
    pg.run(r"""
        CREATE TABLE t (id uuid PRIMARY KEY, a text, b bytea, c text[]);
        INSERT INTO t SELECT md5(a || 'x')::uuid, a, convert_to(a, 'UTF8'), ARRAY[a, NULL]
        FROM unnest(ARRAY['', '\N', '\.', '\x', '\\x', E'a\tb\nc\r\b\f\013', 'é😀', '\\n']) a;
        INSERT INTO t VALUES (md5('')::uuid, NULL, NULL, NULL)""")
    rows = pg.run("SELECT * FROM t ORDER BY id")
    for url in (pg.url, pg.with_settings(statement_timeout=60_000).url):
        first, second = empty("pg"), empty("pg")
        subset = dbsample.subset("t", db=url, into_db=first.url)
        dbsample.subset("t", db=url).write_db(second.url)
        assert first.run("SELECT * FROM t") == second.run("SELECT * FROM t") == rows
        assert subset.tables["t"].rows == rows


def test_no_value_can_be_read_from_the_disk(db, shrink, monkeypatch, tmp_path):
    shrink()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    db.run("CREATE TABLE t (id int PRIMARY KEY, email text, note text)")
    db.run(f"INSERT INTO t VALUES {values_sql((n, f'canary{n}@a.org', 'plain') for n in range(9))}")
    subset = dbsample.subset("t", db=db.url, mask={"email": "email"})
    links = Path("/proc/self/fd").glob("*")
    [file] = [f for f in links if f.exists() and os.readlink(f).startswith(f"{tmp_path}/#")]
    held = file.read_bytes()
    assert len(held) > 300
    assert b"canary" not in held and b"plain" not in held
    assert [row[2] for row in subset.tables["t"].rows] == ["plain"] * 9
    assert not list(tmp_path.iterdir())


def test_a_full_disk_is_named(lite, shrink, monkeypatch):
    shrink()
    monkeypatch.setattr(tempfile, "TemporaryFile", lambda **_: open("/dev/full", "r+b", 0))  # noqa: SIM115
    lite.run("CREATE TABLE t AS SELECT 1 AS id")
    with pytest.raises(OutputError, match=r"No space left.*Set TMPDIR"):
        dbsample.subset("t", db=lite.url)


def test_rows_outlive_the_spool_in_a_pickle(shrink):
    shrink()
    rows = dbsample.subset("orders", 9, db="demo", seed=1)["orders"]
    assert pickle.loads(pickle.dumps(rows)).rows == rows.rows


@pytest.mark.slow
@pytest.mark.parametrize("output", ["out/", "out.sql", None])
def test_large_values_are_never_all_in_memory(db, empty, engine, output):
    sql = {
        "postgresql": ("bytea", "decode(repeat(md5(id::text), 12500), 'hex')"),
        "mysql": ("longblob", "repeat('0123456789', 20000)"),
        "sqlite": ("blob", "zeroblob(200000)"),
    }[db.engine]
    db.run(f"CREATE TABLE t (id int NOT NULL PRIMARY KEY, body {sql[0]})")
    db.run(f"INSERT INTO t (id) VALUES {values_sql((n,) for n in range(700))}")
    db.run(f"UPDATE t SET body = {sql[1]} WHERE id >= 100")  # so the first rows tell nothing
    tracemalloc.start()
    try:
        into_db = None if output else empty(engine).url
        subset = dbsample.subset("t", db=db.url, output=output, into_db=into_db)
        assert tracemalloc.get_traced_memory()[1] < 70e6  # of 120 MB, and twice that as text
    finally:
        tracemalloc.stop()
    assert subset.counts == {"t": 700}


def test_auto_sees_a_value_in_the_last_piece(lite, shrink):
    shrink()
    lite.run("CREATE TABLE t (id INTEGER PRIMARY KEY, a text, b json)")
    rows = [(n, f"row {n}", '{"c": "x"}') for n in range(20)]
    lite.run(
        f"""INSERT INTO t VALUES {values_sql(rows)}, (99, 'ask x@y.org', '{{"c": "x@y.org"}}')"""
    )
    assert "x@y.org" not in repr(dbsample.subset("t", db=lite.url, mask="auto").tables)


def test_a_child_without_an_index_is_named_and_scanned_once(db, caplog, cli):
    db.run("CREATE TABLE p (id int NOT NULL PRIMARY KEY)")
    db.run("CREATE TABLE c (id int NOT NULL PRIMARY KEY, p int)")
    db.run(f"INSERT INTO p VALUES {values_sql((n,) for n in range(17_000))}")
    db.run("INSERT INTO c SELECT id, id FROM p")
    keywords = {"db": db.url, "link": "c.p=p.id", "children": "c"}
    with caplog.at_level(logging.DEBUG, "dbsample.sql"):
        subset = dbsample.subset("p", 17_000, **keywords)
    assert subset.counts == {"p": 17_000, "c": 17_000}
    bare = [message.replace('"', "").replace("`", "") for message in caplog.messages]
    assert sum(bool(re.search(r"\.c WHERE \(*p\b", sql)) for sql in bare) == 1
    [notice] = dbsample.subset("p", dry_run=True, **keywords).notices
    assert subset.notices == [notice]
    db.run(notice.splitlines()[-1])
    assert not dbsample.subset("p", **keywords).notices


def test_progress_tells_the_table_the_rows_and_the_bytes(monkeypatch, shrink):
    shrink()
    monkeypatch.setattr("dbsample.common.monitor._REPORT_EVERY", 0)
    reports = []
    subset = dbsample.subset("orders", 50, db="demo", into_db="out.db", progress=reports.append)
    total = sum(subset.counts.values())
    for stage in ("reading", "writing"):
        own = [report for report in reports if report.stage == stage]
        assert {report.table for report in own} == {t for t, n in subset.counts.items() if n}
        assert len({report.rows_done for report in own}) > total / 3
        assert (own[-1].rows_done, own[-1].rows_held) == (total, total)
    assert [report.bytes_done for report in reports if report.stage == "reading"][-1] > 20 * total
    assert [report.done for report in reports] == [False] * (len(reports) - 1) + [True]


def test_a_key_set_is_a_set():
    draws, ours, theirs = random.Random(1), KeySet(), set()
    parts = ["1", "12", "'a\0b'", "'1,12'", "''", "'é'", *map(str, range(60))]
    for _ in range(200):
        values = [(draws.choice(parts), draws.choice(parts)) for _ in range(30)]
        keys = encoded_values(values)
        assert list(ours.lacking(keys)) == [n for n, v in enumerate(values) if v not in theirs]
        new = [values[index] for index in ours.add(keys)]
        assert new == [value for value in dict.fromkeys(values) if value not in theirs]
        theirs.update(values)
    assert len(ours) == len(theirs)


def test_a_set_of_numbers_stays_a_set_when_its_room_runs_out():
    draws, room, theirs = random.Random(1), Room(), set()
    room.keys = 500
    ours = KeySet(room)
    for _ in range(100):
        keys = [draws.randrange(-900, 900) for _ in range(30)]
        assert list(ours.lacking(keys)) == [n for n, key in enumerate(keys) if key not in theirs]
        new = [keys[index] for index in ours.add(keys)]
        assert new == [key for key in dict.fromkeys(keys) if key not in theirs]
        theirs.update(keys)
    assert (len(ours), room.keys) == (len(theirs), 500)


def test_a_cycle_of_many_pieces_is_loaded_into_existing_tables(pg, empty, shrink):
    shrink()
    target = empty("pg")
    for db in (pg, target):
        db.run("""
            CREATE TABLE a (id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY, b int NOT NULL);
            CREATE TABLE b (id int PRIMARY KEY, a int NOT NULL REFERENCES a);
            ALTER TABLE a ADD FOREIGN KEY (b) REFERENCES b""")
    pg.run("""
        WITH made AS (INSERT INTO a (b) SELECT generate_series(1, 9) RETURNING id)
        INSERT INTO b SELECT id, id FROM made""")
    dbsample.subset("a", db=pg.url, into_db=target.url, if_exists="append")
    assert target.run("TABLE a") == target.run("TABLE b") == [(n, n) for n in range(1, 10)]


@pytest.mark.parametrize(
    ("condition", "serves"),
    [("p IS NOT NULL", True), ("p IS NULL", False), ("id IS NOT NULL", False)],
)
def test_a_partial_index_serves_only_if_it_has_every_child(pg, condition, serves):
    pg.run(f"""
        CREATE TABLE p (id int PRIMARY KEY); CREATE TABLE c (id int, p int REFERENCES p);
        INSERT INTO c SELECT generate_series(1, 1000); CREATE INDEX ON c (p) WHERE {condition}""")
    assert bool(dbsample.subset("p", db=pg.url, children="c", dry_run=True).notices) != serves


def test_the_index_that_is_advised_can_be_made(pg):
    pg.run("""
        CREATE TABLE p (id int PRIMARY KEY, code int);
        CREATE TABLE c (p int REFERENCES p, code int) PARTITION BY HASH (code);
        CREATE TABLE c0 PARTITION OF c FOR VALUES WITH (MODULUS 1, REMAINDER 0);
        INSERT INTO p SELECT n, n FROM generate_series(1, 1000) n; INSERT INTO c TABLE p""")
    keywords = {"db": pg.url, "children": "c", "link": "c.code=p.code", "dry_run": True}
    [notice] = dbsample.subset("p", **keywords).notices
    statements = notice.splitlines()[1:]
    assert len(statements) == 3
    for sql in statements:
        pg.run(sql)
    assert not dbsample.subset("p", **keywords).notices


@pytest.mark.slow
def test_rows_too_slow_for_one_statement_come_in_short_ones(pg):
    role = pg.url.rpartition("/")[2]
    pg.run(f"""
        CREATE TABLE t (id int PRIMARY KEY); INSERT INTO t SELECT generate_series(1, 150);
        CREATE ROLE {role} LOGIN; GRANT SELECT ON t TO {role};
        ALTER TABLE t ENABLE ROW LEVEL SECURITY;
        CREATE POLICY slow ON t USING (pg_sleep(0.005) IS NOT NULL);
        ANALYZE t""")  # the engine would then rather sort the rows than use their index
    url = pg.changed(username=role).with_settings(statement_timeout=500).url
    assert dbsample.subset("t", db=url).tables["t"].rows == [(n,) for n in range(1, 151)]


def test_sqlite_puts_no_masked_key_in_a_file_of_its_own(lite, caplog):
    lite.run("CREATE TABLE t AS SELECT 'a' AS code")
    with caplog.at_level(logging.DEBUG, "dbsample.sql"):
        dbsample.subset("t", db=lite.url, mask={"code": "id"})
    assert caplog.messages[0] == "PRAGMA temp_store = MEMORY"
