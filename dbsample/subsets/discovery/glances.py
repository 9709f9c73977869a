"""A bounded look at the source's tables: the types of their columns, and some of their values."""

from collections.abc import Collection, Iterable, Sequence
from typing import Any, NamedTuple

from dbsample.data.types import DataType, Kind
from dbsample.engines.base.capabilities import SubsetSource
from dbsample.engines.base.dialect import Dialect, Table
from dbsample.engines.base.schema import Schema
from dbsample.subsets.sizes import Sizes

TEXTS = (Kind.TEXT, Kind.BINARY, Kind.MIXED)
LONGEST_KEY = 255  # characters

_AT_EACH_END = 200  # rows
_STOPS, _AT_A_STOP, _WORTH_STOPS = 20, 20, 2000  # places and rows, to measure a table of so many
_LONGEST_DOCUMENT = 8000  # characters
_PAIRS = 20_000  # rows


class Glance(NamedTuple):
    """The first and the last rows of a table, in the columns that could hold keys."""

    table: Table
    types: dict[str, DataType]
    values: dict[str, list[str | None]]
    is_whole: bool

    def distinct(self, column: str) -> list[str]:
        return list(dict.fromkeys(filter(None, self.values.get(column, ()))))


class Glances:
    def __init__(
        self,
        source: SubsetSource,
        dialect: Dialect,
        schema: Schema,
        tables: Collection[Table],
        sizes: Sizes,
    ) -> None:
        self.source, self.dialect, self.schema, self.sizes = source, dialect, schema, sizes
        sizes.count_all(tables)
        self.unrepeated: set[tuple[Table, str]] = set()  # columns in which no value came twice
        self.unused: set[tuple[Table, str]] = (
            set()
        )  # columns with no value but 0, as far as was seen
        self.types = self._types_of(tables)

    def measure(self, tables: Collection[Table]) -> None:
        """Teach the sizes about other tables too, without reading a value of theirs."""
        self.sizes.count_all(tables)
        for table, types in self._types_of([t for t in tables if self.sizes[t]]).items():
            self._rows(table, types, [])

    def at(self, table: Table) -> Glance:
        """It also teaches the sizes how wide the table's rows are."""
        types = self.types[table]
        shown = {name: sql for name in types if (sql := self._shown(name, types[name]))}
        rows = self._rows(table, types, [*shown.values()])
        values = {name: [_text(row[index]) for row in rows] for index, name in enumerate(shown)}
        self.unused |= {(table, name) for name in values if {None, "0"}.issuperset(values[name])}
        self.unrepeated |= {
            (table, c) for c in values if len({*values[c]} - {None}) == len(rows) > 1
        }
        return Glance(table, types, values, len(rows) == self.sizes[table])

    def pairs(self, table: Table, label: str, value: str) -> dict[str, list[str]]:
        """The short values of one column under each text of another, among the first rows."""
        quote, types = self.dialect.quote, self.types[table]
        shown = [self._shown(name, types[name], LONGEST_KEY) for name in (label, value)]
        first = (
            f"SELECT {shown[0]} AS a, {shown[1]} AS b FROM {self.dialect.table_sql(table)} "
            f"WHERE {quote(value)} IS NOT NULL LIMIT {_PAIRS}"
        )
        found: dict[str, list[str]] = {}
        for row in self.source.select(f"SELECT DISTINCT a, b FROM ({first}) t") or ():
            if (name := _text(row[0])) and (text := _text(row[1])):
                found.setdefault(name, []).append(text)
        return {name: sorted(found[name]) for name in sorted(found)}

    def highest(self, table: Table, column: str) -> str | None:
        sql = f"SELECT max({self.dialect.quote(column)}) FROM {self.dialect.table_sql(table)}"
        return _text((self.source.select(sql) or [[None]])[0][0])

    def count(self, table: Table, conditions: Iterable[str]) -> int:
        where = " OR ".join(conditions)
        rows = self.source.select(
            f"SELECT count(*) FROM {self.dialect.table_sql(table)} WHERE {where}"
        )
        return int(rows[0][0]) if rows else 0

    def _types_of(self, tables: Collection[Table]) -> dict[Table, dict[str, DataType]]:
        columns = {table: self.schema.tables[table].columns for table in tables}
        scans = self.source.describe_tables(self.dialect, columns) if columns else []
        return {
            table: {name: scan.declared_type(index) for index, name in enumerate(names)}
            for (table, names), scan in zip(columns.items(), scans, strict=True)
        }

    def _rows(self, table: Table, types: dict[str, DataType], shown: Sequence[str]) -> list[Any]:
        """The first and the last rows, each with its size after what is `shown`."""
        dialect, name, size = self.dialect, self.dialect.table_sql(table), self.sizes[table]
        lengths = [dialect.bytes_sql(dialect.quote(column), types[column]) for column in types]
        select = f"SELECT {', '.join([*shown, _sum(lengths)])} FROM {name}"
        endings = [f"LIMIT {2 * _AT_EACH_END}"] if size else []
        key = [f"{name}.{dialect.quote(c)}" for c in self.schema.tables[table].primary_key]
        if key and size > 2 * _AT_EACH_END:
            orders = (", ".join(column + way for column in key) for way in ("", " DESC"))
            endings = [f"ORDER BY {order} LIMIT {_AT_EACH_END}" for order in orders]
        rows = [row for end in endings for row in self.source.select(f"{select} {end}") or ()]
        own = self.schema.tables[table].primary_key[:1]
        is_numbered = size > _WORTH_STOPS and own and types[own[0]].kind is Kind.INTEGER
        between = (
            self._between(f"SELECT {_sum(lengths)} FROM {name}", name, key[0])
            if is_numbered
            else []
        )
        if typical := between or rows:
            width = sum(float(row[-1]) for row in typical) / len(typical)
            self.sizes.widths[table] = width + len(types)
        return rows

    def _between(self, select: str, table: str, key: str) -> list[Any]:
        """Some rows from each of several places, as the oldest and the newest may be untypical."""
        bounds = self.source.select(f"SELECT min({key}), max({key}) FROM {table}")
        if not bounds or not all(str(bound).lstrip("-").isdigit() for bound in bounds[0]):
            return []
        low, high = map(int, bounds[0])
        starts = (low + (high - low) * (2 * stop + 1) // (2 * _STOPS) for stop in range(_STOPS))
        queries = (f"{select} WHERE {key} >= {n} ORDER BY {key} LIMIT {_AT_A_STOP}" for n in starts)
        return [row for sql in queries for row in self.source.select(sql) or ()]

    def _shown(self, name: str, type: DataType, most: int = _LONGEST_DOCUMENT) -> str | None:
        column = self.dialect.quote(name)
        if type.kind in (Kind.INTEGER, Kind.UUID) or (type.kind is Kind.DECIMAL and not type.scale):
            return column
        if type.kind in (*TEXTS, Kind.JSON, Kind.ARRAY):
            return self.dialect.head_sql(column, type, most)
        return None


def _sum(lengths: Sequence[str]) -> str:
    """In halves, as engines limit the depth of an expression."""
    if len(lengths) < 2:
        return f"coalesce({lengths[0]}, 0)" if lengths else "0"
    half = len(lengths) // 2
    return f"({_sum(lengths[:half])} + {_sum(lengths[half:])})"


def _text(value: Any) -> str | None:
    return None if value is None or isinstance(value, bytes) else str(value)
