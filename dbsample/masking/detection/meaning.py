"""What a table is about, by its name, its columns, its keys and its first rows."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice

from dbsample.data.frame import Frame
from dbsample.data.types import Kind
from dbsample.masking.detection import looks
from dbsample.masking.detection.hints import hints, own_words, roles_in
from dbsample.masking.detection.kinds import KINDS, Rows
from dbsample.masking.detection.names import words
from dbsample.masking.shapes import Join, Shape, T

# One column of these kinds makes a table one of people, whatever it is called.
_ONLY_PEOPLE_HAVE = frozenset({"given_name", "surname", "birthplace"})
# These do so unless it is named after something else.
_PEOPLE_HAVE = frozenset({"birth", "national_id", "sex", "belief", "email", "pay", "age"})
_TELL_OF_SOMEONE = frozenset({"full_name", "login", "phone", "card", "iban", "ip", "password"})
# A table that is named after one of these only lists them, unless it has a key to people.
_LISTED = frozenset(
    {"city", "region", "postcode", "sex", "belief", "health", "employer", "trait", "coordinates"}
)
_FIRST_ROWS = 50


@dataclass(frozen=True)
class Table:
    """A table, or an object in a document."""

    rows: Rows = Rows.UNKNOWN
    subject: str = ""  # the kind that it is named after, as `tokens` and `salary` are
    has_letters: bool = False  # its rows are what people wrote to each other
    is_clinical: bool = False
    shared: Collection[str] = ()  # the word that most of its columns begin with
    shape: Shape | None = field(default=None, compare=False)

    def is_a_reference(self, column: str) -> bool:
        return bool(self.shape and column in self.shape.references)

    def is_a_key(self, column: str) -> bool:
        shape = self.shape
        return bool(shape and (column in shape.references or [column] == list(shape.primary_key)))


def tables(
    shapes: Mapping[T, Shape], joins: Sequence[Join[T]], frames: Mapping[T, Frame] | None = None
) -> dict[T, Table]:
    """With `frames`, a table whose names say nothing is known by its values."""

    def read(table: T, least: Rows) -> Table:
        shape = shapes[table]
        names = [name.rpartition(".")[2] for name in shape.names if name]
        return replace(meaning(names, shape.empty.names, least), shape=shape)

    found = {table: read(table, Rows.UNKNOWN) for table in shapes}
    for table, frame in (frames or {}).items():
        is_open = table in found and found[table].rows in (Rows.UNKNOWN, Rows.OF_PEOPLE)
        if is_open and _holds_people(frame):
            found[table] = replace(found[table], rows=Rows.PEOPLE)
    people = {table for table, each in found.items() if each.rows is Rows.PEOPLE}
    for (child, column), (parent, _), _ in joins:
        if parent in people and child not in people and not _is_an_audit(column):
            # A table with one row for each person holds more of their facts.
            is_one_each = list(shapes[child].primary_key) == [column]
            least = Rows.PEOPLE if is_one_each else Rows.OF_PEOPLE
            found[child] = max(found[child], read(child, least), key=lambda each: each.rows)
    return found


def meaning(names: Sequence[str], columns: Iterable[str], least: Rows = Rows.UNKNOWN) -> Table:
    """`least` is what its keys say of it, or the document around it."""
    columns = list(columns)
    shared = _shared_prefix(columns)
    own: Counter[str] = Counter()
    for column in columns:
        found = own_words(column, shared)
        hint = next(hints(found), None)
        if hint and hint.is_plain and not hint.is_weak and not hint.names_a_person:
            own[hint.kind] += 1
        elif "person" in roles_in(found) and not _is_an_audit(column):
            least = max(least, Rows.OF_PEOPLE)
    present = roles_in([word for column in columns for word in words(column)[-1:]])
    if not own.keys().isdisjoint(_TELL_OF_SOMEONE):
        least = max(least, Rows.OF_PEOPLE)
    role, rows = max((_by_name(name, least) for name in names), key=_rank, default=("", least))
    if _are_of_people(own, present, is_named=bool(role)):
        rows = Rows.PEOPLE
    is_clinical = rows >= Rows.OF_PEOPLE and (role == "health" or own["health"] > 1)
    return Table(rows, role if role in KINDS else "", role == "letter", is_clinical, shared)


def _are_of_people(own: Counter[str], roles: set[str], *, is_named: bool) -> bool:
    """Whether columns of these kinds make a table one of people, even if it `is_named` else."""
    if not own.keys().isdisjoint(_ONLY_PEOPLE_HAVE):
        return True
    if is_named:
        return len(own.keys() & _PEOPLE_HAVE) >= 3
    return (
        not own.keys().isdisjoint((*_PEOPLE_HAVE, "full_name"))
        or own.keys() >= {"login", "password"}
        or roles >= {"given_name?", "surname?"}
        or own["health"] > 1
    )


def _rank(reading: tuple[str, Rows]) -> Rows:
    return reading[1]


def _by_name(name: str, least: Rows) -> tuple[str, Rows]:
    """The role of the word that says what the rows are, which is the last that says anything."""
    found = words(name)
    if "person" in roles_in(found):
        least = max(least, Rows.OF_PEOPLE)
    if "about" in roles_in(found[:1]) and len(found) > 1:  # Other languages say `tipo_cliente`.
        return "thing", Rows.THINGS
    is_last = True
    for place, word in reversed(list(enumerate(found))):
        roles = {role.rstrip("?") for role in word.roles}
        is_someones = "person" in roles_in(found[:place])
        if not roles.isdisjoint(("person", "own")):
            # What follows it may be anything that a person has.
            return ("person", Rows.PEOPLE) if is_last else ("", max(least, Rows.OF_PEOPLE))
        if role := next((role for role in ("letter", "event") if role in roles), ""):
            return role, max(least, Rows.OF_PEOPLE if role == "letter" else Rows.UNKNOWN)
        if not word.roles.isdisjoint(("thing", "about")):
            return "thing", Rows.OF_PEOPLE if is_someones and least > Rows.UNKNOWN else Rows.THINGS
        if kind := next((kind for kind in KINDS if kind in roles), ""):
            return _of_a_kind(kind, kind in word.roles, least)
        is_last &= bool(roles)
    return "", least


def _of_a_kind(kind: str, is_certain: bool, least: Rows) -> tuple[str, Rows]:
    if kind == "address" and is_certain:
        return kind, Rows.PEOPLE
    if least >= Rows.OF_PEOPLE:
        return kind, least
    if kind in _LISTED or kind in ("address", "house"):
        return "thing", Rows.THINGS
    return (kind, Rows.OF_PEOPLE) if is_certain else ("", least)


def _shared_prefix(columns: Sequence[str]) -> Collection[str]:
    firsts = Counter(found[0] for column in columns if len(found := words(column)) > 1)
    return [
        word.text
        for word, count in firsts.most_common(1)
        if count >= max(3, len(columns) / 2) and not word.roles
    ]


def _is_an_audit(column: str) -> bool:
    """Whether it only tells who made or changed the row, which any table may do."""
    return not roles_in(words(column)).isdisjoint(("by", "stamp"))


def _holds_people(frame: Frame) -> bool:
    for column in frame.columns:
        if column.type.kind is Kind.TEXT and not roles_in(words(column.name)):
            first = filter(None, islice(column.texts, _FIRST_ROWS))
            if looks.are_people(list(dict.fromkeys(first))):
                return True
    return False
