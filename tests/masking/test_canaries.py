"""Planted values appear in no byte that is written or printed."""

import gzip
import logging
import tempfile
import zipfile
from pathlib import Path

import pyarrow.parquet
import pytest
import sqlalchemy

import dbsample
from tests.support.command import on_terminal, spawn

CANARIES = ("zqxcanary", "987654", "1961-07-1", "a key for tests", b"qxcanary".hex())
MASKS = [f"--mask={rule}" for rule in ("mail=email", "who=last_name", "pin=id", "born=date")]
SEED = "--seed=1"  # a random one is printed, and its digits could be a canary's
DESIGNS = [
    "",
    "--fast",
    "--method probe",
    "--method server",
    "--method classic --shuffle",
    "--by who",
    "--by who --by born --proportional",
    "--weight pin",
    "--key mail",
    "--with-replacement",
    "--fraction 0.9",
    "--related",
    "--app --dry-run",
]
OUTPUTS = [
    *(f"-o out.{kind}" for kind in ("csv", "csv.gz", "tsv", "jsonl", "sql", "parquet", "xlsx")),
    "--format table",
    "--into t --into-db new.db",
    "--into t --into-db new.duckdb",
    "--into t --into-db new.db --since id",
    "--app --into-db new.db",
    "--app -o out/",
    "--app -o out.sql",
]
FAILURES = [
    "--weight who",
    "--weight born",
    "--by who --max-rows 3",
    "--mask who=date",
    "--mask who=number",
    "--mask pin.$.a=text",
    "--into t --into-db new.db --since born",
    "--into taken --into-db taken.db --if-exists append",
]


@pytest.fixture
def planted(db, monkeypatch, tmp_path):
    db.run(
        "CREATE TABLE t (id int PRIMARY KEY, mail varchar(60), who varchar(30), pin int, born date)"
    )
    rows = (
        f"({n}, 'zqxcanary{n}@b.org', 'Zqxcanary{n % 4}', {987654000 + n}, '1961-07-1{n % 3}')"
        for n in range(20)
    )
    db.run(f"INSERT INTO t VALUES {', '.join(rows)}")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    return db


def everything_written():
    for path in filter(Path.is_file, Path().rglob("*")):
        yield path.read_bytes()
        if path.suffix == ".gz":
            yield gzip.decompress(path.read_bytes())
        elif path.suffix == ".parquet":
            yield str(pyarrow.parquet.read_table(path).to_pylist()).encode()
        elif path.suffix == ".xlsx":
            with zipfile.ZipFile(path) as book:
                yield from map(book.read, book.namelist())
        path.unlink()


def found(outcome):
    whole = b"\n".join([outcome.out, outcome.err.encode(), *everything_written()]).lower()
    places = {canary: at for canary in CANARIES if (at := whole.find(canary.encode())) >= 0}
    for at in places.values():
        logging.getLogger(__name__).warning("a canary in %r", whole[max(0, at - 100) : at + 100])
    return list(places)


def test_the_search_finds_what_is_not_masked(planted, cli):
    for name in ("out.csv.gz", "out.parquet", "out.xlsx"):
        assert found(cli("t", "--db", planted.url, "-o", name))[:2] == list(CANARIES[:2])


@pytest.mark.slow
def test_every_design_and_output(planted, cli):
    for flags in [*DESIGNS, *OUTPUTS]:
        if planted.engine == "duckdb" and flags.startswith(("--app", "--related")):
            continue
        where = [] if "probe" in flags else ["--where", "who <> 'zqxcanary'"]
        manifest = [] if "dry" in flags else ["--manifest", "m.json"]
        outcome = cli(
            "t", "--db", planted.url, "-v", SEED, *MASKS, *where, *manifest, *flags.split()
        )
        outcome.ok()
        assert found(outcome) == [], flags


@pytest.mark.slow
def test_every_failure(planted, cli):
    for flags in FAILURES:
        cli(
            "SELECT 1 id, 2 mail, 3 who, 4 pin, 5 born",
            "--db=demo",
            SEED,
            "--into=taken",
            "--into-db=taken.db",
        ).ok()
        outcome = cli("t", "--db", planted.url, "-v", SEED, *MASKS, *flags.split())
        assert outcome.code or "taken" in flags, flags
        assert found(outcome) == [], flags


def test_the_databases_own_errors(planted, cli):
    failing = {"sqlite": "json_extract('{}', who)", "mysql": "CAST(who AS signed)"}
    cell = failing.get(planted.engine, "CAST(who AS int)")
    command = [f"SELECT who, {cell} AS n FROM t", "--db", planted.url, "-v"]
    assert found(cli(*command)) == ["zqxcanary"]
    assert found(cli(*command, "--mask=who=name")) == []


def test_a_drivers_log(portable, caplog):
    """SQLAlchemy logs the error whole when the cursor then fails to close."""
    portable.run("CREATE TABLE t AS SELECT 'zqxcanary' AS who")
    query = "SELECT who, CAST(who AS int) AS n FROM t"
    assert found(spawn(query, "--db", portable.url)) == ["zqxcanary"]
    outcome = spawn(query, "--db", portable.url, "--mask=who=name")
    outcome.fails(1)
    assert found(outcome) == []
    for db in (portable.url, sqlalchemy.create_engine(portable.url, poolclass=sqlalchemy.NullPool)):
        with pytest.raises(dbsample.QueryError):
            dbsample.sample(query, db=db, mask={"who": "name"})
    assert not [record for record in caplog.records if record.exc_info]


def test_a_terminal(lite):
    lite.run("CREATE TABLE t AS SELECT 'zqxcanary' who")
    shown = on_terminal("t", "--db", lite.url, "--by", "who", "--mask", "who=name")
    assert "█" in shown
    assert "zqxcanary" not in shown
