"""From every table of Pagila, Sakila and Chinook, with and without its children."""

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
