"""Where Trino and its client need more than SQLAlchemy gives."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import sqlalchemy

from dbsample.data.frame import Column
from dbsample.data.objects import column_of
from dbsample.data.types import DataType, Kind
from dbsample.engines.base.connection import DatabaseError
from dbsample.engines.portable.scan import OPENING, PortableScan
from dbsample.sql.statement import Statement

_MAX_PLACES = 20  # each costs a query that reads no rows
_DATE = r"'(\d{4}-\d\d-\d\d)(?:[ T](\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[-+]\d\d:\d\d)?))?'"
_ONLY_DATES = re.compile(rf" \(?{_DATE}(?:, {_DATE})*\)? ")
_HAS_A_TYPE = re.compile(r"\b(DATE|TIMESTAMP)\s*\Z", re.IGNORECASE)
_PLACE = re.compile(r"line (\d+):(\d+): ")
_ROUNDED = re.compile(r"\btime(stamp)?\(([7-9]|1[0-2])\)")


def with_dates(statement: Statement, complaint: Callable[[str], str]) -> Statement:
    """Trino converts no text to a date, so a parameter becomes a date where text is refused.

    Many tables keep their dates as text, so text is tried first, then dates, and then each place
    alone, with NULL in the others as that suits any type. `complaint` gives a query's error.
    """
    starts = _starts(statement)
    places = {
        index: edit.sql
        for index, (edit, start) in enumerate(zip(statement.edits, starts, strict=True))
        if _ONLY_DATES.fullmatch(edit.sql)
        and not _HAS_A_TYPE.search(statement.sql, max(start - 80, 0), start)
    }

    def mismatches(changes: Mapping[int, str]) -> bool:
        return "varchar" in complaint(_changed(statement, changes).sql)

    if not places or not mismatches({}):
        return statement
    dates = {index: re.sub(_DATE, _date_sql, sql) for index, sql in places.items()}
    if not mismatches(dates):
        return _changed(statement, dates)
    if len(places) > _MAX_PLACES:
        hint = f"\nText and dates are told apart in at most {_MAX_PLACES} places: write DATE :name."
        return replace(statement, hint=statement.hint + hint)
    nulls = {index: re.sub(_DATE, "NULL", sql) for index, sql in places.items()}
    needed = [index for index, sql in places.items() if mismatches({**nulls, index: sql})]
    return _changed(statement, {index: dates[index] for index in needed})


def _date_sql(text: re.Match[str]) -> str:
    day, clock = text.groups()
    return f"TIMESTAMP '{day} {clock}'" if clock else f"DATE '{day}'"


def _starts(statement: Statement) -> list[int]:
    """Where each parameter's value begins in the SQL."""
    starts, growth = [], -statement.shift
    for edit in statement.edits:
        starts.append(edit.start + growth)
        growth += len(edit.sql) - (edit.end - edit.start)
    return starts


def _changed(statement: Statement, changes: Mapping[int, str]) -> Statement:
    """The query, with other SQL for the parameters at these indexes of `edits`."""
    sql, edits, starts = statement.sql, [*statement.edits], _starts(statement)
    for index in sorted(changes, reverse=True):
        end = starts[index] + len(edits[index].sql)
        sql = sql[: starts[index]] + changes[index] + sql[end:]
        edits[index] = edits[index]._replace(sql=changes[index])
    condition = statement.condition
    if statement.table:  # the SQL ends with "WHERE (condition)"
        condition = sql[len(statement.sql) - len(condition) - 1 : -1]
    return replace(statement, sql=sql, edits=tuple(edits), condition=condition)


class TrinoScan(PortableScan):
    def _describe(self, sql: str) -> None:
        try:
            super()._describe(sql)
        except DatabaseError as error:
            raise _placed(error, sql) from None

    @staticmethod
    def _column(name: str, values: Sequence[Any]) -> Column:
        """The client gives an interval of months as dateutil's `relativedelta`."""
        column = replace(column_of(name, [*map(_months_as_text, values)]), objects=values)
        if any(map(_is_months, values)):
            return replace(column, type=DataType(Kind.INTERVAL))
        return column

    def _execute(self, sql: str) -> None:
        super()._execute(sql)
        description = self._result.cursor.description or ()
        self.rounded = [name for name, type, *_ in description if _ROUNDED.search(str(type))]

    def _fetch(self) -> Sequence[Any]:
        batch = super()._fetch()
        self._monitor.check()  # a cancelled query ends as if it had no more rows
        return batch


def _placed(error: DatabaseError, sql: str) -> DatabaseError:
    """With an index into `sql` for the line and column, which count dbsample's own SQL too."""
    if not (place := _PLACE.match(str(error))):
        return error
    before = (OPENING + sql).split("\n")[: int(place[1]) - 1]
    position = sum(len(line) + 1 for line in before) + int(place[2]) - 1
    return DatabaseError(str(error)[place.end() :], position=position - len(OPENING))


def _is_months(value: Any) -> bool:
    return type(value).__name__ == "relativedelta"


def _months_as_text(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [*map(_months_as_text, value)]
    if isinstance(value, dict):
        return {_months_as_text(key): _months_as_text(item) for key, item in value.items()}
    return f"{value.years * 12 + value.months} months" if _is_months(value) else value


@contextmanager
def cancelling(connection: sqlalchemy.Connection) -> Iterator[Callable[[], None]]:
    """A function that cancels the latest query, which only its cursor can do."""
    latest: list[Any] = []

    def note(_connection: object, cursor: Any, *_: object) -> None:
        latest[:] = [cursor]

    def cancel() -> None:
        for cursor in latest:
            cursor.cancel()

    sqlalchemy.event.listen(connection, "before_cursor_execute", note)
    try:
        yield cancel
    finally:
        sqlalchemy.event.remove(connection, "before_cursor_execute", note)
