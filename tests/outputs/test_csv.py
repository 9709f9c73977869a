import csv
import io
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import dbsample
from dbsample.data.frame import Column, Frame
from dbsample.data.types import TEXT
from dbsample.outputs.formats import csv as csv_format
from dbsample.outputs.formats.base import FormatOptions
from tests.support import awkward


@pytest.mark.parametrize(
    "query",
    [
        "SELECT * FROM awkward",
        "SELECT words FROM awkward",
        'SELECT n AS "a,b", n AS "a,b", n AS "q""" FROM awkward',
        "SELECT * FROM awkward WHERE false",
        "SELECT FROM awkward",
    ],
)
def test_it_is_byte_for_byte_what_copy_writes(pg, cli, query):
    awkward.create(pg)
    assert cli(query, "--db", pg.url).out == pg.copy(query)


def test_delimiter_null_and_header_follow_copy_too(pg, cli):
    awkward.create(pg)
    written = cli("awkward", "--db", pg.url, "--delimiter", ";", "--null", "NULL", "--no-header")
    assert written.out == pg.copy("TABLE awkward", "FORMAT csv, DELIMITER ';', NULL 'NULL'")


def test_a_servers_own_styles_change_nothing(pg, cli):
    awkward.create(pg)
    styled = pg.with_settings(
        DateStyle="German",
        IntervalStyle="sql_standard",
        extra_float_digits=-5,
        bytea_output="escape",
        client_encoding="LATIN1",
        standard_conforming_strings="off",
    )
    assert cli("awkward", "--db", styled.url).out == pg.copy("TABLE awkward")


@pytest.mark.parametrize(
    ("encoding", "stored", "expected"),
    [
        ("LATIN1", "e9", "é".encode()),
        ("SQL_ASCII", "c3a9", "é".encode()),
        ("SQL_ASCII", "e9", b"\xe9"),
    ],
)
def test_databases_in_other_encodings(pg_server, encoding, stored, expected):
    with pg_server.database(f"ENCODING {encoding} LOCALE 'C' TEMPLATE template0") as db:
        db.run(rf"CREATE TABLE t AS SELECT convert_from('\x{stored}', '{encoding}') AS v")
        sample = dbsample.sample("t", db=db.url)
        sample.write("out.csv")
        sample.write_table("u")
        assert db.run("SELECT t.v = u.v FROM t, u") == [(True,)]
    assert Path("out.csv").read_bytes() == b"v\n" + expected + b"\n"


@given(st.lists(st.tuples(st.text('a,"\r\n \\.é'), st.text('a,"\r\n \\.é'))))
def test_any_text_reads_back(rows):
    columns = [Column(str(index), TEXT, [row[index] for row in rows]) for index in (0, 1)]
    stream = io.BytesIO()
    csv_format.write(Frame(columns, len(rows), ""), stream, FormatOptions(header=False), print)
    assert list(map(tuple, csv.reader(io.StringIO(stream.getvalue().decode(), newline="")))) == rows
