"""Finding the database, and keeping its password to ourselves."""

from pathlib import Path
from urllib.parse import quote

import pytest
from hypothesis import given
from hypothesis import strategies as st

import dbsample
from dbsample.common.url import parse_url
from dbsample.engines.lookup import find_database
from tests.support import postgres
from tests.support.embedded import Duckdb
from tests.support.processes import free_port
from tests.support.wire import silent_port

PASSWORDS = ["Zq1@Zq2", "Zq1@s:Zq2", "Zq1/Zq2#?x", "Zq1 'Zq2\"\\", "Zq1%zzZq2é", "Zq1?a=b&Zq2"]


def test_the_order_of_look_up(pg, cli, monkeypatch):
    def found(*flags):
        cli("SELECT 1", "--manifest", "m.json", *flags).ok()
        return Path("m.json").read_text()

    cli("t").fails(2, "no database", "DBSAMPLE_DB", "DATABASE_URL", "PGHOST", "demo")
    url = pg.sqlalchemy_url
    parts = {"HOST": url.host, "PORT": pg.port, "USER": url.username, "DATABASE": url.database}
    for name, value in {**parts, "PASSWORD": url.password or ""}.items():
        monkeypatch.setenv(f"PG{name}", str(value))
    assert url.database in found()
    monkeypatch.setenv("DATABASE_URL", "sqlite://")
    assert '"sqlite://"' in found()
    monkeypatch.setenv("DBSAMPLE_DB", "demo")
    assert '"demo"' in found()
    assert url.database in found("--db", pg.changed(drivername="postgres").url)


def test_logins_of_every_form(start, cli, monkeypatch):
    server = start(postgres.local_server(rules="host all ann 127.0.0.1/32 scram-sha-256"))
    server.run("CREATE ROLE ann LOGIN")
    place, keywords = f"127.0.0.1:{server.port}/postgres", f"host=127.0.0.1 port={server.port}"

    def logs_in(db):
        done = cli("SELECT current_user", "--db", db, "-v", "--manifest", "m.json")
        assert "Zq" not in done.err + Path("m.json").read_text()
        return done.ok() == "current_user\nann\n"

    for password in PASSWORDS:
        server.run(f"ALTER ROLE ann PASSWORD $${password}$$")
        escaped = password.replace("\\", "\\\\").replace("'", "\\'")
        assert logs_in(f"postgresql://ann:{password}@{place}")
        assert logs_in(f"postgresql+psycopg2://ann:{quote(password, safe='')}@{place}")
        assert logs_in(f"postgres://{place}?user=ann&password={quote(password, safe='')}")
        assert logs_in(f"{keywords} dbname=postgres user=ann password='{escaped}'")
    Path("pass").write_text(f"*:*:*:ann:{password}\n")
    Path("pass").chmod(0o600)
    Path("services").write_text(
        "\n".join(["[shop]", *keywords.split(), "user=ann\ndbname=postgres\n"])
    )
    monkeypatch.setenv("PGPASSFILE", "pass")
    monkeypatch.setenv("PGSERVICEFILE", "services")
    assert logs_in("service=shop")
    cli("t", "--db", f"postgresql://ann:wrong@{place}").fails(3, "password authentication failed")


@pytest.mark.parametrize("password", PASSWORDS)
def test_no_failure_shows_a_password(cli, password):
    place = f"127.0.0.1:{free_port()}"
    url = f"postgresql://ann:{password}@{place}/shop"
    for arguments in [
        ["t", "--db", url],
        ["t", "--db", f"{url}?nonsense=1"],
        ["t", "--db", f"postgresql://ann:{password}@127.0.0.1:port/shop"],
        ["t", "--db", f"postgresql://{place}/shop?password={quote(password)}"],
        ["t", "--db", f"sc://ann:{password}@{place}"],
        ["t", f"sc://{place}/;token={password}"],
        ["t", "--db", f"nothing://ann:{password}@{place}/shop"],
        ["t", "--db", f"ann:{password}@{place}/shop"],
        ["t", "--db", f"host=127.0.0.1 port=1x password={password}"],
        ["orders", "--db", "demo", "--into", "u", "--into-db", url],
        [url, "--db", "demo"],
        ["t", url],
        ["t", "--seed", url],
        ["t", f"--bd={url}"],
    ]:
        done = cli(*arguments, "-v")
        assert done.code in (2, 3), done.err
        assert "Zq" not in done.err


@given(st.text(min_size=1))
@pytest.mark.slow
def test_an_escaped_password_is_read_back_and_never_in_the_label(password):
    url = parse_url(f"postgresql://ann:{quote(password, safe='')}@db:1/shop")
    assert (url.password, url.label) == (password, "postgresql://ann@db:1/shop")


def test_sparks_parameters_stay_out_of_the_label():
    url = parse_url("sc://db:15002/;token=Zq%3B1==;user_id=ann@example.com;")
    assert url.options == {"token": "Zq;1==", "user_id": "ann@example.com"}
    assert (url.label, "Zq;1==" in url.secrets) == ("sc://db:15002/", True)


def test_a_file_is_duckdbs_only_with_the_signature_in_its_place():
    Duckdb("real.duckdb").run("CREATE TABLE t (a INTEGER)")
    Path("real.duckdb").rename("real.db")
    Path("text.db").write_text("DUCKS,GEESE\n" * 99)
    assert [find_database(name).engine for name in ("real.db", "text.db")] == ["duckdb", "sqlite"]


@pytest.mark.slow
def test_an_unreachable_host_fails_by_itself(cli):
    with silent_port() as port:
        cli("t", "--db", f"postgresql://127.0.0.1:{port}/shop").fails(3, "could not connect")


def test_timeout_covers_connecting():
    with silent_port() as port, pytest.raises(dbsample.TimedOut):
        dbsample.sample("t", db=f"postgresql://127.0.0.1:{port}/shop", timeout=0.2)


def test_a_db_of_the_wrong_type():
    with pytest.raises(dbsample.UsageError, match="cannot be of type int"):
        dbsample.sample("t", db=5)
