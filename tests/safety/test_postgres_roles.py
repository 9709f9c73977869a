"""`--app` with the roles that people are given, and on the platforms that host them."""

import os
from pathlib import Path

import pytest

import dbsample
from dbsample import OutputError
from dbsample.engines.postgres import extensions, pg_dump
from tests.safety.pg_helpers import count, role
from tests.support import postgres

SHOP = """
CREATE TABLE sale (id serial PRIMARY KEY, n int GENERATED ALWAYS AS IDENTITY, card int);
INSERT INTO sale DEFAULT VALUES; CREATE VIEW sales AS TABLE sale;
CREATE MATERIALIZED VIEW total AS SELECT count(*) FROM sales"""
SAFE = """
CREATE SCHEMA safe; CREATE TYPE safe.brand AS ENUM ('a');
CREATE FUNCTION safe.inner_one() RETURNS int LANGUAGE sql AS 'SELECT 1';
CREATE FUNCTION safe.one() RETURNS int LANGUAGE sql AS 'SELECT safe.inner_one()';
CREATE FUNCTION safe.unused() RETURNS int LANGUAGE sql AS 'SELECT 1';
CREATE TABLE safe.pin (id serial PRIMARY KEY); CREATE INDEX ON safe.pin (id);
COMMENT ON TABLE safe.pin IS 'x'; CREATE VIEW pins AS TABLE safe.pin"""
PLATFORM = """
CREATE SCHEMA host; CREATE TYPE host.tier AS ENUM ('free'); CREATE SEQUENCE host.serial;
CREATE FUNCTION host.who() RETURNS int LANGUAGE sql AS 'SELECT {}';
COMMENT ON FUNCTION host.who IS 'who'; GRANT USAGE ON SCHEMA host TO PUBLIC"""
SCHEMAS = "SELECT nspname FROM pg_namespace WHERE nspname IN ('safe', 'host')"


@pytest.fixture(
    params=["pg", *(pytest.param(name, marks=pytest.mark.slow) for name in ("pg13", "pg18"))]
)
def new(request, empty, monkeypatch):
    """Make a database, on a server whose pg_dump is on the PATH."""
    programs = postgres.binaries(None if request.param == "pg" else request.param)
    monkeypatch.setenv("PATH", f"{programs}{os.pathsep}{os.environ['PATH']}")
    return lambda: empty(request.param)


@pytest.fixture
def read_only(new, start):
    def make(schema, afterwards=""):
        (source := new()).run(schema)
        name, plain = start(role(source))
        source.run(f"GRANT SELECT ON ALL TABLES IN SCHEMA public TO {name}; {afterwards}")
        return source, plain

    return make


@pytest.fixture
def copy(cli, new):
    """Run --app quietly, and return its notes, the loaded target and one made by the script."""

    def run(source, *options):
        loaded, scripted = new(), new()
        where = "--db", source.url, "--into-db", loaded.url, "-o", "a.sql"
        (outcome := cli("sale", "--app", "-q", *where, *options)).ok()
        scripted.load(Path("a.sql").read_bytes())
        return outcome.err, [loaded, scripted]

    return run


def test_no_right_on_sequences_is_needed(read_only, copy):
    notes, targets = copy(read_only(SHOP)[1])
    assert notes == ""
    for target in targets:
        assert target.run("TABLE total") == [(1,)]
        assert target.run("INSERT INTO sales DEFAULT VALUES RETURNING id, n") == [(2, 2)]
    notes, _ = copy(read_only(f"{SHOP}; CREATE SEQUENCE free")[1])
    assert "GRANT SELECT ON each, such as sequence public.free" in notes


def test_a_schema_that_the_role_cannot_use_is_left_out_and_named(read_only, copy):
    _, plain = read_only(f"{SHOP}; {SAFE}")
    for options in ((), ("--skip", "safe.*")):
        notes, targets = copy(plain, *options)
        assert ("GRANT USAGE ON SCHEMA safe" in notes) == (not options)
        assert "not carried over: view pins\n" in notes
        for target in targets:
            assert (count(target, "sales"), target.run(SCHEMAS)) == (1, [])


def test_what_the_tables_need_of_such_a_schema_is_made(read_only, copy, cli):
    source, plain = read_only(
        f"{SHOP}; {SAFE}; CREATE TABLE safe.card (id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY, "
        "n serial, brand safe.brand); INSERT INTO safe.card DEFAULT VALUES; ALTER TABLE sale "
        "ADD FOREIGN KEY (card) REFERENCES safe.card, ADD one int DEFAULT safe.one()"
    )
    for target in copy(plain)[1]:
        assert (target.tables(), count(target, "safe.card")) == ({"sale", "card"}, 0)
        assert target.run("INSERT INTO sale DEFAULT VALUES RETURNING one") == [(1,)]
        assert count(target, "pg_proc WHERE proname = 'unused'") == 0
    source.run("UPDATE sale SET card = 1")
    cli("sale", "--app", "--db", plain.url, "-o", "b.sql").fails(1, "GRANT USAGE ON SCHEMA safe")


def test_a_table_that_the_role_cannot_read_is_made_empty_and_named(read_only, copy):
    _, plain = read_only(
        f"{SHOP}; CREATE TABLE day (sale int REFERENCES sale) PARTITION BY LIST (sale)",
        "CREATE TYPE mood AS ENUM ('ok'); CREATE TABLE refund (id serial PRIMARY KEY, mood mood, "
        "sale int REFERENCES sale); INSERT INTO refund (sale) VALUES (1);"
        "CREATE VIEW refunds AS TABLE refund; CREATE TABLE later PARTITION OF day DEFAULT;"
        "INSERT INTO day VALUES (1)",
    )
    notes, targets = copy(plain)
    assert "GRANT SELECT ON public.refund TO plain_" in notes
    assert "GRANT SELECT ON each, such as public.later" in notes
    for target in targets:
        assert [count(target, name) for name in ("refunds", "sales", "day")] == [0, 1, 1]
        assert count(target, "pg_constraint WHERE contype = 'f'") == 2


def test_a_platforms_objects_are_kept_and_no_superuser_is_needed(new, start):
    source, target = new(), new()
    name, plain = start(role(target))
    source.run(
        f"{PLATFORM.format(1)}; {SHOP}; ALTER TABLE sale ADD who int DEFAULT host.who(), "
        "ADD tier host.tier; CREATE EXTENSION citext; CREATE EXTENSION pageinspect;"
        "CREATE VIEW pages AS SELECT get_raw_page('sale', 0); COMMENT ON VIEW pages IS 'x'"
    )
    target.run(
        f"{PLATFORM.format(2)}; GRANT CREATE ON SCHEMA public TO {name};"
        f"GRANT CREATE ON DATABASE {target.sqlalchemy_url.database} TO {name}"
    )
    notes = "\n".join(dbsample.subset("sale", db=source.url, app=True, into_db=plain.url).notices)
    assert "keeps its own: type tier, function who(), sequence serial" in notes
    assert "left out: extension pageinspect (permission denied" in notes
    assert "view pages" in notes
    assert target.run("INSERT INTO sale DEFAULT VALUES RETURNING who, 'a'::citext") == [(2, "a")]


def test_an_extension_that_a_table_needs_is_named_in_the_error(new, start):
    source, target = new(), new()
    name, plain = start(role(target))
    source.run("CREATE EXTENSION citext; CREATE TABLE sale AS SELECT 'a'::citext AS code")
    target.run(f"GRANT CREATE ON SCHEMA public TO {name}")
    with pytest.raises(OutputError, match=r"refused extension citext \(permission denied"):
        dbsample.subset("sale", db=source.url, app=True, into_db=plain.url)


def test_no_large_object_is_made_empty(new, copy):
    (source := new()).run(f"{SHOP}; SELECT lo_from_bytea(0, 'x') FROM generate_series(1, 3)")
    assert [count(target, "pg_largeobject_metadata") for target in copy(source)[1]] == [0, 0]


def test_without_pg_dump_the_functions_that_tables_need_are_made(new, copy, monkeypatch):
    (source := new()).run(
        "CREATE SCHEMA lib; CREATE TYPE lib.size AS ENUM ('s');"
        "CREATE FUNCTION two() RETURNS int IMMUTABLE LANGUAGE sql AS 'SELECT 2';"
        "CREATE FUNCTION twice(int) RETURNS int IMMUTABLE LANGUAGE sql AS 'SELECT $1 * two()';"
        "CREATE FUNCTION lib.size() RETURNS lib.size LANGUAGE sql AS $$SELECT 's'::lib.size$$;"
        "CREATE FUNCTION fits(int) RETURNS bool IMMUTABLE LANGUAGE sql AS 'SELECT $1 < 9';"
        "CREATE FUNCTION spare() RETURNS int LANGUAGE sql AS 'SELECT 1';"
        "CREATE DOMAIN small AS int CHECK (fits(VALUE));"
        "CREATE TABLE sale (n small CHECK (twice(n) > 0), size lib.size NOT NULL DEFAULT "
        "lib.size(), d int GENERATED ALWAYS AS (twice(n)) STORED);"
        "CREATE INDEX ON sale (fits(n)); INSERT INTO sale VALUES (1)"
    )
    monkeypatch.setattr(pg_dump, "USUAL_PLACES", [])
    monkeypatch.setattr(os, "get_exec_path", lambda *_: [])
    notes, targets = copy(source)
    assert "not carried over: function public.spare\n" in notes
    for target in targets:
        assert target.run("INSERT INTO sale VALUES (2) RETURNING size, d") == [("s", 4)]
        assert count(target, "pg_constraint WHERE contype = 'c' AND oid > 16384") == 2
        assert count(target, "pg_indexes WHERE tablename = 'sale'") == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    "place", ["miniforge3/envs/db/bin", "Applications/Postgres.app/Contents/Versions/18/bin"]
)
def test_a_new_enough_pg_dump_is_found_off_the_path(empty, tmp_path, place):
    (source := empty("pg18")).run(SHOP)
    (tmp_path / place).parent.mkdir(parents=True)
    (tmp_path / place).symlink_to(postgres.binaries("pg18"))
    assert dbsample.subset("sale", db=source.url, app=True, output="a.sql").notices == []
    assert "CREATE VIEW public.sales" in Path("a.sql").read_text()


@pytest.mark.slow
@pytest.mark.parametrize("app", [True, False])
def test_the_users_rows_in_an_extensions_table_come_along(postgis_server, start, monkeypatch, app):
    monkeypatch.setenv("PATH", str(postgres.binaries("pg18")))
    source, target = (start(postgis_server.database()) for _ in range(2))
    source.run(
        "CREATE EXTENSION postgis; INSERT INTO spatial_ref_sys SELECT 980000, 'mine', 1, srtext, "
        "proj4text FROM spatial_ref_sys WHERE srid = 4326;"
        "CREATE TABLE well (at geography(point, 980000)); INSERT INTO well VALUES "
        "('SRID=980000;POINT(3 4)')"
    )
    dbsample.subset("well", db=source.url, app=app, into_db=target.url)
    assert target.run("SELECT ST_X(ST_Transform(at::geometry, 4326)) FROM well") == [(3,)]
    monkeypatch.setattr(extensions, "MOST_ROWS", 0)
    taken = dbsample.subset("well", db=source.url, app=app, output="a.sql")
    assert taken.not_carried_over == ["the rows of public.spatial_ref_sys (there are over 0)"]
