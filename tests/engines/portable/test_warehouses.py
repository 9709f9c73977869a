"""The path of warehouses, with PostgreSQL through pg8000 listed as one."""

from collections import Counter

import pytest
import sqlalchemy

import dbsample
from dbsample.engines.portable.dialect import WAREHOUSES
from tests.support.fit import is_fair, p_value
from tests.support.rows import numbers, positions


@pytest.fixture
def warehouse(portable, monkeypatch):
    monkeypatch.setitem(WAREHOUSES, "postgresql", "random()")
    numbers(portable, 200)
    return portable


def test_only_the_sample_travels(warehouse, cli):
    outcome = cli("SELECT id FROM t WHERE name LIKE '%' -- all", "-k3", "-v", "--db", warehouse.url)
    assert len(set(outcome.ok().split()[1:])) == 3
    _, described, drawn = outcome.err.split("sql: ")
    assert described.endswith(") AS q LIMIT 0\n")
    assert ") AS q ORDER BY random() LIMIT 3\n3 rows (server, no seed)" in drawn


def test_it_is_uniform_over_the_rows_of_a_join(warehouse):
    query = "SELECT a.id FROM t a JOIN t b ON b.id <= a.id WHERE a.id < 5"
    engine = sqlalchemy.create_engine(warehouse.url)
    with engine.connect() as connection:
        connection.exec_driver_sql("SELECT setseed(0.5)")
        ids = Counter(id for _ in range(200) for (id,) in dbsample.sample(query, 3, db=connection))
    engine.dispose()
    assert is_fair(p_value(ids, {id: id + 1 for id in range(5)}))


def test_a_seed_is_refused_unless_the_rows_are_fetched(warehouse, cli):
    cli("t", "--seed=1", "--db", warehouse.url).fails(2, "cannot follow --seed", "--method stream")
    taken = dbsample.sample("t", 5, db=warehouse.url, seed=1, method="stream")
    assert ([row[0] for row in taken], taken.rows_seen) == (positions(200, 5, 1), 200)
    assert taken.notices == []


def test_other_designs_are_fetched_with_a_notice(warehouse, cli):
    taken = dbsample.sample("t", 14, db=warehouse.url, by="g", proportional=True)
    assert (taken.method, len(taken), taken.rows_seen) == ("stream", 14, 200)
    assert taken.notices[0].startswith("every row is fetched")
    cli("t", "--by=g", "--method=server", "--db", warehouse.url).fails(2, "only a plain sample")


def test_max_rows(warehouse):
    with pytest.raises(dbsample.LimitError):
        dbsample.sample("t", 99, db=warehouse.url, max_rows=9)
