"""Checking one table's masked rows against its constraints, by having the source's engine judge."""

import re
import unicodedata
from array import array
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import Any, NamedTuple

from dbsample.common.monitor import Incomplete, Monitor
from dbsample.data.frame import Column, Frame, pieces_of
from dbsample.data.key_sets import KeySet
from dbsample.data.pieces import parts
from dbsample.data.types import Kind
from dbsample.engines.base.connection import DatabaseError
from dbsample.engines.base.constraints import ROW_NUMBER, Check, Constraints, Evaluator, Unique
from dbsample.engines.base.dialect import Dialect
from dbsample.masking.allowed import Conditions
from dbsample.masking.shapes import Shape
from dbsample.sql.create_table import unquoted

Row = tuple[str, ...]  # as literals

_ROWS, _EQUALS = "dbsample_rows", "OPERATOR(pg_catalog.=)"
_ROWS_A_QUERY, _CHARACTERS_A_QUERY = 2000, 1_000_000
_MOST_COMPARED = 10_000  # rows that an exclusion constraint compares each with each
_ANY_TEXT = re.compile(r"(?i)(\w+\.)?(text|citext|character|bpchar|name|tsvector)\b")
_LIKE_OTHERS = str.maketrans(
    {"ø": "o", "ł": "l", "đ": "d", "ð": "d", "\u0131": "i", "æ": "ae", "œ": "oe"}
)


class Breach(NamedTuple):
    constraint: str
    columns: Sequence[str]  # the masked ones that it mentions

    @property
    def is_of_a_type(self) -> bool:
        """If so, even a table without the source's constraints may refuse the rows."""
        return bool(re.search(r"\bthe (type|domain) ", self.constraint))


class _TooMany(Exception):
    pass


class TableCheck:
    def __init__(
        self, table: str, shape: Shape, constraints: Constraints, dialect: Dialect
    ) -> None:
        self._table, self._shape, self._own, self._dialect = table, shape, constraints, dialect
        self._reader = Conditions(shape.empty.names, dialect.rules.syntax, constraints.formulas)
        self._rows = f"{_ROWS} {dialect.quote(table)}"  # SQLite's SQL may name the table
        self._declared = {column.name: column for column in shape.empty.columns}

    def first_breach(
        self,
        frame: Frame,
        masked: Collection[str],
        evaluator: Callable[[], Evaluator],
        monitor: Monitor,
    ) -> Breach | None:
        """`evaluator` is called only if a constraint needs it."""
        self._frame, self._evaluator, self._monitor = frame, evaluator, monitor
        for column in self._columns(list(masked)):
            if fault := self._misfit(column):
                return Breach(fault, [column.name])
        constraints: list[Check | Unique] = [*self._checks(), *self._own.uniques]
        for constraint in constraints:
            texts = [constraint.sql] if isinstance(constraint, Check) else constraint.parts
            names, formulas = self._reader.inputs(*texts, constraint.where)
            if not (columns := [name for name in names if name in masked]):
                continue
            try:
                if isinstance(constraint, Check):
                    is_broken = self._fails(constraint, names, formulas)
                else:
                    is_broken = self._repeats(constraint, names, formulas)
            except DatabaseError as error:
                if not (is_broken := evaluator().blames_a_value(error)):
                    self._give_up(constraint.name, f"the source could not judge it ({error.code})")
            except _TooMany:
                is_broken = False
                self._give_up(constraint.name, f"it compares over {_MOST_COMPARED:,} rows in pairs")
            if is_broken:
                return Breach(constraint.name, columns)
        return None

    def computed(
        self, formula: str, frame: Frame, evaluator: Callable[[], Evaluator], monitor: Monitor
    ) -> Iterator[list[str | None]]:
        """The formula's value for each row, a piece at a time."""
        self._frame, self._evaluator, self._monitor = frame, evaluator, monitor
        names, formulas = self._reader.inputs(formula)
        sql = f"SELECT {formula} FROM {self._rows} ORDER BY {ROW_NUMBER}"
        for rows in self._literals(names):
            yield [
                row[0] for some in _batches(rows) for row in self._ask(sql, names, formulas, some)
            ]

    def _misfit(self, column: Column) -> str | None:
        """What a column's own declaration refuses, which needs no engine to tell."""
        name, declared = column.name, self._declared[column.name]
        is_strict = declared.type.kind is Kind.TEXT and self._dialect.name != "sqlite"
        size = declared.type.size if is_strict else None
        labels = {"", *map(str.casefold, self._own.labels.get(name, ()))} if is_strict else {""}
        may_be_null = self._shape.primary_key if self._dialect.name == "sqlite" else ()
        refuses_null = name in self._shape.not_null and name not in may_be_null
        if not (size or refuses_null or len(labels) > 1) or name in self._own.formulas:
            return None
        for texts in parts(column.texts):
            if refuses_null and None in texts:
                return f"NOT NULL on the column {name}"
            longest = max(filter(None, texts), key=len, default="") if size else ""
            values = {text.casefold() for text in set(texts) if text} if len(labels) > 1 else set()
            if name in self._own.sets:
                values = {label for text in values for label in text.split(",")}
            if len(longest.rstrip(" ")) > (size or 0) or not values <= labels:
                return f"the type of the column {name}"
        return None

    def _checks(self) -> Iterator[Check]:
        """Each clause is judged alone, so that a failure is put down to the right columns."""
        for check in self._own.checks:
            yield from (check._replace(sql=sql) for sql in self._reader.clauses(check.sql))
        for name, column in self._declared.items():
            sql, type = self._dialect.quote(name), column.type
            if name in self._own.formulas and name not in self._own.vectors:
                tests = [f"{sql} IS NOT NULL"] if name in self._shape.not_null else []
                if type.kind is Kind.TEXT and type.size and self._dialect.name != "sqlite":
                    tests.append(f"{self._dialect.length_sql(sql)} <= {type.size}")
                yield Check(f"the formula of {name}", " AND ".join(tests or [_computes(sql)]))
            elif self._dialect.name == "postgresql" and column.native:
                is_text = (type.item if type.kind is Kind.ARRAY else type).kind is Kind.TEXT
                if is_text and not _ANY_TEXT.match(column.native.sql):  # as a range or a record
                    yield Check(f"the type {column.native.sql}", _computes(sql))

    def _fails(self, check: Check, names: Sequence[str], formulas: Sequence[str]) -> bool:
        failing = f"CASE WHEN {check.where or '1 = 1'} THEN NOT ({check.sql}\n) END"
        for rows in self._literals(names):
            for some in _batches(dict.fromkeys(rows)):
                if self._ask(
                    f"SELECT 1 FROM {self._rows} WHERE {failing} LIMIT 1", names, formulas, some
                ):
                    return True
        return False

    def _repeats(self, unique: Unique, names: Sequence[str], formulas: Sequence[str]) -> bool:
        """Rows whose keys look alike are found here. The engine tells whether they are equal."""
        is_plain = all(unquoted(part) in names for part in unique.parts)
        is_plain &= not (unique.where or unique.operators or unique.equates_nulls)
        if is_plain and not any(name in self._shape.case_blind for name in names):
            return False  # applying the masks has compared the texts
        hashes, seen, repeated = array("q"), KeySet(), set[int]()
        for keys in self._keys(unique, names, formulas, is_plain=is_plain):
            hashes.extend(own := [0 if key is None else hash(key) or 1 for key in keys])
            new = set(seen.add([format(each, "x") for each in own]))
            repeated.update(each for n, each in enumerate(own) if each and n not in new)
        groups, remaining = defaultdict[int, list[Row]](list), iter(hashes)
        for rows in self._literals(names) if repeated else ():
            for row, each in zip(rows, remaining, strict=False):
                if each in repeated:
                    groups[each].append(row)
        batch: list[Row] = []
        for number, group in enumerate(groups.values(), 1):
            if len(group) > _MOST_COMPARED:
                raise _TooMany
            batch += group
            if len(batch) >= _ROWS_A_QUERY or number == len(groups):
                if self._ask(self._clash_sql(unique), names, formulas, batch):
                    return True
                batch = []
        return False

    def _keys(
        self, unique: Unique, names: Sequence[str], formulas: Sequence[str], *, is_plain: bool
    ) -> Iterator[list[str | None]]:
        """For each row, a text that equal keys share. None if the row cannot clash."""
        if is_plain:
            for piece in pieces_of(self._columns(names)):
                self._monitor.check()
                rows = zip(*(column.texts for column in piece), strict=True)
                yield [None if None in row else _folded(row) for row in rows]
            return
        compared = zip_longest(unique.parts, unique.operators, fillvalue=_EQUALS)
        listed = ", ".join([ROW_NUMBER, *(part for part, how in compared if how == _EQUALS)])
        sql = f"SELECT {listed} FROM {self._rows} WHERE {unique.where or '1 = 1'}"
        for literals in self._literals(names):
            for some in _batches(literals):
                keys: list[str | None] = [None] * len(some)
                for number, *row in self._ask(sql, names, formulas, some):
                    if unique.equates_nulls or None not in row:
                        keys[int(number)] = _folded(row)
                yield keys

    def _clash_sql(self, unique: Unique) -> str:
        """A query that gives a row if two rows clash."""
        names = [f"part{number}" for number in range(len(unique.parts))]
        listed = ", ".join(f"{sql} AS {n}" for sql, n in zip(unique.parts, names, strict=True))
        keys = f"(SELECT {ROW_NUMBER}, {listed} FROM {self._rows} WHERE {unique.where or '1 = 1'})"
        if not unique.operators:
            return f"SELECT 1 FROM {keys} a GROUP BY {', '.join(names)} HAVING count(*) > 1"
        tests = (f"a.{n} {how} b.{n}" for n, how in zip(names, unique.operators, strict=True))
        return (
            f"SELECT 1 FROM {keys} a JOIN {keys} b ON a.{ROW_NUMBER} < b.{ROW_NUMBER} "
            f"AND {' AND '.join(tests)} LIMIT 1"
        )

    def _ask(
        self, query: str, names: Sequence[str], formulas: Sequence[str], rows: Sequence[Row]
    ) -> list[Any]:
        self._monitor.check()
        evaluator, quote = self._evaluator(), self._dialect.quote
        alias = quote(self._table)
        sql = evaluator.rows_sql([self._as_declared(c) for c in self._columns(names)], rows)
        for name in formulas:
            formula = self._own.formulas[name]
            sql = f"SELECT {alias}.*, {formula} AS {quote(name)} FROM ({sql}) {alias}"
        return evaluator.run(f"WITH {_ROWS} AS ({sql}) {query}")

    def _as_declared(self, column: Column) -> Column:
        native = self._declared[column.name].native
        if native and not native.collation:
            native = replace(native, collation=self._own.collations.get(column.name, ""))
        return replace(column, native=native)

    def _columns(self, names: Sequence[str]) -> list[Column]:
        return [self._frame.columns[self._frame.names.index(name)] for name in names]

    def _literals(self, names: Sequence[str]) -> Iterator[list[Row]]:
        for piece in pieces_of(self._columns(names)):
            yield list(zip(*map(self._evaluator().dialect.literals, piece), strict=True))

    def _give_up(self, name: str, why: str) -> None:
        self._monitor.notify(
            Incomplete(
                f"the masked rows were not checked against {name} of {self._table}, as {why}. "
                "They may not load"
            )
        )


def _computes(sql: str) -> str:
    """A condition that fails only by an error."""
    return f"({sql} IS NULL) = ({sql} IS NULL)"


def _folded(texts: Iterable[object]) -> str:
    """Without what a collation may be blind to."""
    text = "\0".join([str(each).rstrip() for each in texts]).casefold()
    if text.isascii():
        return text
    letters = unicodedata.normalize("NFKD", text).translate(_LIKE_OTHERS)
    return "".join([letter for letter in letters if not unicodedata.combining(letter)])


def _batches(rows: Iterable[Row]) -> Iterator[list[Row]]:
    batch, size = list[Row](), 0
    for row in rows:
        batch.append(row)
        size += sum(map(len, row))
        if len(batch) >= _ROWS_A_QUERY or size >= _CHARACTERS_A_QUERY:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch
