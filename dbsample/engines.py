"""The engines. Their modules are imported on first use, as drivers are slow to load."""

from dataclasses import dataclass
from pkgutil import resolve_name
from typing import cast

from dbsample.sinks.tables.base import Target
from dbsample.sources.base import Source


@dataclass(frozen=True)
class Engine:
    source_class: str
    target_class: str
    schemes: tuple[str, ...] = ()  # of the URLs that it opens
    drivers: tuple[str, ...] = ()  # the modules whose connections it can borrow
    suffixes: tuple[str, ...] = ()  # of its files, if it is embedded

    def source(self) -> type[Source]:
        return cast("type[Source]", resolve_name(f"dbsample.sources.{self.source_class}"))

    def target(self) -> type[Target]:
        return cast("type[Target]", resolve_name(f"dbsample.sinks.tables.{self.target_class}"))


ENGINES = {
    "postgresql": Engine(
        "postgres.source:PostgresSource",
        "postgres:PostgresTarget",
        schemes=(
            "postgresql",
            "postgres",
            "postgresql+psycopg",
            "postgresql+psycopg2",
            "postgresql+asyncpg",
        ),
        drivers=("psycopg",),
    ),
    "sqlite": Engine(
        "sqlite:SqliteSource",
        "sqlite:SqliteTarget",
        schemes=("sqlite", "sqlite+pysqlite", "sqlite+aiosqlite"),
        drivers=("sqlite3",),
        suffixes=(".db", ".sqlite", ".sqlite3"),
    ),
}
