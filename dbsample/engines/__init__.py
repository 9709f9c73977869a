"""The engines. Their modules are imported on first use, as drivers are slow to load."""

from collections.abc import Callable
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any, cast

from dbsample.common.errors import UsageError
from dbsample.common.extras import require
from dbsample.engines.base.dialect import Dialect
from dbsample.engines.base.schema import Inspector
from dbsample.engines.base.source import Source
from dbsample.engines.base.target import Target


@dataclass(frozen=True)
class Engine:
    source_class: str
    target_class: str | None
    schemes: tuple[str, ...] = ()  # of the URLs that it opens
    drivers: tuple[str, ...] = ()  # the modules whose connections it can borrow
    handle_has: str = "commit"  # the method that tells a connection from their other objects
    suffixes: tuple[str, ...] = ()  # of its files, if it is embedded
    signature: bytes | None = None  # what they hold from byte 8 to byte 11
    extra: str = ""  # that installs `needs`
    needs: tuple[str, ...] = ()
    inspector_class: str | None = None

    def source(self) -> type[Source]:
        return cast("type[Source]", self._load(f"engines.{self.source_class}"))

    def target(self) -> type[Target]:
        if self.target_class is None:
            raise UsageError(
                "dbsample writes tables only to PostgreSQL, MySQL, MariaDB, SQLite and DuckDB, "
                "with its own drivers. Name one with --into-db, or write a file with -o."
            )
        return cast("type[Target]", self._load(f"engines.{self.target_class}"))

    def inspector(self, query: Callable[[str], list[Any]], dialect: Dialect) -> Inspector | None:
        if self.inspector_class is None:
            return None
        return cast("type[Inspector]", self._load(f"engines.{self.inspector_class}"))(
            query, dialect
        )

    def _load(self, name: str) -> object:
        require(*self.needs, extra=self.extra, purpose=f"a {self.extra} database")
        return resolve_name(f"dbsample.{name}")


PORTABLE = "portable"

ENGINES = {
    "postgresql": Engine(
        "postgres.source:PostgresSource",
        "postgres.target:PostgresTarget",
        schemes=(
            "postgresql",
            "postgres",
            "postgresql+psycopg",
            "postgresql+psycopg2",
            "postgresql+asyncpg",
        ),
        drivers=("psycopg",),
        inspector_class="postgres.schema:PostgresInspector",
    ),
    "sqlite": Engine(
        "sqlite.source:SqliteSource",
        "sqlite.target:SqliteTarget",
        schemes=("sqlite", "sqlite+pysqlite", "sqlite+aiosqlite"),
        drivers=("sqlite3",),
        inspector_class="sqlite.schema:SqliteInspector",
        suffixes=(".db", ".sqlite", ".sqlite3"),
    ),
    "mysql": Engine(
        "mysql.source:MysqlSource",
        "mysql.target:MysqlTarget",
        schemes=tuple(
            name + driver
            for name in ("mysql", "mariadb")
            for driver in ("", "+pymysql", "+mysqldb", "+aiomysql", "+asyncmy")
        ),
        drivers=("pymysql",),
        inspector_class="mysql.schema:MysqlInspector",
    ),
    "duckdb": Engine(
        "duckdb.source:DuckdbSource",
        "duckdb.target:DuckdbTarget",
        schemes=("duckdb",),
        drivers=("duckdb",),
        suffixes=(".duckdb", ".ddb"),
        signature=b"DUCK",
        extra="duckdb",
        needs=("duckdb", "pyarrow"),
    ),
    "spark": Engine(
        "spark.source:SparkSource",
        None,
        schemes=("sc",),
        drivers=("pyspark",),
        handle_has="sql",
        extra="spark",
        needs=("pyspark",),
    ),
    PORTABLE: Engine("portable.source:PortableSource", None),
}
