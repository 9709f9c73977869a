"""Each engine's awkward values, through every format and into every engine."""

import gzip
import json
from decimal import Decimal
from pathlib import Path

import pytest

import dbsample
from dbsample import OutputError
from tests.support import awkward, readers

ENGINES = ["pg", "maria", "lite", "duck"]


@pytest.fixture
def sample(db):
    awkward.create(db)
    return dbsample.sample("awkward", db=db.url)


def lost(sample, rows, but=()):
    """The cells that did not arrive. tests/data pins `sample.rows` to what the source holds."""
    sample.write("reference.csv")
    return [
        (name, value, got)
        for row in zip(rows, sample.rows, readers.delimited("reference.csv"), strict=True)
        for name, got, value, text in zip(sample.columns, *row, strict=True)
        if name not in but and not readers.arrived(got, value, text)
    ]


def test_tsv_and_gzip(sample):
    sample.write("out.tsv.gz")
    Path("out.tsv").write_bytes(gzip.decompress(Path("out.tsv.gz").read_bytes()))
    assert lost(sample, readers.delimited("out.tsv", "\t")) == []


def test_jsonl(sample):
    sample.write("out.jsonl")
    rows, at = readers.jsonl("out.jsonl"), sample.columns.index("doc")
    assert lost(sample, rows, but=["doc", "docb"]) == []
    texts = [row[at] or "null" for row in readers.delimited("reference.csv")]
    assert [row[at] for row in rows] == [json.loads(text, parse_float=Decimal) for text in texts]


def test_parquet(sample):
    sample.write("out.parquet")
    assert lost(sample, readers.parquet("out.parquet")) == []
    assert readers.duckdb_reads("out.parquet") == len(sample)


def test_xlsx(sample):
    sample.write("out.xlsx")
    rows = [
        [readers.xlsx_texts(cell) if isinstance(cell, str) else cell for cell in row]
        for row in readers.xlsx("out.xlsx")
    ]
    assert lost(sample, rows, but=["broken"]) == []


def test_sql_through_the_engines_own_client(sample, empty, request):
    target = empty(request.node.callspec.params["db"])
    sample.write("out.sql")
    target.load(Path("out.sql").read_bytes())
    loaded = dbsample.sample("sample", db=target.url)
    loaded.write("loaded.csv")
    sample.write("reference.csv")
    assert readers.text_of("loaded.csv") == readers.text_of("reference.csv")
    assert repr(loaded.rows) == repr(sample.rows)


@pytest.mark.parametrize("engine", ENGINES)
def test_into_each_engine(db, sample, empty, engine):
    target = empty(engine)
    sample.write_table("copy", target.url)
    if target.engine == db.engine:
        assert as_the_engine_shows(target, "copy") == as_the_engine_shows(db, "awkward")
    else:
        assert lost(sample, readers.table(target, "copy")) == []


@pytest.mark.parametrize("engine", ENGINES)
def test_a_table_that_was_made_takes_the_same_rows_again(sample, empty, engine):
    target = empty(engine)
    sample.write_table("copy", target.url)
    sample.write_table("copy", target.url, if_exists="append")
    rows = dbsample.sample("copy", db=target.url).rows
    assert repr(rows[: len(sample)]) == repr(rows[len(sample) :])


def as_the_engine_shows(db, table):
    if db.engine == "postgresql":
        types = db.run(
            "SELECT attname, format_type(atttypid, atttypmod), attcollation FROM pg_attribute "
            f"WHERE attrelid = '{table}'::regclass AND attname NOT IN ('short', 'both') ORDER BY 1"
        )
        return types, db.copy(f"TABLE {table}")
    if db.engine == "mysql":
        types = [row[:3] for row in db.run(f"SHOW FULL COLUMNS FROM {table}")]
        return types, readers.table(db, table), db.run(f"SELECT flt + 0e0 FROM {table}")
    if db.engine == "duckdb":
        return db.run(f"DESCRIBE {table}"), db.run(f"SELECT COLUMNS(*)::VARCHAR FROM {table}")
    # Newer SQLite names no type as BLOB in a query's result. The two store values alike.
    columns = [(*c[:2], c[2] or "BLOB", *c[3:]) for c in db.run(f"PRAGMA table_info({table})")]
    return columns, repr(readers.table(db, table))


@pytest.mark.parametrize("db", ENGINES, indirect=True)
@pytest.mark.slow
def test_a_value_of_20_mb(db, empty, request):
    long = "printf('%.20000000c', 'x')" if db.engine == "sqlite" else "repeat('x', 20000000)"
    db.run(f"CREATE TABLE t AS SELECT 1 AS n, {long} AS v")
    sample, expected = dbsample.sample("t", db=db.url), "x" * 20_000_000
    for suffix, read in [
        ("csv", readers.delimited),
        ("jsonl", readers.jsonl),
        ("pq", readers.parquet),
    ]:
        sample.write(f"out.{suffix}")
        assert [row[1] == expected for row in read(f"out.{suffix}")] == [True]
    with pytest.raises(OutputError, match=r'32,767 characters.*column "v"'):
        sample.write("out.xlsx")
    for engine in ENGINES:
        target = empty(engine)
        sample.write_table("copy", target.url)
        if target.engine == db.engine:
            sample.write("out.sql")
            target.load(Path("out.sql").read_bytes())
            assert target.run("SELECT count(*) FROM sample JOIN copy USING (v)") == [(1,)]
        assert [row[1] == expected for row in readers.table(target, "copy")] == [True]


@pytest.mark.parametrize("encoding", ["LATIN1", "SQL_ASCII"])
def test_databases_in_other_encodings(pg_server, empty, encoding):
    with pg_server.database(f"ENCODING {encoding} LOCALE 'C' TEMPLATE template0") as db:
        db.run(rf"CREATE TABLE t AS SELECT convert_from('\x61e9', '{encoding}') AS v")
        sample = dbsample.sample("t", db=db.url)
    text, as_bytes = ("aé", "aé") if encoding == "LATIN1" else ("a\udce9", b"a\xe9")
    for suffix in ("jsonl", "parquet", "xlsx", "sql"):
        sample.write(f"out.{suffix}")
    assert readers.jsonl("out.jsonl") == [[text]]
    assert readers.parquet("out.parquet") == [(as_bytes,)]
    assert readers.xlsx("out.xlsx") == [["aé" if encoding == "LATIN1" else "\\x61e9"]]
    for engine in ENGINES:
        target = empty(engine)
        sample.write_table("copy", target.url)
        assert readers.table(target, "copy") == [(text if engine == "lite" else as_bytes,)]
        if engine == "pg":
            target.load(Path("out.sql").read_bytes())
            assert readers.table(target, "sample") == [(as_bytes,)]
