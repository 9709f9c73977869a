"""Databases reached through SQLAlchemy alone."""

from pathlib import Path

import pytest

import dbsample
from dbsample import QueryError
from dbsample.engines.base.dialect import Dialect
from dbsample.sql.guard import Refusal, extent
from tests.support import readers
from tests.support.rows import numbers

VALUES = (
    "SELECT 1 AS i, 1e-20 AS n, 'NaN'::float AS f, true AS b, '' AS s, NULL AS z, "
    r"'\x00ff'::bytea AS y, date '2024-02-29' AS d, timestamptz '2024-01-01 12:00Z' AS t, "
    "interval '-794 hours' AS v, gen_random_uuid() AS u, ARRAY[1, NULL] AS a"
)


def test_the_drivers_values_reach_files_and_tables(portable, pg):
    sample = dbsample.sample(VALUES, db=portable.url)
    sample.write("out.csv")
    sample.write("out.parquet")
    sample.write("out.sql")
    sample.write_table("copy", pg.url)
    pg.load(Path("out.sql").read_bytes())
    [texts] = readers.delimited("out.csv")
    assert texts[:7] == ["1", "0.00000000000000000001", "nan", "true", "", None, "\\x00ff"]
    tables = readers.table(pg, "copy"), readers.table(pg, "sample")
    for [row] in (readers.parquet("out.parquet"), *tables):
        assert all(map(readers.arrived, row, sample.rows[0], texts))


def test_the_transaction_is_read_only(portable):
    portable.run("CREATE SEQUENCE s")
    with pytest.raises(QueryError, match=r"^cannot execute nextval\(\) in a read-only"):
        dbsample.sample("SELECT nextval('s')", db=portable.url)


def test_the_result_is_streamed(portable):
    with pytest.raises(dbsample.LimitError):
        dbsample.sample(f"SELECT generate_series(1, {10**15})", 9, db=portable.url, max_rows=1)


def test_a_driver_that_buffers_gets_a_warning(maria):
    numbers(maria, 5)
    sample = dbsample.sample("t", db=maria.changed(drivername="mysql+mysqlconnector").url)
    assert sample.notices == ["the driver mysqlconnector holds the whole result in memory"]
    assert sample.rows_seen == 5


def test_statements_that_need_no_semicolon_are_refused():
    assert extent("SELECT [drop], t.update FROM t", Dialect.rules) == (0, 30)
    with pytest.raises(Refusal, match="DROP may begin a second statement"):
        extent("SELECT 1 DROP TABLE t", Dialect.rules)


def test_what_is_missing_is_named_before_connecting(cli, portable):
    cli("t", "--db", "oracle+oracledb://127.0.0.1:1/a").fails(1, "pip install oracledb")
    cli("t", "--db", "trino://127.0.0.1:1/a").fails(1, "pip install trino")
    cli("t", "--db", "postgersql://127.0.0.1:1/a").fails(2, "spelling")
    cli("t", "--db", portable.url, "--into", "u").fails(2, "--into-db")
