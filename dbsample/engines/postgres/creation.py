"""Running a schema's statements in a target that has objects of its own, or withholds rights."""

from collections.abc import Sequence

from dbsample.common.errors import some_of
from dbsample.common.monitor import Incomplete
from dbsample.engines.base.connection import DatabaseError
from dbsample.engines.base.definitions import Ddl, Loss
from dbsample.engines.postgres.connection import PostgresConnection
from dbsample.sql.batches import in_batches

_STATEMENTS_A_MESSAGE = 200
_NAMED = 12
_DENIED = "42501"
_NOT_INSTALLED = ("0A000", "58P01")  # of an extension, from PostgreSQL 15 and before it
_UNDEFINED = ("3F000", "42704", "42883", "42P01")  # a schema, a type, a function, a relation


class Creation:
    def __init__(self, connection: PostgresConnection, lost: list[Loss]) -> None:
        """What the target refuses is added to `lost`."""
        self._connection = connection
        self._not_run: set[str] = set()
        self._kept: list[str] = []
        self._lost = lost

    def run(self, statements: Sequence[str]) -> None:
        kept, lost = len(self._kept), len(self._lost)
        for some in in_batches(statements, _STATEMENTS_A_MESSAGE):
            if self._not_run or self._failure("\n;".join(some)):
                for sql in some:
                    self._run_one(sql)
        notify = self._connection.monitor.notify
        if names := self._kept[kept:]:
            notify(f"the target already has these, and keeps its own: {some_of(names, _NAMED)}")
        if names := [*map(str, self._lost[lost:])]:
            notify(
                Incomplete(
                    f"the target refused these, so they are left out: {some_of(names, _NAMED)}"
                )
            )

    def _run_one(self, sql: str) -> None:
        if isinstance(sql, Ddl) and sql.part_of in self._not_run:
            return
        if not (error := self._failure(sql)):
            return
        if not (isinstance(sql, Ddl) and sql.is_optional):
            raise self._with_causes(error, sql)
        if sql.finder and self._connection.ask(sql.finder, keep=False):
            if sql.kind != "schema":
                self._kept.append(sql.label)
        elif error.code == _DENIED or (sql.kind == "extension" and error.code in _NOT_INSTALLED):
            if sql.kind != "comment":
                self._lost.append(Loss(sql.kind, f"{sql.name} ({str(error).splitlines()[0]})"))
        elif self._lost and error.code in _UNDEFINED:
            self._lost.append(Loss(sql.kind, sql.name))
        else:
            raise self._with_causes(error, sql)
        self._not_run.add(sql)

    def _failure(self, sql: str) -> DatabaseError | None:
        """An error that the transaction survives. Any other is raised."""
        try:
            with self._connection.savepoint():
                self._connection.run(sql)
        except DatabaseError as error:
            if not error.code.startswith(("42", "3F", *_NOT_INSTALLED)):
                raise
            return error
        return None

    def _with_causes(self, error: DatabaseError, sql: str) -> DatabaseError:
        if isinstance(sql, Ddl):
            error = DatabaseError(f"in creating {sql.label}: {error}", code=error.code)
        if not self._lost:
            return error
        return DatabaseError(
            f"{error}\nBefore that, the target refused {some_of([*map(str, self._lost)], _NAMED)}. "
            "Have its administrator create what the tables need, and run this again.",
            code=error.code,
        )
