"""How each engine's SQL is written: names, types and literals. Nothing here connects."""

from dbsample.engines.base.dialect import Dialect
from dbsample.engines.duckdb.dialect import DuckdbDialect
from dbsample.engines.mysql.dialect import MysqlDialect
from dbsample.engines.postgres.dialect import PostgresDialect
from dbsample.engines.spark.dialect import SparkDialect
from dbsample.engines.sqlite.dialect import SqliteDialect

_DIALECTS: dict[str, type[Dialect]] = {
    "duckdb": DuckdbDialect,
    "mariadb": MysqlDialect,
    "mysql": MysqlDialect,
    "postgresql": PostgresDialect,
    "spark": SparkDialect,
    "sqlite": SqliteDialect,
}


def dialect_of(engine: str) -> Dialect:
    return _DIALECTS.get(engine, Dialect)()
