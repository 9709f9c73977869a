"""What every source does alike."""

from collections import Counter

import pytest
import sqlalchemy

import dbsample
from dbsample import LimitError, QueryError, Reservoir
from tests.support.fit import is_fair, p_value
from tests.support.rows import numbers, positions

SHAPES = [
    "SELECT * FROM t",
    "SELECT a.id, b.id AS other FROM small a JOIN t b ON a.g = b.g",
    "SELECT a.id, b.name FROM small a CROSS JOIN small b",
    "SELECT a.id, b.id FROM t a LEFT JOIN small b ON a.id = b.id ORDER BY a.id",
    "SELECT id FROM t UNION ALL SELECT g FROM small",
    "SELECT id % 311 AS m, count(*) FROM t GROUP BY id % 311 ORDER BY 1",
    "SELECT DISTINCT id % 500 AS m FROM t ORDER BY 1",
    "WITH odd AS (SELECT * FROM t WHERE id % 2 = 1) SELECT name FROM odd",
    "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 900) SELECT i FROM n",
    "SELECT id, name FROM t ORDER BY g DESC, id",
    "SELECT id FROM t ORDER BY id DESC LIMIT 700 OFFSET 11",
    "SELECT id, row_number() OVER (PARTITION BY g ORDER BY id) FROM t ORDER BY id",
    "SELECT id FROM t WHERE id < 0",
    "SELECT max(id) FROM t",
]


def test_stream_picks_the_same_positions_as_plain_fetching(source):
    numbers(source, 3000)
    numbers(source, 30, "small")
    for seed, query in enumerate(SHAPES):
        every = dbsample.sample(query, 10**6, db=source.url, method="classic").rows
        assert Counter(every) == Counter(source.run(query))
        for k in (1, 25, 600):
            sample = dbsample.sample(query, k, db=source.url, seed=seed)
            assert sample.rows == [every[p] for p in positions(len(every), k, seed)], query
            assert (sample.rows_seen, sample.method) == (len(every), "stream")


def test_rows_seen_is_exact_at_every_size(source):
    numbers(source, 2200)
    for n in [0, 1, 2, 3, 15, 16, 17, 31, 32, 33, 160, 255, 256, 257, 2047, 2048, 2049]:
        sample = dbsample.sample(
            f"SELECT id FROM t WHERE id < {n} ORDER BY id", 2, db=source.url, seed=n
        )
        assert (sample.rows_seen, [row[0] for row in sample]) == (n, positions(n, 2, n))


def test_classic_is_algorithm_r(source):
    numbers(source, 1000)
    reservoir = Reservoir(20, seed=3)
    reservoir.extend(range(1000))
    sample = dbsample.sample("t", 20, db=source.url, seed=3, method="classic")
    assert [row[0] for row in sample] == reservoir.items
    assert (sample.rows_seen, sample.method) == (1000, "classic")


def test_shuffle_changes_the_order_alone(source):
    numbers(source, 500)
    plain, mixed, again = (
        dbsample.sample("t", 50, db=source.url, seed=0, shuffle=shuffle).rows
        for shuffle in (False, True, True)
    )
    assert plain != mixed == again
    assert sorted(mixed) == plain


def test_the_whole_path_is_fair(lite):
    numbers(lite, 12)
    rows = (row for s in range(400) for row in dbsample.sample("t", 3, db=lite.url, seed=s))
    assert is_fair(p_value(Counter(row[0] for row in rows), dict.fromkeys(range(12), 1)))


def test_sql_as_people_type_it(source):
    for query, value in {
        "SELECT 'a';": "a",
        " \n;select 'a' ; ; -- done; DROP TABLE t": "a",
        "-- it's first\n/* ; */ SELECT 'a' -- last": "a",
        "SELECT 'a' /* last */;\n": "a",
        "SELECT '100% %s %(x)s'": "100% %s %(x)s",
        "SELECT '{\"a\":1} :name ? $1' -- :x ?": '{"a":1} :name ? $1',
        "SELECT 'it''s; DELETE FROM t'": "it's; DELETE FROM t",
        "SELECT replace('a', 'a', 'é😀')": "é😀",
    }.items():
        assert dbsample.sample(query, db=source.url).rows == [(value,)], query


def test_two_columns_with_one_name(source):
    sample = dbsample.sample("SELECT 1 AS a, 2 AS a, 3 AS b", db=source.url)
    assert (sample.columns, sample.rows) == (["a", "a", "b"], [(1, 2, 3)])


def test_tables_and_views_by_name(source):
    numbers(source, 70)
    source.run('CREATE VIEW "Order Lines" AS SELECT id FROM t')
    source.run('CREATE VIEW "order" AS SELECT id FROM t WHERE id < 5')
    for name, where, rows in [
        ("t", None, 70),
        (" t;\n", None, 70),
        ('"Order Lines"', None, 70),
        ("order", None, 5),
        ("t", "g = 0 OR g = 1 -- two of them", 20),
        ("t", "WHERE name LIKE '%9';", 7),
    ]:
        assert dbsample.sample(name, db=source.url, where=where).rows_seen == rows


def test_nothing_can_change_the_source(source):
    numbers(source, 5)
    for name, where in [
        ("DELETE FROM t", None),
        ("DELETE FROM t RETURNING *", None),
        ("/* SELECT */ UPDATE t SET g = 9", None),
        ("DROP TABLE t", None),
        ("SELECT 1; COMMIT; DROP TABLE t", None),
        ("SELECT * INTO u FROM t", None),
        ("WITH gone AS (DELETE FROM t RETURNING *) SELECT * FROM gone", None),
        ("WITH one AS (SELECT 1) DELETE FROM t", None),
        ("WITH one AS (SELECT 1) INSERT INTO t SELECT 9, 9, 'x'", None),
        ("SELECT * FROM t FOR UPDATE", None),
        ("t", "1 = 1; DROP TABLE t"),
        ("t", "1 = 1); COMMIT; DROP TABLE t; SELECT (1"),
    ]:
        with pytest.raises(QueryError, match=r"only reads|lock rows|closes nothing"):
            dbsample.sample(name, db=source.url, where=where)
    assert source.tables() == {"t"}
    assert source.run("SELECT count(*), sum(g) FROM t") == [(5, 10)]


def test_an_error_points_into_the_users_text(db, cli):
    numbers(db, 1)
    cli("-- é\nSELECT id,\n  'é', nope FROM t", "--db", db.url).fails(
        1, "In the query, line 3, column 8:\n    'é', nope FROM t\n         ^"
    )
    cli("t", "--where", "id > 0 AND nope", "--db", db.url).fails(1, "--where, line 1, column 12")
    cli("nope", "--db", db.url).fails(1, "nope")


def test_max_rows_refuses_only_what_would_pass_it(source):
    numbers(source, 100)
    assert len(dbsample.sample("t", 10**12, db=source.url, max_rows=100)) == 100
    for method in ("stream", "classic"):
        with pytest.raises(LimitError, match="`max_rows`"):
            dbsample.sample("t", 100, db=source.url, max_rows=99, method=method)


def test_progress_rises_to_the_exact_count(source):
    numbers(source, 300)
    reports = []
    dbsample.sample("SELECT 1 FROM t a, t b", 5, db=source.url, progress=reports.append)
    seen = [report.rows_seen for report in reports]
    assert seen == sorted(seen)
    assert (seen[-1], [r.done for r in reports].index(True)) == (90_000, len(reports) - 1)


@pytest.mark.parametrize("source", ["pg", "maria", "lite", "portable"], indirect=True)
def test_a_callers_engine_and_connection_are_left_as_found(source):
    numbers(source, 10)
    engine = sqlalchemy.create_engine(source.sqlalchemy_url)
    try:
        assert dbsample.sample("t", db=engine).rows_seen == 10
        assert dbsample.sample("t", db=engine.url).rows_seen == 10
        with engine.connect() as connection:
            assert dbsample.sample("t", db=connection).rows_seen == 10
            assert not connection.in_transaction()
            connection.exec_driver_sql("DELETE FROM t WHERE id = 0")
            assert dbsample.sample("t", db=connection).rows_seen == 9
            with pytest.raises(QueryError):
                dbsample.sample("SELECT nope FROM t", db=connection)
            connection.exec_driver_sql("DELETE FROM t WHERE id = 1")
            assert dbsample.sample("t", db=connection).rows_seen == 8
            connection.rollback()
        assert source.run("SELECT count(*) FROM t") == [(10,)]
    finally:
        engine.dispose()


def test_one_seed_picks_the_same_rows_on_every_engine(pg, maria, lite, duck, portable):
    for db in (pg, maria, lite, duck):
        numbers(db, 1000)
        numbers(db, 30, "small")
    for shape in SHAPES:
        width = len(dbsample.sample(shape, 1, db=pg.url).columns)
        names = ", ".join(f"c{index}" for index in range(width))
        query = f"WITH q({names}) AS ({shape}) SELECT * FROM q ORDER BY {names}"
        samples = [
            dbsample.sample(query, 9, db=db.url, seed=4) for db in (pg, maria, lite, duck, portable)
        ]
        assert [sample.rows for sample in samples] == [samples[0].rows] * 5, shape
