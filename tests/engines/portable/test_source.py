"""Databases reached through SQLAlchemy alone."""

import re
from pathlib import Path

import pytest
import sqlalchemy

import dbsample
from dbsample import QueryError
from dbsample.engines.base.dialect import Dialect
from dbsample.sql.guard import Refusal, extent
from tests.support import readers
from tests.support.rows import numbers
from tests.support.wire import Relay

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
    cli("t", "--db", "awsathena+rest://127.0.0.1:1/a").fails(1, "pip install PyAthena")
    cli("t", "--db", "postgersql://127.0.0.1:1/a").fails(2, "spelling")
    cli("t", "--db", portable.url, "--into", "u").fails(2, "--into-db")


def test_an_autocommit_engine_is_read_only_and_left_as_it_was(portable):
    numbers(portable, 2500)
    portable.run("CREATE SEQUENCE s")
    engine = sqlalchemy.create_engine(portable.url, isolation_level="AUTOCOMMIT")
    with engine.connect() as connection:
        for db in (engine, connection):
            connection.exec_driver_sql("SELECT 1")
            assert dbsample.sample("t", 5, db=db).rows_seen == 2500
            with pytest.raises(QueryError, match="read-only"):
                dbsample.sample("SELECT nextval('s')", db=db)
        connection.exec_driver_sql("DELETE FROM t")
        assert portable.run("SELECT count(*) FROM t") == [(0,)]
    engine.dispose()


def test_no_fetch_is_over_redshifts_limit(pg):
    sizes = []

    def note(data):
        sizes.extend(map(int, re.findall(rb"FETCH (?:FORWARD )?(\d+)", data)))
        return data.replace(b"MOVE ", b"EVOM ")

    with Relay(pg.port, note) as relay:
        for driver in ("postgresql", "postgresql+pg8000"):
            url = pg.changed(drivername=driver, port=relay.port).url
            rows = "SELECT generate_series(1, 60000) AS n"
            assert dbsample.sample(rows, 5, db=url, method="classic").rows_seen == 60_000
    assert max(sizes) == 1000
