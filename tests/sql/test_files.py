import codecs
from pathlib import Path

import pytest

import dbsample
from tests.support.command import spawn

SQL = "-- Größe\nSELECT 'café €\nnext' AS größe;\n"


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("mark", "codec"),
    [
        (b"", "utf-8"),
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (b"", "utf-16-le"),
        (b"", "utf-16-be"),
        (codecs.BOM_UTF32_LE, "utf-32-le"),
    ],
)
def test_files_as_editors_save_them(mark, codec, newline):
    Path("q.sql").write_bytes(mark + SQL.replace("\n", newline).encode(codec))
    sample = dbsample.sample(file="q.sql", db="demo")
    assert (sample.columns, sample.rows) == (["größe"], [("café €\nnext",)])


def test_a_code_page_is_refused_until_it_is_named(cli):
    Path("q.sql").write_bytes(SQL.encode("cp1252"))
    cli("-f", "q.sql", "--db", "demo").fails(2, "not UTF-8", "line 1", "--encoding cp1252")
    assert "café €" in cli("-f", "q.sql", "--db", "demo", "--encoding", "cp1252").ok()
    cli("-f", "q.sql", "--db", "demo", "--encoding", "klingon").fails(2, "'klingon' is unknown")


@pytest.mark.parametrize("source", [["-"], ["-f", "-"]])
def test_standard_input(source):
    assert "café €" in spawn(*source, "--db", "demo", input=SQL.encode("utf-16")).ok()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"-- nothing\n;", "is empty"),
        (b"SELECT 1\n\0", "NUL character on line 2"),
        (b"SELECT 1" + b" " * 10**7, "over 10 MB"),
    ],
    ids=["empty", "comment", "NUL", "long"],
)
def test_files_that_hold_no_query(cli, content, cause):
    Path("q.sql").write_bytes(content)
    cli("-f", "q.sql", "--db", "demo").fails(2, cause)


def test_pasted_spaces_and_quotes_are_named(cli):
    cli("SELECT *\nFROM\xa0orders", "--db", "demo").fails(1, "Line 2 has a no-break space")
    cli("orders", "--where", "status = \u2018open\u2019", "--db", "demo").fails(1, "quotation mark")


def test_a_missing_file_and_a_folder(cli):
    cli("-f", "q.sql", "--db", "demo").fails(2, "q.sql", "No such file")
    cli("-f", ".", "--db", "demo").fails(2, "directory")
