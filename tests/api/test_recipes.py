"""Recipes: saved, edited and run again."""

import json
import tomllib
from pathlib import Path

import pytest

import dbsample
from tests.support.embedded import Sqlite
from tests.support.rows import numbers

ROOTS = """format = 1
db = "demo"
seed = 7
children = ["order_items"]

[[roots]]
source = "orders"
k = "1e1"

[[roots]]
source = "employees"
where = "role = 'manager' -- é"
k = 2
"""


@pytest.mark.parametrize(
    "flags",
    [
        ["-k", 9, "--by", "g", "--shuffle", "--where", "name <> 'a\"\\\n'", "--format", "tsv"],
        ["--fraction", "1/3", "--fast"],
        ["-k", 9, "--app", "--format", "sql"],
    ],
)
def test_a_saved_recipe_and_a_manifest_make_the_same_again(cli, flags, monkeypatch):
    numbers(Sqlite("a.db"), 200)
    Path("deep").mkdir()
    cli(
        "t", "--db", "a.db", *flags, "-o", "out", "--save-recipe", "deep/r.toml", "--manifest", "m"
    ).ok()
    first = Path("out").read_text()
    assert tomllib.loads(Path("deep/r.toml").read_text())["db"] == "../a.db"
    Path("out").unlink()
    monkeypatch.chdir("deep")
    cli("--recipe", "r.toml").ok()
    assert Path("../out").read_text() == first
    assert cli("--recipe", "../m", *(flags[-2:] if "--format" in flags else [])).ok() == first
    cli("--recipe", "r.toml", "-k", 1, "-o", "other").ok()
    assert len(Path("other").read_text()) < len(first)


def test_a_dry_run_saves_a_recipe_without_its_secret(cli, pg):
    numbers(pg, 5)
    password = pg.sqlalchemy_url.password or "Zq1"
    url = pg.changed(password=password, query={"application_name": "a b"}).url
    for more in ([], ["--app"]):
        cli(
            "t",
            *more,
            "--db",
            url,
            "--into-db",
            "new.db",
            "--dry-run",
            "--save-recipe",
            "r.toml",
            *["--into", "u"] * (not more),
        ).ok()
        text = Path("r.toml").read_text()
        assert (password in text, "application_name" in text, "# How many rows" in text) == (
            False,
            True,
            True,
        )
        assert [path.name for path in Path().iterdir()] == ["r.toml"]


@pytest.mark.parametrize(
    ("encoding", "ending"), [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-8", "\r")]
)
def test_several_roots_in_a_file_as_editors_save_it(encoding, ending):
    Path("r.toml").write_text(ROOTS, encoding, newline=ending)
    taken = dbsample.run_recipe("r.toml", manifest="m.json", save_recipe="again.toml")
    assert taken.tables["orders"].rows == dbsample.sample("orders", 10, db="demo", seed=7).rows
    assert [root["k"] for root in json.loads(Path("m.json").read_text())["subset"]["roots"]] == [
        10,
        2,
    ]
    assert (
        dbsample.run_recipe("m.json").tables
        == dbsample.run_recipe("again.toml").tables
        == taken.tables
    )
    assert dbsample.run_recipe("r.toml", k=3).counts["orders"] == 3


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('source = "orders"\nsede = 1', "unknown key 'sede'. Did you mean seed"),
        ('[[roots]]\nsource = "orders"\nseed = 1', "It goes at the top"),
        ('source = "orders"\napp = true\nskip = ["prodcts"]', "Did you mean products"),
        ('source = "orders"\napp = true\nlink = "orders.totl=products.id"', "Did you mean total"),
        ('source = "orders"\nskip = ["products"]', "needs --related"),
        ('format = 2\nsource = "orders"', "needs a newer dbsample"),
        ('format = "csv"', "is output_format"),
        ('source = "orders"\napp = "yes"', "true or false"),
        ('source = "orders"\nk = 1.5', "not a whole number"),
        ('source = ["orders"]', "one value"),
        ('source = "orders"\ninto_db = "postgres://a:Zq@db/a"', "holds no password"),
        ('source = "orders"\noutput = "r.toml"', "is also the recipe"),
        ("source = orders", "not valid TOML: Invalid value (at line 1"),
        ("a = " + "[" * 5000, "nested too deeply"),
        ("a." * 5000 + "a = 1", "over 20 parts"),
        ("", "has no options"),
        ('{"format": 1}', "no manifest"),
    ],
    ids=lambda value: value[:30],
)
def test_a_mistake_is_never_ignored(cli, text, cause):
    Path("r.toml").write_text(text)
    done = cli("--recipe", "r.toml", "--db", "demo")
    done.fails(2, cause)
    assert "Zq" not in done.err
