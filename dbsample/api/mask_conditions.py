"""Asking the source for which of the drawn rows the WHERE of a rule holds.

The condition runs in a query of its own, in the snapshot of the rows, so it cannot change which
rows are drawn. That query returns the columns that the condition mentions, by which its answers
are matched with the rows. No value is sent to the source but those of a key.
"""

import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from hashlib import blake2b
from itertools import compress

from dbsample.common.errors import QueryError
from dbsample.common.messages import option
from dbsample.common.privacy import database_says
from dbsample.data.frame import Column, Frame, pieces_of
from dbsample.data.key_sets import KeySet
from dbsample.data.pieces import PIECE
from dbsample.data.types import NESTED, Kind
from dbsample.engines.base.capabilities import DerivedQueries
from dbsample.engines.base.connection import DatabaseError
from dbsample.engines.base.dialect import Dialect
from dbsample.engines.base.scan import Texts
from dbsample.masking.allowed import Conditions
from dbsample.masking.shapes import Truth
from dbsample.sql.batches import in_batches
from dbsample.sql.statement import checked_condition

_ALL = "1 = 1"
_MOST_IN_A_SET = 200_000
_CANNOT_BE_GROUPED = (*NESTED, Kind.JSON, Kind.BINARY)
_LONGEST_KEPT = 40  # characters of a row's values; of more, a hash is kept

_log = logging.getLogger("dbsample")


@dataclass
class Rows:
    """Where the source has the rows of a table or of a query."""

    scan: DerivedQueries
    dialect: Dialect
    names: Sequence[str]
    from_sql: Callable[[Sequence[str]], str]  # what follows FROM, to have these columns
    where: str = "1 = 1"
    can_ask_early: bool = True  # False if the scan's query is already running


class Condition:
    """Making one refuses SQL that is not one condition that only reads."""

    def __init__(self, typed: str, rule: str, rows: Rows) -> None:
        """`rule` names the mask in messages."""
        self._rows, self._rule = rows, rule
        self._origin = f"the WHERE of {option('--mask')} {rule}"
        self._sql = checked_condition(typed, rows.dialect.rules, self._origin)
        self._mentioned = Conditions(rows.names, rows.dialect.rules.syntax).columns(self._sql)
        if repeated := [name for name in self._mentioned if rows.names.count(name) > 1]:
            raise QueryError(
                f'{self._origin} names "{repeated[0]}", which the query has twice: rename one '
                "with AS."
            )
        if rows.can_ask_early:
            try:
                list(self._answers(self._mentioned, f"1 = 0 AND ({self._sql}\n)", ()))
            except DatabaseError as error:
                said = str(error).partition("\n")[0].rstrip(".")
                raise QueryError(f"{self._origin} cannot be used: {said}. Correct it.") from None

    def truth(self, frame: Frame, key: Sequence[str], *, is_indexed: bool) -> Truth:
        """The values of `key` may be sent to the source, to spare a pass over all of its rows."""
        names = list(dict.fromkeys([*key, *self._mentioned]))
        wanted, answered, true = KeySet(), KeySet(), KeySet()
        for piece in pieces_of(columns := _columns(frame, names)):
            wanted.add(_identities([column.texts for column in piece], len(piece[0].texts)))
        if frame.length and not names:
            wanted.add(_identities([], 1))
        is_small = columns and frame.length <= _MOST_IN_A_SET
        firsts = set(map(hash, columns[0].texts)) if is_small else None
        for restriction, grouped in self._questions(frame, key, columns, len(wanted), is_indexed):
            if len(answered) == len(wanted):
                break
            if restriction == _ALL:
                _log.info("the WHERE of the mask on %s takes a pass over the source", self._rule)
            try:
                for batch in self._answers(names, restriction, grouped):
                    *texts, truths = _among(batch, firsts)
                    self._record(_identities(texts, len(truths)), truths, wanted, answered, true)
            except DatabaseError as error:
                said = database_says(error, error.code)
                raise QueryError(f"{self._origin} failed on a row: {said}.") from None
        if len(answered) < len(wanted):
            raise QueryError(
                f"{self._origin} cannot be decided, as the query gave other rows when it ran "
                "again. Make it repeatable: give it no random() and no LIMIT without ORDER BY."
            )

        def holds(rows: Frame) -> list[bool]:
            identities = _identities([c.texts for c in _columns(rows, names)], rows.length)
            truths = [True] * rows.length
            for index in true.lacking(identities):
                truths[index] = False
            return truths

        return Truth(names, holds)

    def _questions(
        self,
        frame: Frame,
        key: Sequence[str],
        columns: Sequence[Column],
        distinct: int,
        is_indexed: bool,
    ) -> Iterator[tuple[str, Sequence[Column]]]:
        """Restrictions that may find the rows, the cheapest first; and what to group by."""
        dialect = self._rows.dialect
        is_quick = is_indexed or frame.length <= PIECE  # Else each question may take a pass.
        for piece in pieces_of(_columns(frame, key if is_quick else ())):
            lists = []
            for column in piece:
                name, literals = dialect.quote(column.name), [*{*dialect.literals(column)}]
                batches = in_batches(sorted(literals), dialect.keys_a_query)
                lists.append(" OR ".join(f"{name} IN ({', '.join(some)})" for some in batches))
            yield f"({') AND ('.join(lists)})", ()
        has_few_values = dialect.distributed or distinct * 2 <= frame.length
        if (
            columns
            and has_few_values
            and all(c.type.kind not in _CANNOT_BE_GROUPED for c in columns)
        ):
            yield _ALL, columns
        yield _ALL, ()

    def _answers(
        self, names: Sequence[str], restriction: str, grouped: Sequence[Column]
    ) -> Iterator[Sequence[Texts]]:
        """The columns of some rows at a time, and last whether the condition holds."""
        rows, dialect = self._rows, self._rows.dialect
        listed = [f"{dialect.quote(name)} AS c{place}" for place, name in enumerate(names)]
        listed.append(f"CASE WHEN ({self._sql}\n) THEN 1 ELSE 0 END AS holds")
        sql = (
            f"SELECT {', '.join(listed)} FROM {rows.from_sql(names)} "
            f"WHERE ({rows.where}\n) AND {restriction}"
        )
        if types := [(f"c{place}", column.type) for place, column in enumerate(grouped)]:
            values = ", ".join(dialect.group_value_sql(*each) for each in types)
            groups = ", ".join(sql for each in types for sql in dialect.group_sql(*each))
            sql = f"SELECT {values}, holds FROM ({sql}) dbsample_rows GROUP BY {groups}, holds"
        with rows.scan.derived(sql, len(listed)) as scan:
            yield from (batch.columns for batch in scan.batches(range(len(listed))))

    def _record(
        self, identities: list[str], truths: Texts, wanted: KeySet, answered: KeySet, true: KeySet
    ) -> None:
        others = set(wanted.lacking(identities))
        places = [n for n in range(len(identities)) if n not in others]
        own, holds = [identities[n] for n in places], [truths[n] == "1" for n in places]
        true.add([own[n] for n in answered.add(own) if holds[n]])
        if list(true.lacking(own)) != [n for n, each in enumerate(holds) if not each]:
            raise QueryError(
                f"{self._origin} is true for one row and false for another with the same values. "
                "Write it with the names of columns, and without random()."
            )


def _columns(frame: Frame, names: Sequence[str]) -> list[Column]:
    by_name = {column.name: column for column in frame.columns}
    return [replace(by_name[name], trees=()) for name in names]


def _among(columns: Sequence[Texts], firsts: set[int] | None) -> Sequence[Texts]:
    """A quick sieve for a long pass: the rows whose first value has one of these hashes."""
    if firsts is None:
        return columns
    kept = list(map(firsts.__contains__, map(hash, columns[0])))
    return [list(compress(column, kept)) for column in columns]


def _identities(columns: Sequence[Texts], length: int) -> list[str]:
    texts = map(ascii, zip(*columns, strict=True)) if columns else ["()"] * length
    return [
        text if len(text) <= _LONGEST_KEPT else blake2b(text.encode(), digest_size=16).hexdigest()
        for text in texts
    ]
