"""Where a subset goes."""

import json
import os
import secrets
from pathlib import Path

import pytest

import dbsample
from dbsample import OutputError
from tests.support import awkward, keys
from tests.support.rows import table

ORDERS = ["orders", "-k", 20, "--seed", 1, "--db", "demo", "--related", "--children", "order_items"]
SHOP = {"customers", "employees", "order_items", "orders", "products"}
CYCLE = """
CREATE TABLE a (id {serial} PRIMARY KEY, b INTEGER NOT NULL,
  twice INTEGER GENERATED ALWAYS AS (b * 2) STORED{inline});
CREATE TABLE b (id {serial} PRIMARY KEY, a INTEGER NOT NULL, FOREIGN KEY (a) REFERENCES a (id));
"""


def cycle(db, engine, rows=""):
    """Two tables that need each other, by keys that are NOT NULL and not deferrable."""
    key = "FOREIGN KEY (b) REFERENCES b (id)"
    serial = {"pg": "INTEGER GENERATED ALWAYS AS IDENTITY", "maria": "INTEGER AUTO_INCREMENT"}
    script = (
        CYCLE.format(serial=serial.get(engine, "INTEGER"), inline=f", {key}" * (engine != "pg"))
        + rows
    )
    if engine == "pg":
        script = (
            script.replace("VALUES", "OVERRIDING SYSTEM VALUE VALUES") + f"ALTER TABLE a ADD {key};"
        )
    db.load(("SET foreign_key_checks = 0;" * (engine == "maria") + script).encode())


ROWS = "INSERT INTO a (id, b) VALUES (5, 7), (6, 8); INSERT INTO b (id, a) VALUES (7, 5), (8, 6);"


@pytest.mark.parametrize("how", ["create", "append", "script"])
def test_a_cycle_loads_and_sequences_end_past_its_keys(db, empty, engine, how):
    cycle(db, engine, ROWS)
    target, taken = empty(engine), dbsample.subset("a", db=db.url, where="id = 5")
    if how == "append":
        cycle(target, engine)
        taken.write_db(target.url, if_exists="append")
        taken.write_db(target.url, if_exists="append")
    elif how == "create":
        taken.write_db(target.url)
    else:
        taken.write("subset.sql")
        target.load(
            b"PRAGMA foreign_keys = ON;" * (engine == "lite") + Path("subset.sql").read_bytes()
        )
    target.run("INSERT INTO a (b) VALUES (7)")
    assert target.run("SELECT * FROM a ORDER BY id") == [(5, 7, 14), (6, 7, 14)]
    assert sorted(keys.foreign_keys(target)) == sorted(keys.foreign_keys(db))


def test_appending_needs_no_superuser(pg, empty):
    cycle(pg, "pg", ROWS)
    target, role = empty("pg"), f"app_{secrets.token_hex(4)}"
    target.run(f"CREATE ROLE {role} LOGIN PASSWORD 'app'; GRANT CREATE ON SCHEMA public TO {role}")
    try:
        app = target.changed(username=role, password="app")
        cycle(app, "pg")
        dbsample.subset("a", db=pg.url, into_db=app.url, if_exists="append")
        assert len(target.run("TABLE b")) == 2
    finally:
        target.run(f"DROP OWNED BY {role}; DROP ROLE {role}")


@pytest.mark.parametrize("engine", ["pg", "maria", "lite", "duck"])
def test_across_engines_with_keys(cli, empty, engine):
    target = empty(engine)
    done = cli(*ORDERS, "--into-db", target.url)
    assert (done.ok(), target.tables()) == ("", SHOP)
    assert "orders: 20\n├─ order_items: " in done.err
    if engine != "duck":
        found = keys.foreign_keys(target)
        assert (len(found), keys.orphans(target, found)) == (5, [])
    cli(*ORDERS, "--into-db", target.url).fails(1, "exists in the target", "append")
    cli(*ORDERS, "-k", 30, "--key", "id", "--into-db", target.url, "--if-exists", "append").ok()
    assert 30 <= target.run("SELECT count(*) FROM orders")[0][0] <= 50


def test_awkward_values_and_their_types_arrive(db, empty, engine):
    awkward.create(db)
    target = empty(engine)
    taken = dbsample.subset("awkward", db=db.url, into_db=target.url)
    taken.write_db(target.url, if_exists="append")
    copy, original = (
        dbsample.sample("SELECT * FROM awkward ORDER BY n", db=d.url) for d in (target, db)
    )
    copy.write("copy.sql")
    original.write("original.sql")
    assert Path("copy.sql").read_bytes() == Path("original.sql").read_bytes()


def test_postgres_definitions_come_along_and_the_rest_is_named(pg, empty):
    pg.run(
        "CREATE FUNCTION f(int) RETURNS int IMMUTABLE LANGUAGE sql AS 'SELECT 1';"
        "CREATE SCHEMA kinds; CREATE TYPE kinds.e AS ENUM ('a');"
        "CREATE DOMAIN d AS kinds.e[] NOT NULL CHECK (cardinality(VALUE) < 3);"
        "CREATE TABLE t (id serial PRIMARY KEY, v d DEFAULT '{}', n int CHECK (n > 0) DEFAULT f(1),"
        " up int REFERENCES t ON DELETE SET NULL DEFERRABLE, UNIQUE (n, up));"
        "CREATE INDEX plain ON t (n) WHERE n > 1; CREATE INDEX coded ON t (f(n));"
        "CREATE VIEW v AS TABLE t; INSERT INTO t DEFAULT VALUES"
    )
    target = empty("pg")
    taken = dbsample.subset("t", db=pg.url, into_db=target.url)
    assert taken.notices == [
        "not carried over: the default of t.n, index public.coded, function public.f, view public.v"
    ]
    definitions = (
        "SELECT pg_get_constraintdef(oid) FROM pg_constraint WHERE oid >= 16384 UNION ALL "
        "SELECT indexdef FROM pg_indexes WHERE tablename = 't' AND indexname <> 'coded' ORDER BY 1"
    )
    assert target.run(definitions) == pg.run(definitions)
    assert target.run("INSERT INTO t DEFAULT VALUES RETURNING id") == [(2,)]


def test_a_failure_leaves_the_target_as_it_was(db, empty, engine):
    table(db, "id INTEGER PRIMARY KEY", [[1]], "p")
    table(db, "p INTEGER, q INTEGER, FOREIGN KEY (p) REFERENCES p (id)", [[1, 9]])
    target = empty(engine)
    target.run("CREATE TABLE p (id INTEGER PRIMARY KEY)")
    target.run("CREATE TABLE t (p INTEGER, q INTEGER, FOREIGN KEY (q) REFERENCES p (id))")
    with pytest.raises(OutputError, match=r"orphans under the target's key t\.q=p\.id|foreign key"):
        dbsample.subset("t", db=db.url, into_db=target.url, if_exists="append")
    assert target.run("SELECT * FROM p") == []


def test_mysql_drops_the_tables_of_a_failed_load(maria, empty):
    table(maria, "id INTEGER PRIMARY KEY", [[1]], "p")
    # The row meets the check only in the time zone where it was inserted.
    maria.load(b"""
    CREATE TABLE t (p INTEGER, e TIMESTAMP NULL, CONSTRAINT late CHECK (hour(e) > 12),
      FOREIGN KEY (p) REFERENCES p (id));
    SET time_zone = '+05:00'; INSERT INTO t VALUES (1, '2024-01-01 13:00')""")
    target = empty("maria")
    with pytest.raises(OutputError, match=r"late.*(failed|violated)"):
        dbsample.subset("t", db=maria.url, into_db=target.url)
    assert target.tables() == set()


def test_the_source_is_refused_as_the_target(db, cli):
    table(db, "id INTEGER", [[1]])
    flags = ["--related", "--into-db", db.url, "--if-exists", "append"]
    cli("t", "--db", db.url, *flags).fails(1, "the source's own database")


def test_a_folder_with_its_load_order(cli):
    cli(*ORDERS, "--whole", "products", "-o", "out/").ok()
    cli(*ORDERS, "-o", "out/", "--format", "jsonl").ok()
    tables = json.loads(Path("out/manifest.json").read_text())["tables"]
    assert [entry["table"] for entry in tables][-3:] == ["orders", "products", "order_items"]
    assert sorted(os.listdir("out")) == sorted(["manifest.json", *(f"{t}.jsonl" for t in SHOP)])
    assert all(len(Path("out", t["file"]).read_text().splitlines()) == t["rows"] for t in tables)
    Path("out/mine.txt").touch()
    cli(*ORDERS, "-o", "out").fails(1, "mine.txt")
    assert os.listdir() == ["out"]


def test_a_dry_run_shows_the_tree_and_writes_nothing(cli):
    shown = cli(*ORDERS, "--dry-run", "--into-db", "new.db", "--manifest", "m.json", "-v").ok()
    assert shown.startswith("5 of 7 tables can get rows")
    tree = (
        "orders\n"
        "├─ order_items (children by order_items.order_id=orders.id)\n"
        "│  └─ products (parents by order_items.product_id=products.id)\n"
        "├─ employees (parents by orders.employee_id=employees.id)\n"
        "│  └─ employees (parents by employees.manager_id=employees.id)\n"
        "└─ customers (parents by orders.customer_id=customers.id)\n"
    )
    assert tree in shown
    assert os.listdir() == []


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("orders --children all", "--children needs --related"),
        ("orders --related --into u", "--into and --related"),
        ("orders --related --shuffle", "--related and --shuffle"),
        ("orders --related --max-children 2", "needs --children"),
        ("orders --related -o a.csv", "several tables"),
        ("orders --related --into-db a.db --if-exists replace", "choose from fail, append"),
        ("orders --related --children order_item", "Did you mean order_items"),
        ("orders --related --children products", "refers neither"),
        ("orders --related --link orders.id", "malformed"),
        ("orders --related --link orders.x=products.id", "Choose from: id, customer_id"),
        ("VALUES(1) --related", "needs --root"),
    ],
)
def test_wrong_usage(cli, flags, cause):
    cli(*flags.split(), "--db", "demo").fails(2, cause)
