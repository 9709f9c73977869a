"""The cost of starting the command."""

import sys
from collections.abc import Iterator

from benchmarks.data import Databases
from benchmarks.measure import COMMAND, Result, compare, race, run


def start_up(databases: Databases) -> Iterator[Result]:
    url = databases.postgres_server.url
    times = race(
        lambda: run(COMMAND, "SELECT 1", "--db", url, "-q"),
        lambda: run(sys.executable, "-c", "import psycopg"),
        rounds=21,
    )
    yield compare('`dbsample "SELECT 1"` against `python -c "import psycopg"`', *times, slower=1.6)
