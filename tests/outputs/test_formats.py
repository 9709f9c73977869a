"""What each format does beyond keeping values, which test_fidelity.py covers."""

import math
import random
import struct
import sys
from decimal import Decimal
from pathlib import Path

import openpyxl
import pandas as pd
import pyarrow.parquet
import pytest

import dbsample
from dbsample import OutputError
from dbsample.data.frame import Column, Frame
from dbsample.data.types import TEXT
from dbsample.outputs.formats import xlsx
from dbsample.outputs.formats.base import FormatOptions
from tests.support import awkward, readers
from tests.support.command import on_terminal

ONE = ["SELECT 1 AS n, 'a' AS s", "--db", "demo"]


def test_the_suffix_or_the_flag_decides(cli):
    for name, expected in {
        "a.TSV": "n\ts\n1\ta\n",
        "a.ndjson": '{"n":1,"s":"a"}\n',
        "a.txt": "n,s\n1,a\n",
    }.items():
        cli(*ONE, "-o", name).ok()
        assert Path(name).read_text() == expected
    assert cli(*ONE, "--format", "tsv", "--no-header").ok() == "1\ta\n"
    assert cli(*ONE, "--format", "parquet").out.startswith(b"PAR1")
    assert 'CREATE TABLE "my rows"' in cli(*ONE, "--format", "sql", "--sql-table", "my rows").ok()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["-o", "a.db"], "--into-db"),
        (["-o", "a.parquet.gz"], "drop the .gz"),
        (["-o", "a.jsonl", "--null", "x"], "--null does not go with --format jsonl"),
        (["-o", "a.xlsx", "--excel"], "--excel does not go with --format xlsx"),
    ],
)
def test_what_does_not_combine(cli, flags, cause):
    cli(*ONE, *flags).fails(2, cause)


def test_a_terminal_gets_no_binary_format():
    assert "not for a terminal" in on_terminal(*ONE, "--format", "xlsx")


def test_a_missing_extra_is_named_before_connecting(cli, monkeypatch):
    for module in ("pyarrow", "duckdb"):
        monkeypatch.setitem(sys.modules, module, None)
    cli("t", "--db", "gone.db", "-o", "a.parquet").fails(1, 'pip install "dbsample[parquet]"')
    cli("t", "--db", "duckdb://").fails(1, '"dbsample[duckdb]"', "inject dbsample duckdb pyarrow")
    cli("t", "--db", "gone.db", "--into", "u", "--into-db", "a.duckdb").fails(1, "[duckdb]")
    with pytest.raises(ImportError, match=r"dbsample\[pandas\]"):
        dbsample.sample("orders", db="demo").to_pandas()


def test_parquet_types_come_from_the_source_even_with_no_rows(pg):
    awkward.create(pg)
    dbsample.sample("awkward", db=pg.url, where="false").write("out.parquet")
    table = pyarrow.parquet.read_table("out.parquet")
    expected = {
        "nothing": "int32",
        "wide": "decimal256(50, 20)",
        "price": "decimal128(10, 2)",
        "free": "decimal128(38, 18)",
        "flt": "float",
        "far": "date32[day]",
        "zoned": "timestamp[us, tz=UTC]",
        "span": "duration[us]",
        "bin": "binary",
        "moods": "list<element: string>",
        "short": "string",
    }
    assert {name: str(table[name].type) for name in expected} == expected
    assert table.num_rows == readers.duckdb_reads("out.parquet") == 0


def test_a_column_that_becomes_text_gets_a_notice(pg):
    sample = dbsample.sample("SELECT date 'infinity' AS d, 1 AS d", db=pg.url)
    assert sample.to_arrow().to_pylist() == [{"d": "infinity", "d_2": 1}]
    assert sample.notices[1] == (
        "column \"d\" is written as text, as its date type there cannot hold 'infinity'"
    )


def test_pandas_keeps_nullable_integers_and_decimals(pg):
    awkward.create(pg)
    frame = dbsample.sample("awkward", db=pg.url).to_pandas()
    assert (str(frame.whole.dtype), frame.whole[0], frame.whole[5] is pd.NA) == (
        "Int64",
        2**63 - 1,
        True,
    )
    assert (str(frame.nothing.dtype), str(frame.yes.dtype)) == ("Int32", "boolean")
    assert repr(frame.price[0]) == repr(Decimal("1.10"))
    assert math.isnan(frame.dbl[0])
    assert frame.dbl[7] is pd.NA
    assert frame.ints[0] == [1, None, 3]


def test_in_xlsx_text_stays_text_and_only_exact_numbers_are_numbers(pg):
    cells = {
        "'=1+1'": ("s", "=1+1"),
        "'007'": ("s", "007"),
        "'https://example.com'": ("s", "https://example.com"),
        "'<r>&</r>'": ("s", "<r>&</r>"),
        "999999999999999": ("n", 999999999999999),
        "1234567890123456": ("s", "1234567890123456"),
        "-1.5": ("n", -1.5),
        "0.1::float + 0.2": ("s", "0.30000000000000004"),
        "1e-400": ("s", f"0.{'0' * 399}1"),
        "date '1899-12-31'": ("s", "1899-12-31"),
        "true": ("b", True),
    }
    dbsample.sample(f"SELECT {', '.join(cells)}", db=pg.url).write("out.xlsx")
    found = [(cell.data_type, cell.value) for cell in openpyxl.load_workbook("out.xlsx").active[2]]
    assert found == list(cells.values())


@pytest.mark.parametrize(
    ("rows", "columns", "limit"), [(1_048_576, 1, "1,048,576 rows"), (0, 16_385, "16,384 columns")]
)
def test_excels_limits_are_refused_by_name(rows, columns, limit):
    frame = Frame([Column("c", TEXT, [None] * rows)] * columns, rows, "")
    with pytest.raises(OutputError, match=limit):
        xlsx.write(frame, None, FormatOptions(), print)


def test_excel_csv_guards_formulas_and_leaves_negative_numbers(cli):
    query = "SELECT '=1+1' AS \"@h\", -5 AS a, '-1.5e3' AS b, '-1+1' AS c, '+1' AS d, ' =1' AS e"
    assert cli(query, "--db", "demo", "--excel").ok() == (
        "\ufeff'@h,a,b,c,d,e\n'=1+1,-5,-1.5e3,'-1+1,'+1,' =1\n"
    )
    assert cli(query, "--db", "demo").ok().endswith("\n=1+1,-5,-1.5e3,-1+1,+1, =1\n")


def test_sqlites_shell_reads_every_double_back(lite):
    draws = random.Random(1)
    doubles = [struct.unpack("d", draws.randbytes(8))[0] for _ in range(1000)]
    doubles += [5e-324, 0.0, *(draws.randrange(10**9) / 1000 for _ in range(3000))]
    doubles = [(number,) for number in doubles if not math.isnan(number)]
    with lite.connect() as connection:
        connection.executescript("BEGIN; CREATE TABLE t (v REAL)")
        connection.executemany("INSERT INTO t VALUES (?)", doubles).execute("COMMIT")
    dbsample.sample("t", 9999, db=lite.url).write("out.sql")
    lite.load(Path("out.sql").read_bytes())
    assert lite.run("SELECT v FROM sample") == doubles
