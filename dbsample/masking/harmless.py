"""What even `all` keeps. Each test here errs towards masking."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, cached_property
from itertools import islice
from typing import Generic

from dbsample.common.words import stem, words_of
from dbsample.data.frame import Column
from dbsample.data.pieces import parts
from dbsample.data.types import DATES, Kind
from dbsample.masking.decisions import Decisions, Place, T
from dbsample.masking.harmless_names import TableNames, is_named_as_a_flag, is_named_as_id
from dbsample.masking.key_values import text_of
from dbsample.masking.shapes import Shape
from dbsample.masking.spreading import joined
from dbsample.options.masks import ALL

FLAG = "it is a flag"

# A number of more digits may be a phone or a national id. A counter that began low may have more.
_MOST_DIGITS, _MOST_DIGITS_OF_A_COUNTER = 6, 8
_ENOUGH_ROWS = 20  # to tell a flag by its values alone

_RANDOM_UUID = re.compile(
    r"(?i)[0-9a-f]{8}-?[0-9a-f]{4}-?[47][0-9a-f]{3}-?[0-9a-f]{4}-?[0-9a-f]{12}"
)
_TIME = re.compile(r"\d{4}-\d\d-\d\d(?:[ T][\d:.]+ ?[-+:\dZ]*)?|1\d{9}(?:\d{3}|\.\d+)?|20\d{12}|0|")
_CLASS = re.compile(r"[A-Za-z][\w.:\\]{0,150}")
_FLAGS = [{"0", "1"}, {"y", "n"}, {"t", "f"}, {"yes", "no"}, {"true", "false"}, {"on", "off"}]


class Harmless(Generic[T]):
    def __init__(self, decisions: Decisions[T], is_personal: Callable[[Place[T]], bool]) -> None:
        self._decisions, self._is_personal = decisions, is_personal
        self._parents: dict[Place[T], list[Place[T]]] = {}
        for child, parent, _ in decisions.joins:
            self._parents.setdefault(child, []).append(parent)
        self.names = cache(lambda table: TableNames(decisions.shapes[table]))
        self._has_personal = cache(
            lambda table: any(is_personal((table, n)) for n in decisions.shapes[table].empty.names)
        )
        self._surrogates: dict[Place[T], bool] = {}
        self._is_for_all = ALL in decisions.deciders.values()
        self._stays = cache(self._stays_as_a_key)

    def why(self, place: Place[T], column: Column) -> str | None:
        """Why the column says nothing of a person, unless it is sensitive."""
        shape = self._decisions.shapes[place[0]]
        if key := self._as_a_key(place):
            return key
        if column.name in shape.codes:
            return "the schema lists its codes"
        if is_a_flag(column, column.name) or self._looks_like_a_flag(place, column):
            return FLAG
        if self._is_the_rows_time(place, column):
            return "it is the row's own timestamp"
        return "it names the type of a row" if self._names_types(place, column) else None

    def _is_the_rows_time(self, place: Place[T], column: Column) -> bool:
        is_named, kind = self.names(place[0]).is_a_stamp(place[1]), column.type.kind
        if kind in DATES:
            return is_named or (place[1] in self._shape(place).stamped and kind is not Kind.DATE)
        return is_named and all(_TIME.fullmatch(text_of(cell, column)) for cell in distinct(column))

    def _looks_like_a_flag(self, place: Place[T], column: Column) -> bool:
        """Values alone are believed only in a table with nothing personal, as 0 and 1 may count."""
        if len(column.texts) < _ENOUGH_ROWS or len(_flags_in(column) or ()) != 2:
            return False
        return not self._has_personal(place[0])

    def _as_a_key(self, place: Place[T]) -> str | None:
        if not self._is_surrogate(place):
            return None
        if parents := self._parents.get(place):
            return f"it refers to {self._decisions.label(parents[0])}"
        return (
            "it is a surrogate key"
            if self.names(place[0]).is_own_key(place[1])
            else "it is named as a reference"
        )

    def is_a_reference(self, place: Place[T]) -> bool:
        is_declared = place in self._parents or place[1] in self._shape(place).references
        return is_declared and self._is_surrogate(place)

    def _shape(self, place: Place[T]) -> Shape:
        return self._decisions.shapes[place[0]]

    def _is_surrogate(self, place: Place[T]) -> bool:
        if place not in self._surrogates:
            self._surrogates[place] = False  # for keys that refer to each other
            self._surrogates[place] = self._find_surrogate(place)
        return self._surrogates[place]

    def _find_surrogate(self, place: Place[T]) -> bool:
        shape, column = self._shape(place), self._decisions.columns[place]
        parents = [each for each in self._parents.get(place, ()) if self._shape(each).is_typed]
        if parents:
            is_seen = any(len(self._decisions.columns[parent].texts) for parent in parents)
            return all(map(self._is_surrogate, parents)) and (is_seen or self._are_serial(column))
        if declared := shape.references.get(place[1]):
            return is_named_as_id(declared[1], declared[0]) and self._are_serial(column)
        if self.names(place[0]).is_own_key(place[1]):
            return all(map(self._stays, self._masked_alike.get(place, [place])))
        table = self.names(place[0]).referred_to(place[1], self._tables)
        is_linked = self._is_surrogate(self._tables[table]) if table else table is not None
        return is_linked and not self._is_personal(place) and self._are_serial(column)

    def _stays_as_a_key(self, place: Place[T]) -> bool:
        shape, names, column = (
            self._shape(place),
            self.names(place[0]),
            self._decisions.columns[place],
        )
        treatment = self._decisions.treatments[place]
        if treatment.is_given():
            return not treatment.masks
        is_secret = column.type.kind is not Kind.INTEGER and names.has_secret_ids
        if is_secret or not names.is_own_key(place[1]) or self._is_personal(place):
            return False
        is_counter = place[1] in shape.counters and shape.empty.engine != "sqlite"
        return self._are_serial(column, is_counter=is_counter)

    @cached_property
    def _masked_alike(self) -> Mapping[Place[T], list[Place[T]]]:
        """Under `all`, a polymorphic link ties the keys of several tables together."""
        found: dict[Place[T], list[Place[T]]] = {}
        for group in joined(self._decisions.joins) if self._is_for_all else ():
            keys = [p for p in group if p not in self._parents and self._shape(p).is_typed]
            found |= dict.fromkeys(keys, keys)
        return found

    def _are_serial(self, column: Column, *, is_counter: bool = False) -> bool:
        """Under auto the first values are enough, as they only decide whether it is listed."""
        return _are_serial(column, None if self._is_for_all else 1, is_counter=is_counter)

    @cached_property
    def _tables(self) -> Mapping[str, Place[T]]:
        """The primary keys by their tables' names, also without a prefix such as `auth_`."""
        keys = [
            (words_of(shape.names[0].rpartition(".")[2]), (table, name))
            for table, shape in self._decisions.shapes.items()
            for name in shape.primary_key
            if (table, name) in self._decisions.columns
            and (len(shape.primary_key) == 1 or is_named_as_id(name, shape.names[0]))
        ]
        return {
            stem("_".join(words[start:])): key
            for start in (1, 0)
            for words, key in keys
            if words[start:]
        }

    def _names_types(self, place: Place[T], column: Column) -> bool:
        """As the type of a polymorphic link does, or a row's class among those of its table."""
        last, shape = (words_of(column.name) or [""])[-1], self._shape(place)
        if last not in ("type", "class", "model") or column.type.kind is not Kind.TEXT:
            return False
        has_id = self.names(place[0]).has_beside(place[1], "id")
        own = stem(shape.names[0].rpartition(".")[2])

        def is_a_class(text: str) -> bool:
            names = [stem(text), stem(re.split(r"[.:\\]", text)[-1])]
            is_known = any(name in self._tables for name in names)
            is_known |= bool(own) and text[0].isupper() and names[1].endswith(own)
            is_qualified = has_id and ("::" in text or "\\" in text)
            return bool(_CLASS.fullmatch(text)) and (is_known or is_qualified)

        return any(column.texts) and all(map(is_a_class, filter(None, distinct(column))))


def distinct(column: Column) -> Iterator[str]:
    """The values, each once for each piece that has it."""
    for texts in parts(column.present):
        yield from set(texts)


def _are_serial(column: Column, most_pieces: int | None, *, is_counter: bool) -> bool:
    """Whether the values are small whole numbers or random UUIDs, as a database makes them."""
    kind = column.type.kind
    if kind not in (Kind.INTEGER, Kind.DECIMAL, Kind.UUID, Kind.TEXT, Kind.MIXED):
        return False
    shortest, longest = _MOST_DIGITS + 1, 0
    for texts in islice(filter(None, parts(column.present)), most_pieces):
        if kind is Kind.INTEGER or _are_numbers(texts):
            lengths = set(map(len, texts))
            shortest, longest = min(shortest, *lengths), max(longest, *lengths)
        elif not all(map(_RANDOM_UUID.fullmatch, texts)):
            return False
    if kind is Kind.TEXT and not any(column.texts):
        return False
    began_low = is_counter and shortest <= _MOST_DIGITS
    return longest <= (_MOST_DIGITS_OF_A_COUNTER if began_low else _MOST_DIGITS)


def _are_numbers(texts: Sequence[str]) -> bool:
    """A leading zero belongs to a code, and not to a count."""
    return "".join(texts).isdecimal() and not any(text[1:] and text[0] == "0" for text in texts)


def is_a_flag(column: Column, name: str) -> bool:
    """`name` is the column's, or the key that these values have."""
    if column.type.kind is Kind.BOOLEAN:
        return True
    if (seen := _flags_in(column)) is None or not (seen or column.type.kind is Kind.INTEGER):
        return False
    declared = column.native.sql.lower() if column.native else ""
    return (
        not seen.isdisjoint(("true", "false", "yes", "on", "off"))
        or is_named_as_a_flag(name)
        or bool(re.match(r"bool|(?:tinyint|bit)\(1\)", declared))
    )


def _flags_in(column: Column) -> set[str] | None:
    """Its values, if they are one way to write yes and no."""
    if column.type.kind not in (Kind.INTEGER, Kind.TEXT, Kind.MIXED, Kind.BINARY, Kind.JSON):
        return None
    seen = set()
    for cell in filter(None, distinct(column)):
        seen.add(text_of(cell, column).lower().replace("\0", "0").replace("\1", "1"))
        if not any(seen <= flags for flags in _FLAGS):
            return None
    return seen
