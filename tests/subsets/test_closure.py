"""Which rows a subset holds."""

import logging
from collections import Counter
from itertools import combinations

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import dbsample
from dbsample import LimitError, UsageError
from tests.support import keys, postgres
from tests.support.fit import is_fair, p_value
from tests.support.rows import table


@st.composite
def schemas(draw):
    """Up to four tables of up to five rows, with keys `a` and `b` to any table, their own too."""
    sizes = draw(st.lists(st.integers(1, 5), min_size=1, max_size=4))
    parents = [{c: draw(st.integers(0, len(sizes) - 1)) for c in "ab"} for _ in sizes]
    rows = [
        [
            (id, *(draw(st.none() | st.integers(0, sizes[p] - 1)) for p in parents[t].values()))
            for id in range(size)
        ]
        for t, size in enumerate(sizes)
    ]
    return parents, rows


def brute_force(parents, rows, start, with_children, attached=(), links=()):
    """Each of `links` is a table whose odd rows refer, by their id, to a row of t0."""
    edges = [
        ((t, row[0]), (parent, value))
        for t in range(len(rows))
        for row in rows[t]
        for parent, value in zip(parents[t].values(), row[1:], strict=True)
        if value is not None
    ]
    edges += [
        ((t, id), (0, id)) for t in links for id, *_ in rows[t] if id % 2 and id < len(rows[0])
    ]
    held, downward = set(start), [(b, a) for a, b in edges]
    for steps in (downward * with_children, edges + [e for e in downward if e[1][0] in attached]):
        for _ in edges:
            held |= {to for at, to in steps if at in held}
    return {
        f"t{t}": found
        for t in range(len(rows))
        if (found := [r for r in rows[t] if (t, r[0]) in held])
    }


@settings(max_examples=25, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(schemas(), st.booleans(), st.integers(1, 2), st.integers(0, 99), st.data())
@pytest.mark.slow
def test_random_schemas_with_cycles_agree_with_brute_force(
    empty, engine, schema, down, k, seed, data
):
    parents, rows = schema
    source = empty(engine)
    script = ["SET foreign_key_checks = 0"] * (engine == "maria")
    constraints = [
        [f"FOREIGN KEY ({c}) REFERENCES t{p} (id)" for c, p in of.items()] for of in parents
    ]
    for t, own in enumerate(rows):
        inline = "".join(f", {sql}" for sql in constraints[t]) * (engine != "pg")
        script.append(f"CREATE TABLE t{t} (id INTEGER PRIMARY KEY, a INTEGER, b INTEGER{inline})")
        script.append(f"INSERT INTO t{t} VALUES {str(own)[1:-1].replace('None', 'NULL')}")
    if engine == "pg":
        script += [
            f"ALTER TABLE t{t} ADD {sql}" for t, each in enumerate(constraints) for sql in each
        ]
    source.load(f"{';'.join(script)};".encode())

    start = [(0, row[0]) for row in dbsample.sample("t0", k, db=source.url, seed=seed)]
    taken = dbsample.subset("t0", k, db=source.url, seed=seed, children="all" if down else None)
    found = {name: each.rows for name, each in taken.tables.items() if each.rows}
    assert found == brute_force(parents, rows, start, down)

    tables = st.integers(0, len(rows) - 1)
    second, links = data.draw(tables), data.draw(st.sets(tables, max_size=2))
    attached = [t for t in data.draw(st.sets(tables)) if {0, second} & {*parents[t].values()}]
    taken = dbsample.subset(
        roots=[{"source": "t0", "k": k}, {"source": f"t{second}", "where": "id = 0"}],
        db=source.url,
        seed=seed,
        children="all" if down else None,
        attach=[f"t{t}" for t in attached],
        link=[f"t{t}.id=t0.id WHERE id % 2 = 1" for t in links],
    )
    found = {name: each.rows for name, each in taken.tables.items() if each.rows}
    assert found == brute_force(parents, rows, [*start, (second, 0)], down, attached, links)


def test_a_parent_never_pulls_in_its_children():
    taken = dbsample.subset("orders", 5, db="demo", seed=1, children="order_items")
    ids = {row[0] for row in dbsample.sample("orders", 5, db="demo", seed=1)}
    assert {row[0] for row in taken.tables["orders"].rows} == ids
    items = dbsample.sample("order_items", db="demo", where=f"order_id IN {tuple(ids)}")
    assert taken.tables["order_items"].rows == items.rows
    assert list(taken.counts) == ["customers", "employees", "orders", "products", "order_items"]


def test_a_query_with_its_root_and_any_design():
    query = "SELECT o.id, country FROM orders o JOIN customers c ON c.id = customer_id"
    taken = dbsample.subset(query, 2, db="demo", root="orders", by="country", whole="products")
    assert (taken.counts["orders"], taken.counts["products"]) == (10, 40)
    with pytest.raises(UsageError, match=r"must return the key of orders.*: id"):
        dbsample.subset("SELECT total FROM orders", db="demo", root="orders")


@pytest.mark.parametrize("down", [False, True])
def test_a_self_reference_thousands_deep_takes_few_queries(db, caplog, down):
    rows = [(id, id - 1 if id else 0) for id in range(3000)]
    table(db, "id INTEGER PRIMARY KEY, up INTEGER, FOREIGN KEY (up) REFERENCES t (id)", rows)
    caplog.set_level(logging.DEBUG, "dbsample.sql")
    taken = dbsample.subset(
        "t", db=db.url, where=f"id = {0 if down else 2999}", children="all" if down else None
    )
    assert taken.tables["t"].rows == rows
    assert len(caplog.records) < 250


def test_composite_partly_null_and_unique_keys_and_equal_rows(db, empty, engine):
    table(
        db,
        'id INTEGER PRIMARY KEY, "X" INTEGER, y VARCHAR(9), UNIQUE ("X", y)',
        [(1, 1, "'a''b'"), (2, 1, "'c'"), (3, 2, "'c'")],
        '"Parent"',
    )
    rows = [
        (1, "'a''b'", "'[1]'"),
        (1, "'a''b'", "'[1]'"),
        (2, "NULL", "NULL"),
        (1, "'c'", "'null'"),
    ]
    table(
        db,
        'x INTEGER, y VARCHAR(9), doc JSON, FOREIGN KEY (x, y) REFERENCES "Parent" ("X", y)',
        rows,
    )
    up = dbsample.subset("t", db=db.url, where="y IS NULL OR y <> 'c'")
    assert (up.tables["Parent"].rows, up.counts["t"]) == ([(1, 1, "a'b")], 3)
    down = dbsample.subset('"Parent"', db=db.url, where="id = 1", children="t")
    target = empty(engine)
    down.write_db(target.url)
    up.write_db(target.url, if_exists="append")
    assert sorted(keys.contents(target, "t").values()) == [1, 2]


def test_keys_that_ignore_case(db, empty, engine):
    blind = {"pg": "citext", "maria": "VARCHAR(9)", "lite": "TEXT COLLATE NOCASE"}[engine]
    if engine == "pg":
        db.run("CREATE EXTENSION citext")
    table(db, f"code {blind} PRIMARY KEY", [["'ab'"], ["'cd'"]], "p")
    child = blind.replace(" COLLATE NOCASE", "")
    rows = [(1, "'AB'"), (2, "'Ab'"), (3, "'ab'"), (4, "'cd'")]
    table(db, f"id INTEGER PRIMARY KEY, code {child}, FOREIGN KEY (code) REFERENCES p (code)", rows)
    up = dbsample.subset("t", db=db.url, where="id = 1", into_db=empty(engine).url)
    assert (up.tables["p"].rows, up.orphans) == ([("ab",)], {})
    for cap, count in [(None, 3), (2, 2)]:
        taken = dbsample.subset("p", db=db.url, where="code = 'ab'", children="t", max_children=cap)
        assert taken.counts["t"] == count
    up.write_db(empty("lite" if engine != "lite" else "pg").url)
    assert any("rests on the source's collation" in notice for notice in up.notices)


def test_max_children_picks_at_random_by_the_seed(lite):
    table(lite, "id INTEGER PRIMARY KEY", [[id] for id in range(900)], "p")
    table(lite, "p INTEGER, m INTEGER", [(p, m) for p in range(900) for m in range(4)])

    def take(seed):
        options = {"link": "t.p=p.id", "children": "t", "max_children": 2}
        return dbsample.subset("p", db=lite.url, seed=seed, **options).tables["t"].rows

    rows = sorted(take(1))
    pairs = Counter((a[1], b[1]) for a, b in zip(rows[::2], rows[1::2], strict=True))
    assert is_fair(p_value(pairs, dict.fromkeys(combinations(range(4), 2), 1)))
    assert take(1) == take(1) != take(2)


def test_an_orphan_in_the_source_is_reported_and_kept(db, empty, engine):
    table(db, "id INTEGER PRIMARY KEY", [[1]], "p")
    if engine == "pg":
        table(db, "p INTEGER", [[1], [7]])
        db.run("ALTER TABLE t ADD FOREIGN KEY (p) REFERENCES p NOT VALID")
    else:
        script = "CREATE TABLE t (p INTEGER, FOREIGN KEY (p) REFERENCES p (id));"
        script += "INSERT INTO t VALUES (1), (7);"
        db.load(("SET foreign_key_checks = 0;" * (engine == "maria") + script).encode())
    target = empty(engine)
    taken = dbsample.subset("t", db=db.url, into_db=target.url)
    assert (taken.orphans, "7" in taken.notices[0]) == ({"t.p=p.id": 1}, True)
    assert keys.orphans(target, keys.foreign_keys(target)) == [("t", ["p"])]


def test_max_rows_names_the_key(db):
    table(db, "id INTEGER PRIMARY KEY", [[1]], "p")
    table(db, "p INTEGER, FOREIGN KEY (p) REFERENCES p (id)", [[1]] * 3000)
    with pytest.raises(LimitError, match=r"t\.p=p\.id was adding to t"):
        dbsample.subset("p", db=db.url, children="t", max_rows=10)


def test_schemas_and_partitions(pg, empty):
    pg.run(
        'CREATE SCHEMA "Sales"; CREATE TABLE "Sales".t (id int PRIMARY KEY) '
        "PARTITION BY RANGE (id);"
        'CREATE TABLE low PARTITION OF "Sales".t FOR VALUES FROM (0) TO (5);'
        'CREATE TABLE high PARTITION OF "Sales".t DEFAULT;'
        'CREATE TABLE t (n int, a int REFERENCES "Sales".t, b int) PARTITION BY LIST (n);'
        "CREATE TABLE t0 PARTITION OF t FOR VALUES IN (0); CREATE TABLE t1 PARTITION OF t DEFAULT;"
        'ALTER TABLE t0 ADD FOREIGN KEY (b) REFERENCES "Sales".t;'
        'ALTER TABLE t1 ADD FOREIGN KEY (b) REFERENCES "Sales".t;'
        'INSERT INTO "Sales".t SELECT generate_series(0, 9);'
        "INSERT INTO t VALUES (0, 1, 1), (1, 1, 8), (1, 2, 9)"
    )
    target = empty("pg")
    taken = dbsample.subset(
        '"Sales".t', db=pg.url, where="id = 1", children="all", into_db=target.url
    )
    assert taken.counts == {"Sales.t": 2, "t": 2}
    assert target.run('SELECT id FROM "Sales".t') == [(1,), (8,)]
    flat = empty("lite")
    taken.write_db(flat.url)
    assert flat.tables() == {"Sales_t", "public_t"}


def test_a_standby_and_one_snapshot(start):
    primary = start(postgres.local_server())
    table(primary, "id INTEGER PRIMARY KEY", [[1]], "p")
    table(primary, "p INTEGER REFERENCES p ON DELETE CASCADE", [[1]])
    standby = start(postgres.local_server(standby_of=primary))
    assert dbsample.subset("t", db=standby.url).counts == {"p": 1, "t": 1}

    class Deleting(logging.Handler):
        def emit(self, record):
            if '"p" WHERE' in record.getMessage():
                primary.run("DELETE FROM p")

    logger, handler = logging.getLogger("dbsample.sql"), Deleting()
    logger.addHandler(handler)
    logger.setLevel(logging.DEBUG)
    try:
        assert dbsample.subset("t", db=primary.url).counts == {"p": 1, "t": 1}
    finally:
        logger.removeHandler(handler)
        logger.setLevel(logging.NOTSET)
    assert primary.run("TABLE p") == []
