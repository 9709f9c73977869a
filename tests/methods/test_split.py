"""--split: disjoint parts of exact sizes, written all or none."""

import gzip
import json
from collections import Counter
from decimal import Decimal
from pathlib import Path

import pytest

import dbsample
from dbsample.sampling.splitting import split
from tests.support.fit import is_fair, p_of_subsets

SPLIT = ["orders", "--db", "demo", "-k", 100, "--seed", 3, "--split", "train=80,test=20"]


def test_files_hold_the_parts_of_the_same_sample(cli):
    cli(*SPLIT, "-o", "d.csv.gz", "--manifest", "m.json").ok()
    whole = dbsample.sample("orders", 100, db="demo", seed=3)
    parts = whole.split(train=80, test=20)
    for name, part in parts.items():
        lines = gzip.decompress(Path(f"d.{name}.csv.gz").read_bytes()).decode().splitlines()
        assert [int(line.split(",")[0]) for line in lines[1:]] == part["id"]
    assert sorted(parts["train"]["id"] + parts["test"]["id"]) == whole["id"]
    assert json.loads(Path("m.json").read_text())["parts"] == {"train": 80, "test": 20}
    cli("--recipe", "m.json", "-o", "e.csv.gz").ok()
    assert Path("e.test.csv.gz").read_bytes() == Path("d.test.csv.gz").read_bytes()


def test_each_group_is_split_and_the_totals_are_exact():
    sample = dbsample.sample("orders", 3, db="demo", by="employee_id", where="employee_id < 21")
    parts = sample.split(a=0.8, b=0.2)
    assert (len(parts["a"]), len(parts["b"])) == (36, 9)
    assert set(Counter(parts["a"]["employee_id"]).values()) == {2, 3}


def test_a_key_is_on_one_side_even_if_it_is_not_output():
    options = {"db": "demo", "key": "customer_id", "seed": 1}
    parts = dbsample.sample("orders", 50, **options).split(train=80, test=20)
    train, test = (set(part["customer_id"]) for part in parts.values())
    assert (len(train), len(test), train & test) == (40, 10, set())
    narrow = dbsample.sample("orders", 50, columns="id", **options).split(train=80, test=20)
    assert narrow["test"]["id"] == parts["test"]["id"]


def test_every_split_is_equally_likely():
    def second(seed):
        return split([Decimal(60), Decimal(40)], [0] * 5, range(5), seed)[1]

    assert is_fair(p_of_subsets(second, range(5), 2, 2000))


@pytest.mark.slow
def test_tables_are_written_all_or_none(cli, db):
    into = [*SPLIT, "--into", "d", "--into-db", db.url]
    cli(*into).ok()
    cli(*into, "--if-exists", "replace").ok()
    cli(*into, "--if-exists", "append").ok()
    sizes = "SELECT (SELECT count(*) FROM d_train), (SELECT count(*) FROM d_test)"
    assert [*map(int, db.run(sizes)[0])] == [160, 40]
    db.run("CREATE TABLE e_test AS SELECT * FROM d_test WHERE 1 = 0")
    db.run("CREATE UNIQUE INDEX one_each ON e_test (employee_id)")
    failed = cli(*SPLIT, "--into", "e", "--into-db", db.url, "--if-exists", "append")
    failed.fails(1, "Nothing was changed")
    assert {name for name in db.tables() if name[:2] not in ("d_", "db")} == {"e_test"}


@pytest.mark.parametrize(
    ("parts", "phrase"),
    [
        ("a=80,b=30", "add up to 110"),
        ("a=100", "from 2"),
        ("a=50,A=50", "twice"),
        ("a=100,b=0", "above 0"),
        ("../a=50,b=50", "no name"),
    ],
)
def test_wrong_parts_are_refused(cli, parts, phrase):
    cli("orders", "--db", "demo", "--split", parts, "-o", "d.csv").fails(2, phrase)


def test_it_needs_a_place_for_each_part(cli):
    cli(*SPLIT).fails(2, "add -o or --into")
    cli(*SPLIT, "-o", "d.csv", "--with-replacement").fails(2, "two parts")
