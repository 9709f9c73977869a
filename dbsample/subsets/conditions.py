"""The SQL conditions that find a table's rows by the values of a key."""

from collections.abc import Callable, Iterable, Iterator, Sequence

from dbsample.data.key_sets import Value
from dbsample.engines.base.dialect import Dialect
from dbsample.engines.base.schema import ForeignKey, Names
from dbsample.sql.batches import TERMS_A_QUERY, in_batches

_LEVELS_A_QUERY = 500  # MySQL and MariaDB stop a recursion at 1,000
_CHARACTERS_A_QUERY = 3_500_000  # MySQL takes 4 MB by default before version 8


class Conditions:
    def __init__(self, dialect: Dialect, table_sql: str, is_integer: Callable[[str], bool]) -> None:
        self._is_integer = is_integer
        self._dialect = dialect
        self._table = table_sql

    def listed(self, columns: Iterable[str]) -> str:
        return ", ".join(map(self._dialect.quote, columns))

    def having(
        self,
        columns: Names,
        values: Sequence[Value],
        collations: Sequence[str] = (),
        *,
        overlap: bool = False,
        scans: bool = False,
    ) -> Iterator[str]:
        """Conditions that together find the rows with these values.

        If each query `scans` the table, they are as few as the size of a statement allows.
        """
        dialect = self._dialect
        names = [dialect.quote(column) for column in columns]
        for index, collation in enumerate(collations):
            names[index] += f" COLLATE {collation}" if collation else ""
        are_integers = all(map(self._is_integer, columns))
        is_a_list = not overlap and (len(names) == 1 or scans or dialect.looks_up_tuples)
        for batch in in_batches(values, max(len(values), 1) if scans else dialect.keys_a_query):
            if are_integers and (faster := dialect.integers_in_sql(names, batch, scans=scans)):
                yield faster
            elif not is_a_list:
                for some in in_batches(batch, TERMS_A_QUERY):
                    yield " OR ".join(f"({equal(names, value, overlap=overlap)})" for value in some)
            else:
                for items in _short_enough(list(map(", ".join, batch))):
                    if len(names) == 1:
                        yield f"{names[0]} IN ({', '.join(items)})"
                    else:
                        yield dialect.tuples_in_sql(self._table, names, items)

    def recursive(self, condition: str, key: ForeignKey, *, upward: bool) -> str:
        """Also the rows that a self reference leads to from those, for many levels."""
        quote = self._dialect.quote
        near, far = (
            (key.parent_columns, key.columns) if upward else (key.columns, key.parent_columns)
        )
        columns = [*near, *far]
        names = [f"k{index}" for index in range(len(columns))]
        found, ahead = [f"t.{quote(c)}" for c in near], [f"w.{name}" for name in names[len(near) :]]
        return (
            f"({self.listed(near)}) IN ("
            f"WITH RECURSIVE dbsample_walk({', '.join(names)}, depth) AS ("
            f"SELECT {self.listed(columns)}, 0 FROM {self._table} WHERE {condition} UNION "
            f"SELECT {', '.join(f't.{quote(c)}' for c in columns)}, w.depth + 1 "
            f"FROM dbsample_walk w JOIN {self._table} t ON {equal(found, ahead)} "
            f"WHERE w.depth < {_LEVELS_A_QUERY}) "
            f"SELECT {', '.join(names[: len(near)])} FROM dbsample_walk)"
        )


def equal(names: Sequence[str], values: Sequence[str], *, overlap: bool = False) -> str:
    """With `overlap`, the last pair are ranges, which need only have a part in common."""
    operators = [*"=" * (len(names) - 1), "&&" if overlap else "="]
    return " AND ".join(map(" ".join, zip(names, operators, values, strict=True)))


def _short_enough(items: Sequence[str]) -> Iterator[Sequence[str]]:
    count = (sum(map(len, items)) + 4 * len(items)) // _CHARACTERS_A_QUERY + 1
    return in_batches(items, -(-len(items) // count))
