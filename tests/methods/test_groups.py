from collections import Counter
from pathlib import Path

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import dbsample
from dbsample import Group, LimitError, QueryError, UsageError
from dbsample.sampling.allocation import allocate
from tests.support import awkward
from tests.support.command import on_terminal
from tests.support.rows import numbers, table

SIZES = {"'a'": 60, "'A'": 25, "'a '": 10, "''": 4, "NULL": 1}


def uneven(db):
    """Groups that a collation would take for one."""
    text = {"sqlite": "TEXT COLLATE NOCASE", "duckdb": "VARCHAR COLLATE NOCASE"}
    declared = text.get(db.engine, "VARCHAR(5)")
    if db.engine == "postgresql" and db.run("SELECT FROM pg_collation WHERE collname ~ 'icu'"):
        db.run(
            "CREATE COLLATION blind "
            "(provider = icu, locale = 'und-u-ks-level1', deterministic = false)"
        )
        declared += " COLLATE blind"
    groups = [group for group, size in SIZES.items() for _ in range(size)]
    table(db, f"id INTEGER, g {declared}", enumerate(groups))


def sizes(sample):
    return Counter(row[1] for row in sample)


def test_k_from_each_group_in_the_order_of_the_source(path):
    db, sample = path
    uneven(db)
    taken = sample("t", 5, by="G")
    assert sizes(taken) == {"a": 5, "A": 5, "a ": 5, "": 4, None: 1}
    assert taken.rows == sorted(taken.rows) == sample("t", 5, by="g").rows
    assert {group.values[0]: group.rows_sampled for group in taken.groups} == sizes(taken)
    assert (taken.columns, taken.method) == (["id", "g"], sample.method)
    assert sample("t", by="g", where="id < 0").rows == []


def test_several_columns(path):
    db, sample = path
    numbers(db, 420)
    taken = sample("SELECT id % 2 AS a, g, id FROM t", 3, by=["a", "g"])
    assert Counter(row[:2] for row in taken) == {(a, g): 3 for a in range(2) for g in range(7)}


def test_proportional(path):
    db, sample = path
    uneven(db)
    assert sizes(sample("t", 21, by="g", proportional=True)) == {"a": 13, "A": 5, "a ": 2, "": 1}
    floored = sample("t", 21, by="g", proportional=True, min_per_group=3)
    assert sizes(floored) == {"a": 10, "A": 4, "a ": 3, "": 3, None: 1}
    assert (floored.groups[0], floored.rows_seen) == (Group(("a",), 10, 60), 100)
    assert len(sample("t", 500, by="g", proportional=True)) == 100
    with pytest.raises(UsageError, match="takes 13 rows from 5 groups"):
        sample("t", 12, by="g", proportional=True, min_per_group=3)


def test_the_weight_column_adds_up_to_the_source(path):
    db, sample = path
    uneven(db)
    for design in [
        {},
        {"with_replacement": True},
        {"by": "g", "shuffle": True},
        {"by": "g", "proportional": True, "min_per_group": 1},
    ]:
        taken = sample("t", 8, weight_column="w", **design)
        assert sum(row[2] for row in taken) == pytest.approx(100)
        if "by" in design:
            assert sum(row[2] for row in taken if row[1] == "A") == pytest.approx(25)
    assert {row[2] for row in sample("t", fraction=0.25, weight_column="w")} == {4.0}
    assert "got no row" in sample("t", 8, by="g", proportional=True, weight_column="w").notices[0]


@pytest.mark.parametrize("method", ["stream", "server"])
@pytest.mark.slow
def test_any_column_can_group_and_values_and_types_stay_intact(db, method):
    awkward.create(db)
    whole = dbsample.sample("awkward", db=db.url)
    whole.write("whole.sql")
    for name in whole.columns:
        expected = dbsample.sample(
            "awkward", 1, db=db.url, by=name, method="classic", seed=1
        ).groups
        taken = dbsample.sample(
            "awkward", 9, db=db.url, by=name, method=method, proportional=True, seed=1
        )
        assert {g.values: g.rows_seen for g in taken.groups} == {
            g.values: g.rows_seen for g in expected
        }
    assert repr(taken.rows) == repr(whole.rows)
    taken.write("taken.sql")
    assert Path("taken.sql").read_bytes() == Path("whole.sql").read_bytes()


def test_one_number_is_one_group_however_it_is_written(pg):
    query = "SELECT * FROM (VALUES (1.0), (1.00), (1), (10)) t(n)"
    for method in ("stream", "server", "classic"):
        assert len(dbsample.sample(query, 1, db=pg.url, by="n", method=method)) == 2


def test_too_many_rows_or_groups_meet_max_rows(path):
    db, sample = path
    numbers(db, 300)
    for design in [
        {"k": 1, "by": "id"},
        {"k": 5, "by": "id", "proportional": True},
        {"k": 7, "key": "g"},
        {"fraction": 0.9},
        {"k": 99, "by": "g", "with_replacement": True},
    ]:
        with pytest.raises(LimitError, match="`max_rows`"):
            sample("t", max_rows=100, **design)


def test_proportional_refuses_a_query_that_changes(lite):
    numbers(lite, 50)
    query = "SELECT random() AS g FROM t"
    with pytest.raises(QueryError, match="twice"):
        dbsample.sample(query, 5, db=lite.url, by="g", proportional=True)


@given(
    st.lists(st.integers(1, 50), min_size=1), st.integers(1, 300), st.integers(0, 4), st.integers()
)
def test_quotas_add_up_and_are_within_one_of_their_share(counts, k, minimum, seed):
    assume(sum(min(minimum, count) for count in counts) <= k)
    quotas = allocate(k, dict(enumerate(counts)), minimum, seed)
    assert sum(quotas.values()) == min(k, sum(counts))
    assert all(min(minimum, count) <= quotas[group] <= count for group, count in enumerate(counts))
    share = min(1, k / sum(counts))
    assert minimum or all(abs(quotas[group] - share * n) < 1 for group, n in enumerate(counts))


def test_a_terminal_gets_bars():
    flags = ["--by", "status", "--proportional", "-k", "20", "-o", "out.csv"]
    after_progress = on_terminal("orders", "--db", "demo", *flags).rpartition("\x1b[K")[2]
    assert after_progress.startswith(f"delivered  {'█' * 24}  14 of 3,")
