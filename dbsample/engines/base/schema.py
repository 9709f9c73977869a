"""What a subset needs to know of a database's structure."""

from abc import abstractmethod
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from dbsample.data.frame import Notify
from dbsample.engines.base.constraints import Constrained, Evaluator
from dbsample.engines.base.definitions import Definitions
from dbsample.engines.base.dialect import Dialect, Table
from dbsample.sql.names import path_text

Names = tuple[str, ...]


@dataclass(frozen=True)
class ForeignKey:
    child: Table
    columns: Names
    parent: Table
    parent_columns: Names
    name: str = field(default="", compare=False)
    options: str = field(default="", compare=False)  # as in " ON DELETE CASCADE"
    declared: bool = field(default=True, compare=False)  # by the schema, and not by --link
    temporal: bool = field(default=False, compare=False)  # its last column matches by overlap
    # For a link to a table with heirs, any of which may hold the parent: that table.
    family: Table | None = field(default=None, compare=False)
    condition: str = ""  # that a child's row must meet, for a link to hold
    # If the condition is just that a column has a value: the column, and the value's text.
    only_if: tuple[str, str] | None = field(default=None, compare=False)
    # What a link computes of its one column, if the column itself is not the value: SQL, or the
    # keys that lead to it in JSON.
    expression: str = ""
    path: tuple[str, ...] = ()

    @property
    def is_computed(self) -> bool:
        return bool(self.expression or self.path)

    @property
    def is_by_type(self) -> bool:
        """Whether it holds for some kind of row alone, and not for all but those with a 0."""
        return bool(self.condition) and not (self.condition.endswith("<> 0") or self.expression)

    def as_link(self, label: Callable[[Table], str]) -> str:
        """The key, written as a value of --link."""
        sides = (self.child, self.columns), (self.parent, self.parent_columns)
        child, parent = (f"{label(table)}.{','.join(columns)}" for table, columns in sides)
        key = f"{self.expression or child}{path_text(self.path)}={parent}"
        return f"{key} WHERE {self.condition}" if self.condition else key

    def sql(self, dialect: Dialect, parent: Table) -> str:
        period = "PERIOD " if self.temporal else ""
        own, theirs = (
            ", ".join([*map(dialect.quote, first), period + dialect.quote(last)])
            for *first, last in (self.columns, self.parent_columns)
        )
        return f"FOREIGN KEY ({own}) REFERENCES {dialect.table_sql(parent)} ({theirs})"


@dataclass
class TableInfo:
    """One table."""

    visible: bool  # whether its bare name finds it
    columns: list[str] = field(default_factory=list)
    not_null: set[str] = field(default_factory=set)
    primary_key: Names = ()
    unique_keys: list[Names] = field(default_factory=list)  # the other ones
    # By column: a collation under which different texts are equal. A child column may lack it.
    collations: dict[str, str] = field(default_factory=dict)
    other_unique: list[Names] = field(default_factory=list)  # in partial or computed indexes
    inherits: list[Table] = field(default_factory=list)
    heirs: list[Table] = field(default_factory=list)  # the tables that inherit from it directly
    is_internal: bool = False  # made and filled by an extension or a virtual table
    estimated_rows: int = 0
    hides_rows: bool = False  # from this role, by row-level security
    hides_definition: bool = False  # from this role, so that it cannot be made even empty
    grant: str = ""  # what this role must be given before it can read the table

    @property
    def keys(self) -> list[Names]:
        return [key for key in (self.primary_key, *self.unique_keys) if key]


@dataclass
class Schema:
    tables: dict[Table, TableInfo] = field(default_factory=dict)
    keys: list[ForeignKey] = field(default_factory=list)
    partitions: dict[Table, Table] = field(default_factory=dict)  # each to its topmost table
    # The database's schemas, also those without tables, each with the GRANT that the role lacks.
    namespaces: dict[str, str] = field(default_factory=dict)

    def label(self, table: Table) -> str:
        return table.name if self.tables[table].visible else f"{table.schema}.{table.name}"

    def family(self, table: Table) -> list[Table]:
        """The table and all that inherit from it, whose rows a query of it also returns."""
        for each in (found := [table]):
            found += [heir for heir in self.tables[each].heirs if heir not in found]
        return found

    def own_rows_sql(self, table: Table, dialect: Dialect) -> str:
        """The table's name in a FROM clause, without the rows of its heirs."""
        has_heirs = table in self.tables and self.tables[table].heirs
        return ("ONLY " if has_heirs else "") + dialect.table_sql(table)


class Inspector(Constrained):
    def __init__(self, query: Callable[[str], list[Any]], dialect: Dialect) -> None:
        self._query = query
        self._dialect = dialect

    @abstractmethod
    def read(self, schemas: Iterable[str]) -> Schema:
        """At least the default schema and these, and all that their tables refer to."""

    def mark_hidden(self, schema: Schema) -> None:
        """Set `hides_definition` and `grant` for the tables whose definition the role lacks."""

    def omit(self, schemas: Collection[str]) -> None:
        """Have `whole_schema` take from these schemas only what its tables need."""

    @abstractmethod
    def definitions(self, tables: Sequence[Table]) -> Definitions: ...

    @abstractmethod
    def whole_schema(self, tables: Sequence[Table], notify: Notify) -> Definitions:
        """As `definitions`, with views, functions, triggers and all else that is safe to copy."""

    @abstractmethod
    def triggers(self, tables: Sequence[Table]) -> list[str]: ...

    @abstractmethod
    def evaluator(self) -> Evaluator: ...

    def sequence_updates(self, tables: Sequence[Table], notify: Notify) -> list[str]:
        """The statements that move sequences past the loaded keys, if loading does not."""
        return []


def grouped(rows: Iterable[Any]) -> dict[Any, list[Any]]:
    """The rest of each row, under its first two values: a table, and an index or a key."""
    groups = defaultdict(list)
    for row in rows:
        groups[row[0], row[1]].append(row[2:])
    return groups


def actions_sql(on_update: str = "", on_delete: str = "", *, usual: str = "") -> str:
    """The ON UPDATE and ON DELETE clauses, as a foreign key's `options` holds them."""
    actions = {"UPDATE": on_update, "DELETE": on_delete}
    return "".join(f" ON {k} {v}" for k, v in actions.items() if v not in ("", "NO ACTION", usual))
