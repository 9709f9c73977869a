"""What even `all` keeps. Each test here errs towards masking."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import islice
from typing import Generic

from dbsample.common.words import stem, words_of
from dbsample.data.frame import Column
from dbsample.data.pieces import parts
from dbsample.data.types import DATES, Kind
from dbsample.masking.decisions import Decisions, Place, T
from dbsample.masking.key_values import text_of
from dbsample.masking.shapes import Shape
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


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_IDS = _words("id pk rowid oid uuid guid")
# Before `_id`, these name a row's part in another, whatever the table of that row is called.
_ROLES = _words("""parent child root by owner author creator editor assignee sender recipient
    object target source from to next previous prev manager supervisor latest""")
_OF_FLAGS = _words("""is has can was allow allows use show enable enabled disabled active flag
    deleted hidden visible locked public published verified confirmed approved archived required
    admin staff superuser default live draft aktiv activo actif ativo attivo""")
_ENGLISH = _words("""name first last email phone password user status type title address city
    country created updated description number birth customer account""")
_CHANGES = _words("""created create creation inserted insert added updated update modified modify
    modification changed edited deleted archived discarded applied registered joined touched
    timestamp ts ctime mtime createdat updatedat deletedat createdon updatedon createdate
    modifieddate lastupdate lastupdated lastmodified timecreated timemodified datecreated
    datemodified erstellt geaendert aktualisiert creacion actualizacion modificacion creado
    actualizado criacao criado atualizado""")
_OF_TIMES = _words("at on date time datetime dt last latest gmt utc row record am fecha de em data")
# The columns of the tables in which frameworks keep their migrations and their types.
_OF_FRAMEWORKS = _words("""id app name applied label model domain content type codename version key
    value created updated at on num installed rank description script checksum execution time
    success filename dateexecuted orderexecuted exectype md5sum comments tag liquibase contexts
    labels deployment locked lockgranted finished migration logs rolled back started steps count
    batch index is timestamp database schema table migrationid productversion product context
    contextkey tstamp executed hash run total error stmt partial hashes operator start end
    breakpoint dirty class inserted""")


def is_bookkeeping(shape: Shape, name: str) -> bool:
    """Not so for who ran a migration, nor in a table that only has the name of a framework's."""
    if not shape.is_bookkeeping or (name.lower() == "domain" and "site" not in shape.names[0]):
        return False
    known = [each for each in shape.empty.names if _OF_FRAMEWORKS.issuperset(words_of(each))]
    return name in known and len(known) >= 0.6 * len(shape.empty.names)


class Harmless(Generic[T]):
    def __init__(self, decisions: Decisions[T], is_personal: Callable[[Place[T]], bool]) -> None:
        self._decisions, self._is_personal = decisions, is_personal
        self._parents: dict[Place[T], list[Place[T]]] = {}
        for child, parent, _ in decisions.joins:
            self._parents.setdefault(child, []).append(parent)
        self._surrogates: dict[Place[T], bool] = {}
        # Under auto, a key's first values are enough, as they only decide whether it is listed.
        self._most_pieces = None if ALL in decisions.deciders.values() else 1

    def why(self, place: Place[T], column: Column) -> str | None:
        """Why the column says nothing of a person, unless it is sensitive."""
        shape = self._decisions.shapes[place[0]]
        if key := self._as_a_key(place):
            return key
        if column.name in shape.codes:
            return "the schema lists its codes"
        if is_a_flag(column, column.name) or self._looks_like_a_flag(place, column):
            return FLAG
        if _is_the_rows_time(column, shape):
            return "it is the row's own timestamp"
        return "it names the type of a row" if self._names_types(column, shape) else None

    def _looks_like_a_flag(self, place: Place[T], column: Column) -> bool:
        """Values alone are believed only in a table with nothing personal, as 0 and 1 may count."""
        if len(column.texts) < _ENOUGH_ROWS or len(_flags_in(column) or ()) != 2:
            return False
        return not any(self._is_personal((place[0], n)) for n in self._shape(place).empty.names)

    def _as_a_key(self, place: Place[T]) -> str | None:
        if not self._is_surrogate(place):
            return None
        if parents := self._parents.get(place):
            return f"it refers to {self._decisions.label(parents[0])}"
        return "it is a surrogate key" if self._is_own_key(place) else "it is named as a reference"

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
            return _is_named_as_id(declared[1], declared[0]) and self._are_serial(column)
        if self._is_own_key(place):
            is_counter = place[1] in shape.counters and shape.empty.engine != "sqlite"
            return not self._is_personal(place) and self._are_serial(column, is_counter=is_counter)
        is_linked = self._is_named_as_a_reference(place[1], shape)
        return is_linked and not self._is_personal(place) and self._are_serial(column)

    def _is_named_as_a_reference(self, name: str, shape: Shape) -> bool:
        """As `order_id` and `parent_id` are, and `post_author` where all names begin alike."""
        *before, last = words_of(name) or [""]
        if last.endswith("id") and stem(last[:-2]) in self._tables:
            before.append(last[:-2])
        elif last not in _IDS:
            if not (before and _is_a_prefix(before[0], shape)):
                return False
            before = [*before[1:], last]
        named = (self._tables.get(stem("_".join(before[n:]))) for n in range(len(before)))
        if key := next(filter(None, named), None):
            return self._is_surrogate(key)
        has_a_type = stem("_".join([*before, "type"])) in map(stem, shape.empty.names)
        return (has_a_type and last in _IDS) or not _ROLES.isdisjoint(before[-1:])

    def _are_serial(self, column: Column, *, is_counter: bool = False) -> bool:
        return _are_serial(column, self._most_pieces, is_counter=is_counter)

    def _is_own_key(self, place: Place[T]) -> bool:
        shape, name = self._shape(place), place[1]
        is_named = any(_is_named_as_id(name, table) for table in shape.names)
        if name in shape.counters:
            return is_named or shape.empty.engine != "sqlite" or name.lower().endswith("id")
        return is_named and (name in shape.primary_key or not shape.primary_key)

    @cached_property
    def _tables(self) -> Mapping[str, Place[T]]:
        """The primary keys by their tables' names, also without a prefix such as `auth_`."""
        keys = [
            (words_of(shape.names[0].rpartition(".")[2]), (table, shape.primary_key[0]))
            for table, shape in self._decisions.shapes.items()
            if len(shape.primary_key) == 1
            and (table, shape.primary_key[0]) in self._decisions.columns
        ]
        return {
            stem("_".join(words[start:])): key
            for start in (1, 0)
            for words, key in keys
            if words[start:]
        }

    def _names_types(self, column: Column, shape: Shape) -> bool:
        """As the type of a polymorphic link does, or a row's class among those of its table."""
        *before, last = words_of(column.name) or [""]
        if last not in ("type", "class", "model") or column.type.kind is not Kind.TEXT:
            return False
        has_id = stem("_".join([*before, "id"])) in map(stem, shape.empty.names) and bool(before)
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


def _is_named_as_id(name: str, table: str) -> bool:
    """As `id`, `order_id`, `orderid` and `id_order` are in `shop_orders`."""
    words, table = words_of(name), stem(table.rpartition(".")[2])
    if len(words) == 1 and words[0] not in _IDS and words[0].endswith("id"):
        words = [words[0][:-2], "id"]
    rest = "".join(stem(word) for word in words if word not in _IDS)
    return not _IDS.isdisjoint(words) and (not rest or (len(rest) > 1 and table.endswith(rest)))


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
        or not _OF_FLAGS.isdisjoint(words_of(name))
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


def is_understood(name: str, others: Sequence[str]) -> bool:
    """Whether a name, among these, is in English, in which sensitive words are known best."""
    known = sum(not _ENGLISH.isdisjoint(words_of(other)) for other in others)
    is_among_english = known >= len(others) / 5 or len(others) < 3
    return name.isascii() and (is_among_english or not _OF_FLAGS.isdisjoint(words_of(name)))


def _is_a_prefix(word: str, shape: Shape) -> bool:
    """Whether it is of the table's name, or most of its columns begin with it."""
    names = shape.empty.names
    is_shared = 2 * sum(name.lower().startswith(word) for name in names) > max(len(names), 2)
    return is_shared or stem(word) in (stem(w) for name in shape.names for w in words_of(name))


def _is_the_rows_time(column: Column, shape: Shape) -> bool:
    """As `created_at` is, and `post_modified` in a table of posts, but not `born_at`."""
    words = words_of(column.name)
    if words[1:] and words[0] not in _CHANGES and _is_a_prefix(words[0], shape):
        words = words[1:]
    is_named = not _CHANGES.isdisjoint(words) and (_CHANGES | _OF_TIMES).issuperset(words)
    if column.type.kind in DATES:
        return is_named or (column.name in shape.stamped and column.type.kind is not Kind.DATE)
    return is_named and all(_TIME.fullmatch(text_of(cell, column)) for cell in distinct(column))
