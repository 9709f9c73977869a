"""What a table is about, by its name, its columns, its keys and its first rows."""

from collections import Counter, defaultdict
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
# An animal has the first of these, and a firm the second. Only a person has both.
_OF_THE_LIVING = frozenset({"birth", "sex", "belief"})
_OF_A_PARTY = frozenset({"email", "phone", "address", "postcode", "national_id", "pay"})
# These make it one of people unless it is named after something else.
_PEOPLE_HAVE = frozenset(
    {*_OF_THE_LIVING, "national_id", "email", "pay", "age", "full_name", "trait", "employer"}
)
_TELL_OF_SOMEONE = frozenset({"login", "card", "iban", "ip", "password"})
# A table that is named after one of these only lists them, unless it has a key to people.
_LISTED = ("city", "region", "postcode", "house", "sex", "belief", "health", "trait", "grade")
_FIRST_ROWS, _MOST_LOGINS = 50, 20_000


@dataclass(frozen=True)
class Table:
    """A table, or an object in a document."""

    rows: Rows = Rows.UNKNOWN
    subject: str = ""  # the kind that it is named after, as `tokens` and `salary` are
    kinds: Collection[str] = ()  # that its columns are plainly named for
    has_letters: bool = False  # its rows are what people wrote to each other
    is_clinical: bool = False
    learnt: Mapping[str, str] = field(default_factory=dict)  # the roles of its own words
    logins: Collection[str] = ()  # the first of those in any table
    shape: Shape | None = None

    def is_a_reference(self, column: str) -> bool:
        return bool(self.shape and column in self.shape.references)

    def is_a_key(self, column: str) -> bool:
        shape = self.shape
        return bool(shape and (column in shape.references or [column] == list(shape.primary_key)))

    def has_any(self, *kinds: str) -> bool:
        return any(kind in self.kinds for kind in kinds)


def tables(
    shapes: Mapping[T, Shape], joins: Sequence[Join[T]], frames: Mapping[T, Frame] | None = None
) -> dict[T, Table]:
    """With `frames`, a table whose names say nothing is known by its values."""

    def read(table: T, least: Rows) -> Table:
        names = [name.rpartition(".")[2] for name in shapes[table].names if name]
        return meaning(names, shapes[table].empty.names, least)

    found = {table: read(table, Rows.UNKNOWN) for table in shapes}
    logins: set[str] = set()
    for table, frame in (frames or {}).items():
        if (each := found.get(table)) and each.rows > Rows.THINGS:
            logins.update(_logins(frame) if each.rows is Rows.PEOPLE else ())
            if each.rows < Rows.PEOPLE and _holds_people(frame, each):
                found[table] = replace(each, rows=Rows.PEOPLE)
    people = {table for table, each in found.items() if each.rows is Rows.PEOPLE}
    for (child, column), (parent, _), _ in joins:
        if parent in people and child not in people and not _is_an_audit(column):
            # A table with one row for each person holds more of their facts.
            is_one_each = list(shapes[child].primary_key) == [column]
            linked = read(child, Rows.PEOPLE if is_one_each else Rows.OF_PEOPLE)
            found[child] = max(linked, found[child], key=lambda each: each.rows)
    return {t: replace(each, logins=logins, shape=shapes[t]) for t, each in found.items()}


def meaning(names: Sequence[str], columns: Iterable[str], least: Rows = Rows.UNKNOWN) -> Table:
    """`least` is what its keys say of it, or the document around it."""
    columns = list(columns)
    learnt = _learnt(columns)
    own, last_words = Counter[str](), set[str]()
    for column in columns:
        found = own_words(column, learnt)
        hint = next((hint for hint in hints(found) if not hint.is_weak), None)
        last_words |= roles_in(found[-1:])
        if hint and hint.is_plain and not hint.names_a_person:
            own[hint.kind] += 1
        elif "person" in roles_in(found) and not _is_an_audit(column):
            least = max(least, Rows.OF_PEOPLE)
    readings = (_by_name(name, least) for name in names)
    role, rows = max(readings, key=lambda reading: reading[1], default=("", least))
    if _are_of_people(own, last_words, is_named=bool(role)):
        rows = Rows.PEOPLE
    elif _repeat_a_person(columns) or (rows is Rows.UNKNOWN and own.keys() & _TELL_OF_SOMEONE):
        rows = max(rows, Rows.OF_PEOPLE)
    has_patients = any("patient" in roles_in(words(name)) for name in [*names, *columns])
    is_clinical = rows >= Rows.OF_PEOPLE and (role == "health" or own["health"] > 1 or has_patients)
    subject = role if role in KINDS else ""
    return Table(rows, subject, set(own), role == "letter", is_clinical, learnt)


def _are_of_people(own: Counter[str], roles: set[str], *, is_named: bool) -> bool:
    """Whether columns of these kinds make a table one of people, even if it `is_named` else."""
    kinds = own.keys()
    if kinds & _ONLY_PEOPLE_HAVE or (kinds & _OF_THE_LIVING and kinds & _OF_A_PARTY):
        return True
    if kinds & {"age", "sex"} and own["health"] + own["trait"] + own["belief"] > 1:
        return True
    return not is_named and (
        not kinds.isdisjoint(_PEOPLE_HAVE)
        or kinds >= {"login", "password"}
        or roles >= {"given_name?", "surname?"}
        or own["health"] > 1
    )


def _repeat_a_person(columns: Sequence[str]) -> bool:
    """Whether they have a person's key and name, or sex, as the result of a join has."""
    facts: defaultdict[str, set[str]] = defaultdict(set)
    for found in map(words, columns):
        if len(found) == 2 and "person" in found[0].roles:
            facts[found[0].text] |= found[1].roles
    return any(roles >= {"key", "name?"} or roles & _OF_THE_LIVING for roles in facts.values())


def _by_name(name: str, least: Rows) -> tuple[str, Rows]:
    """The role of the word that says what the rows are, which is the last that says anything."""
    found = words(name)
    if "person" in roles_in(found):
        least = max(least, Rows.OF_PEOPLE)
    if "about" in roles_in(found[:1]) and len(found) > 1:  # Other languages say `tipo_cliente`.
        return "thing", Rows.THINGS
    is_last = True
    for place, word in reversed(list(enumerate(found))):
        before = roles_in(found[:place])
        if not word.roles.isdisjoint(("person", "own")):
            # What follows it may be anything that a person has.
            return ("person", Rows.PEOPLE) if is_last else ("", max(least, Rows.OF_PEOPLE))
        if role := next((role for role in ("letter", "event") if role in word.roles), ""):
            is_written = role == "letter" and is_last
            return (role, max(least, Rows.OF_PEOPLE)) if is_written else ("event", least)
        if not word.roles.isdisjoint(("thing", "about")):
            return "thing", Rows.OF_PEOPLE if "person" in before else Rows.THINGS
        if "address" in word.roles:
            is_a_things = "thing" in before and "person" not in before
            return ("thing", Rows.THINGS) if is_a_things else ("address", Rows.PEOPLE)
        if kind := next((kind for kind in KINDS if word.roles & {kind, f"{kind}?"}), ""):
            if kind in ("card", "account", "national_id") and kind in word.roles:
                return kind, Rows.PEOPLE
            if least >= Rows.OF_PEOPLE:
                return kind, least
            if kind in (*_LISTED, "address", "coordinates", "employer"):
                return "thing", Rows.THINGS
            return (kind, Rows.OF_PEOPLE) if kind in word.roles else ("", least)
        is_last &= bool(word.roles)
    return "", least


def _learnt(columns: Sequence[str]) -> dict[str, str]:
    """An unknown word is a mere prefix if most columns have it, and a person if it has a phone."""
    named = [found for column in columns if len(found := words(column)) > 1]
    learnt = {
        other.text: "person"
        for first, second, *rest in named
        for other, kind in ((first, second), (second, first))
        if not (rest or other.roles)
        and kind.roles & {*_ONLY_PEOPLE_HAVE, "phone", "trait", "employer"}
    }
    for word, count in Counter(found[0] for found in named).most_common(1):
        if count >= max(3, len(columns) / 2) and not word.roles:
            learnt[word.text] = "filler"
    return learnt


def _is_an_audit(column: str) -> bool:
    """Whether it only tells who made or changed the row, which any table may do."""
    return not roles_in(words(column)).isdisjoint(("by", "stamp"))


def _holds_people(frame: Frame, table: Table) -> bool:
    for column in frame.columns:
        if column.type.kind is Kind.TEXT and roles_in(words(column.name)) <= {"name?", "filler"}:
            first = map(str.strip, filter(None, islice(column.texts, _FIRST_ROWS)))
            values = list(dict.fromkeys(filter(None, first)))
            if looks.are_people(values, are_expected=table.has_any("phone")):
                return True
    return False


def _logins(frame: Frame) -> Iterable[str]:
    for column in frame.columns:
        hint = next(hints(own_words(column.name)), None)
        if hint and hint.kind == "login" and hint.is_plain:
            texts = filter(None, islice(column.texts, _MOST_LOGINS))
            is_binary = column.type.kind is Kind.BINARY
            yield from filter(None, map(looks.text_in_bytes, texts)) if is_binary else texts
