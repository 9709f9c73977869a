"""`--fast` is exactly fair on each of its paths, and safe to give anywhere."""

import logging
from collections import Counter
from itertools import combinations, permutations

import pytest

import dbsample
from dbsample import QueryError, methods
from dbsample.data.pieces import Packed
from dbsample.methods import fast
from dbsample.sampling.addresses import Walk, fill_common_groups, first_rows, lowest_priorities
from dbsample.sampling.bottom_k import weighted_priority
from dbsample.sampling.draws import Draws
from tests.support import awkward
from tests.support.command import on_terminal
from tests.support.fit import is_biased, is_fair, p_of_subsets, p_value
from tests.support.rows import numbers, table

OCCUPIED = {0: 1.0, 1: 2.0, 9: 3.0, 600: 2.0, 1999: 4.0}  # with their weights
JOINED = "SELECT t.id, t.g, t.w, p.name FROM p JOIN t ON t.p = p.id WHERE t.id < 60"


def walk(seed, space=2000):
    return Walk(lambda some: {a: a for a in some if a in OCCUPIED}, space, Draws(seed, "test"))


def test_a_walk_gives_every_subset_alike():
    assert is_fair(p_of_subsets(lambda seed: first_rows(walk(seed), 2, 2000), OCCUPIED, 2, 400))

    filled = (
        fill_common_groups(walk(s), lambda r: [*map(bool, r)], 2, 1500)[0] for s in range(400)
    )
    pairs = Counter(tuple(sorted(groups[True])) for groups in filled if groups)
    assert is_fair(p_value(pairs, dict.fromkeys(combinations(list(OCCUPIED)[1:], 2), 1)))


@pytest.mark.parametrize(("highest", "verdict"), [(4, is_fair), (0.01, is_biased)])
def test_weights_follow_successive_sampling(highest, verdict):
    weights, chances = {**OCCUPIED, -1: 5.0}, Counter()
    total = sum(weights.values())
    for a, b in permutations(weights, 2):
        chances[frozenset([a, b])] += weights[a] / total * weights[b] / (total - weights[a])

    def draw(seed):
        draws = Draws(seed, "times")
        heavy = [(weighted_priority(draws.unit(), 5), -1, -1)]
        found = lowest_priorities(
            walk(seed), lambda rows: [weights[r] for r in rows], highest, heavy, 2, draws
        )
        return frozenset(found)

    assert verdict(p_value(Counter(map(draw, range(800))), chances))


@pytest.fixture
def shop(db, monkeypatch):
    """Parent 0 has half of the rows. Group 2 is rare, and row 7 is very heavy."""
    monkeypatch.setattr(fast, "_SMALL", 0)
    table(db, "id INTEGER PRIMARY KEY, name VARCHAR(9)", [(n, f"'p{n}'") for n in range(9)], "p")
    rows = [
        (n, n % 9 * (n % 2), 2 if n < 3 else n % 2, 900 if n == 7 else n % 4) for n in range(90)
    ]
    table(db, "id INTEGER PRIMARY KEY, p INTEGER, g INTEGER, w INTEGER", rows)
    return db


def counts_of(db, k, method, trials=40, source=JOINED, **options):
    counts = Counter()
    for seed in range(trials):
        taken = dbsample.sample(source, k, db=db.url, fast=True, seed=seed, **options)
        assert taken.method == method
        assert len(set(taken.rows)) == len(taken)
        counts.update(row[0] for row in taken)
    return counts


@pytest.mark.slow
def test_a_join_is_fair_and_probing_its_parent_would_not_be(shop):
    alike = dict.fromkeys(range(60), 1)
    assert is_fair(p_value(counts_of(shop, 12, "probe"), alike))
    assert is_fair(p_value(counts_of(shop, None, "probe", fraction=0.2), alike))
    wrong = Counter()
    for seed in range(100):
        for parent, _ in dbsample.sample("p", 3, db=shop.url, method="probe", seed=seed):
            children = [n for n in range(60) if n % 9 * (n % 2) == parent]
            wrong[children[Draws(seed, "child").below(len(children))]] += 1
    assert is_biased(p_value(wrong, alike))


@pytest.mark.slow
@pytest.mark.parametrize("db", ["pg", "maria", "lite"], indirect=True)
def test_groups_and_weights_are_fair(shop):
    counts = counts_of(shop, 6, "probe", by="g")
    assert [counts.pop(n) for n in range(3)] == [40] * 3
    assert is_fair(p_value(counts, {n: 1 / (28 + n % 2) for n in range(3, 60)}))
    counts = counts_of(
        shop, 1, "probe", 100, "SELECT w, id, w * w AS v FROM t WHERE id <> 7", weight="v"
    )
    assert is_fair(p_value(counts, {1: 23, 2: 88, 3: 189}))
    assert is_biased(p_value(counts, {1: 23, 2: 22, 3: 21}))


@pytest.mark.slow
def test_rows_that_the_scan_finds_are_fair(pg, monkeypatch):
    """Row n weighs n below 4, and is then of a rare group. All others weigh little."""
    monkeypatch.setattr(fast, "_SMALL", 0)
    pg.run(
        "CREATE TABLE t AS SELECT n, n < 4 AS rare, CASE WHEN n < 4 THEN n ELSE 1e-9 END AS w "
        "FROM generate_series(1, 30000) n"
    )
    counts = counts_of(pg, 1, "probe", 90, "t", weight="w")
    assert is_fair(p_value(counts, {1: 1, 2: 2, 3: 3}))
    monkeypatch.setattr(fast, "_LEAST_BUDGET", 600)
    counts = counts_of(pg, 2, "probe", 60, "t", by="rare")
    assert is_fair(p_value({n: counts[n] for n in (1, 2, 3)}, {1: 1, 2: 1, 3: 1}))
    counts = counts_of(pg, 12, "server", source="SELECT n FROM t WHERE n <= 60")
    assert is_fair(p_value(counts, dict.fromkeys(range(1, 61), 1)))
    monkeypatch.setattr(fast, "_LARGE_K", 100)
    tenths = Counter((n - 1) // 3000 for n in counts_of(pg, 500, "server", 9, "t").elements())
    assert (tenths.total(), is_fair(p_value(tenths, dict.fromkeys(range(10), 1)))) == (4500, True)


def test_a_seed_repeats_and_the_order_holds(shop):
    for design in ({}, {"by": "g"}, {"by": ["g", "name"]}, {"weight": "w"}):
        first, second = (
            dbsample.sample(
                f"{JOINED} ORDER BY t.id DESC", 2, db=shop.url, fast=True, seed=5, **design
            )
            for _ in range(2)
        )
        assert first.rows == second.rows == sorted(first.rows, reverse=True)
        assert (first.seed, first.manifest["fast"]) == (5, True)


def test_a_bad_weight_is_found_wherever_it_is(shop):
    shop.run("UPDATE t SET w = -1 WHERE id = 89")
    with pytest.raises(QueryError, match="has the value '-1'"):
        dbsample.sample("t", 1, db=shop.url, fast=True, weight="w", seed=1)


@pytest.mark.parametrize(
    "design",
    [
        {},
        {"key": "g"},
        {"by": "g", "proportional": True},
        {"with_replacement": True},
        {"weight_column": "n"},
    ],
)
def test_it_is_safe_on_every_source_and_design(source, design, caplog):
    numbers(source, 50)
    caplog.set_level(logging.INFO, "dbsample")
    options = {"db": source.url, "seed": 1, **design}
    sql = "SELECT g, count(*) AS c FROM t GROUP BY g ORDER BY g"
    assert (
        dbsample.sample(sql, 3, fast=True, **options).rows
        == dbsample.sample(sql, 3, **options).rows
    )
    assert caplog.messages[0].startswith("not probed, as ")


@pytest.mark.parametrize("order", ["", "ORDER BY 1"])
def test_rows_without_addresses_are_shuffled_by_the_engine_if_no_seed_is_given(duck, order):
    numbers(duck, 50)
    taken = dbsample.sample(f"SELECT DISTINCT g FROM t {order}", 5, db=duck.url, fast=True)
    assert (taken.method, taken.seed, len(set(taken.rows))) == ("server", None, 5)
    assert not order or taken.rows == sorted(taken.rows)


def test_values_are_the_same_when_probed_and_when_packed(db, monkeypatch):
    awkward.create(db)
    db.run("CREATE TABLE t (id INTEGER PRIMARY KEY)")
    db.run("INSERT INTO t SELECT n FROM awkward")
    db.run("CREATE UNIQUE INDEX once ON awkward (n)" if db.engine != "duckdb" else "SELECT 1")

    def written(name, k=99, **options):
        sql = "SELECT a.* FROM t JOIN awkward a ON a.n = t.id ORDER BY t.id"
        dbsample.sample(sql, k, db=db.url, seed=1, **options).write(name)
        with open(name, "rb") as file:
            return file.read()

    assert written("a.sql") == written("b.sql", method="probe") == written("c.sql", 99_999)


@pytest.mark.parametrize("method", ["stream", "classic", "probe"])
@pytest.mark.slow
def test_a_large_sample_is_held_packed_and_written_whole(pg, lite, method, monkeypatch):
    monkeypatch.setattr(methods, "_MOST_UNPACKED_CELLS", 50_000)
    pg.run(
        "CREATE TABLE t AS SELECT n, nullif(repeat('é', n % 3), 'é') AS s "
        "FROM generate_series(1, 40000) n"
    )
    taken = dbsample.sample("t", 50_000, db=pg.url, method=method)
    assert isinstance(taken._frame.columns[0].texts, Packed)
    taken.write("a.csv")
    with open("a.csv", "rb") as file:
        assert file.read() == pg.copy("TABLE t")
    taken.write_table("t", lite.url)
    assert taken.rows == dbsample.sample("t", 50_000, db=lite.url).rows == pg.run("TABLE t")


def test_a_slow_pass_that_could_be_probed_gets_a_hint(pg, monkeypatch):
    pg.run("CREATE TABLE t AS SELECT generate_series(1, 50000) AS n")
    monkeypatch.setattr(methods, "_SLOW_PASS_SECONDS", 0)
    assert dbsample.sample("SELECT n + 1 FROM t", 5, db=pg.url).fast_would_help
    assert not dbsample.sample("SELECT DISTINCT n FROM t", 5, db=pg.url).fast_would_help
    pg.run(
        "CREATE FUNCTION slow(n int) RETURNS int STABLE LANGUAGE plpgsql AS "
        "'BEGIN IF n = 1 THEN PERFORM pg_sleep(2); END IF; RETURN n; END'"
    )
    assert (
        "--fast" in on_terminal("SELECT slow(n) FROM t", "-k", "5", "--db", pg.url).splitlines()[-1]
    )
