"""`--into-db`: types, and what is left after a failure. test_fidelity.py covers the values."""

import os
import re

import pytest

import dbsample
from dbsample import OutputError
from dbsample.engines.duckdb.dialect import DuckdbDialect
from dbsample.engines.mysql.dialect import MysqlDialect
from dbsample.engines.postgres.dialect import PostgresDialect
from dbsample.engines.sqlite.dialect import SqliteDialect
from tests.support import awkward
from tests.support.command import PROJECT
from tests.support.embedded import Duckdb, Sqlite

# One column for each row of the table in docs/types.md.
NEUTRAL = {
    "boolean": "true",
    "16-bit integer": "1::SMALLINT",
    "32-bit integer": "1::INTEGER",
    "64-bit integer": "1::BIGINT",
    "decimal(10,2)": "1::DECIMAL(10,2)",
    "32-bit float": "1::REAL",
    "64-bit float": "1::DOUBLE PRECISION",
    "text": "'a'::TEXT",
    "bytes": "'a'::BYTEA",
    "date": "DATE '2024-01-01'",
    "time": "TIME '12:00:00'",
    "timestamp": "TIMESTAMP '2024-01-01'",
    "timestamp with zone": "TIMESTAMPTZ '2024-01-01'",
    "interval": "INTERVAL '1 day'",
    "UUID": "gen_random_uuid()",
    "JSON": "'1'::JSON",
    "array, struct, map": "ARRAY[1]",
}


def test_the_documented_table_of_types_is_true(pg):
    query = "SELECT " + ", ".join(f'{value} AS "{name}"' for name, value in NEUTRAL.items())
    page = (PROJECT / "docs" / "types.md").read_text()
    rows = [[cell.strip(" `") for cell in line.split("|")[1:-1]] for line in page.splitlines()]
    documented = {row[0]: row[1:] for row in rows if row and row[0] in NEUTRAL}
    frames = [dbsample.sample(query, db=db)._frame for db in ("duckdb://", pg.url)]
    dialects = [
        PostgresDialect(),
        MysqlDialect("10.11.0-MariaDB"),
        SqliteDialect(),
        DuckdbDialect(),
    ]
    for index, dialect in enumerate(dialects):
        frame = frames[index > 0]
        made = {
            c.name: dialect.map_column(c, frame.engine, print).native.sql for c in frame.columns
        }
        assert made == {name: row[index] for name, row in documented.items()}
    schema = dbsample.sample(query, db=pg.url).to_arrow().schema
    assert [str(type) for type in schema.types] == [row[4] for row in documented.values()]


@pytest.mark.parametrize("kind", [Sqlite("new.db"), Duckdb("new.duckdb")], ids=lambda k: k.engine)
def test_a_new_file_appears_only_on_success(cli, kind):
    flags = ["--db", "demo", "--into", "orders", "--into-db", kind.url]
    cli("nope", *flags).fails(1, "nope")
    cli("orders", *flags[:-1], f"no/{kind.url}").fails(1, "cannot write")
    assert os.listdir() == []
    cli("orders", *flags).ok()
    cli("orders", "-k", 5, *flags, "--if-exists", "replace").ok()
    assert (os.listdir(), kind.run("SELECT count(*) FROM orders")) == ([kind.url], [(5,)])


def test_a_missing_user_type_is_created_or_gives_way_with_a_notice(pg, pg_server, start):
    awkward.create(pg)
    sample = dbsample.sample('SELECT moods, feeling, short, "both" FROM awkward', db=pg.url)
    sample.write_table("awkward", start(pg_server.database()).url)
    assert sample.notices == [
        "type public.mood was created",
        'column "short" is written as character varying(5), as public.code is missing there',
        'column "both" is written as text, as public.pair is missing there',
    ]


@pytest.mark.parametrize(
    ("declared", "value"),
    [
        ("DECIMAL(5,1)", "1.25"),
        ("INTEGER", "1.5"),
        ("SMALLINT", "70000"),
        ("DATE", "'2024-01-01 12:00'"),
    ],
)
@pytest.mark.parametrize("db", ["pg", "maria", "duck"], indirect=True)
def test_appending_names_the_column_and_value_that_do_not_fit(db, declared, value):
    db.run(f"CREATE TABLE u (v {declared})")
    shown = re.escape(value.strip("'"))
    with pytest.raises(OutputError, match=f"column \"v\" is .* cannot hold '{shown}'"):
        dbsample.sample(f"SELECT {value} AS v", db="demo").write_table(
            "u", db.url, if_exists="append"
        )
    assert db.run("SELECT * FROM u") == []
