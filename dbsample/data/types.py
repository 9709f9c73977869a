"""The neutral column types. Each engine and format maps to and from these alone."""

from dataclasses import dataclass
from enum import StrEnum, auto


class Kind(StrEnum):
    BOOLEAN = auto()
    INTEGER = auto()
    DECIMAL = auto()
    FLOAT = auto()
    TEXT = auto()  # also whatever has no neutral type, such as a range or an enum
    BINARY = auto()
    DATE = auto()
    TIME = auto()
    TIMESTAMP = auto()
    TIMESTAMPTZ = auto()
    INTERVAL = auto()
    UUID = auto()
    JSON = auto()
    ARRAY = auto()
    STRUCT = auto()
    MAP = auto()
    MIXED = auto()  # each value has a type of its own


NUMBERS = frozenset({Kind.INTEGER, Kind.DECIMAL, Kind.FLOAT})
DATES = frozenset({Kind.DATE, Kind.TIMESTAMP, Kind.TIMESTAMPTZ})
NESTED = frozenset({Kind.ARRAY, Kind.STRUCT, Kind.MAP})


@dataclass(frozen=True)
class DataType:
    kind: Kind
    # Bits of an integer or float, digits of a decimal, length of text or bytes. None: unbounded.
    size: int | None = None
    scale: int | None = None  # digits after the point, of a decimal or of seconds
    unsigned: bool = False
    # An array has one member, a map has a key and a value, a struct has its fields.
    members: tuple[tuple[str, "DataType"], ...] = ()

    @property
    def item(self) -> "DataType":
        """The type of an array's items or a map's values."""
        return self.members[-1][1]

    def member_for(self, item: object) -> "DataType":
        """The type of one item of this array, which may be deeper than the type declares."""
        return self if isinstance(item, list) and self.item.kind is not Kind.ARRAY else self.item


TEXT = DataType(Kind.TEXT)
BINARY = DataType(Kind.BINARY)
JSON = DataType(Kind.JSON)
BIGINT = DataType(Kind.INTEGER, 64)
DOUBLE = DataType(Kind.FLOAT, 64)


def array_of(item: DataType) -> DataType:
    return DataType(Kind.ARRAY, members=(("item", item),))


@dataclass(frozen=True)
class Native:
    """A column's type in the words of the engine that it came from."""

    sql: str
    collation: str = ""
    zone: str = ""  # the time zone that its values are shown in, if their text does not say
    # For a user-defined type, which another database may lack:
    create: str = ""  # the statement that makes it, if one does
    plain: str = ""  # the built-in type that stands in otherwise
    not_null: bool = False  # the type itself refuses NULL
