"""Going through a column's values, and the documents among them path by path."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache

from dbsample.data.frame import Column
from dbsample.data.nested import json_texts
from dbsample.data.pieces import parts
from dbsample.data.types import NESTED, Kind
from dbsample.masking import formats, patterns
from dbsample.masking.columns import type_name
from dbsample.masking.detection import looks
from dbsample.masking.detection.choosing import choice
from dbsample.masking.detection.evidence import TEXTS, Choice, Evidence
from dbsample.masking.detection.hints import hints, own_words, roles_in
from dbsample.masking.detection.kinds import Rows
from dbsample.masking.detection.meaning import Table, meaning
from dbsample.masking.detection.survey import Survey
from dbsample.masking.formats import Hint, Leaf
from dbsample.options.mask_rules import INSIDE
from dbsample.options.masks import Path

_MOST_KEYS = 200  # of the objects at one path; further ones are data
_MOST_PATHS = 2000  # of a column; further ones share the rule of the path that they lie under
# What lies in these is part of a text, and has no path worth a rule.
_WITHIN_TEXT = frozenset({"url", "html", "serialized"})
_ENCODINGS = frozenset({"encoded", "raw", "packed", "bytes"})


def choices(column: Column, table: Table, name: str | None = None) -> dict[Path, Choice]:
    """A choice for the column, or for each path in it.

    `name` is the key, if these are the values of one key in a table of keys and values.
    """
    type = column.type
    while type.kind is Kind.ARRAY:
        type = type.item
    reader = _Reader(column, table, type.kind)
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
    if surveys[()].count or surveys[()].found:
        return {(): whole, **found}
    if type.kind in (Kind.JSON, Kind.STRUCT, Kind.MAP):
        return found
    return {(): Choice(whole.rules, "its paths are decided one by one", is_personal=False), **found}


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
            if inherited.is_personal and _is_named_for_a_kind(name_of(path[:-1])):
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


class _Reader:
    """It surveys the values that are no documents, each path of those that are, and their keys."""

    def __init__(self, column: Column, table: Table, kind: Kind) -> None:
        self.surveys: dict[Path, Survey] = {(): Survey()}
        self.in_keys = Survey()
        self.documents = 0
        self._general: dict[Path, Path] = {(): ()}
        self._keys: defaultdict[Path, set[str | int]] = defaultdict(set)
        fields = table.shape.fields.get(column.name, ()) if table.shape else ()
        hint = formats.hint_of(column, [name for name, _ in fields])
        for texts in _pieces(column):
            if kind is Kind.BINARY:
                self._add_bytes(texts, hint)
            elif kind in TEXTS:
                self._add(texts, hint)
            else:
                self.surveys[()].add(texts, search=False)
                if self.surveys[()].count:
                    break

    def _add_bytes(self, texts: Sequence[str], hint: Hint | None) -> None:
        decoded = {text: looks.text_in_bytes(text) for text in dict.fromkeys(texts)}
        self._add([text for text in map(decoded.get, texts) if text is not None], None)
        opaque = [text for text, plain in decoded.items() if plain is None]
        files = [text for text in opaque if looks.IMAGE.match(text) or looks.DOCUMENT.match(text)]
        self.surveys[()].add(files, search=False)
        self._add_documents(sorted(set(opaque).difference(files)), hint)

    def _add(self, texts: Sequence[str], hint: Hint | None) -> None:
        if documents := formats.formatted(list(dict.fromkeys(texts)), hint):
            self._add_documents(documents, hint)
            texts = list(filter(set(texts).difference(documents).__contains__, texts))
        self.surveys[()].add(texts)

    def _add_documents(self, documents: Sequence[str], hint: Hint | None) -> None:
        scalars: defaultdict[Path, list[str]] = defaultdict(list)
        within: defaultdict[tuple[Path, str], set[str]] = defaultdict(set)
        keys = set()
        for text in documents:
            is_plain, last = True, None
            for leaf, outer in _leaves(text, hint):
                if leaf.is_key:
                    keys.add(leaf.text)
                    is_plain &= not _is_a_scalar(leaf)
                    continue
                path = self._path_of(outer)
                if leaf is not outer:
                    within[() if leaf.sealed else path, leaf.sealed].add(leaf.text)
                if outer != last and (outer.path or (leaf is outer and leaf.via)):
                    scalars[path].append(outer.text)
                    is_plain, last = False, outer
            if is_plain and (not hint or hint.format in ("bytes", "xml")):
                scalars[()].append(text)
            self.documents += not is_plain
        self.in_keys.search(keys)
        for path, texts in scalars.items():
            self.surveys.setdefault(path, Survey()).add(texts)
        for (path, sealed), found in within.items():
            self.surveys.get(path, self.surveys[()]).search(found, sealed)

    def _path_of(self, leaf: Leaf) -> Path:
        """Its keys, with * for those that are data."""
        keys = leaf.keys
        if (path := self._general.get(keys)) is None:
            path = ()
            for key in keys:
                known = self._keys[path]
                has_room = len(known) < _MOST_KEYS and len(self._keys) < _MOST_PATHS
                if has_room and key not in known and not patterns.is_data_key(str(key)):
                    known.add(key)
                path += (key if key in known else "*",)
            if len(self._general) < 10 * _MOST_PATHS:
                self._general[keys] = path
        return path


def _leaves(text: str, hint: Hint | None) -> list[tuple[Leaf, Leaf]]:
    """Each leaf, with the scalar of a document that it is, or is a part of."""
    found, outer = [], Leaf(text)

    def enter(leaf: Leaf, _: bool) -> bool:
        nonlocal outer
        if _is_a_scalar(leaf) and not leaf.is_key:
            outer = leaf
        return True

    def note(leaf: Leaf) -> str:
        found.append((leaf, leaf if _is_a_scalar(leaf) else outer))
        return leaf.text

    formats.rewritten(text, note, note, hint, enter)
    return found


def _is_a_scalar(leaf: Leaf) -> bool:
    is_decoded = bool(leaf.via) and leaf.via[-1] in _ENCODINGS
    return _WITHIN_TEXT.isdisjoint(leaf.via) and not (leaf.sealed or is_decoded)


def _pieces(column: Column) -> Iterator[Sequence[str]]:
    """The values that are not NULL; for an array, its items."""
    type = column.type
    is_a_list = type.kind is Kind.ARRAY and type.item.kind not in (Kind.STRUCT, Kind.MAP)
    if is_a_list and not any(isinstance(tree, str) for tree in column.trees):
        yield from (list(_items(list(trees))) for trees in parts(column.trees))
        return
    for texts in parts(json_texts(column) if column.type.kind in NESTED else column.texts):
        yield list(filter(None, texts))


def _items(tree: object) -> Iterator[str]:
    if isinstance(tree, list):
        for item in tree:
            yield from _items(item)
    elif isinstance(tree, str):
        yield tree
