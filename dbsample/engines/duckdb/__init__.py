"""DuckDB: rows come in Arrow batches, and only the wanted ones become text."""

from dbsample.engines.base.engine import Engine

ENGINE = Engine(
    name="duckdb",
    package=__name__,
    prefix="Duckdb",
    takes_tables=True,
    refreshes=True,
    schemes=("duckdb",),
    drivers=("duckdb",),
    suffixes=(".duckdb", ".ddb"),
    signature=b"DUCK",
    needs=("duckdb", "pyarrow"),
    extra="duckdb",
)
