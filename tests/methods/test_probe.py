import secrets
from collections import Counter

import pytest

import dbsample
from dbsample import UsageError
from dbsample.engines.postgres.probe import Heaps
from dbsample.methods import uniform
from dbsample.sampling.draws import Draws
from dbsample.sampling.probing import sample_by_probing
from tests.support.fit import is_biased, is_fair, p_of_subsets, p_value
from tests.support.rows import numbers, table

OCCUPIED = [0, 1, 2, 9, 600, 1999]


def occupied(addresses):
    return {address: address for address in sorted(addresses) if address in OCCUPIED}


def in_the_order_returned(seed):
    below = Draws(seed, "test").below
    return list(occupied({below(2000) for _ in range(3000)}))[:2]


def the_next_row_after(seed):
    below, held = Draws(seed, "test").below, set()
    while len(held) < 2:
        address = below(2000)
        held.add(next(row for row in OCCUPIED if row >= address))
    return held


@pytest.mark.parametrize(
    ("draw", "verdict"),
    [
        (lambda seed: sample_by_probing(occupied, 2000, 2, seed, 2000), is_fair),
        (in_the_order_returned, is_biased),
        (the_next_row_after, is_biased),
    ],
)
def test_every_subset_is_equally_likely(draw, verdict):
    assert verdict(p_of_subsets(draw, OCCUPIED, 2, 600))


def p_of_rows(db, ids, source="t", trials=40, **options):
    counts = Counter()
    for seed in range(trials):
        taken = dbsample.sample(source, len(ids) // 5, db=db, method="probe", seed=seed, **options)
        assert len({row[0] for row in taken}) == len(taken) == len(ids) // 5
        counts.update(row[0] for row in taken)
    # In tenths, a lean to one part of the table shows that single rows would drown.
    tenth = {id: index * 10 // len(ids) for index, id in enumerate(sorted(ids))}
    tenths = Counter(tenth[id] for id in counts.elements())
    return min(p_value(counts, dict.fromkeys(ids, 1)), p_value(tenths, Counter(tenth.values())))


def ids_in(db, rest=""):
    return [row[0] for row in db.run(f"SELECT id FROM t {rest}")]


def test_widths_deletes_hot_updates_and_stale_statistics(pg):
    pg.run(
        "CREATE TABLE t (id int PRIMARY KEY, n int, pad text) "
        "WITH (fillfactor = 70, autovacuum_enabled = off);"
        "ALTER TABLE t ALTER pad SET STORAGE PLAIN; INSERT INTO t VALUES (0, 0, ''); ANALYZE t;"
        "INSERT INTO t SELECT i, 0, repeat('x', (i < 40)::int * 2500) "
        "FROM generate_series(1, 400) i;"
        "DELETE FROM t WHERE id BETWEEN 100 AND 300 AND id % 4 > 0"
    )
    for _ in range(5):
        pg.run("UPDATE t SET n = n + 1 WHERE id % 3 = 0")
    assert is_fair(p_of_rows(pg.url, ids_in(pg)))
    assert is_fair(p_of_rows(pg.url, ids_in(pg, "WHERE n = 5"), where="t.n = 5 -- updated"))


def test_the_last_slot_of_a_page_is_reached(pg):
    pg.run("CREATE TABLE t (); INSERT INTO t SELECT FROM generate_series(1, 600)")
    assert len(dbsample.sample("t", db=pg.url, method="probe")) == 600


def test_partitions_of_unequal_size_and_shape(pg):
    pg.run(
        "CREATE TABLE t (id int, s text) PARTITION BY RANGE (id);"
        "CREATE TABLE small (s text, id int);"
        "ALTER TABLE t ATTACH PARTITION small FOR VALUES FROM (0) TO (20);"
        "CREATE TABLE empty PARTITION OF t FOR VALUES FROM (-9) TO (0);"
        "CREATE TABLE rest PARTITION OF t DEFAULT PARTITION BY RANGE (id);"
        "CREATE TABLE large PARTITION OF rest DEFAULT;"
        "INSERT INTO t SELECT i, i FROM generate_series(0, 499) i"
    )
    assert is_fair(p_of_rows(pg.url, ids_in(pg), "public.t", where="t.s = id::text"))


def test_a_parent_and_the_tables_that_inherit_from_it(pg):
    pg.run("CREATE TABLE t (id int); CREATE TABLE u (more int) INHERITS (t)")
    pg.run("INSERT INTO t VALUES (1); INSERT INTO u VALUES (2, 0)")
    assert dbsample.sample("t", db=pg.url, method="probe").rows == [(1,), (2,)]


def test_row_level_security(pg):
    numbers(pg, 400)
    role = f"reader_{secrets.token_hex(4)}"
    pg.run(
        "CREATE TABLE p (id int) PARTITION BY RANGE (id); CREATE TABLE q PARTITION OF p DEFAULT;"
        "ALTER TABLE t ENABLE ROW LEVEL SECURITY; ALTER TABLE p ENABLE ROW LEVEL SECURITY;"
        f"CREATE POLICY few ON t USING (g < 3); CREATE ROLE {role} LOGIN PASSWORD 'reads';"
        f"GRANT SELECT ON t, p, q TO {role}"
    )
    try:
        url = pg.changed(username=role, password="reads").url
        assert is_fair(p_of_rows(url, ids_in(pg, "WHERE g < 3")))
        with pytest.raises(UsageError, match="row-level security"):
            dbsample.sample("p", db=url, method="probe")
    finally:
        pg.run(f"DROP OWNED BY {role}; DROP ROLE {role}")


def test_a_concurrent_writer_is_not_seen(pg, monkeypatch):
    numbers(pg, 600)
    real = Heaps.rows_at

    def after_a_write(self, addresses):
        pg.run("UPDATE t SET g = g + 1 WHERE id < 300; INSERT INTO t SELECT max(id) + 1 FROM t")
        return real(self, addresses)

    for seed in range(3):
        pg.run("DELETE FROM t WHERE id >= 600")
        before = dbsample.sample("t", 300, db=pg.url, method="probe", seed=seed).rows
        with monkeypatch.context() as patch:
            patch.setattr(Heaps, "rows_at", after_a_write)
            assert dbsample.sample("t", 300, db=pg.url, method="probe", seed=seed).rows == before


@pytest.mark.parametrize("db", ["maria", "lite"], indirect=True)
@pytest.mark.slow
def test_keys_with_gaps(db):
    ids = [*range(-50, 50), *range(100, 2000, 19)]
    table(db, "id INTEGER PRIMARY KEY, g INTEGER", [(id, id % 2) for id in ids])
    assert is_fair(p_of_rows(db.url, ids))
    assert is_fair(p_of_rows(db.url, ids_in(db, "WHERE g = 1"), where="g = 1 OR g = 7"))
    db.run("DELETE FROM t")
    empty = dbsample.sample("t", db=db.url, method="probe")
    assert (empty.columns, empty.rows) == (["id", "g"], [])


@pytest.mark.parametrize("db", ["pg", "maria", "lite"], indirect=True)
def test_auto_probes_a_large_table_and_streams_when_hits_are_rare(db, cli):
    numbers(db, 300, "few")
    db.run("CREATE TABLE t (id INTEGER PRIMARY KEY, pad VARCHAR(200))")
    db.run(f"INSERT INTO t SELECT a.id * 300 + b.id, '{'x' * 100}' FROM few a, few b")
    db.run("CREATE VIEW v AS SELECT * FROM t")

    def method(source, **options):
        taken = dbsample.sample(source, 50, db=db.url, seed=1, **options)
        assert len(taken) == 50
        return taken.method, taken.rows_seen

    assert method("t") == ("probe", None)
    assert method("t", where="id < 60") == ("stream", 60)
    assert method("t", weight_column="w") == method("v") == ("stream", 90_000)
    assert method("few") == ("stream", 300)
    assert cli("t", "-k", 50, "--db", db.url, "--seed", 1).err.startswith(
        "50 rows (probe, seed 1) in"
    )


def test_an_explicit_probe_says_why_it_cannot(pg, maria, lite, duck, portable, monkeypatch):
    monkeypatch.setattr(uniform, "_PROBES_WHEN_ASKED", 1000)
    for db in (pg, maria, lite, duck):
        numbers(db, 3)
        db.run("CREATE VIEW v AS SELECT * FROM t")
    pg.run("CREATE ACCESS METHOD other TYPE TABLE HANDLER heap_tableam_handler")
    pg.run("CREATE TABLE odd (id int) USING other")
    maria.run("CREATE TABLE named (id VARCHAR(9) PRIMARY KEY)")
    lite.run("CREATE TABLE bare (id PRIMARY KEY) WITHOUT ROWID; INSERT INTO t (id) VALUES (1e15)")
    with pg.connect(autocommit=False) as connection:
        connection.execute("SELECT 1")
        for db, source, reason in [
            *((db.url, "v", "it is a view") for db in (maria, lite, duck)),
            (pg.url, "odd", "ordinary heap"),
            (connection, "t", "one snapshot"),
            (maria.url, "named", "not one integer column"),
            (lite.url, "bare", "WITHOUT ROWID"),
            (lite.url, "t", "random addresses"),
            (portable.url, "t", "no way to fetch"),
        ]:
            with pytest.raises(UsageError, match=f'`method="probe"` cannot.*{reason}'):
                dbsample.sample(source, 2, db=db, method="probe", seed=1)
