"""Runs that meet, and runs that are killed."""

from concurrent.futures import ThreadPoolExecutor
from itertools import count

import pytest

import dbsample
from dbsample import OutputError, ToTable
from tests.support.catalog import CATALOG, grow, ids, runs
from tests.support.killing import at_once, killed_at
from tests.support.rows import numbers


@pytest.mark.parametrize("engine", ["pg", "maria", "lite", "duck"])
@pytest.mark.slow
def test_first_runs_at_once_all_succeed(empty, engine):
    target = empty(engine)  # a file does not even exist yet
    calls = [{"source": "orders", "db": "demo", "to": ToTable(n, target.url)} for n in "abc"]
    assert at_once(*calls) == [0, 0, 0]
    assert target.tables() == {"a", "b", "c", *CATALOG}
    assert target.run("SELECT count(*) FROM dbsample_runs") == [(3,)]


def test_first_runs_on_threads(db):
    sample = dbsample.sample("orders", db="demo")
    with ThreadPoolExecutor(3) as threads:
        list(threads.map(lambda name: sample.write_table(name, db.url), "abc"))
    assert db.run("SELECT count(*) FROM dbsample_runs") == [(3,)]


@pytest.mark.slow
def test_refreshes_at_once_count_each_row_once(db):
    numbers(db, 0)
    call = {"source": "t", "k": 150, "db": db.url, "to": ToTable("u", since="id")}
    for start in (0, 100, 200):
        grow(db, start, start + 100)
        assert at_once(call, call, call) == [0, 0, 0]
    assert runs(db, "rows_seen, rows_sampled") == [(100, 100), (200, 150), (300, 150)]
    assert len(set(ids(db))) == len(ids(db)) == 150


def test_a_run_that_is_overtaken_during_its_scan_goes_on_from_the_other(db, empty):
    source, to = empty("pg"), ToTable("u", db.url, since="id")
    numbers(source, 10)
    dbsample.sample("t", db=source.url, to=to)
    grow(source, 10, 20)

    def overtake(progress):
        if progress.done and len(ids(db)) == 10:
            dbsample.sample("t", db=source.url, to=to)
            grow(source, 20, 25)

    assert dbsample.sample("t", db=source.url, to=to, progress=overtake).rows_new == 5
    assert ids(db) == list(range(25))


def state(db):
    """How many rows the table has and what its last record says, for each that exists."""
    if db.engine == "mysql":  # where the next run repairs, even one that is then refused
        with pytest.raises(dbsample.Error):
            dbsample.sample("missing", db=db.url, to=ToTable("u"))
    tables = db.tables()
    assert tables <= {"t", "u", *CATALOG}
    records = runs(db, "rows_sampled, pending") if "dbsample_runs" in tables else []
    assert not any(pending for _, pending in records)
    return len(ids(db)) if "u" in tables else None, records[-1][0] if records else None


@pytest.mark.slow
@pytest.mark.parametrize("action", ["create", "replace", "append", "refresh"])
def test_after_kill_9_the_table_and_its_record_agree(db, action):
    numbers(db, 200)
    to = {
        "create": ToTable("u"),
        "refresh": ToTable("u", since="id"),
    }.get(action) or ToTable("u", if_exists=action)
    if action != "create":
        dbsample.sample("t", 100, db=db.url, to=to)
    outcomes = set()
    for point in count():
        if action == "create":
            for table in db.tables() - {"t"}:
                db.run(f"DROP TABLE {table}")
        grow(db, 200 + point * 50, 250 + point * 50)
        k = 100 if action == "refresh" else point + 1
        old = state(db), action == "refresh" and (ids(db), runs(db, "rows_seen"))
        killed = killed_at(point, source="t", k=k, db=db.url, seed=1, to=to)
        new = state(db), action == "refresh" and (ids(db), runs(db, "rows_seen"))
        if new != old and action == "refresh":
            assert (new[0], new[1][1][-1]) == ((100, 100), (250 + point * 50,))
            assert new[1][0] != old[1][0]
        elif new != old:
            assert new[0] == (k + (old[0][0] if action == "append" else 0), k)
        outcomes.add(new != old)
        if not killed:
            break
    assert outcomes == {False, True}
    if action != "append":
        with pytest.raises(OutputError, match="exists"):
            dbsample.sample("t", db=db.url, to=ToTable("u"))
        dbsample.sample("t", db=db.url, to=ToTable("u", if_exists="replace"))
