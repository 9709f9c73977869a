"""What a database holds, as its catalog tells. No table is scanned."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Generic, NamedTuple, TypeVar

from dbsample.engines.base.dialect import Table
from dbsample.engines.base.source import Source
from dbsample.sql.names import Part, parse_name
from dbsample.sql.statement import Statement

S = TypeVar("S", bound=Source)


class Relation(NamedTuple):
    table: Table  # with no schema if its bare name finds it
    kind: str  # "table", "view", or a word of the engine's own
    rows: int | None = None  # an estimate


class Listing(ABC, Generic[S]):
    """Lists a database's tables and columns. Its methods raise `QueryError`."""

    def __init__(self, source: S) -> None:
        self._source = source

    @abstractmethod
    def relations(self) -> list[Relation]:
        """The tables and views, except the system's own."""

    def with_estimates(self) -> list[Relation]:
        """The relations with their row estimates, for an engine where those take extra work."""
        return self.relations()

    def columns(self, statement: Statement) -> list[tuple[str, str | None]]:
        """The names and types of a query's columns. It is prepared, and not run."""
        with self._source.scan(statement) as scan:
            columns = scan.frame([]).columns
        if scan.text_types:
            return [(c.name, t.kind.value) for c, t in zip(columns, scan.text_types, strict=True)]
        return [
            (c.name, (c.native.sql or None) if c.native else c.type.kind.value) for c in columns
        ]

    def as_typed(self, *parts: str) -> str:
        """A name as SOURCE takes it, with quotes only where it needs them."""
        dialect = self._source.dialect
        return ".".join(
            part
            if parse_name(part) == [Part(part, quoted=False)] and dialect.fold(part) == part
            else dialect.quote(part)
            for part in parts
            if part
        )

    def _read(self, sql: str) -> list[Relation]:
        """Each row of the query is a schema, a name, a kind and an estimate."""
        with self._source.scan(Statement(sql)) as scan:
            frame = scan.frame(list(scan.rows()))
        texts: Sequence[Any] = [column.texts for column in frame.columns]
        return [
            Relation(Table(schema, name), kind, None if rows is None else int(rows))
            for schema, name, kind, rows in frame.by_row(texts)
        ]
