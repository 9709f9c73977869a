"""The choices for a column, and for the documents in it path by path."""

from collections import defaultdict
from dataclasses import replace

from dbsample.data.frame import Column
from dbsample.data.types import Kind
from dbsample.masking import patterns
from dbsample.masking.columns import type_name
from dbsample.masking.detection import looks
from dbsample.masking.detection.choosing import choice
from dbsample.masking.detection.evidence import Choice, Evidence
from dbsample.masking.detection.hints import Hint, own_words, roles_in
from dbsample.masking.detection.kinds import Rows
from dbsample.masking.detection.meaning import Table, meaning
from dbsample.masking.detection.reading import Reader
from dbsample.masking.detection.survey import Survey
from dbsample.options.mask_rules import INSIDE, RELEASED
from dbsample.options.masks import Path

# A key with one of these roles holds something else than its object is named for.
_OF_ITS_OWN = ("about", "key", "time", "stamp", "checksum")
_RARE, _SOME = 2, 6  # the documents that have a key, and such keys
_LABELS, _NAMES_OF_PAIRS = ("display", "label", "text"), ("url", "system", "use")


def choices(column: Column, table: Table, name: str | None = None) -> dict[Path, Choice]:
    """A choice for the column, or for each path in it.

    `name` is the key, if these are the values of one key in a table of keys and values.
    """
    type = column.type
    while type.kind is Kind.ARRAY:
        type = type.item
    reader = Reader(column, around := table, type.kind)
    if name is not None:
        table = replace(table, subject="", has_letters=False, learnt={}, shape=None)
    name = column.name if name is None else name
    if maps := _maps(reader, name):
        reader = Reader(column, around, type.kind, maps)
    surveys = reader.surveys
    whole = choice(Evidence(name, table, type.kind, surveys[()], type_name(column).rstrip("[]")))
    if len(surveys) == 1 and not reader.in_keys.found:
        if reader.documents and not (surveys[()].count or surveys[()].found):
            return {(): Choice((INSIDE,), "its documents are empty", False, is_flag=True)}
        if reader.documents > surveys[()].count / 100 and type.kind in (Kind.TEXT, Kind.BINARY):
            # A released rule would replace a list that is written as text, and not its items.
            whole = whole._replace(rules=tuple(r for r in whole.rules if r not in RELEASED))
        return {(): whole}
    if whole.is_personal and INSIDE not in whole.rules and surveys[()].count > reader.documents:
        return {(): whole}  # The few that look like documents are no different from the rest.
    found = _Document(surveys, name, table).choices()
    if reader.in_keys.found and not (whole.is_personal and surveys[()].count):
        what = patterns.NAMES[reader.in_keys.found[-1]]
        return {(): Choice((INSIDE, "scramble"), f"some of its keys have {what}"), **found}
    return {(): whole, **found} if surveys[()].count or surveys[()].found else found


def _maps(reader: Reader, name: str) -> list[Path]:
    """The objects whose keys differ from row to row, or are themselves a person's ailments."""
    keys: defaultdict[Path, list[Path]] = defaultdict(list)
    for path in filter(None, reader.uses):
        keys[path[:-1]].append(path)

    def is_a_map(path: Path) -> bool:
        if roles_in(own_words(str(path[-1]) if path else name)) & {"health", "health?"}:
            surveys = map(reader.surveys.get, keys[path])
            if all(survey and looks.are_flags(survey.values) for survey in surveys):
                return True
        rare = sum(reader.uses[key] <= _RARE for key in keys[path])
        return rare >= max(_SOME, len(keys[path]) / 2) and reader.uses[path] >= _SOME * _RARE

    return list(filter(is_a_map, keys))


class _Document:
    """An object is read as a table that is named after its key."""

    def __init__(self, surveys: dict[Path, Survey], name: str, table: Table) -> None:
        self._surveys, self._name, self._table = surveys, name, table
        self._objects: dict[Path, Table] = {}
        self._children: defaultdict[Path, dict[str, None]] = defaultdict(dict)
        for path in surveys:
            for length, step in enumerate(path):
                self._children[path[:length]][str(step)] = None

    def choices(self) -> dict[Path, Choice]:
        found = {path: self._choice(path) for path in self._surveys if path}
        for path, own in found.items():
            if path[-1] == "code" and not own.is_personal:  # It says what its label says.
                labels = (found.get((*path[:-1], label)) for label in _LABELS)
                if any(label and label.is_personal for label in labels):
                    found[path] = Choice(("category", "scramble"), "the label beside it is masked")
        # Under a key that is data, even a flag tells something.
        return {p: c._replace(is_flag=c.is_flag and "*" not in p) for p, c in found.items()}

    def _choice(self, path: Path) -> Choice:
        own = choice(self._evidence(path, self._surveys[path]))
        if self._names_a_pair(path) and own.rules[0] == "url":
            return Choice(own.rules, "it names the value beside it", is_personal=False)
        return own if own.is_personal or self._names_a_pair(path) else self._inherited(path) or own

    def _inherited(self, path: Path) -> Choice | None:
        """As `secrets.mailer` and `name.de` do, it may hold what an object above is named for."""
        survey = self._surveys[path]
        for length in range(len(path) - 1, -1, -1):
            if not roles_in(own_words(self._name_of(path[: length + 1]))).isdisjoint(_OF_ITS_OWN):
                return None
            above = self._evidence(path[:length], survey)
            if not any(hint.is_plain and _is_handed_down(hint) for hint in above.hints):
                continue
            if above.are_shared_links():
                return None
            if "address" in above.roles and looks.most(looks.COORDINATE, survey.values):
                above = Evidence("coordinates", above.table, Kind.TEXT, survey)
            found = choice(above)
            is_a_code = found.rules[0] == "text" and looks.most(looks.IDENTIFIER, survey.values)
            return found._replace(is_doubtful=True) if found.is_personal and not is_a_code else None
        return None

    def _names_a_pair(self, path: Path) -> bool:
        keys = self._children[path[:-1]]
        return path[-1] in _NAMES_OF_PAIRS and any(key.startswith("value") for key in keys)

    def _evidence(self, path: Path, survey: Survey) -> Evidence:
        return Evidence(self._name_of(path), self._around(path), Kind.TEXT, survey)

    def _name_of(self, path: Path) -> str:
        return next((str(step) for step in reversed(path) if step != "*"), self._name)

    def _around(self, path: Path) -> Table:
        if not path:
            return self._table
        if (holder := path[:-1]) not in self._objects:
            self._objects[holder] = self._object(holder)
        return self._objects[holder]

    def _object(self, path: Path) -> Table:
        around, name = self._around(path).rows, self._name_of(path)
        # Flags under a person's fields say which are required or shown, and make nobody.
        surveys = {key: self._surveys.get((*path, key)) for key in self._children[path]}
        keys = [key for key, each in surveys.items() if not (each and looks.are_flags(each.values))]
        own = meaning([name], keys, min(around, Rows.OF_PEOPLE))
        if around is Rows.THINGS and own.subject == "address":
            return replace(own, rows=Rows.THINGS, subject="")
        if roles_in(own_words(name)).isdisjoint(("thing", "event")) and own.rows > Rows.THINGS:
            # Its name says nothing else, so it tells more of the same.
            is_a_things = around is Rows.THINGS and own.rows is Rows.UNKNOWN
            return replace(own, rows=Rows.THINGS if is_a_things else max(own.rows, around))
        if around is Rows.PEOPLE:  # Even a person's settings are theirs.
            return replace(own, rows=max(own.rows, Rows.OF_PEOPLE))
        return own


def _is_handed_down(hint: Hint) -> bool:
    return not hint.is_weak or hint.kind in ("name", "national_id")
