"""`auto`: choosing rules for a column, by its name and by its values."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from typing import Any, NamedTuple, TypeVar, overload

from dbsample.data.frame import Column
from dbsample.data.nested import json_texts
from dbsample.data.pieces import parts
from dbsample.data.types import DATES, NESTED, Kind
from dbsample.masking import documents, patterns
from dbsample.masking.columns import type_name
from dbsample.masking.names import by_name, is_of_people, is_own_contact
from dbsample.masking.patterns import People
from dbsample.masking.rules import Unreadable
from dbsample.masking.shapes import Join, Shape
from dbsample.masking.survey import Memory, Survey
from dbsample.options.mask_rules import BETTER
from dbsample.options.masks import Path, Rule

T = TypeVar("T")
Found = tuple[dict[Path, Rule], str]  # the rules, and why

_MOST_PATHS = 300
_BY_TYPE = {"inet": "ip", "cidr": "ip", "inet4": "ip", "inet6": "ip"}


class Table(NamedTuple):
    """What a table is about."""

    is_of_people: bool = False


class Choice(NamedTuple):
    rules: tuple[str, ...]  # the best first; also for a column that `auto` leaves
    why: str
    is_personal: bool = True
    is_doubtful: bool = False  # masked on weak evidence, or left though it might be personal
    is_sensitive: bool = False


def tables(shapes: Mapping[T, Shape], joins: Sequence[Join[T]]) -> dict[T, Table]:
    return {
        table: Table(any(map(is_of_people, shape.names)) or has_contact_columns(shape.empty.names))
        for table, shape in shapes.items()
    }


def is_sensitive(name: str, table: Table, codes: Iterable[str] = ()) -> bool:
    return name.lower() in ("sex", "gender", "race", "religion", "diagnosis")


@overload
def choices(column: Column, table: Table, name: str | None = None) -> dict[Path, Choice]: ...
@overload
def choices(column: Column, table: People, *, among_people: bool) -> Iterator[Found]: ...
def choices(column: Column, table: Any, name: str | None = None, among_people: bool = False) -> Any:
    """A choice for the column, or for each path in it."""
    if not isinstance(table, Table):
        return _found(column, table, among_people=among_people)
    named = Column(
        name or column.name, column.type, column.texts, column.native, None, column.trees
    )
    found = list(_found(named, set(), among_people=table.is_of_people))
    if not found:
        is_text = column.type.kind is Kind.TEXT
        return {(): Choice(("scramble",), "nothing in it looks personal", False, is_text)}
    return {
        path: Choice((BETTER.get(str(rule), str(rule)), "scramble"), found[0][1])
        for path, rule in found[0][0].items()
    }


def _found(column: Column, people: People, *, among_people: bool) -> Iterator[Found]:
    """The best first. `people` has the names that other columns are known to hold."""
    kind, named = column.type.kind, by_name(column.name, among_people=among_people)
    if rule := _BY_TYPE.get(type_name(column)):
        yield {(): rule}, "its type"
    try:
        if not named and _holds_documents(column):
            yield from _within(column, people, among_people=among_people)
            return
        survey = _survey(_scalars(column) if _holds_documents(column) else _texts(column), people)
    except Unreadable:
        if kind in (Kind.JSON, *NESTED):
            raise
        survey = _survey(_texts(column), people)  # the values only looked like JSON
    for rule, why in _of_values(named, survey):
        yield {(): rule}, why
    is_flag = kind is Kind.BOOLEAN or (not survey.is_empty and survey.are_flags)
    is_a_key_or_time = kind in (Kind.INTEGER, Kind.UUID, *DATES) and named not in ("card", "date")
    if named and not is_flag and not is_a_key_or_time:
        yield {(): "null"}, "its name"


def _survey(runs: Iterable[list[str]], people: People) -> Survey:
    survey = Survey(people)
    for run in runs:
        survey.add(run)
    return survey


def _of_values(named: str | None, survey: Survey) -> Iterator[tuple[str, str]]:
    if survey.count and survey.are_flags:
        return
    found = list(survey.rules())
    if named == "secret":
        yield named, "its name"
    yield from (each for each in found if each[0] not in ("text", "name"))
    if named:
        is_odd_date = named == "date" and not survey.are_dates
        is_odd_number = named == "number" and not survey.are_numbers
        yield "id" if is_odd_date or is_odd_number else named, "its name"
        yield "text", "its name"
    yield from found
    if survey.mention_people:
        yield "text", "it repeats names from another column"


def _texts(column: Column) -> Iterable[list[str]]:
    """The distinct values of a text column, a piece at a time."""
    if column.type.kind not in (Kind.TEXT, Kind.MIXED):
        return ()
    return map(Memory().new, parts(column.present))


def _holds_documents(column: Column) -> bool:
    """Whether the values are nested, or look like the text of JSON objects."""
    if column.type.kind not in (Kind.TEXT, Kind.MIXED):
        return column.type.kind in (Kind.JSON, *NESTED)
    return any(column.texts) and all(text[0] in "{[" for text in column.texts if text)


def _documents(column: Column) -> Iterator[Iterable[object]]:
    """The distinct values as JSON, a piece at a time. Raises `Unreadable`."""
    memory = Memory()
    for texts in parts(json_texts(column) if column.type.kind in NESTED else column.texts):
        yield map(documents.parsed, memory.new(filter(None, texts)))


def _scalars(column: Column) -> Iterator[list[str]]:
    for some in _documents(column):
        yield [text for document in some for _, text in documents.scalars(document)]


def _within(column: Column, people: People, *, among_people: bool) -> Iterator[Found]:
    by_path: defaultdict[Path, Survey] = defaultdict(lambda: Survey(people))
    memory, has_personal_keys = Memory(), False
    for some in _documents(column):
        texts: defaultdict[Path, list[str]] = defaultdict(list)
        for path, text in chain.from_iterable(map(documents.scalars, some)):
            general = tuple("*" if patterns.EMAIL.search(str(key)) else key for key in path)
            has_personal_keys |= general != path
            texts[general].append(text)
        for path, found in texts.items():
            by_path[path].add(memory.new(found, among=path))
    rules: dict[Path, Rule] = {}
    for path, survey in by_path.items():
        holder = str(path[-2]) if len(path) > 1 else column.name
        siblings = (other[-1] for other in by_path if other and other[:-1] == path[:-1])
        is_personal = is_of_people(holder) or (among_people and len(path) == 1)
        is_personal |= len(by_path) < _MOST_PATHS and has_contact_columns(map(str, siblings))
        named = by_name(str(path[-1]), among_people=is_personal) if path else None
        if best := next(_of_values(named, survey), None):
            rules[path] = best[0]
    if len(rules) > _MOST_PATHS or has_personal_keys:
        yield {(): "text"}, "what it holds"
    elif rules:
        yield rules, "what it holds"


def has_contact_columns(names: Iterable[str]) -> bool:
    """Whether a table with these columns is one of people, whatever it is called."""
    return any(map(is_own_contact, names))
