"""`--since`."""

import json
import sqlite3
from collections import Counter
from contextlib import closing
from itertools import combinations
from pathlib import Path

import pytest

import dbsample
from dbsample import ToTable
from dbsample.api import refresh
from dbsample.sampling import merging
from tests.support import awkward, readers
from tests.support.catalog import grow, ids, runs
from tests.support.fit import is_biased, is_fair, p_value
from tests.support.rows import numbers

SINCE = ToTable("u", since="id")


def p_after_refreshes(trials):
    """Every set of 2 of 7 rows, which arrive as 1, 2, 1 and 3, through the whole library."""
    counts = Counter()
    with closing(sqlite3.connect(":memory:", isolation_level=None)) as db:
        db.execute("CREATE TABLE t (id INTEGER)")
        for seed in range(trials):
            for rows in ([0], [1, 2], [3], [4, 5, 6]):
                db.executemany("INSERT INTO t VALUES (?)", [[row] for row in rows])
                dbsample.sample("t", 2, db=db, seed=seed, to=SINCE)
            counts[tuple(sorted(id for (id,) in db.execute("SELECT id FROM u")))] += 1
            db.executescript("DELETE FROM t; DROP TABLE u; DELETE FROM dbsample_runs")
    sets = dict.fromkeys(combinations(range(7), 2), 1)
    return min(p_value(counts, sets), p_value(of_the_last(counts), of_the_last(sets)))


def of_the_last(sets):
    """By how many rows are from the last refresh, which shows a wrong count sooner."""
    return Counter(sum(id > 3 for id in rows) for rows in Counter(sets).elements())


@pytest.mark.slow
def test_the_table_is_uniform_after_unequal_refreshes_from_fewer_than_k_rows():
    assert is_fair(p_after_refreshes(1000))


@pytest.mark.slow
def test_that_test_rejects_a_count_that_is_off_by_one(monkeypatch):
    share = merging.share_of_first
    monkeypatch.setattr(
        merging, "share_of_first", lambda size, a, b, draws: share(size, a - (a > 1), b, draws)
    )
    assert is_biased(p_after_refreshes(1000))


def test_no_refresh_repeats_the_draws_of_another(lite, monkeypatch):
    seeds, draw = [], refresh.draw
    monkeypatch.setattr(refresh, "draw", lambda job: seeds.append(job.seed) or draw(job))
    numbers(lite, 0)
    for start in range(0, 40, 10):
        grow(lite, start, start + 10)
        dbsample.sample("t", 3, db=lite.url, seed=5, to=SINCE)
    assert (seeds[0], len(set(seeds))) == (5, 4)


def history(db, target, source="t", steps=(0, 3, 40, 41, 300)):
    numbers(db, 0)
    for start, stop in zip((0, *steps), steps, strict=False):
        if stop:
            grow(db, start, stop)
        sample = dbsample.sample(source, 10, db=db.url, seed=3, to=ToTable("u", target, since="id"))
        assert (sample.rows_seen, len(sample)) == (stop, min(stop, 10))
    return sample


def test_every_engine_keeps_the_rows_that_the_fair_one_does(db, empty):
    """So the test of fit above, on SQLite, holds for them all."""
    sample, reference = history(db, None), empty("lite")
    assert sample.rows == history(reference, None).rows
    assert [row[0] for row in sample.rows] == ids(db)
    assert runs(db, "action, rows_seen, rows_sampled, watermark") == [
        ("create", 0, 0, None),
        ("refresh", 3, 3, "2"),
        ("refresh", 40, 10, "39"),
        ("refresh", 41, 10, "40"),
        ("refresh", 300, 10, "299"),
    ]


@pytest.mark.parametrize("db", ["lite", "duck"], indirect=True)
def test_columns_that_hide_the_rowid(db, empty):
    sample = history(db, None, "SELECT id, 1 AS rowid, 1 AS _rowid_, 1 AS oid FROM t")
    assert [row[0] for row in sample.rows] == [row[0] for row in history(empty("lite"), None).rows]


def test_equal_rows_leave_one_by_one(db):
    sample = history(db, None, "SELECT CASE WHEN id < 40 THEN 0 ELSE 1 END AS id FROM t", (40, 80))
    assert (len(ids(db)), set(sample.rows)) == (10, {(0,), (1,)})


def test_the_same_command_again(db, cli):
    numbers(db, 50)
    command = ["t", "-k", 5, "--db", db.url, "--into", "u", "--since", "ID"]
    seed = cli(*command).err.partition("seed ")[2].partition(")")[0]
    before = ids(db), runs(db, "run, mark")
    assert f"5 of 50 rows, 0 new (stream, seed {seed})" in cli(*command).err
    assert (ids(db), runs(db, "run, mark")) == before
    db.run("CREATE VIEW v AS SELECT * FROM u")
    grow(db, 50, 5000)
    done = cli(*command, "-o", "u.csv", "--manifest", "m.json", "--method", "classic")
    assert f"5 of 5,000 rows, 4,950 new (classic, seed {seed})" in done.err
    assert [int(row[0]) for row in readers.delimited("u.csv")] == ids(db, "v") != before[0]
    manifest = json.loads(Path("m.json").read_text())
    assert [manifest[key] for key in ("since", "watermark", "rows_new")] == ["id", "4999", 4950]


def test_what_is_not_seen(db):
    db.run("CREATE TABLE t (id INTEGER, note VARCHAR(9))")
    db.run("INSERT INTO t VALUES (5, 'first'), (NULL, 'null')")
    dbsample.sample("t", db=db.url, to=SINCE)
    db.run("UPDATE t SET note = 'updated'")
    db.run("INSERT INTO t VALUES (4, 'late'), (5, 'equal'), (NULL, 'null'), (6, 'new')")
    assert dbsample.sample("t", db=db.url, to=SINCE).rows == [(5, "first"), (6, "new")]


@pytest.mark.parametrize("db", ["pg", "maria"], indirect=True)
def test_a_refresh_reads_only_the_new_rows(db):
    numbers(db, 20_000)
    dbsample.sample("SELECT id, name FROM t WHERE g < 9", 5, db=db.url, to=SINCE)
    grow(db, 20_000, 20_010)
    db.run("ANALYZE t" if db.engine == "postgresql" else "ANALYZE TABLE t")
    with db.connect(autocommit=False) as connection, connection.cursor() as cursor:
        cursor.execute("SELECT count(*) FROM u")
        dbsample.sample("SELECT id, name FROM t WHERE g < 9", 5, db=connection, to=SINCE)
        cursor.execute(
            "SELECT 0, seq_tup_read + idx_tup_fetch FROM pg_stat_xact_user_tables "
            "WHERE relname = 't'"
            if db.engine == "postgresql"
            else "SHOW SESSION STATUS LIKE 'Handler_read%'"
        )
        assert 10 <= sum(int(count) for _, count in cursor.fetchall()) < 5000


CHANGES = {
    "another query": (["SELECT * FROM t WHERE g > 0", "-k", 5, "--since", "id"], None),
    "-k 5, not 6": (["SELECT * FROM t", "-k", 6, "--since", "id"], None),
    "--since 'id'": (["SELECT * FROM t", "-k", 5, "--since", "g"], None),
    "query's columns": (None, "ALTER TABLE t ADD COLUMN more INTEGER"),
    "columns were altered": (None, "ALTER TABLE u ADD COLUMN note INTEGER"),
    "it has 6 rows, where 5": (None, "INSERT INTO u (id) VALUES (-1)"),
    "it has 0 rows, where 5": (None, "DELETE FROM u"),
    "record was altered": (None, "UPDATE dbsample_runs SET watermark = '0) OR (1 = 1'"),
    "without --since": (None, "UPDATE dbsample_runs SET since = NULL"),
}


@pytest.mark.slow
def test_a_change_is_refused_and_the_way_out_works(db, cli):
    numbers(db, 20)
    usual, into = ["SELECT * FROM t", "-k", 5, "--since", "id"], ["--db", db.url, "--into", "u"]
    cli(*usual, *into).ok()
    cli("SELECT *\n  FROM t -- all of it\n;", *usual[1:], *into).ok()
    for cause, (flags, sql) in CHANGES.items():
        if sql:
            db.run(sql)
        before = ids(db), runs(db, "run")
        cli(*(flags or usual), *into).fails(1, cause, "--if-exists replace")
        assert (ids(db), runs(db, "run")) == before
        cli(*usual, *into, "--if-exists", "replace").ok()
        assert "0 new" in cli(*usual, *into).err


def test_another_database_and_another_table_are_refused(lite, empty, cli):
    other = empty("lite")
    numbers(lite, 5)
    numbers(other, 9)
    into = ["t", "--into", "u", "--into-db", "samples.db", "--since", "id"]
    cli(*into, "--db", lite.url).ok()
    cli(*into, "--db", other.url).fails(1, "is a sample from", "--force")
    assert "4 new" in cli(*into, "--db", other.url, "--force").err
    numbers(lite, 2, "real")
    cli("t", "--db", lite.url, "--into", "real", "--since", "id").fails(1, "replace --force")
    cli("t", "--db", lite.url, "--into", "t", "--since", "id").fails(1, "exists")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--since id", "add --into"),
        ("--force", "add --into"),
        ("--no-record", "add --into"),
        ("--related --since id", "--related do not combine"),
        ("--into u --force", "--force needs --if-exists replace"),
        ("--into u --since id --no-record", "--no-record do not combine"),
        ("--into u --since id --if-exists append", "append do not combine"),
        ("--into u --since id --by g", "--by do not combine"),
        ("--into u --since id --fraction 0.1", "--fraction do not combine"),
        ("--into u --since id --shuffle", "--shuffle do not combine"),
        ("--into u --since id --method probe", "--method probe do not combine"),
        ("--into u --since nope", "is no column. Choose from: id, g, name"),
        ("--into u --since=", "needs the name of a column"),
    ],
)
def test_wrong_usage(lite, cli, flags, cause):
    numbers(lite, 3)
    cli("t", "--db", lite.url, *flags.split()).fails(2, cause)
    assert lite.tables() == {"t"}


def test_columns_and_engines_that_cannot_serve(pg, portable, cli):
    into = ["--into", "u", "--into-db", "new.db", "--since", "v"]
    cli("SELECT true AS v", "--db", pg.url, *into).fails(2, "of type boolean")
    cli("SELECT 'NaN'::float AS v", "--db", pg.url, *into).fails(1, "'NaN'", "Filter")
    cli("SELECT date 'infinity' AS v", "--db", pg.url, *into).fails(1, "'infinity'", "Filter")
    cli("SELECT 1 AS v", "--db", portable.url, *into).fails(2, "--since reads only")
    assert not Path("new.db").exists()


_MICROS = ["'2024-01-01 12:00:00.000001'", "'2024-01-01 12:00:00.000002'"]
_UUIDS = [f"'00000000-0000-7000-8000-00000000000{n}'" for n in (1, 2)]
_HUGE = [str(2**63 - 2), str(2**63 - 1)]
_WORDS = ["'it''s'", "'it''s 100%'"]
NEIGHBOURS = {
    "postgresql": {
        "bigint": _HUGE, "numeric": ["0.1", "0.10000000000000000000001"], "text": _WORDS,
        "real": ["0.1", "0.10000001"], "float8": ["0.3", "0.30000000000000004"], "uuid": _UUIDS,
        "timestamptz": _MICROS, "date": ["'2024-01-02'", "'2024-02-01'"],
        "bytea": [r"'\x00'", r"'\x0000'"],
    },
    "mysql": {
        "bigint unsigned": [str(2**64 - 2), str(2**64 - 1)], "varchar(20)": _WORDS, "uuid": _UUIDS,
        "decimal(40,30)": ["0.1", "0.100000000000000000000000000001"], "datetime(6)": _MICROS,
        "float": ["0.1", "0.10000001"], "timestamp(6) NULL": _MICROS,
        "binary(1)": ["X'00'", "X'ff'"], "int(5) zerofill": ["8", "9"],
    },
    "sqlite": {
        "INTEGER": _HUGE, "REAL": ["0.3", "0.1 + 0.2"], "TEXT": ["'10'", "'9'"],
        "DATETIME": _MICROS, "": ["9", "'1'"], "BLOB": ["X'00'", "X'ff'"],
    },
    "duckdb": {
        "HUGEINT": _HUGE, "FLOAT": ["0.1", "0.10000001"], "VARCHAR": _WORDS, "UUID": _UUIDS,
        "TIMESTAMPTZ": _MICROS, "DECIMAL(38,30)": ["0.1", "0.100000000000000000000000000001"],
        "TIMESTAMP_NS": ["'2024-01-01 00:00:00.000000001'", "'2024-01-01 00:00:00.000000002'"],
    },
}  # fmt: skip


@pytest.mark.slow
def test_a_watermark_of_each_type_parts_the_closest_neighbours(db):
    for n, (type, values) in enumerate(NEIGHBOURS[db.engine].items()):
        if (db.engine, type) == ("mysql", "uuid") and not db.is_mariadb:
            continue  # MySQL has no such type
        db.run(f"CREATE TABLE t{n} (v {type})")
        seen = []
        for value in values:
            db.run(f"INSERT INTO t{n} VALUES ({value})")
            for _ in range(2):
                to = ToTable(f"u{n}", since="v")
                seen.append(dbsample.sample(f"t{n}", db=db.url, to=to).rows_seen)
        assert (type, seen) == (type, [1, 1, 2, 2])


def test_a_mysql_watermark_does_not_move_with_the_sessions_zone(maria):
    maria.run("CREATE TABLE t (id TIMESTAMP NULL, KEY (id))")
    seen = []
    for hour, zone in enumerate(["+05:00", "-05:00", "+05:00"]):
        maria.run(f"INSERT INTO t VALUES ('2024-01-01 0{hour}:00')")
        url = maria.starting_with(f"SET time_zone = '{zone}'")
        seen.append(dbsample.sample("t", db=url, to=SINCE).rows_seen)
    assert (seen, [time.hour for time in ids(maria)]) == ([1, 2, 3], [0, 1, 2])


@pytest.mark.parametrize("engine", ["pg", "maria", "lite", "duck"])
def test_values_stay_intact_through_refreshes(db, empty, engine):
    awkward.create(db)
    target, size = empty(engine), db.run("SELECT count(*) FROM awkward")[0][0]
    db.run("CREATE TABLE laps (lap INTEGER)")
    query = "SELECT lap * 100 + n AS id, awkward.* FROM awkward, laps"
    for lap in range(3):
        db.run(f"INSERT INTO laps VALUES ({lap})")
        to = ToTable("u", target.url, since="id")
        sample = dbsample.sample(query, size, db=db.url, seed=1, to=to)
        if not lap:
            first = {row[1]: repr(row[1:]) for row in sample.rows}
    assert {row[0] // 100 for row in sample.rows} == {0, 1, 2}
    assert [repr(row[1:]) for row in sample.rows] == [first[row[1]] for row in sample.rows]
