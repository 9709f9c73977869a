import json
from pathlib import Path

import pytest

import dbsample


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--proportional", "--proportional needs --by"),
        ("--by a --min-per-group 2", "--min-per-group needs --proportional"),
        ("--key a --by b", "--key and --by"),
        ("--key a --weight b", "--key and --weight"),
        ("--fraction 1% -k 1000", "-k and --fraction"),
        ("--fraction 1% --with-replacement", "--fraction and --with-replacement"),
        ("--weight a --with-replacement", "--weight and --with-replacement"),
        ("--weight a --weight-column w", "--weight-column and --weight"),
        ("--key a --weight-column w", "--weight-column and --key"),
        ("--method probe --by a", "--method probe and --by"),
        *(
            (f"--fraction {p}", "above 0 and at most 1")
            for p in ("0", "5", "101%", "nan", "x", "1/0")
        ),
    ],
)
def test_what_does_not_combine_is_refused_before_connecting(cli, flags, cause):
    cli("t", "--db", "missing.db", *flags.split()).fails(2, cause)


def test_column_names(cli, pg):
    query = 'SELECT 1 AS kind, 2 AS "Kind", 3 AS "a b", 4 AS twice, 5 AS twice'
    for typed, value in {"kind": "1", "KIND": "1", "Kind": "2", '"Kind"': "2", "a b": "3"}.items():
        assert dbsample.sample(query, db=pg.url, by=typed).groups[0].values == (value,)
    cli(query, "--db", pg.url, "--key", "a,b").fails(2, "kind, Kind, a b", "repeat --key")
    cli(query, "--db", pg.url, "--weight", "twice").fails(2, "names 2 columns")
    cli(query, "--db", pg.url, "--weight-column", "kind").fails(2, "a column already")


def test_the_manifest_has_the_design(cli):
    flags = ["--key", "id", "--key", "status", "--fraction", "1%", "--manifest", "m.json"]
    cli("orders", "--db", "demo", *flags).ok()
    manifest = json.loads(Path("m.json").read_text())
    assert (manifest["design"], manifest["k"]) == (
        {"key": ["id", "status"], "fraction": 0.01},
        None,
    )


def test_a_sample_that_no_seed_repeats_says_so(cli):
    assert "(server, no seed)" in cli("orders", "--db", "demo", "--method", "server").err


def test_a_fraction_picks_the_same_rows_on_every_engine(pg):
    query = "WITH RECURSIVE n(i) AS (SELECT 1 UNION SELECT i + 1 FROM n WHERE i < 900) "
    query += "SELECT i FROM n"
    first, *others = (
        dbsample.sample(query, db=db, fraction=0.1, seed=1).rows
        for db in (pg.url, "demo", "duckdb://")
    )
    assert others == [first, first]
    assert len(dbsample.sample(query, db="demo", fraction=1)) == 900
