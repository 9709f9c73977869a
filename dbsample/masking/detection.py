"""`auto`: choosing rules for a column, by its name and by its values."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from dbsample.data.frame import Column
from dbsample.data.nested import json_texts
from dbsample.data.types import DATES, NESTED, Kind
from dbsample.masking import documents, patterns
from dbsample.masking.columns import type_name
from dbsample.masking.names import by_name, is_of_people, is_own_contact
from dbsample.masking.rules import Unreadable
from dbsample.options.masks import Path, Rule

Choice = tuple[dict[Path, Rule], str]  # the rules, and why
People = set[tuple[str, str]]

_MOST_PATHS = 300
_FLAGS = {"", "0", "1", "y", "n", "t", "f", "yes", "no", "true", "false"}
_BY_TYPE = {"inet": "ip", "cidr": "ip", "inet4": "ip", "inet6": "ip"}


def choices(column: Column, people: People, *, among_people: bool) -> Iterator[Choice]:
    """The best first. `people` has the names that other columns are known to hold."""
    kind, named = column.type.kind, by_name(column.name, among_people=among_people)
    if rule := _BY_TYPE.get(type_name(column)):
        yield {(): rule}, "its type"
    if (within := _documents(column)) is not None:
        if not named:
            yield from _within(column, within, people, among_people=among_people)
            return
        values = [text for document in within for _, text in documents.scalars(document)]
    else:
        values = list(dict.fromkeys(column.present)) if kind in (Kind.TEXT, Kind.MIXED) else []
    for rule, why in _of_values(named, values, people):
        yield {(): rule}, why
    is_flag = kind is Kind.BOOLEAN or (values and _FLAGS.issuperset(map(str.lower, values)))
    is_a_key_or_time = kind in (Kind.INTEGER, Kind.UUID, *DATES) and named not in ("card", "date")
    if named and not is_flag and not is_a_key_or_time:
        yield {(): "null"}, "its name"


def _of_values(
    named: str | None, values: Sequence[str], people: People
) -> Iterator[tuple[str, str]]:
    values = [value for value in values if value]
    if values and _FLAGS.issuperset(map(str.lower, values)):
        return
    found = list(patterns.by_values(values))
    if named == "secret":
        yield named, "its name"
    yield from (each for each in found if each[0] not in ("text", "name"))
    if named:
        is_odd_date = named == "date" and not all(
            value[4:5] == "-" == value[7:8] for value in values
        )
        is_odd_number = named == "number" and not all(
            v.lstrip("-").replace(".", "", 1).isdigit() for v in values
        )
        yield "id" if is_odd_date or is_odd_number else named, "its name"
        yield "text", "its name"
    yield from found
    if patterns.mentions(values, people):
        yield "text", "it repeats names from another column"


def _documents(column: Column) -> list[object] | None:
    """The values as JSON, if they are nested or are the text of JSON objects."""
    kind = column.type.kind
    texts = (
        [t for t in json_texts(column) if t] if kind in NESTED else [*filter(None, column.present)]
    )
    is_json = kind in (Kind.JSON, *NESTED)
    if not is_json and not (
        kind in (Kind.TEXT, Kind.MIXED) and texts and all(t[0] in "{[" for t in texts)
    ):
        return None
    try:
        return list(map(documents.parsed, dict.fromkeys(texts)))
    except Unreadable:
        if is_json:
            raise
        return None


def _within(
    column: Column, within: Sequence[object], people: People, *, among_people: bool
) -> Iterator[Choice]:
    by_path: defaultdict[Path, dict[str, None]] = defaultdict(dict)
    has_personal_keys = False
    for document in within:
        for path, text in documents.scalars(document):
            general = tuple("*" if patterns.EMAIL.search(str(key)) else key for key in path)
            has_personal_keys |= general != path
            by_path[general][text] = None
    rules: dict[Path, Rule] = {}
    for path, texts in by_path.items():
        holder = str(path[-2]) if len(path) > 1 else column.name
        siblings = (other[-1] for other in by_path if other and other[:-1] == path[:-1])
        is_personal = is_of_people(holder) or (among_people and len(path) == 1)
        is_personal |= len(by_path) < _MOST_PATHS and has_contact_columns(map(str, siblings))
        named = by_name(str(path[-1]), among_people=is_personal) if path else None
        if found := next(_of_values(named, list(texts), people), None):
            rules[path] = found[0]
    if len(rules) > _MOST_PATHS or has_personal_keys:
        yield {(): "text"}, "what it holds"
    elif rules:
        yield rules, "what it holds"


def has_contact_columns(names: Iterable[str]) -> bool:
    """Whether a table with these columns is one of people, whatever it is called."""
    return any(map(is_own_contact, names))
