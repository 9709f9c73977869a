"""The rows that a subset has chosen of one table, and finding more by the values of keys.

Only the columns that keys use are read. A key's value is held as SQL literals, and the engine does
all matching, so collations and types count as they do for its own foreign keys.
"""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import cached_property
from hashlib import blake2b

from dbsample.data.blocks import Block, Cells
from dbsample.data.frame import Frame
from dbsample.data.key_sets import Key, KeySet, Room, Value, encoded
from dbsample.data.spool import Spool
from dbsample.data.types import DataType, Kind
from dbsample.engines.base.capabilities import DerivedQueries
from dbsample.engines.base.dialect import Dialect, Table
from dbsample.engines.base.schema import ForeignKey, Names, Schema
from dbsample.sql.batches import TERMS_A_QUERY, in_batches
from dbsample.subsets.conditions import Conditions, equal
from dbsample.subsets.key_numbers import BASES, KeyNumbers

_PLAIN_TEXT = re.compile(r"(?i)text|n?(var)?char(acter)?\b")


class TableRows:
    """`columns` are those that are read while rows are chosen, and `Cells` here have just these.

    If the rows cannot be found again by their primary key, these are all of the columns.
    """

    def __init__(
        self,
        scan: DerivedQueries,
        dialect: Dialect,
        table: Table,
        schema: Schema,
        in_keys: Collection[str],
        indexed: Collection[tuple[Table, str]],
        spool: Spool,
        room: Room,
    ) -> None:
        self.scan, self.dialect = scan, dialect
        self.info = schema.tables[table]
        self.name = schema.own_rows_sql(table, dialect)
        self.where = Conditions(dialect, self.name, self._is_integer)
        self._in_keys = {*in_keys, *self.info.primary_key}
        self._table, self._indexed = table, indexed
        self.restart(spool, room)

    def restart(self, spool: Spool, room: Room) -> None:
        """With no row chosen."""
        self.spool, self._room = spool, room
        self.blocks: list[Block] = []  # the chosen rows, in the order in which they came
        self.routes: list[object] = []  # for each block, as `add` was told
        self._identities, self._identified = KeySet(room), 0  # of so many blocks
        self._indexes: dict[tuple[Names, bool], tuple[int, KeySet]] = {}

    @property
    def count(self) -> int:
        return sum(block.length for block in self.blocks)

    @cached_property
    def empty(self) -> Frame:
        """All of the columns, with no rows."""
        return self.scan.frame([])

    @property
    def declared(self) -> Frame:
        """As `empty`, with the declared types."""
        columns = [replace(c, type=self.type_of(c.name)) for c in self.empty.columns]
        return replace(self.empty, columns=columns)

    @cached_property
    def is_found_again(self) -> bool:
        """Whether the literals of a row's primary key are sure to find that row."""
        natives = {c.name: c.native.sql if c.native else "" for c in self.empty.columns}
        key = self.info.primary_key
        is_rowid = len(key) == 1 and natives[key[0]].upper() == "INTEGER"  # in SQLite
        is_plain = all(
            self.type_of(name).kind in (Kind.INTEGER, Kind.UUID) or _PLAIN_TEXT.match(natives[name])
            for name in key
        )
        return bool(key) and is_plain and (is_rowid or self.info.not_null.issuperset(key))

    @cached_property
    def columns(self) -> list[str]:
        return [c for c in self.info.columns if c in self._in_keys or not self.is_found_again]

    def type_of(self, column: str) -> DataType:
        return self.scan.declared_type(self._places[column])

    def is_indexed_by(self, columns: Names) -> bool:
        heads = [key[0] for key in self.info.keys]
        return any(name in heads or (self._table, name) in self._indexed for name in columns)

    def fetch(self, condition: str, also: str = "") -> AbstractContextManager[Iterator[Cells]]:
        """No other query may run until the block ends. `also` is the SQL of one more column."""
        listed = [*map(self.dialect.quote, self.columns), *filter(None, [also])]
        sql = f"SELECT {', '.join(listed)} FROM {self.name} WHERE {condition}"
        return self.scan.cells(sql, len(listed))

    def narrowed(self, cells: Cells) -> Cells:
        """From all of the table's columns to those that are read."""
        return [cells[self._places[name]] for name in self.columns]

    def literals(self, cells: Cells, columns: Names) -> list[Sequence[str]]:
        return [self.literals_of(name, cells[self.columns.index(name)]) for name in columns]

    def literals_of(self, column: str, cells: Sequence[object]) -> Sequence[str]:
        return self.dialect.literals(self.scan.column_of(self._places[column], cells))

    def values(self, cells: Cells, columns: Names) -> list[Value]:
        return list(zip(*self.literals(cells, columns), strict=True))

    def numbering(self, columns: Names) -> KeyNumbers:
        return KeyNumbers([self.type_of(name).kind for name in columns])

    def numbers(self, cells: Cells, columns: Names) -> list[int]:
        """The values of these columns of integers or UUIDs, but for those with a NULL."""
        return self.numbering(columns).of([self.texts(cells, name) for name in columns])

    def texts(self, cells: Cells, column: str) -> Sequence[str | None]:
        return self.scan.texts_of(cells[self.columns.index(column)])

    def identified(self, found: Iterable[Cells]) -> Iterator[tuple[Sequence[Key], Cells]]:
        """The rows of one query, with their identities.

        That is a row's primary key, or else a digest of its values and the number of the copy.
        A condition finds all copies of a row or none, so these numbers agree between queries.
        """
        key, seen, copies = self.info.primary_key, KeySet(), Counter[str]()
        for cells in found:
            if self._is_numbered:
                yield self.numbers(cells, key), cells
                continue
            literals = self.literals(cells, key)
            identities = list(encoded(literals)) if key else [""] * len(cells[0])
            if not key or any("NULL" in column for column in literals):  # which SQLite allows
                for index, row in enumerate(zip(*cells, strict=True)):
                    if not key or any(column[index] == "NULL" for column in literals):
                        digest = blake2b(ascii(row).encode(), digest_size=16).hexdigest()
                        if not seen.add([digest]):
                            copies[digest] += 1
                        identities[index] = f"{digest}:{copies[digest] + 1}"
            yield identities, cells

    def add(self, identities: Sequence[Key], cells: Cells) -> int:
        """Return how many of the rows are new."""
        new = self._all_identities().add(identities)
        self._keep(cells, new, None)
        self._identified = len(self.blocks)
        return len(new)

    def add_by_route(self, cells: Cells, route: object) -> int:
        """As `add`, for a table that `is_found_again`, and a route that brings no row twice.

        Most rows come by such a route, and most tables by just one. Their identities are then
        never needed.
        """
        if self.routes and self.routes[-1] != route:
            self._all_identities()
        new: Sequence[int] = range(len(cells[0]))
        if self._identities:
            new = self._identities.lacking(self._primary_keys(cells))
        self._keep(cells, new, route)
        return len(new)

    def forget_identities(self) -> None:
        """Once no more rows can come."""
        self._identities, self._indexes = KeySet(), {}

    def held(self, columns: Names, *, as_numbers: bool = False) -> KeySet:
        """The values that the chosen rows have in these columns."""
        if columns == self.info.primary_key and as_numbers == self._is_numbered:
            return self._all_identities()
        done, values = self._indexes.get((columns, as_numbers), (0, KeySet(self._room)))
        for block in self.blocks[done:]:
            values.add(self._keys(block.cells(), columns, as_numbers=as_numbers))
        self._indexes[columns, as_numbers] = len(self.blocks), values
        return values

    def matches(self, key: ForeignKey, values: Sequence[Value]) -> Mapping[Value, Value]:
        """Map each value to the stored one that the engine matches it with, as `ABC` to `abc`."""
        columns = key.parent_columns
        names, listed = list(map(self.dialect.quote, columns)), self.where.listed(columns)
        found: dict[Value, Value] = {}
        for batch in in_batches(values, TERMS_A_QUERY):
            sql = " UNION ALL ".join(
                f"SELECT {listed}, {number} FROM {self.name} "
                f"WHERE {equal(names, value, overlap=key.temporal)}"
                for number, value in enumerate(batch)
            )
            with self.scan.cells(sql, len(columns) + 1) as runs:
                for *cells, numbers in runs:
                    stored = zip(*map(self.literals_of, columns, cells), strict=True)
                    found |= zip((batch[int(n)] for n in numbers), stored, strict=True)
        return found

    def _all_identities(self) -> KeySet:
        for block in self.blocks[self._identified :]:
            self._identities.add(self._primary_keys(block.cells()))
        self._identified = len(self.blocks)
        return self._identities

    @cached_property
    def _is_numbered(self) -> bool:
        """Whether a row's identity is its primary key as a number."""
        are_numbers = all(self.type_of(name).kind in BASES for name in self.info.primary_key)
        return self.is_found_again and self.scan.compares_as_declared and are_numbers

    def _primary_keys(self, cells: Cells) -> Sequence[Key]:
        return self._keys(cells, self.info.primary_key, as_numbers=self._is_numbered)

    def _keys(self, cells: Cells, columns: Names, *, as_numbers: bool) -> Sequence[Key]:
        if as_numbers:
            return self.numbers(cells, columns)
        return encoded(self.literals(cells, columns))

    def _keep(self, cells: Cells, new: Sequence[int], route: object) -> None:
        if new:
            fresh = cells if len(new) == len(cells[0]) else taken(cells, new)
            self.blocks.append(Block(fresh, self.spool))
            self.routes.append(route)

    def _is_integer(self, column: str) -> bool:
        return column in self._places and self.type_of(column).kind is Kind.INTEGER

    @cached_property
    def _places(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.info.columns)}


def taken(cells: Cells, indexes: Sequence[int]) -> Cells:
    """Only these rows."""
    return [list(map(column.__getitem__, indexes)) for column in cells]
