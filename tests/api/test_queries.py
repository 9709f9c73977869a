"""Parameters, SQL files as clients save them, chosen columns, and SQLAlchemy's expressions."""

import datetime
import json
from pathlib import Path

import pytest
import sqlalchemy as sa

import dbsample

AWKWARD = ["O'Neil", "x' OR '1'='1", "back\\", "\\' OR 1=1 -- ", "100%", ":other", "a;b", "007"]


def fill(db):
    db.run("CREATE TABLE t (id INTEGER PRIMARY KEY, name VARCHAR(20), day DATE)")
    rows = ", ".join(f"({n}, 'n{n % 3}', '2024-01-{n:02}')" for n in range(1, 31))
    db.run(f"INSERT INTO t VALUES {rows}")


def test_a_parameter_is_only_ever_a_value(source):
    fill(source)
    for value in AWKWARD:
        options = {"db": source.url, "params": {"v": value}}
        assert dbsample.sample("SELECT :v AS v, ':v' AS w", **options).rows == [(value, ":v")]
        assert not dbsample.sample("t", where="name = :v", **options).rows


@pytest.mark.parametrize("method", ["stream", "classic", "server", "probe"])
def test_parameters_work_with_every_method(cli, db, method):
    fill(db)
    where = ["--where", "day >= :since AND id IN (:ids)", "-p", "since=2024-01-29"]
    flags = [*where, "-p", "ids=1", "-p", "ids=30", "--method", method, "--columns", "id"]
    assert cli("t", "--db", db.url, "-k", 1, *flags).ok() == "id\n30\n"


def test_unused_and_missing_parameters_are_errors(cli):
    cli("orders", "--db", "demo", "-p", "since=1").fails(2, "since is not used")
    cli("SELECT :since, :untl", "--db", "demo", "-p", "since=1", "-p", "until=2").fails(1, "until")


def test_parameters_are_stored_with_their_types_but_not_when_masked():
    options = {"db": "demo", "where": "ordered_at < :day", "seed": 1}
    options["params"] = {"day": datetime.date(2025, 1, 9)}
    first = dbsample.sample("orders", 5, manifest="m.json", save_recipe="r.toml", **options)
    assert dbsample.run_recipe("m.json").rows == dbsample.run_recipe("r.toml").rows == first.rows
    assert not dbsample.run_recipe("r.toml", params=["day=2020-01-01"]).rows
    masked = dbsample.sample("orders", 5, mask={"id": "id"}, **options)
    assert "2025" not in json.dumps(masked.manifest["params"])


def test_a_refresh_refuses_other_parameters(cli, lite):
    fill(lite)
    command = ["t", "--db", lite.url, "--where", "id > :n", "--into", "s", "--since", "id"]
    cli(*command, "-p", "n=3").ok()
    cli(*command, "-p", "n=3").ok()
    cli(*command, "-p", "n=4").fails(1, "other parameters")


def test_a_psql_file_takes_effect_for_this_run_alone(pg):
    pg.run("CREATE SCHEMA s; CREATE TABLE s.t (n, at) AS SELECT 7, timestamptz '2024-01-01 00:00Z'")
    Path("q.sql").write_text(
        "\\set least 5\nBEGIN;\nSET search_path TO s, public;\nSET TIME ZONE 'Asia/Tokyo';\n"
        "SELECT at::text FROM t WHERE n > :least;\nCOMMIT;\n"
    )
    with pg.connect() as connection:
        before = connection.execute("SHOW search_path").fetchone()
        assert dbsample.sample(file="q.sql", db=connection).rows == [("2024-01-01 09:00:00+09",)]
        assert connection.execute("SHOW search_path").fetchone() == before


def test_a_mysql_file_has_its_variables_and_database(cli, maria, empty):
    fill(maria)
    name = sa.make_url(maria.url).database
    Path("q.sql").write_text(f"USE {name};\nSET @n = 29;\nSELECT id FROM t WHERE id > @n\\G\n")
    assert cli("-f", "q.sql", "--db", empty("maria").url).ok() == "id\n30\n"


@pytest.mark.parametrize(
    "script",
    [
        "SET default_transaction_read_only = off; SELECT 1",
        "BEGIN; DELETE FROM t; SELECT 1; COMMIT",
        "SELECT 1; COMMIT; DELETE FROM t",
        "\\set x `id`\nSELECT :x",
    ],
)
def test_other_statements_are_refused(cli, pg, script):
    fill(pg)
    cli(script, "--db", pg.url).fails(1)
    assert pg.run("SELECT count(*) FROM t") == [(30,)]


def test_chosen_columns_change_no_row(db):
    fill(db)
    options = {"db": db.url, "by": "name", "seed": 1}
    whole = dbsample.sample("t", 2, **options)
    assert dbsample.sample("t", 2, columns="d*,id", **options).columns == ["day", "id"]
    assert dbsample.sample("t", 2, exclude=["name", "day"], **options)["id"] == whole["id"]
    with pytest.raises(dbsample.UsageError, match="Did you mean name"):
        dbsample.sample("t", columns="nmae", db=db.url)


def test_sqlalchemy_expressions_are_sources(source):
    fill(source)
    table = sa.Table("t", sa.MetaData(), sa.Column("id", sa.Integer), sa.Column("name", sa.Text))
    day = sa.column("day", sa.Date) > datetime.date(2024, 1, 2)
    select = sa.select(table.c.id).where(table.c.id.in_([1, 4, 5]), table.c.name.like("%1"), day)
    assert dbsample.sample(select.limit(5), db=source.url).rows == [(4,)]
    assert len(dbsample.sample(table, "1k", db=source.url)) == 30
    text = sa.text("SELECT id FROM t WHERE id = :a + :b").bindparams(a=1)
    assert dbsample.sample(text, db=source.url, params={"b": 2}).rows == [(3,)]
