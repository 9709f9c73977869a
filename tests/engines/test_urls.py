"""The addresses that frameworks and hosts hand out."""

from pathlib import Path, PureWindowsPath

import pytest
from sqlalchemy import URL

import dbsample
from dbsample.common.url import parse_url
from dbsample.engines.base.files import sqlite_uri
from dbsample.engines.lookup import find_database
from tests.support.embedded import Sqlite
from tests.support.processes import free_port
from tests.support.rows import numbers


def respelt(db, scheme, options):
    return f"{scheme}://{db.url.partition('://')[2]}?{options}"


@pytest.mark.parametrize(
    ("scheme", "options", "schema"),
    [
        ("postgresql", "schema=Shop&connection_limit=5&pgbouncer=true&pool_timeout=0", "Shop"),
        ("postgis", "pool=5&reconnect=true&encoding=unicode&timeout=5000", "public"),
        ("postgres", "sslmode=prefer&supa=base-pooler.x", "public"),
        ("pgsql", "conn_max_age=600&options=-c+search_path%3Dlow", "low"),
        ("postgresql+asyncpg", "ssl=prefer&prepared_statement_cache_size=0", "public"),
        ("jdbc:postgresql", "currentSchema=low,public&ApplicationName=a+b&loginTimeout=9", "low"),
    ],
)
def test_postgres(pg, scheme, options, schema):
    pg.run('CREATE SCHEMA "Shop"; CREATE SCHEMA low')
    for each in ("public", "Shop", "low"):
        pg.run(f"""CREATE TABLE "{each}".t AS SELECT '{each}' AS name""")
    sample = dbsample.sample("t", db=respelt(pg, scheme, options))
    sample.write_table("u")
    assert sample.rows == pg.run(f'TABLE "{schema}".u') == [(schema,)]


@pytest.mark.parametrize(
    ("scheme", "options"),
    [
        ("mysql2", "pool=5&reconnect=true&encoding=utf8mb4"),
        ("trilogy", "ssl_mode=preferred"),
        ("mysql", "connection_limit=5&socket_timeout=3&schema=public"),
        ("jdbc:mariadb", "useSSL=false&serverTimezone=UTC&connectTimeout=9000"),
        ("mysql+pymysql", "charset=utf8mb4&init_command=SET+time_zone%3D%27%2B02%3A00%27"),
    ],
)
def test_mysql(maria, scheme, options):
    numbers(maria, 3)
    assert len(dbsample.sample("t", db=respelt(maria, scheme, options))) == 3


@pytest.mark.parametrize(
    "url",
    [
        "sqlite3:prisma/a.db",
        "sqlite3:{}/prisma/a.db?pool=5",
        "sqlite3://{}/prisma/a.db",
        "file:./a.db?connection_limit=1",
        "jdbc:sqlite:prisma/a.db",
        "spatialite:///prisma/a.db",
    ],
)
def test_files(url):
    Path("prisma").mkdir()
    numbers(Sqlite("prisma/a.db"), 3)
    assert len(dbsample.sample("t", db=url.format(Path.cwd()))) == 3


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("postgres://{}/a?sslmod=require", "'sslmod' is unknown. Did you mean sslmode"),
        ("postgres://{}/a?sslmode=yes", "sslmode cannot be 'yes'"),
        ("postgres://{}/a?ssl=true&sslmode=disable", "turns TLS off"),
        ("postgres://{}/a?connect_timeout=soon", "give a whole number"),
        ("mysql://{}/a?colour=red", "'colour' is unknown"),
        ("mysql://{}/a?ssl_verify_cert=maybe", "ssl_verify_cert cannot be 'maybe'"),
        ("mysql://{}/a?ssl_ca=a.pem&ssl-mode=DISABLED", "ssl_ca asks for what ssl-mode turns off"),
        ("mysql://{}/a?ssl_ca=gone.pem", "gone.pem cannot be used"),
        ("jdbc:sqlserver://{};password=Zq", "its SQLAlchemy URL"),
        ("prisma+postgres://{}/?api_key=Zq", "DIRECT_URL"),
        ("mysql://{}/a?password=a&Zq=b", "'***' is unknown"),
    ],
)
def test_what_is_not_understood_is_a_usage_error(cli, url, cause):
    done = cli("t", "--db", url.format(f"127.0.0.1:{free_port()}"))
    done.fails(2, cause)
    assert "Zq" not in done.err


def test_a_plus_is_a_space_where_its_writer_meant_one():
    driver = "ODBC Driver 18 for SQL Server"
    url = parse_url(f"mssql+pyodbc://a:b+c@h/d?driver={driver.replace(' ', '+')}&x=1%2B1&pwd=e+f")
    assert (url.password, url.options) == ("b+c", {"driver": driver, "x": "1+1", "pwd": "e+f"})
    assert parse_url("postgresql://h/d?application_name=c++").options["application_name"] == "c++"
    made = URL.create("postgresql", query={"password": "a b+c"})
    assert find_database(made).url.options == {"password": "a b+c"}


def test_a_windows_network_path_has_no_host_in_its_uri():
    assert sqlite_uri(PureWindowsPath(r"\\nas\team\a b.db")) == "file:////nas/team/a%20b.db"
    assert sqlite_uri(PureWindowsPath(r"C:\data\a?.db")) == "file:///C:/data/a%3F.db"
    numbers(Sqlite("a.db"), 3)
    assert len(dbsample.sample("t", db=Path(f"/{Path.cwd()}/a.db"))) == 3


def test_only_libpqs_variables_select_postgres(cli, monkeypatch):
    monkeypatch.setenv("PGADMIN_DEFAULT_EMAIL", "a@example.com")
    monkeypatch.setenv("PGDATA", "data")
    cli("t").fails(2, "no database was given. Pass --db")
    Path(".env").write_text("# shop\r\nexport DATABASE_URL=postgres://a:Zq@db/shop\r\n")
    done = cli("t")
    done.fails(2, ".env here sets DATABASE_URL")
    assert "Zq" not in done.err
