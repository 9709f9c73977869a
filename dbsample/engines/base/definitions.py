"""The definitions of a subset's tables, and what a copy of them lacks."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple, Self

from dbsample.engines.base.dialect import Table

# What changes a table's behaviour comes first.
_KINDS = (
    *(
        "the rows of",
        "the large objects of",
        "the default of",
        "the formula of",
        "the position of",
        "the key",
    ),
    *("constraint", "unique index", "the rule", "the length limit of", "the collation of"),
    *("the inheritance of", "the storage of", "trigger", "rule", "policy", "partitioning of"),
    *(
        "event trigger",
        "event",
        "foreign table",
        "virtual table",
        "index",
        "function",
        "routine",
        "view",
    ),
)
_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?")
_CAST = re.compile(r"(.*)::[\w\". ]+(?:\([0-9, ]+\))?[a-z ]*", re.DOTALL)
_NOW = re.compile(r"(now|current_timestamp|localtimestamp)(\([0-6]?\))?", re.IGNORECASE)
_ESCAPES = {"0": "\0", "n": "\n", "r": "\r", "t": "\t", "Z": "\x1a"}


class ObjectPart(NamedTuple):
    """Some bytes of one of PostgreSQL's large objects, all as texts."""

    oid: str
    start: str
    data: str


class Loss(NamedTuple):
    """Something of the source's that a copy lacks."""

    kind: str
    name: str

    def __str__(self) -> str:
        return f"{self.kind} {self.name}"

    @property
    def rank(self) -> int:
        return _KINDS.index(self.kind) if self.kind in _KINDS else len(_KINDS)


class Missing(Loss):
    """A loss of something that was asked for."""


class Ddl(str):
    """A statement that knows what it makes. One that is a plain string must simply succeed."""

    kind: str
    name: str
    oid: str  # the source's number for the object
    is_optional: bool  # A target that refuses it can do without it.
    finder: str  # a query that succeeds in a target that has such an object already
    part_of: str | None  # It is run only if that statement was.
    roles: Sequence[str]  # that a target must have
    for_orphans: str  # the form of a foreign key that takes rows without parents

    def __new__(
        cls,
        sql: str,
        kind: str = "",
        name: str = "",
        *,
        oid: str = "",
        is_optional: bool = False,
        finder: str = "",
        part_of: str | None = None,
        roles: Sequence[str] = (),
        for_orphans: str = "",
    ) -> Self:
        self = super().__new__(cls, sql)
        self.kind, self.name, self.oid, self.is_optional = kind, name, oid, is_optional
        self.finder, self.part_of, self.roles, self.for_orphans = (
            finder,
            part_of,
            roles,
            for_orphans,
        )
        return self

    @property
    def label(self) -> str:
        return f"{self.kind} {self.name}"


class Computed(Enum):
    """A default that is no constant."""

    COUNTER = auto()
    NOW = auto()
    OTHER = auto()


Default = str | Computed  # a constant is held as its text


@dataclass
class Definitions:
    """The statements that make some tables anew on the same engine."""

    before: list[str] = field(default_factory=list)  # the rows are loaded after these
    after: list[str] = field(default_factory=list)
    positions: list[str] = field(default_factory=list)  # move sequences as far as the source's
    compound: set[str] = field(default_factory=set)  # those with semicolons that split a script
    values_sql: str = "VALUES"  # of an INSERT that may give every column
    computed: set[tuple[Table, str]] = field(default_factory=set)  # columns that take no value
    generated: set[tuple[Table, str]] = field(default_factory=set)  # if all formulas are kept
    has_foreign_keys: bool = True
    left_out: list[Loss] = field(default_factory=list)
    # For another engine: the defaults, and what else only these statements carry.
    defaults: dict[tuple[Table, str], Default] = field(default_factory=dict)
    engine_only: list[Loss] = field(default_factory=list)

    @property
    def policies(self) -> dict[str, tuple[Loss, Sequence[str]]]:
        """The statements that need roles: what is lost without them, and their names."""
        return {
            sql: (Missing(sql.kind, f"{sql.name} (a role is missing)"), sql.roles)
            for sql in self.after
            if isinstance(sql, Ddl) and sql.roles
        }

    def add_default(self, table: Table, column: str, sql: str, *, escapes: bool = False) -> None:
        """Record a column's default. `escapes` tells whether a backslash starts an escape."""
        sql = sql.strip()
        while inner := _CAST.fullmatch(sql) or re.fullmatch(r"(?s)\((.*)\)", sql):
            sql = inner[1].strip()
        default: Default = Computed.NOW if _NOW.fullmatch(sql) else Computed.OTHER
        if _NUMBER.fullmatch(sql) or sql.lower() in ("true", "false"):
            default = sql.lower()
        elif escapes and re.fullmatch(r"(?s)'(?:[^'\\]|''|\\.)*'", sql):
            default = re.sub(r"(?s)['\\](.)", lambda m: _ESCAPES.get(m[1], m[1]), sql[1:-1])
        elif re.fullmatch(r"'(?:[^']|'')*'", sql):
            default = sql[1:-1].replace("''", "'")
        if sql.upper() != "NULL":
            self.defaults[table, column] = default
