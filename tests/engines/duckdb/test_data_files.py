"""Data files and DataFrames as the source."""

import gzip
import json
from decimal import Decimal
from pathlib import Path

import pandas as pd
import polars as pl
import pytest

import dbsample
from tests.support.command import spawn

CSV = 'id,price,flag,code,name\n1,12.50,T,007,"Zoë, A"\n2,3.1,F,,"say ""hi"""\n3,100,T,1e5,""\n'


def write(name, data):
    Path(name).write_bytes(data.encode() if isinstance(data, str) else data)
    return name


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("d.csv", CSV),
        ("d.csv", "\ufeff" + CSV.replace("\n", "\r\n")),
        ("d.csv", "\n" + CSV.replace("\n", "\n\n")),
        ("d.csv", CSV.replace(",", ";").replace("ë;", "ë,")),
        ("d.csv", "sep=|\n" + CSV.replace(",", "|").replace("ë|", "ë,")),
        ("d.tsv", CSV.replace(",", "\t").replace("ë\t", "ë,")),
        ("d.csv", CSV.encode("utf-16")),
        ("d.csv.gz", gzip.compress(CSV.encode(), mtime=0)),
        ("it's [1] a=b.csv", CSV),
    ],
    ids=range(9),
)
def test_each_field_keeps_its_text(cli, name, data):
    assert cli(write(name, data)).ok() == CSV


@pytest.mark.parametrize(
    ("data", "phrase"),
    [
        ("Sales report\n" + CSV, "title"),
        ("Sales report,,,,\n" + CSV, "title"),
        (CSV + "  \n4,1,T,1,a\n", "line 5"),
        (CSV + '4,1,T,1,"open\n5,1,T,1,a\n', "quote"),
        (CSV + "4,1,T,1,a,more\n", "fields"),
        (CSV.replace("\n", "\r\n", 2), "end"),
        (CSV.encode("cp1252"), "--encoding"),
        (gzip.compress(CSV.encode() * 50_000, mtime=0)[:-20], "cannot read"),
        ("", "empty"),
        (b"PK\3\4 and so on", "Excel"),
    ],
    ids=range(10),
)
def test_a_faulty_file_is_refused_with_its_cause(cli, data, phrase):
    cli(write("d.csv", data)).fails(1, phrase)


@pytest.mark.parametrize(
    ("data", "phrase"),
    [
        (CSV + "Total,115.60,,,\n", "total"),
        (CSV + ",,,,\n", "separators"),
        (CSV.replace("name\n", "name\n,$,,,\n"), "units"),
        (CSV.partition("\n")[2], "looks like data"),
    ],
    ids=range(4),
)
def test_a_doubtful_line_is_named(cli, data, phrase):
    assert phrase in cli(write("d.csv", data)).err


def test_conditions_and_results_see_numbers(cli):
    sample = dbsample.sample(Path(write("d.csv", CSV)), where="price > :n", params={"n": 4})
    assert (sample["price"], sample["code"]) == ([Decimal("12.50"), 100], ["007", "1e5"])
    assert cli(write("e.csv", CSV.encode("cp1252")), "--encoding", "cp1252").ok() == CSV


@pytest.mark.parametrize("suffix", ["csv", "jsonl", "parquet"])
@pytest.mark.parametrize(
    "design",
    [
        {"k": 5},
        {"k": 5, "by": "status", "proportional": True},
        {"k": 5, "key": "customer_id"},
        {"fraction": "1%"},
    ],
    ids=range(4),
)
def test_a_file_gives_the_rows_that_its_table_gives(suffix, design):
    dbsample.sample("orders", 600, db="demo", where="id <= 600").write(f"d.{suffix}")
    wanted = dbsample.sample("orders", db="demo", where="id <= 600", seed=1, **design)
    assert dbsample.sample(f"d.{suffix}", seed=1, **design)["id"] == wanted["id"]


def test_patterns_and_pipes(cli):
    write("a.csv", CSV), write("b.csv", CSV)
    assert dbsample.sample("*.csv")["id"] == [1, 2, 3] * 2
    cli("*.csv", "-o", "b.csv").fails(2, "is also the source")
    write("c.csv", "other\n1\n")
    cli("*.csv").fails(1, "differ in their headers")
    cli("aa.csv").fails(2, "Did you mean a.csv")
    assert spawn("-", "--weight", "price", input=gzip.compress(CSV.encode())).ok() == CSV


def test_json_lines_lose_no_key_and_no_digit(cli):
    rows = [{"n": 1, "when": "2024-01-01T10:00:00Z", "any": "a"}] * 30_000
    last = {"n": 2**63 - 1, "when": None, "any": {"b": [2**70]}, "a/late~key": True}
    write("d.jsonl", "".join(json.dumps(row) + "\n" for row in [*rows, last]))
    assert json.loads(cli("d.jsonl", "--where", "n > 1", "--format", "jsonl").ok()) == last
    assert dbsample.sample("d.jsonl", 1, seed=1)["when"] == [rows[0]["when"]]
    cli(write("e.jsonl", '{"a": 1}\n[2]\n')).fails(1, "no JSON object")


def test_a_recipe_finds_its_file_from_anywhere(cli, monkeypatch):
    cli(write("d.csv", CSV), "--save-recipe", "r.toml", "--manifest", "m.json").ok()
    Path("inner").mkdir()
    monkeypatch.chdir("inner")
    assert cli("--recipe", "../r.toml").ok() == cli("--recipe", "../m.json").ok() == CSV


def test_a_masked_run_quotes_no_line(cli):
    failed = cli(write("d.csv", CSV + "4,secret\n"), "--mask", "name=name", "-v")
    assert failed.code == 1
    assert "secret" not in failed.err


@pytest.mark.parametrize("kind", [pd.DataFrame, pl.DataFrame])
def test_a_dataframe_is_a_source(kind):
    frame = kind({"n": list(range(100)), "kind": ["a", None] * 50})
    sample = dbsample.sample(frame, 2, by="kind", where="n >= 90", seed=1)
    assert sorted(sample["kind"], key=str) == [None, None, "a", "a"]
    assert min(sample["n"]) >= 90


def test_a_masked_column_has_the_type_of_its_new_values():
    sample = dbsample.sample(write("d.csv", CSV), mask={"id": "const:x", "price": "number"})
    assert sample["id"] == ["x"] * 3
    assert {type(price) for price in sample["price"]} == {Decimal}
