"""Which queries are probed. Wherever one is, probing every address gives exactly its rows."""

from collections import Counter

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import dbsample
from dbsample import UsageError
from tests.support.rows import table

ALL = 10_000  # a k that visits every address


@pytest.fixture
def shop(db):
    """`t.u` and `t.tag` refer to unique keys, `t.g` to none."""
    table(
        db,
        "id INTEGER PRIMARY KEY, u INTEGER, g INTEGER, tag VARCHAR(9), s VARCHAR(9)",
        [
            (n * 3, n % 7 if n % 5 else "NULL", n % 3, f"'k{n % 4}'", f"'s{n % 2}'")
            for n in range(30)
        ],
    )
    table(
        db,
        "id INTEGER PRIMARY KEY, g INTEGER, w INTEGER",
        [(n, n % 2, n % 3) for n in range(6)],
        "u",
    )
    table(
        db,
        "a INTEGER, b INTEGER, n INTEGER, UNIQUE (a, b)",
        [(n % 3, n // 3, n) for n in range(9)],
        "w",
    )
    table(db, "tag VARCHAR(9) UNIQUE, n INTEGER", [(f"'k{n}'", n) for n in range(3)], "k")
    if db.engine == "postgresql":
        db.run(
            "CREATE VIEW vt AS SELECT t.*, k.n FROM t LEFT JOIN k ON k.tag = t.tag WHERE id <> 9;"
            "CREATE VIEW vu AS SELECT id, g, w FROM u WHERE w < 2 ORDER BY g;"
            "CREATE VIEW twice AS SELECT u.* FROM u, w WHERE w.a = u.g;"
            "CREATE TABLE pt (LIKE t) PARTITION BY LIST (g);"
            "CREATE TABLE p0 PARTITION OF pt FOR VALUES IN (0);"
            "CREATE TABLE p1 PARTITION OF pt DEFAULT; INSERT INTO pt TABLE t"
        )
    return db


def probed(db, sql):
    """All rows by probing, or the reason for the refusal."""
    try:
        return dbsample.sample(sql, ALL, db=db.url, method="probe", seed=1).rows
    except UsageError as refusal:
        return str(refusal)


def streamed(db, sql):
    return dbsample.sample(sql, ALL, db=db.url).rows


# Each piece of a query, and whether it lets the query be probed.
LISTS = {
    "*": True,
    "t.*": True,
    "t.id, t.g * 2 AS d, upper(t.s)": True,
    "t.s": True,
    "CASE WHEN t.g = 1 AND t.u = 2 THEN 'FROM' END /* LIMIT */": True,
    "DISTINCT t.g": False,
    "count(*)": False,
    "t.id, row_number() OVER (ORDER BY t.id)": False,
    "t.id, (SELECT count(*) FROM t x WHERE x.g = t.g)": False,
}
JOINS = {
    "": True,
    "JOIN u ON u.id = t.u": True,
    "LEFT JOIN u ON (t.u = u.id AND u.g = 1)": True,
    "LEFT OUTER JOIN u AS x ON x.id = t.u INNER JOIN w ON w.a = x.w AND w.b = t.g": True,
    "JOIN w ON w.a = t.g AND w.b = 1": True,
    "LEFT JOIN u USING (id)": True,
    "JOIN u ON u.g = t.g": False,
    "JOIN w ON w.a = t.g": False,
    "JOIN u ON u.id = t.u OR u.id = t.g": False,
    "JOIN u ON u.id <= t.u": False,
    "JOIN u ON NOT u.id = t.u": False,
    "JOIN u ON u.id = u.w": False,
    "JOIN u ON CASE WHEN t.g = 1 AND u.id = t.u AND t.g = 1 THEN 0 ELSE 1 END = 1": False,
    "RIGHT JOIN u ON u.id = t.u": False,
    "CROSS JOIN u": False,
    "JOIN t y ON y.g = t.g": False,
}
ENDS = {
    "": True,
    "WHERE t.g = 1 OR t.s = 's0' -- note": True,
    "WHERE t.id BETWEEN 6 AND 60 AND t.u IS NOT NULL": True,
    "ORDER BY 1 DESC": True,
    "WHERE t.id > (SELECT avg(id) FROM t)": False,
    "ORDER BY 1 LIMIT 500": False,
}
OF_POSTGRES = {
    "vt t": True,
    "pt t": True,
    "(SELECT * FROM vt WHERE g < 2) t": True,
    "(TABLE t LIMIT 99) t": False,
}


@pytest.mark.slow
@settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.data())
def test_random_queries(shop, data):
    def pick(pieces):
        return data.draw(
            st.sampled_from([*pieces.items(), *[p for p in pieces.items() if p[1]] * 3])
        )

    roots = {"t": True} | (OF_POSTGRES if shop.engine == "postgresql" else {})
    (listed, root, joined, end), verdicts = zip(
        *map(pick, (LISTS, roots, JOINS, ENDS)), strict=True
    )
    sql = f"SELECT {listed} FROM {root} {joined} {end}"
    rows = probed(shop, sql)
    if isinstance(rows, str):
        assert not all(verdicts) or "ordered by the number" in rows, rows
        return
    assert all(verdicts)
    expected = streamed(shop, sql)
    assert Counter(rows) == Counter(expected)
    assert "ORDER" not in end or [row[0] for row in rows] == [row[0] for row in expected]


@pytest.mark.parametrize(
    "sql",
    [
        "SELECT t.id, w FROM u JOIN t ON t.u = u.id ORDER BY w, t.id DESC",
        "SELECT t.id, u.w FROM t, u WHERE u.id = t.u AND u.g = 0 ORDER BY t.id",
        "SELECT ALL id FROM t WHERE s = 's1' ORDER BY id;",
    ],
)
def test_other_shapes(shop, sql):
    assert probed(shop, sql) == streamed(shop, sql)


@pytest.mark.parametrize(
    ("sql", "reason"),
    [
        ("SELECT * FROM u LEFT JOIN t ON t.u = u.id", "several matches"),
        ("SELECT g FROM t GROUP BY g", "groups rows"),
        ("SELECT id FROM t UNION ALL SELECT id FROM u", "UNION"),
        ("SELECT id FROM t WHERE {random} < 2", "volatile"),
        ("SELECT t.id FROM t JOIN t p ON p.id = t.u", "reads t twice"),
        ("SELECT sum(g) FROM t", "aggregate|refuses it"),
        ("SELECT " + "(" * 50 + "id" + ")" * 50 + " FROM t", "nested"),
    ],
)
def test_the_reason_is_given(shop, sql, reason):
    sql = sql.format(random="rand()" if shop.engine == "mysql" else "random()")
    with pytest.raises(UsageError, match=reason):
        dbsample.sample(sql, db=shop.url, method="probe")


@pytest.mark.parametrize("db", ["pg"], indirect=True)
def test_views_and_ctes(shop):
    for sql in [
        "vt",
        "SELECT * FROM public.vt JOIN vu ON vu.id = vt.u",
        "WITH t AS (SELECT * FROM t WHERE g = 1), k AS (SELECT 1) SELECT *, 1 FROM t",
        "WITH k AS (SELECT 1), x (a) AS (VALUES (1)) SELECT * FROM vt",
        "WITH a AS MATERIALIZED (SELECT id AS key, w FROM u), b AS (SELECT * FROM pt) "
        "SELECT w, b.* FROM b JOIN a ON key = b.u",
        "SELECT to_json(t)::text FROM t",
    ]:
        assert Counter(probed(shop, sql)) == Counter(streamed(shop, sql))
    for sql, reason in {
        "SELECT * FROM t JOIN twice x ON x.id = t.u": "several matches",
        "SELECT * FROM t JOIN (SELECT g AS id FROM u) x ON x.id = t.u": "several matches",
        "SELECT to_json(vt)::text FROM vt": "whole row",
        "SELECT ROW(x.*)::text FROM pt x": "whole row",
        "SELECT vt.concat FROM vt": "whole row",
        "SELECT id, generate_series(1, g) FROM t": "set-returning",
        "SELECT * FROM t, unnest(ARRAY[1, 2])": "a function",
    }.items():
        assert reason in probed(shop, sql)


NOT_QUITE_UNIQUE = {
    "postgresql": [
        "CREATE TABLE x (v int); CREATE UNIQUE INDEX ON x (v) WHERE v > 5",
        "CREATE TABLE x (v int UNIQUE DEFERRABLE)",
        "CREATE TABLE x (v int UNIQUE); CREATE TABLE heir () INHERITS (x)",
        "CREATE TABLE x (v numeric UNIQUE); ALTER TABLE t ALTER v TYPE float8",
        "CREATE EXTENSION citext; CREATE TABLE x (v text UNIQUE); "
        "ALTER TABLE t ALTER v TYPE citext",
        "CREATE TABLE x (v citext); CREATE UNIQUE INDEX ON x (v text_ops); "
        "ALTER TABLE t ALTER v TYPE citext",
    ],
    "mysql": [
        "CREATE TABLE x (v varchar(9) UNIQUE)",
        "ALTER TABLE t MODIFY v char(9); "
        "CREATE TABLE x (v char(9) CHARSET latin1 COLLATE latin1_bin UNIQUE)",
    ],
    "sqlite": [
        "CREATE TABLE x (v TEXT UNIQUE)",
        "CREATE TABLE x (v INTEGER); CREATE UNIQUE INDEX i ON x (v) WHERE v > 5",
        "DROP TABLE t; CREATE TABLE t (id INTEGER, v TEXT COLLATE NOCASE); "
        "CREATE TABLE x (v TEXT UNIQUE)",
        "DROP TABLE t; CREATE TABLE t (id INTEGER, v TEXT COLLATE NOCASE); "
        "CREATE TABLE x (v TEXT COLLATE NOCASE, UNIQUE (v COLLATE BINARY))",
    ],
    "duckdb": ["CREATE TABLE x (v VARCHAR UNIQUE)"],
}


def test_keys_that_are_not_quite_unique(db):
    db.run("CREATE TABLE t (id INTEGER PRIMARY KEY, v INTEGER)")
    for script in NOT_QUITE_UNIQUE[db.engine]:
        db.load(f"{script};".encode())
        assert "several matches" in probed(db, "SELECT * FROM t JOIN x ON t.v = x.v"), script
        db.run("DROP TABLE x" + " CASCADE" * (db.engine == "postgresql"))


def test_mysqls_clock_stands_still_and_is_started_again(maria):
    table(maria, "id INTEGER PRIMARY KEY", [[0], [3000]])
    with maria.connect() as connection, connection.cursor() as cursor:
        rows = dbsample.sample("SELECT now(6) FROM t", db=connection, method="probe", seed=1).rows
        cursor.execute("SELECT now(6)")
        assert rows[0] == rows[1] < cursor.fetchone()
