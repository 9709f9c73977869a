"""The choices for a column, and for the documents in it path by path."""

from collections import defaultdict
from dataclasses import replace
from functools import cache

from dbsample.data.frame import Column
from dbsample.data.types import Kind
from dbsample.masking import patterns
from dbsample.masking.columns import type_name
from dbsample.masking.detection import looks
from dbsample.masking.detection.choosing import choice
from dbsample.masking.detection.evidence import Choice, Evidence
from dbsample.masking.detection.hints import hints, own_words, roles_in
from dbsample.masking.detection.kinds import Rows
from dbsample.masking.detection.meaning import Table, meaning
from dbsample.masking.detection.reading import Reader
from dbsample.masking.detection.survey import Survey
from dbsample.options.mask_rules import INSIDE
from dbsample.options.masks import Path


def choices(column: Column, table: Table, name: str | None = None) -> dict[Path, Choice]:
    """A choice for the column, or for each path in it.

    `name` is the key, if these are the values of one key in a table of keys and values.
    """
    type = column.type
    while type.kind is Kind.ARRAY:
        type = type.item
    reader = Reader(column, table, type.kind)
    if name is not None:
        table = replace(table, subject="", has_letters=False, learnt={}, shape=None)
    name = column.name if name is None else name
    surveys = reader.surveys
    whole = choice(Evidence(name, table, type.kind, surveys[()], type_name(column).rstrip("[]")))
    if len(surveys) == 1 and not reader.in_keys.found:
        return {(): whole}
    if whole.is_personal and INSIDE not in whole.rules and surveys[()].count > reader.documents:
        return {(): whole}  # The few that look like documents are no different from the rest.
    found = _by_path(surveys, name, table)
    if reader.in_keys.found and not (whole.is_personal and surveys[()].count):
        what = patterns.NAMES[reader.in_keys.found[-1]]
        return {(): Choice((INSIDE, "scramble"), f"some of its keys have {what}"), **found}
    return {(): whole, **found} if surveys[()].count or surveys[()].found else found


def _by_path(surveys: dict[Path, Survey], name: str, table: Table) -> dict[Path, Choice]:
    children: defaultdict[Path, dict[str, None]] = defaultdict(dict)
    for path in surveys:
        for length, step in enumerate(path):
            children[path[:length]][str(step)] = None

    def name_of(path: Path) -> str:
        return next((str(step) for step in reversed(path) if step != "*"), name)

    @cache
    def holder(path: Path) -> Table:
        """An object is read as a table that is named after its key."""
        around = holder(path[:-1]) if path else table
        own = meaning([name_of(path)], children[path], min(around.rows, Rows.OF_PEOPLE))
        roles = roles_in(own_words(name_of(path)))
        if own.rows in (Rows.UNKNOWN, Rows.OF_PEOPLE) and roles.isdisjoint(("thing", "event")):
            is_of_things = around.rows is Rows.THINGS and own.rows is Rows.UNKNOWN
            own = replace(own, rows=Rows.THINGS if is_of_things else max(own.rows, around.rows))
        if around.rows is Rows.PEOPLE:  # Even a person's settings are theirs.
            own = replace(own, rows=max(own.rows, Rows.OF_PEOPLE))
        if around.rows is Rows.THINGS and own.subject == "address":
            own = replace(own, rows=Rows.THINGS, subject="")
        return own

    found = {}
    for path, survey in surveys.items():
        if not path:
            continue
        own = choice(Evidence(name_of(path), holder(path[:-1]), Kind.TEXT, survey))
        if not own.is_personal and _says_nothing(name_of(path)):
            # As `secrets.stripe` and `name.de`, it is what its object is named for.
            above = holder(path[:-2]) if path[1:] else table
            inherited = choice(Evidence(name_of(path[:-1]), above, Kind.TEXT, survey))
            is_a_code = inherited.rules[0] == "text" and looks.most(looks.IDENTIFIER, survey.values)
            if inherited.is_personal and not is_a_code and _is_named_for_a_kind(name_of(path[:-1])):
                own = inherited._replace(is_doubtful=True)
        found[path] = own
    return found


def _says_nothing(name: str) -> bool:
    return roles_in(own_words(name)).isdisjoint(("about", "key", "time", "stamp", "checksum"))


def _is_named_for_a_kind(name: str) -> bool:
    return any(
        hint.is_plain and (not hint.is_weak or hint.kind == "name")
        for hint in hints(own_words(name))
    )
