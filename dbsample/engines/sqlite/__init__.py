"""SQLite: a function in WHERE skips rows before they become Python objects."""

from dbsample.engines.base.engine import Engine

ENGINE = Engine(
    name="sqlite",
    package=__name__,
    prefix="Sqlite",
    takes_tables=True,
    refreshes=True,
    schemes=("sqlite", "sqlite+pysqlite", "sqlite+aiosqlite", "spatialite"),
    built_in=("demo",),
    drivers=("sqlite3",),
    suffixes=(".db", ".sqlite", ".sqlite3"),
)
