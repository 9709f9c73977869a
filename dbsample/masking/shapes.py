"""What the schema tells of the tables that are masked."""

from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Generic, NamedTuple, TypeVar

from dbsample.data.frame import Frame

T = TypeVar("T", bound=Hashable)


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


class Join(NamedTuple, Generic[T]):
    """Two columns that must be masked alike."""

    child: tuple[T, str]
    parent: tuple[T, str]
    holds_ids: bool = False
