"""One table's rows in a subset, and the fetching of more by batches of keys.

A key's value is held as SQL literals. The engine does all matching, so collations and types count
as they do for its own foreign keys.
"""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from itertools import chain, islice
from typing import Any

from dbsample.data.frame import Frame
from dbsample.data.types import DataType
from dbsample.engines.base.capabilities import DerivedQueries
from dbsample.engines.base.dialect import Dialect, Table
from dbsample.engines.base.schema import ForeignKey, Names, Schema
from dbsample.sql.batches import KEYS_A_QUERY, TERMS_A_QUERY, in_batches

Row = tuple[Any, ...]
Identified = tuple[Hashable, Row]
Value = tuple[str, ...]

_RUN = 1024
_LEVELS_A_QUERY = 500  # MySQL and MariaDB stop a recursion at 1,000


class TableRows:
    def __init__(
        self, scan: DerivedQueries, dialect: Dialect, table: Table, schema: Schema
    ) -> None:
        self._dialect = dialect
        self.info = info = schema.tables[table]
        self._name = schema.own_rows_sql(table, dialect)
        self._select = f"SELECT {self._listed(info.columns)} FROM {self._name}"
        self._scan = scan
        self._indexes: dict[Names, tuple[int, set[Value]]] = {}
        self.held: dict[Hashable, Row] = {}

    def identified(self, rows: Iterable[Row]) -> Iterator[Identified]:
        """Pair each row with its identity: its primary key, or else its values and a counter.

        A condition finds all copies of a row or none, so the counters agree between queries.
        """
        key = [self.info.columns.index(column) for column in self.info.primary_key]
        repeats = Counter[Row]()
        for row in rows:
            identity = tuple([row[index] for index in key])
            if not key or None in identity:  # which SQLite allows
                repeats[row] += 1
                identity = (row, repeats[row])
            yield identity, row

    def values(self, rows: Sequence[Row], columns: Names) -> list[Value]:
        indexes = map(self.info.columns.index, columns)
        literals = (self._dialect.literals(self._scan.column(rows, index)) for index in indexes)
        return list(zip(*literals, strict=True))

    def texts(self, rows: Sequence[Row], column: str) -> Sequence[str | None]:
        return self._scan.batch_of(rows, [self.info.columns.index(column)]).columns[0]

    def type_of(self, column: str) -> DataType:
        return self._types[column]

    @cached_property
    def _types(self) -> dict[str, DataType]:
        return {
            name: self._scan.declared_type(index) for index, name in enumerate(self.info.columns)
        }

    def held_values(self, columns: Names) -> set[Value]:
        done, values = self._indexes.get(columns, (0, set()))
        values.update(self.values(list(islice(self.held.values(), done, None)), columns))
        self._indexes[columns] = len(self.held), values
        return values

    @contextmanager
    def fetch(self, condition: str, *, few: bool = False) -> Iterator[Iterator[Identified]]:
        """`few` rows, as for a batch of unique keys, need no cursor."""
        width = len(self.info.columns)
        with self._scan.derived(f"{self._select} WHERE {condition}", width, parallel=few) as scan:
            rows = scan.rows()
            batches = iter(lambda: scan.trimmed(list(islice(rows, _RUN)), width), [])
            yield self.identified(chain.from_iterable(batches))

    def having(
        self,
        columns: Names,
        values: Sequence[Value],
        collations: Sequence[str] = (),
        *,
        overlap: bool = False,
    ) -> Iterator[str]:
        """Conditions that together find the rows with these values."""
        names = [self._dialect.quote(column) for column in columns]
        for index, collation in enumerate(collations):
            names[index] += f" COLLATE {collation}" if collation else ""
        for batch in in_batches(values, KEYS_A_QUERY if len(columns) == 1 else TERMS_A_QUERY):
            if len(names) == 1 and not overlap:
                yield f"{names[0]} IN ({', '.join(value for (value,) in batch)})"
            else:
                yield " OR ".join(f"({equal(names, value, overlap=overlap)})" for value in batch)

    def recursive_condition(self, condition: str, key: ForeignKey, *, upward: bool) -> str:
        """Also the rows that a self reference leads to from those, for many levels."""
        quote = self._dialect.quote
        near, far = (
            (key.parent_columns, key.columns) if upward else (key.columns, key.parent_columns)
        )
        columns = [*near, *far]
        names = [f"k{index}" for index in range(len(columns))]
        found, ahead = [f"t.{quote(c)}" for c in near], [f"w.{name}" for name in names[len(near) :]]
        return (
            f"({self._listed(near)}) IN ("
            f"WITH RECURSIVE dbsample_walk({', '.join(names)}, depth) AS ("
            f"SELECT {self._listed(columns)}, 0 FROM {self._name} WHERE {condition} UNION "
            f"SELECT {', '.join(f't.{quote(c)}' for c in columns)}, w.depth + 1 "
            f"FROM dbsample_walk w JOIN {self._name} t ON {equal(found, ahead)} "
            f"WHERE w.depth < {_LEVELS_A_QUERY}) "
            f"SELECT {', '.join(names[: len(near)])} FROM dbsample_walk)"
        )

    def matches(self, key: ForeignKey, values: Sequence[Value]) -> Mapping[Value, Value]:
        """Map each value to the stored one that the engine matches it with, as `ABC` to `abc`."""
        columns = key.parent_columns
        names, width = [self._dialect.quote(column) for column in columns], len(self.info.columns)
        listed = self._listed(self.info.columns)
        found: dict[Value, Value] = {}
        for batch in in_batches(values, TERMS_A_QUERY):
            sql = " UNION ALL ".join(
                f"SELECT {listed}, {number} FROM {self._name} "
                f"WHERE {equal(names, value, overlap=key.temporal)}"
                for number, value in enumerate(batch)
            )
            with self._scan.derived(sql, width + 1) as scan:
                for run in scan.batches([width]):
                    rows = scan.trimmed(list(map(run.row_at, range(run.size))), width)
                    sought = (batch[int(number)] for number in run.present(0))
                    found |= zip(sought, self.values(rows, columns), strict=True)
        return found

    def empty_frame(self) -> Frame:
        """With the declared types."""
        frame = self._scan.frame([])
        return replace(
            frame, columns=[replace(c, type=self.type_of(c.name)) for c in frame.columns]
        )

    def frame(self) -> Frame:
        """The rows in a repeatable order, which for an integer primary key is the key's."""
        rows = list(self.held.values())
        key = self.values(rows, self.info.primary_key) or [(repr(row),) for row in rows]
        order = sorted(range(len(rows)), key=lambda i: [(len(part), part) for part in key[i]])
        return self._scan.frame([rows[index] for index in order])

    def _listed(self, columns: Iterable[str]) -> str:
        return ", ".join(map(self._dialect.quote, columns))


def equal(names: Sequence[str], values: Sequence[str], *, overlap: bool = False) -> str:
    """With `overlap`, the last pair are ranges, which need only have a part in common."""
    operators = [*"=" * (len(names) - 1), "&&" if overlap else "="]
    return " AND ".join(map(" ".join, zip(names, operators, values, strict=True)))
