"""What an engine's catalog must tell, for a query's rows to be traced to one table's addresses."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import NamedTuple

from dbsample.sql.select import Name

INTEGER = "integer"


class TableFacts(NamedTuple):
    identity: object
    # By column, how its values compare. `=` between two columns with one label tells values apart
    # exactly as a unique key on either does. None if that is not known.
    labels: Mapping[str, str | None]
    keys: Sequence[Sequence[str]]  # that are unique at every moment, over all of its rows
    has_policies: bool = False


class View(NamedTuple):
    sql: str


class Code(NamedTuple):
    """What a query's expressions hold, with those of its views."""

    sql: str
    calls: set[str]  # the names before a parenthesis
    dotted: set[str]  # those after a dot that are no known column: PostgreSQL reads t.f as f(t)
    words: set[str]  # every token, in lower case


class AddressedTable(ABC):
    """A table whose rows each have one address, a number from 0 to `count` - 1."""

    count: int
    scan_cost: int  # how many probes take about as long as a scan
    batch = 900  # how many addresses one query asks for

    @abstractmethod
    def address_sql(self, alias: str) -> str: ...

    @abstractmethod
    def restriction_sql(self, alias: str, addresses: Sequence[int]) -> str:
        """The condition that keeps the rows at these addresses, of which there may be none."""

    @abstractmethod
    def address(self, text: str) -> int:
        """The address that a value of `address_sql` stands for."""

    def stand_in_sql(self, column: str, addresses: Sequence[int] | None) -> str | None:
        """For a table that is stored as several: their rows, with the address as `column`."""
        return None


class AddressedByKey(AddressedTable):
    """A table whose addresses come from an integer column."""

    def __init__(self, key: str, low: object, high: object, rows_a_probe: int = 50) -> None:
        self._key, self._low = key, int(str(low or 0))
        self.count = 0 if high is None else int(str(high)) - self._low + 1
        self.scan_cost = self.count // rows_a_probe

    def address_sql(self, alias: str) -> str:
        return f"{alias}.{self._key} + 0"

    def restriction_sql(self, alias: str, addresses: Sequence[int]) -> str:
        keys = ", ".join([str(self._low + address) for address in addresses])
        return f"{alias}.{self._key} IN ({keys})" if keys else "1 = 0"

    def address(self, text: str) -> int:
        return int(text) - self._low


class Facts(ABC):
    """Each method raises `Unsupported` for what cannot be probed."""

    expands_queries = False  # whether views, CTEs and subqueries in FROM are looked into

    def session(self) -> AbstractContextManager[None]:
        """A block whose statements all see the same rows and time. The scan outlives its errors."""
        return nullcontext()

    @abstractmethod
    def relation(self, name: Name, *, only: bool) -> TableFacts | View: ...

    @abstractmethod
    def addressed_table(self, name: Name, table: TableFacts, *, only: bool) -> AddressedTable: ...

    @abstractmethod
    def check_code(self, code: Code) -> None:
        """Refuse what is volatile or returns sets."""

    def column_names(self, sql: str) -> list[str]:
        """The names of a query's columns. Needed only where queries are expanded."""
        return []
