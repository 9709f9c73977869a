"""What the schema tells of the tables that are masked."""

from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Generic, NamedTuple, TypeVar

from dbsample.data.frame import Frame
from dbsample.data.types import DataType

T = TypeVar("T", bound=Hashable)


class Span(NamedTuple):
    """A range of numbers, or of dates and times in ISO form. None is no limit."""

    low: str | None = None
    high: str | None = None
    includes_low: bool = True
    includes_high: bool = False


class Truth(NamedTuple):
    """What the source said of a rule's condition, for the rows that were read."""

    columns: Sequence[str]  # that the condition mentions
    holds: Callable[[Frame], Sequence[bool]]  # for each of some real rows that have these columns


@dataclass
class Shape:
    """What is known of a table, or of a query's result, before its rows are."""

    names: Sequence[str]  # that may stand before a column's; the first is the one that is shown
    empty: Frame
    not_null: Collection[str] = ()
    unique: Sequence[Sequence[str]] = ()
    formulas: Mapping[str, str] = field(default_factory=dict)
    is_bookkeeping: bool = False
    gets_rows: bool = True
    is_typed: bool = True  # False if the types are known only from the rows
    primary_key: Sequence[str] = ()
    counters: Collection[str] = ()  # that the database numbers, or fills with random UUIDs
    stamped: Collection[str] = ()  # whose default is the current date or time
    # For each column of a foreign key or a link: the parent table's name, and its column.
    references: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    # The values that an enum, a SET, a domain or a CHECK lists; for an array, those of its items.
    codes: Mapping[str, Sequence[str]] = field(default_factory=dict)
    sets: Collection[str] = ()  # whose values are codes with commas between them
    # The ranges that CHECKs and partitions allow. A masked value should stay in its real one's.
    bounds: Mapping[str, Sequence[Span]] = field(default_factory=dict)
    checked: Collection[str] = ()  # that a CHECK, a partition or an exclusion constraint mentions
    # How unique indexes see a column: only so many characters, or blind to case and accents.
    prefixes: Mapping[str, int] = field(default_factory=dict)
    case_blind: Collection[str] = ()
    # The fields of a column of a record type, or of an array of records.
    fields: Mapping[str, Sequence[tuple[str, DataType]]] = field(default_factory=dict)
    # For each search vector, the columns that it is made from. There are none if that is unknown.
    vectors: Mapping[str, Sequence[str]] = field(default_factory=dict)
    # These two are filled once the rows are read. The first is by the conditions' SQL as typed.
    truths: dict[str, Truth] = field(default_factory=dict)
    # Each gives real rows with a foreign key spelt as its parent is, which a collation may not ask.
    respellings: list[Callable[[Frame], Frame]] = field(default_factory=list)

    def as_parents_spell(self, rows: Frame) -> Frame:
        """The rows from which masks are made, so that a child gets the mask of its parent."""
        for respelled in self.respellings:
            rows = respelled(rows)
        return rows


class Join(NamedTuple, Generic[T]):
    """Two columns that must be masked alike."""

    child: tuple[T, str]
    parent: tuple[T, str]
    holds_ids: bool = False
