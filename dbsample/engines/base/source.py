"""A read-only session with a database."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from dataclasses import replace
from typing import Self

from dbsample.common.errors import QueryError
from dbsample.common.messages import option
from dbsample.common.monitor import Monitor
from dbsample.common.privacy import database_says, hides_values
from dbsample.data.frame import Frame
from dbsample.engines.base.address import Address
from dbsample.engines.base.connection import DatabaseError
from dbsample.engines.base.dialect import Dialect, Table
from dbsample.engines.base.scan import Scan
from dbsample.sql.lexer import tokens
from dbsample.sql.names import tables_named
from dbsample.sql.script import Settings
from dbsample.sql.statement import Statement

_INSTEAD_OF = {
    "SET search_path": "write each table with its schema",
    "SET TIME ZONE": "convert the times in the query",
    "USE": f"name the database in {option('--db')}",
    "SET @variable": f"write :name in the query, with {option('-p')} name=VALUE",
}
_IN_A_SETTING = "\nCheck the USE or SET before the query."


class Source(ABC):
    dialect: Dialect
    prepares_without_reading = True  # if so, an error in preparing a query quotes no row
    takes: Collection[str] = ()  # those of `Settings.statements` that it can apply

    @classmethod
    @abstractmethod
    def open(cls, address: Address, monitor: Monitor) -> AbstractContextManager[Self]:
        """Connect. Leaving the block ends any running query."""

    @contextmanager
    def using(self, settings: Settings) -> Iterator[None]:
        """Apply a SQL file's settings to the scans of the block, and leave no trace of them."""
        for statement in settings.statements:
            if statement not in self.takes:
                raise QueryError(
                    f"{statement} cannot take effect on this database. "
                    f"Remove it, and {_INSTEAD_OF[statement]}."
                )
        with ExitStack() as stack:
            if settings.statements:
                with self._explaining(Statement("", hint=_IN_A_SETTING), is_reading=True):
                    self._apply(settings, stack)
            yield

    def _apply(self, settings: Settings, undo: ExitStack) -> None:
        """Apply the query's SET and USE. An engine that lists any in `takes` overrides this."""
        return

    def adapted(self, statement: Statement) -> Statement:
        """The statement, as this source needs it."""
        return statement

    def typed(self, frame: Frame) -> Frame:
        """Decoded rows, with the types that a scan of this source cannot tell."""
        return frame

    @contextmanager
    def scan(self, statement: Statement) -> Iterator[Scan]:
        """Open a scan. A database error within the block leaves it as `QueryError`."""
        with (
            self._explaining(statement, is_reading=not self.prepares_without_reading),
            ExitStack() as stack,
        ):
            scan = stack.enter_context(self._scan(statement))
            with self._explaining(statement, is_reading=True):
                yield scan

    @contextmanager
    def snapshot(self) -> Iterator[None]:
        """A block whose scans and queries all see the same rows, if the engine takes subsets."""
        with self._explaining(Statement(""), is_reading=True), self._snapshot():
            yield

    def _snapshot(self) -> AbstractContextManager[None]:
        """A block that reads one snapshot. Within another such block, it uses the outer one."""
        return nullcontext()

    @contextmanager
    def _explaining(self, statement: Statement, *, is_reading: bool) -> Iterator[None]:
        try:
            yield
        except DatabaseError as error:
            if not hides_values():
                raise self._explain(error, statement) from error
            may_quote = is_reading or statement.edits
            said = database_says(error, error.code) if may_quote else str(error).partition("\n")[0]
            raise self._explain(
                DatabaseError(said, code=error.code), replace(statement, typed="")
            ) from None

    @abstractmethod
    def _scan(self, statement: Statement) -> AbstractContextManager[Scan]:
        """Prepare the query, reading as little of it as the engine allows."""

    def tables_touched(self) -> frozenset[Table]:
        """Within a scan that has been read: those that functions turned out to read, if known."""
        return frozenset()

    def formulas(self, tables: Collection[Table]) -> dict[tuple[Table, str], str]:
        """The expression of each generated column of these tables, as far as the engine tells."""
        return {}

    def _explain(self, error: DatabaseError, statement: Statement) -> QueryError:
        return statement.error(str(error), error.position)

    def _places_of(self, name: str, sql: str) -> Iterator[int]:
        """Where a name stands in the code, for an engine whose errors give no place."""
        for token in tokens(sql, self.dialect.rules.syntax):
            if sql.startswith(name, token.start) and len(token.text) <= len(name):
                yield token.start

    def _tables_named(
        self, sql: str, schema: str, view_sql: Callable[[Table], str]
    ) -> frozenset[Table]:
        """What a query reads by its text and its views', for an engine that does not tell."""
        found: set[Table] = set()
        texts = [sql]
        for text in texts:
            for parts in tables_named(text, self.dialect.rules.syntax):
                table = Table(parts[-2].text if len(parts) > 1 else schema, parts[-1].text)
                if table not in found:
                    found.add(table)
                    texts.append(view_sql(table))
        return frozenset(found)
