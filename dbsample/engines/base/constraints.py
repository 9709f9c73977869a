"""What a table demands of its rows, and having the engine judge rows that are in no table."""

import re
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from dbsample.data.frame import Column
from dbsample.data.types import DataType
from dbsample.engines.base.connection import DatabaseError
from dbsample.engines.base.dialect import Dialect, Table

ROW_NUMBER = "dbsample_row"
PARTITIONS = "the partitions"  # the name of the check that some partition takes each row

_NOW = re.compile(
    r"(?i)(?<!['\w])((now|getdate|sysdate|curdate|today|\w+_timestamp|utc_date)\s*\("
    r"|unixepoch\s*\(\s*\)|(current_(timestamp|date)|localtimestamp)\b)|[(,]\s*['\"]now['\"]"
)
_NEXT_NUMBER = re.compile(r"(?i)\(*nextval\(")
_NEW_UUID = re.compile(r"(?i)\b(gen_random_uuid|uuid\w*|sys_guid)\(\)")


class Check(NamedTuple):
    """A condition that no row may make false."""

    name: str  # as a message puts it: "the CHECK adult"
    sql: str
    where: str = ""  # if it holds only for some rows

    @property
    def is_of_partitions(self) -> bool:
        return self.name == PARTITIONS


class Unique(NamedTuple):
    """Expressions in which no two rows may agree."""

    name: str
    parts: Sequence[str]
    where: str = ""
    operators: Sequence[str] = ()  # by which an exclusion constraint compares each part
    equates_nulls: bool = False


class Refill(NamedTuple):
    """A statement that fills a search vector in a copy that has these triggers."""

    sql: str
    table: str  # the source's number for it, as a `Ddl` has
    triggers: Sequence[str]  # likewise


@dataclass
class Constraints:
    """Those of one table. All SQL names its columns bare, and all keys are names of columns."""

    checks: list[Check] = field(default_factory=list)
    uniques: list[Unique] = field(default_factory=list)
    # For each partition, a condition that tells its range or list as far as that is known.
    partitions: list[str] = field(default_factory=list)
    formulas: dict[str, str] = field(default_factory=dict)
    primary_key: Sequence[str] = ()
    counters: set[str] = field(default_factory=set)
    random_ids: set[str] = field(default_factory=set)
    stamped: set[str] = field(default_factory=set)
    labels: dict[str, list[str]] = field(default_factory=dict)  # of enums and SETs
    sets: set[str] = field(default_factory=set)
    prefixes: dict[str, int] = field(default_factory=dict)
    collations: dict[str, str] = field(default_factory=dict)  # that a column's type does not tell
    case_blind: set[str] = field(default_factory=set)
    fields: dict[str, list[tuple[str, DataType]]] = field(default_factory=dict)
    vectors: dict[str, list[str]] = field(default_factory=dict)  # with the columns that fill each
    refills: dict[str, Refill] = field(default_factory=dict)

    def add_default(self, column: str, sql: str) -> None:
        if _NEXT_NUMBER.match(sql):
            self.counters.add(column)
        elif _NEW_UUID.search(sql):
            self.random_ids.add(column)
        elif _NOW.search(sql):
            self.stamped.add(column)


class Constrained(ABC):
    """A catalog that tells its tables' constraints."""

    @abstractmethod
    def constraints(self, tables: Collection[Table]) -> dict[Table, Constraints]: ...

    def constraints_of_types(self, columns: Sequence[Column]) -> Constraints:
        """Those that come with the types of a query's columns, such as a domain's."""
        return Constraints()

    def guess_formula(self, table: Table, vector: str, columns: Sequence[str]) -> str | None:
        """SQL that makes a search vector from these columns, as far as some rows suggest any."""
        return None


class Evaluator(ABC):
    """It sends values as SQL, which a server may log. Give it only what is about to be written."""

    dialect: Dialect

    def rows_sql(self, columns: Sequence[Column], rows: Sequence[Sequence[str]]) -> str:
        """A query of these rows of literals, typed as the columns are, and of `ROW_NUMBER`."""
        typed = (
            f"{self._typed(f'column{place}', column)} AS {self.dialect.quote(column.name)}"
            for place, column in enumerate(columns, 2)
        )
        listed = (f"{number}, {', '.join(row)}" for number, row in enumerate(rows))
        values = self._values(listed, len(columns) + 1)
        return f"SELECT column1 AS {ROW_NUMBER}, {', '.join(typed)} FROM ({values}) v"

    @abstractmethod
    def run(self, sql: str) -> list[Any]:
        """Within a snapshot, which outlives an error."""

    @abstractmethod
    def blames_a_value(self, error: DatabaseError) -> bool:
        """Whether a row caused the error, so that a load would fail by it too."""

    @abstractmethod
    def _typed(self, sql: str, column: Column) -> str: ...

    def _values(self, rows: Iterable[str], width: int) -> str:
        """A query whose columns are column1, column2 and so on."""
        return f"VALUES ({'), ('.join(rows)})"
