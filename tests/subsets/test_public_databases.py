"""From every table of Pagila, Sakila and Chinook, with and without its children."""

from pathlib import Path

import pytest

import dbsample
from tests.support import keys, public


@pytest.mark.slow
@pytest.mark.parametrize("name", public.DATABASES)
def test_every_table_as_the_root(request, empty, name):
    db, engine = public.load(request, name), public.DATABASES[name][0]
    partitions = {table for table in db.tables() if table.startswith("payment_p")}
    tables = sorted(db.tables() - partitions)
    source = {table: keys.contents(db, table) for table in tables}
    declared = {
        ("payment" if child in partitions else child, tuple(own), parent, tuple(theirs))
        for child, own, parent, theirs in keys.foreign_keys(db)
    }
    for table in tables:
        for options in ({}, {"children": "all"}):
            target, root = empty(engine), f'"{table}"'
            taken = dbsample.subset(root, 3, db=db.url, seed=1, into_db=target.url, **options)
            needed = [key for key in declared if key[0] in taken.counts]
            assert (taken.orphans, keys.orphans(target, needed)) == ({}, [])
            assert len(keys.foreign_keys(target)) == len(needed)
            for each, count in taken.counts.items():
                rows = keys.contents(target, each)
                assert (rows.total(), rows - source[each]) == (count, {})
        assert dbsample.subset(root, 3, db=db.url, seed=1, **options).tables == taken.tables


@pytest.mark.parametrize("name", ["pagila", "sakila", "chinook-sqlite"])
@pytest.mark.slow
def test_into_every_engine_and_as_a_script(request, empty, name):
    db, own = public.load(request, name), public.DATABASES[name][0]
    root = "Invoice" if own == "lite" else "rental"
    taken = dbsample.subset(root, 20, db=db.url, seed=1, children="all", max_children=2)
    taken.write("subset.sql")
    for engine in ("pg", "maria", "lite", "duck"):
        target = empty(engine)
        if engine == own:
            target.load(Path("subset.sql").read_bytes())
        else:
            taken.write_db(target.url)
        taken.write_db(target.url, if_exists="append")
        counts = {t: target.run(f'SELECT count(*) FROM "{t}"')[0][0] for t in taken.counts}
        assert counts == taken.counts, engine
        if engine != "duck":
            found = keys.foreign_keys(target)
            assert (len(found) > 5, keys.orphans(target, found)) == (True, [])
