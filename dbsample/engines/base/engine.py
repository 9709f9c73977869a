"""What the rest of dbsample knows of an engine before it loads the engine's driver."""

from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any, cast

from dbsample.common.errors import UsageError
from dbsample.common.extras import require
from dbsample.common.messages import option

if TYPE_CHECKING:
    from dbsample.engines.base.dialect import Dialect
    from dbsample.engines.base.listing import Listing
    from dbsample.engines.base.source import Source
    from dbsample.engines.base.target import Target


@dataclass(frozen=True, kw_only=True)
class Engine:
    """Each folder in `engines/` declares one, as `ENGINE`.

    Its classes are named by `prefix` and their role, as `PostgresSource` in `source.py`. They are
    imported on first use, because drivers are slow to load.
    """

    name: str
    package: str
    prefix: str
    takes_tables: bool = False  # whether it has a `target.py`
    refreshes: bool = False  # whether --since can read it: in one snapshot, with column types

    # How its databases are recognised.
    schemes: tuple[str, ...] = ()  # of URLs
    aliases: tuple[str, ...] = ()  # the other names of its SQLAlchemy dialect
    built_in: tuple[str, ...] = ()  # the names of databases that it builds in memory
    drivers: tuple[str, ...] = ()  # the modules whose connections a caller may pass
    handle_has: str = "commit"  # the method that tells a connection from their other objects
    suffixes: tuple[str, ...] = ()  # of its files, if it is embedded
    signature: bytes | None = None  # bytes 8 to 11 of its files

    needs: tuple[str, ...] = ()  # optional modules
    extra: str = ""  # that installs them

    def dialect(self) -> "Dialect":
        """The dialect with the engine's default settings, for use without a connection."""
        return cast("Dialect", self._load("dialect")())

    def source(self) -> "type[Source]":
        self._require_driver()
        return cast("type[Source]", self._load("source"))

    def listing(self, source: "Source") -> "Listing[Any]":
        return cast("Listing[Any]", self._load("listing")(source))

    def target(self) -> "type[Target]":
        if not self.takes_tables:
            raise UsageError(
                "dbsample writes tables only to PostgreSQL, MySQL, MariaDB, SQLite and DuckDB, "
                f"with its own drivers. Name one with {option('--into-db')}, or write a file with "
                f"{option('-o')}."
            )
        self._require_driver()
        return cast("type[Target]", self._load("target"))

    def _require_driver(self) -> None:
        require(*self.needs, extra=self.extra, purpose=f"a {self.extra} database")

    def _load(self, role: str) -> Any:
        return getattr(import_module(f"{self.package}.{role}"), self.prefix + role.title())
