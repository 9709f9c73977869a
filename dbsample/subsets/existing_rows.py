"""Which of a subset's rows a table of the target has already, and whether they are the same."""

from collections import Counter
from collections.abc import Sequence

from dbsample.common.errors import OutputError, shown
from dbsample.data.frame import Column, Notify
from dbsample.engines.base.schema import Names
from dbsample.engines.base.target import Target
from dbsample.sql.batches import TERMS_A_QUERY, in_batches


class ExistingRows:
    def __init__(self, target: Target, table_sql: str, label: str, columns: list[Column]) -> None:
        self._target = target
        self._table = table_sql
        self._label = label
        self._columns = columns

    def missing(self, primary: Names, unique: Sequence[Names], notify: Notify) -> list[Column]:
        """The rows that the target lacks, by its primary key or else by all their values."""
        columns = self._columns
        if not columns[0].texts or not self._target.query(f"SELECT 1 FROM {self._table} LIMIT 1"):
            return columns
        keyed = self._named(primary)
        conditions = self._conditions(keyed or columns, as_keys=bool(keyed))
        there = self._count(list(dict.fromkeys(conditions)))
        new: list[int] = []
        kept: list[int] = []
        for index, condition in enumerate(conditions):
            there[condition] -= 1
            (new if there[condition] < 0 else kept).append(index)
        if kept:
            other = self._differing(kept, conditions, columns, as_keys=False) if keyed else []
            for key in filter(None, map(self._named, unique)):
                for index in self._differing(other, conditions, key, as_keys=True):
                    raise self._conflict(conditions[index], key, index)
            differ = f"; {len(other):,} of them differ from the source's" if other else ""
            notify(f"{len(kept):,} rows of {self._label} were there, and are kept{differ}")
        return [column.take(new) for column in columns]

    def _named(self, names: Names) -> list[Column]:
        """These columns, or none if the rows lack one."""
        found = [column for column in self._columns if column.name in names]
        return found if len(found) == len(names) else []

    def _differing(
        self, rows: list[int], finding: Sequence[str], columns: Sequence[Column], *, as_keys: bool
    ) -> list[int]:
        if not rows:
            return []
        equal = self._conditions([column.take(rows) for column in columns], as_keys=as_keys)
        both = [f"{finding[row]} AND {same}" for row, same in zip(rows, equal, strict=True)]
        counts = self._count(both)
        return [row for row, condition in zip(rows, both, strict=True) if not counts[condition]]

    def _conflict(self, finding: str, key: Sequence[Column], index: int) -> OutputError:
        names = self._target.dialect.names_sql(key)
        theirs = self._target.query(f"SELECT {names} FROM {self._table} WHERE {finding}")[0]

        def described(values: Sequence[object]) -> str:
            pairs = zip(key, values, strict=True)
            return ", ".join(
                f"{c.name} = {'NULL' if v is None else shown(str(v))}" for c, v in pairs
            )

        return OutputError(
            f"in {self._label}, the row with {finding} has {described(theirs)} in the target, but "
            f"{described([column.texts[index] for column in key])} in the source. Rows that refer "
            "to it would change their meaning, so nothing was loaded. Load into an empty database, "
            "or pass --if-exists replace --force."
        )

    def _conditions(self, columns: Sequence[Column], *, as_keys: bool) -> list[str]:
        dialect = self._target.dialect
        names = [dialect.quote(c.name) if as_keys else dialect.comparable_sql(c) for c in columns]
        return [
            " AND ".join(
                f"{name} IS NULL" if value == "NULL" else f"{name} = ({value})"
                for name, value in zip(names, row, strict=True)
            )
            for row in zip(*map(dialect.literals, columns), strict=True)
        ]

    def _count(self, conditions: Sequence[str]) -> Counter[str]:
        counts = Counter[str]()
        for batch in in_batches(conditions, TERMS_A_QUERY):
            terms = (f"(SELECT count(*) FROM {self._table} WHERE {each})" for each in batch)
            [found] = self._target.query(f"SELECT {', '.join(terms)}")
            counts.update(dict(zip(batch, map(int, found), strict=True)))
        return counts
