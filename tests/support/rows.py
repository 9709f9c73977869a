"""Rows that every engine can hold, and what a seed must pick from them."""

from itertools import takewhile

from dbsample.sampling.skipping import sample_by_skipping


def numbers(db, n, table="t"):
    """A table of `id` from 0 to n - 1, `g` = id % 7, and a `name`."""
    db.run(f"CREATE TABLE {table} (id INTEGER PRIMARY KEY, g INTEGER, name VARCHAR(20))")
    if n:
        values = ", ".join(f"({i}, {i % 7}, 'row {i}')" for i in range(n))
        db.run(f"INSERT INTO {table} VALUES {values}")


def positions(n, k, seed):
    """The positions that `stream` keeps of n rows."""
    return sample_by_skipping(lambda at: ((p, p) for p in takewhile(n.__gt__, at)), k, seed)


def table(db, columns, rows, name="t"):
    """The rows' values are SQL."""
    db.run(f"CREATE TABLE {name} ({columns})")
    db.run(
        f"INSERT INTO {name} VALUES {', '.join('(' + ', '.join(map(str, r)) + ')' for r in rows)}"
    )
