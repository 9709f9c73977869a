"""What a rule knows besides the value: the column that it has to fit, and the row."""

from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

from dbsample.data.fit import Limits, first_unfit_value
from dbsample.data.frame import Column
from dbsample.data.types import TEXT, DataType, Kind
from dbsample.masking.shapes import Span

Replace = Callable[[str], str | None]
Mask = Callable[[str], str]

_ANY_VALUE = Limits(raw_text=True, infinite_dates=True, decimal_nan=True)
_PLACEHOLDERS = {"", "-", "--", "?", "n/a", "na", "none", "null", "nil", "unknown", "tbd"}


class Slot(NamedTuple):
    """What a masked value has to fit."""

    type: DataType = TEXT
    is_unique: bool = False
    special: str = ""  # the type in lower case, if it holds less than its kind does: a range, say
    codes: Sequence[str] = ()
    bounds: Sequence[Span] = ()
    examples: Sequence[str] = ()  # some of the real values, which tell how the others are meant
    script: int = 0  # the usual one of its table, as lifelike/scripts.py numbers them
    family: Hashable = None  # the same for all the columns that keys join

    @property
    def for_its_text(self) -> "Slot":
        """That of the text in a binary column; of any other column, itself."""
        if self.type.kind is not Kind.BINARY or self.special:
            return self
        examples = [text for each in self.examples if (text := text_in(each))]
        return self._replace(type=DataType(Kind.TEXT, self.type.size), examples=examples)

    @property
    def name(self) -> str:
        """The special type, without its parameters."""
        return self.special.partition("(")[0].strip()

    @property
    def size(self) -> int | None:
        """The most characters of a text."""
        return self.type.size if self.type.kind is Kind.TEXT else None


class Row:
    """The row of the value that is being masked. This one is for a value that has none."""

    def identity(self) -> str | None:
        """A text that tells it from the other rows of its table."""
        return None

    def cell(self) -> str | None:
        """A text that tells the value from all others of its table, also within a list."""
        return None

    def person(self, rule: str) -> int | None:
        """The invented person whose name the value is."""
        return None

    def days(self) -> int | None:
        """The span by which its dates move."""
        return None

    def rank(self) -> int:
        """How many of its other amounts are smaller."""
        return 0


def fits(text: str, type: DataType) -> bool:
    own = type if type.kind is Kind.BINARY else TEXT
    return first_unfit_value(Column("", own, [text]), type, _ANY_VALUE) is None


def is_placeholder(text: str) -> bool:
    """Whether it only says that there is no value."""
    return len(text) < 12 and text.strip().lower() in _PLACEHOLDERS


def text_in(binary: str) -> str | None:
    """The text that some bytes spell in UTF-8, if they do, without the zeros that pad them."""
    try:
        text = bytes.fromhex(binary[2:]).rstrip(b"\0").decode()
    except ValueError:
        return None
    return None if "\0" in text else text


def as_binary(text: str) -> str:
    return "\\x" + text.encode(errors="surrogateescape").hex()
