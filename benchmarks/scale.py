"""How each method's time grows with the rows, on PostgreSQL."""

from collections.abc import Iterator

from benchmarks.data import Databases
from benchmarks.measure import Result, growth, race
from benchmarks.one_pass import ours


def scale(databases: Databases) -> Iterator[Result]:
    db = databases.postgres
    for method in ("probe", "stream", "server", "classic"):
        rivals = (ours(db, table, method=method) for table in ("events", "events_tenth"))
        yield growth(f"`{method}`, ten times the rows", *race(*rivals, rounds=3))
