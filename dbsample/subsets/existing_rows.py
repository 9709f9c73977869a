"""Which of a subset's rows a table of the target has already, and whether they are the same."""

import secrets
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from hashlib import blake2b
from itertools import compress

from dbsample.common.errors import OutputError
from dbsample.common.messages import option
from dbsample.common.privacy import shown_value, sql_filter
from dbsample.data.frame import Column, Notify, cut_of, pieces_of
from dbsample.data.pieces import Pieces, mapped
from dbsample.data.types import BIGINT, Native
from dbsample.engines.base.dialect import Table
from dbsample.engines.base.schema import Names
from dbsample.engines.base.source import Source
from dbsample.engines.base.target import Target
from dbsample.sql.batches import TERMS_A_QUERY, in_batches
from dbsample.sql.statement import Statement

Flags = bytearray  # a byte for each row


class ExistingRows:
    """Rows are looked up by the table's primary key. Without one, each look-up would read the
    whole table, so the rows are put in a temporary table and both are read once instead."""

    def __init__(
        self,
        target: Target,
        reading: Callable[[], AbstractContextManager[Source]],
        table_sql: str,
        label: str,
        columns: list[Column],
    ) -> None:
        self._target = target
        self._reading = reading
        self._table = table_sql
        self._label = label
        self._columns = columns
        self._length = len(columns[0].texts)
        self._copy: str | None = None  # the name of the temporary table, and of its row numbers

    def missing(
        self, primary: Names, unique: Sequence[Names], notify: Notify, *, is_indexed: bool
    ) -> list[Column]:
        """The rows that the target lacks, by its primary key or else by all their values."""
        columns, key = self._columns, self._named(primary)
        if not self._length or not self._target.query(f"SELECT 1 FROM {self._table} LIMIT 1"):
            return columns
        with ExitStack() as stack:
            if not (key and is_indexed) and self._length > TERMS_A_QUERY:
                stack.enter_context(self._copied())
            kept = self._found(Flags(b"\1") * self._length, key, [] if key else columns)
            if not any(kept):
                return columns
            other = self._differing(kept, key, unique) if key else 0
        differ = f"; {other:,} of them differ from the source's" if other else ""
        notify(f"{kept.count(1):,} rows of {self._label} were there, and are kept{differ}")
        new = [index for index, is_kept in enumerate(kept) if not is_kept]
        return [column.take(new) for column in columns]

    def _named(self, names: Names) -> list[Column]:
        """These columns, or none if the rows lack one."""
        found = [column for column in self._columns if column.name in names]
        return found if len(found) == len(names) else []

    def _differing(self, kept: Flags, key: list[Column], unique: Sequence[Names]) -> int:
        """How many of the kept rows differ. Raises if one does so in a unique key."""
        other = _without(kept, self._found(kept, key, self._columns))
        for columns in filter(None, map(self._named, dict.fromkeys(unique))) if any(other) else ():
            index = _without(other, self._found(other, [*key, *columns], [])).find(1)
            if index >= 0:
                raise self._conflict(key, columns, index)
        return other.count(1)

    def _found(self, among: Flags, keys: list[Column], values: list[Column]) -> Flags:
        """Which of these rows have a row in the target, each its own, that equals them in the
        columns `keys` and `values`."""
        if self._copy:
            return self._found_by_reading(self._copy, among, [*keys, *values])
        found, used, start = Flags(self._length), Counter[bytes](), 0
        for piece in pieces_of([*keys, *values]):
            end = start + len(piece[0].texts)
            conditions = self._conditions(piece, len(keys)) if any(among[start:end]) else []
            asked = list(compress(enumerate(conditions, start), among[start:end]))
            there = self._count(list(dict.fromkeys(condition for _, condition in asked)))
            for index, condition in asked:
                if there[condition] and used[digest := _digest(condition)] < there[condition]:
                    used[digest] += 1
                    found[index] = 1
            start = end
        return found

    def _found_by_reading(self, copy: str, among: Flags, columns: list[Column]) -> Flags:
        """Both sides come from the target, so equal values have equal texts."""
        listed = [*dict.fromkeys(self._target.exact_sql(column.name) for column in columns)]
        digests: list[bytes | None] = [None] * self._length
        for *row, number in self._rows(copy, [*listed, copy]):
            if among[index := int(number or 0)]:
                digests[index] = _digest(row)
        there = dict.fromkeys(digests, 0)
        for row in self._rows(self._table, listed):
            if (key := _digest(row)) in there:
                there[key] += 1
        found = Flags(self._length)
        for index, digest in enumerate(digests):
            if there[digest]:
                there[digest] -= 1
                found[index] = 1
        return found

    def _rows(self, table: str, columns: Sequence[str]) -> Iterator[list[str | None]]:
        listed = ", ".join(f"{sql} AS c{number}" for number, sql in enumerate(columns))
        statement = Statement(f"SELECT {listed} FROM {table}")
        with self._reading() as source, source.scan(statement) as scan:
            for batch in scan.batches(range(len(columns))):
                yield from map(list, zip(*batch.columns, strict=True))

    @contextmanager
    def _copied(self) -> Iterator[None]:
        """Put the rows in a temporary table, if the role may make one."""
        target, copy = self._target, f"dbsample_copy_{secrets.token_hex(4)}"
        create = (
            f"CREATE TEMPORARY TABLE {copy} {target.temporary_key.format(copy)} AS SELECT "
            f"{target.dialect.names_sql(self._columns)}, row_number() OVER () AS {copy} "
            f"FROM {self._table} WHERE 1 = 0"
        )
        if target.try_if_allowed(lambda: target.execute(create)):
            yield
            return
        places = Pieces.of(range(self._length), cut_of(self._columns))
        numbers = Column(copy, BIGINT, mapped(lambda n: [*map(str, n)], places), Native("BIGINT"))
        target.load(Table("", copy), [*self._columns, numbers])
        self._copy = copy
        yield
        target.execute(f"{target.drop_temporary} {copy}")

    def _conflict(self, key: Sequence[Column], unique: Sequence[Column], index: int) -> OutputError:
        [finding] = self._conditions([c.take(slice(index, index + 1)) for c in key], len(key))
        names = self._target.dialect.names_sql(unique)
        theirs = self._target.query(f"SELECT {names} FROM {self._table} WHERE {finding}")[0]
        finding = (sql_filter.get() or str)(finding)

        def described(values: Sequence[object]) -> str:
            pairs = zip(unique, values, strict=True)
            return ", ".join(
                f"{c.name} = {'NULL' if v is None else shown_value(str(v))}" for c, v in pairs
            )

        return OutputError(
            f"in {self._label}, the row with {finding} has {described(theirs)} in the target, but "
            f"{described([column.texts[index] for column in unique])} in the source. Rows that "
            "refer to it would change their meaning, so nothing was loaded. Load into an empty "
            f"database, or pass {option('--if-exists replace')} {option('--force')}."
        )

    def _conditions(self, columns: Sequence[Column], keys: int) -> list[str]:
        """SQL that finds each row. The first `keys` columns stay bare, so that an index applies."""
        dialect = self._target.dialect
        names = [dialect.quote(column.name) for column in columns[:keys]]
        names += map(dialect.comparable_sql, columns[keys:])
        return [
            " AND ".join(
                f"{name} IS NULL" if value == "NULL" else f"{name} = ({value})"
                for name, value in zip(names, row, strict=True)
            )
            for row in zip(*map(dialect.literals, columns), strict=True)
        ]

    def _count(self, conditions: Sequence[str]) -> dict[str, int]:
        counts: dict[str, int] = {}
        for batch in in_batches(conditions, TERMS_A_QUERY):
            terms = (f"(SELECT count(*) FROM {self._table} WHERE {each})" for each in batch)
            [found] = self._target.query(f"SELECT {', '.join(terms)}")
            counts.update(zip(batch, map(int, found), strict=True))
        return counts


def _without(rows: Flags, others: Flags) -> Flags:
    return Flags(mine and not theirs for mine, theirs in zip(rows, others, strict=True))


def _digest(value: object) -> bytes:
    return blake2b(ascii(value).encode(), digest_size=16).digest()
