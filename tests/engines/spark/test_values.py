"""Spark's values, as they reach Python, files and tables."""

from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from pathlib import Path

import pytest

import dbsample
from tests.support import readers

TEXT = 'it\'s "é😀",\\\n;${a} %s'
# Each value's SQL, its text, and what Python gets if that is not the text.
VALUES = [
    ("1", "1", 1),
    ("-128Y", "-128", -128),
    ("9223372036854775807L", "9223372036854775807", 2**63 - 1),
    ("true", "true", True),
    ("0.1F", "0.1", 0.1),
    ("1E-300D", "1.0E-300", 1e-300),
    ("double('-inf')", "-Infinity", float("-inf")),
    (f"{'9' * 38}BD", "9" * 38, Decimal("9" * 38)),
    ("1E-20BD", "0.00000000000000000001", Decimal("1e-20")),
    (r"""'it\'s "é😀",\\\n;\u0024{a} %s'""", TEXT),
    ("''", ""),
    ("NULL", None),
    ("string(X'61ff')", "a\udcff"),
    ("X'00ff'", "\\x00ff", b"\0\xff"),
    ("DATE '1582-10-10'", "1582-10-10", date(1582, 10, 10)),
    ("DATE '+12345-01-01'", "+12345-01-01"),
    (
        "TIMESTAMP_NTZ '2024-03-10 02:30:00.000001'",
        "2024-03-10 02:30:00.000001",
        datetime(2024, 3, 10, 2, 30, 0, 1),
    ),
    (
        "TIMESTAMP '1969-12-31 23:59:59.5Z'",
        "1969-12-31 23:59:59.5+00",
        datetime(1969, 12, 31, 23, 59, 59, 500_000, UTC),
    ),
    ("TIMESTAMP '-0044-03-15 12:00:00Z'", "-0044-03-15 12:00:00+00"),
    ("INTERVAL '-1 02:03:04.5' DAY TO SECOND", "-1 days -02:03:04.5", -timedelta(1, 7384.5)),
    ("INTERVAL 90 MINUTES", "01:30:00", timedelta(minutes=90)),
    ("INTERVAL '1-2' YEAR TO MONTH", "14 months"),
    ("parse_json('{\"a\":1.10}')", '{"a":1.1}', {"a": Decimal("1.1")}),
    ("array(array(1.50, NULL), NULL)", "[[1.50,null],null]", [[Decimal("1.50"), None], None]),
    ("map('k', array(DATE '2024-02-29'))", '{"k":["2024-02-29"]}', {"k": [date(2024, 2, 29)]}),
    (
        "named_struct('a.`b', 1, 'it\\'s', X'01')",
        '{"a.`b":1,"it\'s":"\\\\x01"}',
        {"a.`b": 1, "it's": b"\1"},
    ),
    ("if(false, struct(1), NULL)", None),
    ("named_struct('a', 1, 'A', 2)", '{"a":1,"A":2}', {"a": 1, "A": 2}),
]
QUERY = "SELECT " + ", ".join(f"{sql} AS v{n}" for n, (sql, *_) in enumerate(VALUES))
TEXTS = [text for _, text, *_ in VALUES]


@pytest.fixture(scope="module")
def taken(cluster):
    return dbsample.sample(QUERY, db=cluster.url)


def all_arrived(row, taken):
    assert [
        t
        for *pair, t in zip(row, taken.rows[0], TEXTS, strict=True)
        if not readers.arrived(*pair, t)
    ] == []


@pytest.mark.parametrize("method", ["server", "stream"])
def test_python_values(any_db, method):
    assert dbsample.sample(QUERY, db=any_db, method=method).rows == [tuple(v[-1] for v in VALUES)]


def test_files(taken):
    for name in ("out.csv", "out.jsonl", "out.parquet", "out.xlsx"):
        taken.write(name)
    assert readers.delimited("out.csv") == [TEXTS]
    for [row] in (readers.jsonl("out.jsonl"), readers.parquet("out.parquet")):
        all_arrived(row, taken)
    assert readers.xlsx("out.xlsx")[0][9] == TEXT


def test_tables(taken, db):
    taken.write_table("copy", db.url)
    [row] = readers.table(db, "copy")
    all_arrived(row, taken)


def test_spark_loads_the_sql_file(taken, cluster):
    taken.write("out.sql", sql_table="loaded")
    for statement in Path("out.sql").read_text().split(";\n")[:-1]:
        cluster.run(statement)
    [row] = dbsample.sample("loaded", db=cluster.url).rows
    all_arrived(row, taken)


def test_the_sessions_settings_change_no_value(cluster):
    query = (
        "SELECT timestamp_seconds(1730611800 + 3600 * id) AS t, 1E-20BD, TIME '01:02:03.000004' "
        "FROM range(2)"
    )
    with cluster.connect() as session:
        session.conf.set("spark.sql.session.timeZone", "America/New_York")  # where both are 01:30
        session.conf.set("spark.sql.ansi.enabled", "false")
        session.conf.set("spark.sql.timeType.enabled", "true")
        rows = dbsample.sample(query, 1, by="t", db=session).rows
    rest = Decimal("1e-20"), time(1, 2, 3, 4)
    assert rows == [(datetime(2024, 11, 3, hour, 30, tzinfo=UTC), *rest) for hour in (5, 6)]


def test_repeated_and_odd_names(sample):
    taken = sample("SELECT 1 AS a, 2 AS a, 3 AS `b.``c`, 4 AS n, 5 AS u", by="N")
    assert (taken.columns, taken.rows) == (["a", "a", "b.`c", "n", "u"], [(1, 2, 3, 4, 5)])
