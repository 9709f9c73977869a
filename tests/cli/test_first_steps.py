"""Finding things, reading them on a terminal, and getting help."""

import json
import re

import pytest
from rich.cells import cell_len

import dbsample
from tests.support import public
from tests.support.command import on_terminal


def widest(shown):
    lines = re.sub(r"\x1b\[[0-9;?]*[A-Za-z]", "", shown).replace("\r", "\n").splitlines()
    return max(map(cell_len, lines))


@pytest.mark.parametrize("columns", [40, 80])
def test_wide_characters_do_not_wrap(columns):
    cells = ", ".join(f"'{'語👩‍🔬é' * n}' AS \"列{n}\"" for n in (1, 30, 5, 60, 2, 3, 4, 9, 8, 7))
    shown = on_terminal(
        f"SELECT {cells} FROM orders", "-k2", "--db=demo", "-q", columns=columns, PAGER=""
    )
    assert "列1" in shown
    assert widest(shown) <= columns


def test_long_output_goes_through_the_pager():
    options = {"PAGER": "sed s/^/paged:/", "keyboard": True}
    assert "paged:" in on_terminal("orders", "-k", "100", "--db", "demo", **options)
    assert "paged:" not in on_terminal("orders", "-k", "2", "--db", "demo", **options)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["pagila", "sakila", "chinook-sqlite"])
def test_no_line_of_a_public_table_wraps(request, name):
    db = public.load(request, name)
    for relation in public.relations(db):
        if re.search(r"payment_p\d{4}_(?!01)", relation):  # partitions of one shape
            continue
        for columns in (80, 140):
            arguments = [relation, "-k", "8", "--seed", "1", "--db", db.url]
            shown = on_terminal(*arguments, columns=columns, PAGER="")
            assert "error" not in shown
            assert widest(shown) <= columns, shown


def test_tables_and_columns_are_listed_and_suggested(cli, source):
    source.run("CREATE TABLE customers (id INTEGER, email VARCHAR(20))")
    source.run("CREATE VIEW emails AS SELECT email FROM customers")
    listed = [row[:2] for row in dbsample.tables(db=source.url)]
    assert listed == [("customers", "table"), ("emails", "view")]
    assert dbsample.tables("customers", db=source.url)["name"] == ["id", "email"]
    cli("custmers", "--db", source.url).fails(1, "customers")
    cli("customers", "--by", "emial", "--db", source.url).fails(2, "Did you mean email?")


@pytest.mark.parametrize(
    ("flags", "phrase"),
    [(["--limit", 5], "-k"), (["-n", 5], "-k"), ([10], "-k"), (["-k", "10%"], "--fraction 10%")],
)
def test_the_flags_of_other_programs_point_to_ours(cli, flags, phrase):
    cli("orders", "--db", "demo", *flags).fails(2, phrase)


def test_the_short_help_is_one_screen(cli):
    lines = cli("-h").ok().splitlines()
    assert len(lines) <= 24
    assert max(map(len, lines)) <= 80


def test_json_and_markdown(cli):
    query = ["SELECT 1 AS n, '<b>|*x*' AS t", "--db", "demo"]
    assert json.loads(cli(*query, "--format", "json").ok()) == [{"n": 1, "t": "<b>|*x*"}]
    assert not re.search(r"(?<!\\)(<b>|\*x)", cli(*query, "--format", "markdown").ok())
