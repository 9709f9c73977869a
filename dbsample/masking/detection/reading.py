"""Going through a column's values, and the documents among them path by path."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import filterfalse

from dbsample.data.frame import Column
from dbsample.data.nested import json_texts
from dbsample.data.pieces import Pieces, joined, parts
from dbsample.data.types import NESTED, Kind
from dbsample.masking import formats, patterns
from dbsample.masking.detection import looks
from dbsample.masking.detection.evidence import TEXTS
from dbsample.masking.detection.hints import hints, own_words
from dbsample.masking.detection.kinds import Rows
from dbsample.masking.detection.meaning import Table
from dbsample.masking.detection.survey import Survey
from dbsample.masking.formats import Hint, Leaf
from dbsample.masking.formats.pairs import is_value
from dbsample.options.masks import Path

_MOST_KEYS = 200  # of the objects at one path; further ones are data, unless named as personal
_MOST_PATHS = 2000  # of a column; further keys are data
# What lies in these is part of a text, and has no path worth a rule.
_WITHIN_TEXT = frozenset({"url", "html", "serialized"})
_ENCODINGS = frozenset({"encoded", "raw", "packed", "bytes"})
_MANY = 20  # documents
_SCALAR = re.compile(r"""(?:(?<=[:,\[])|(?<=[:,] ))("(?:[^"\\]++|\\.)*+"(?! ?:)|-?\d[\d.eE+-]*+)""")
_decode = json.JSONDecoder(parse_float=str, parse_int=str).decode


class Reader:
    """It surveys the values that are no documents, each path of those that are, and their keys."""

    def __init__(
        self, column: Column, table: Table, kind: Kind, maps: Collection[Path] = ()
    ) -> None:
        """The keys of the objects at the paths `maps` are data."""
        self._maps = maps
        self.uses = Counter[Path]()  # how many documents have each path
        self._seeks_names = table.rows >= Rows.OF_PEOPLE
        self.surveys: dict[Path, Survey] = {(): Survey(seeks_names=self._seeks_names)}
        self.in_keys = Survey()
        self.documents, self._room = 0, _MOST_PATHS
        self._general: dict[Path, Path] = {(): ()}
        self._keys: defaultdict[Path, set[str | int]] = defaultdict(set)
        fields = table.shape.fields.get(column.name, ()) if table.shape else ()
        hint = formats.hint_of(column, [name for name, _ in fields])
        if column.type.kind is Kind.TEXT and not hint and isinstance(column.texts, Pieces):
            self._add_long(column.texts)
            return
        for texts in _pieces(column):
            if kind is Kind.BINARY:
                self._add_bytes(texts, hint)
            elif kind in TEXTS:
                self._add(texts, hint)
            else:
                self.surveys[()].add(texts, search=False)
                if self.surveys[()].count:
                    break

    def _add_long(self, texts: Pieces[str | None]) -> None:
        """Once enough values are known, a piece is only searched, and not split into cells."""
        survey = self.surveys[()]
        for number, text in enumerate(joined(texts)):
            if survey.knows_enough and not formats.may_have_formats(text):
                survey.search([text.replace("\t", "\n")])
            else:
                self._add(list(filter(None, texts.piece(number))), None)

    def _add_bytes(self, texts: Sequence[str], hint: Hint | None) -> None:
        decoded = {text: looks.text_in_bytes(text) for text in dict.fromkeys(texts)}
        self._add([text for text in map(decoded.get, texts) if text is not None], None)
        opaque = [text for text, plain in decoded.items() if plain is None]
        files = [text for text in opaque if looks.IMAGE.match(text) or looks.DOCUMENT.match(text)]
        self.surveys[()].add(files, search=False)
        self._add_documents(sorted(set(opaque).difference(files)), hint)

    def _add(self, texts: Sequence[str], hint: Hint | None) -> None:
        if documents := _formatted(list(dict.fromkeys(texts)), hint):
            self._add_documents(self._without_the_alike(documents, hint), hint)
            texts = list(filterfalse(set(documents).__contains__, texts))
        self.surveys[()].add(texts)

    def _without_the_alike(self, documents: list[str], hint: Hint | None) -> list[str]:
        """Survey the JSON that differs in its scalars alone a path at a time. Return the rest."""
        if len(documents) < _MANY or hint not in (None, Hint("json")):
            return documents
        alike: defaultdict[tuple[str, ...], list[list[str]]] = defaultdict(list)
        for text in documents:
            pieces = _SCALAR.split(text)
            alike[tuple(pieces[::2])].append(pieces)
        return [
            "".join(pieces)
            for group in alike.values()
            if len(group) < _MANY or not self._add_alike(group, hint)
            for pieces in group
        ] + ["".join(group[0]) for group in alike.values() if len(group) >= _MANY]

    def _add_alike(self, group: list[list[str]], hint: Hint | None) -> bool:
        """The first shows each scalar's path. False if a scalar names a path, or is a document."""
        found = formats.leaves("".join(group[0]), hint)
        keys = {leaf.text for leaf in found if leaf.is_key}
        leaves = [
            leaf for leaf in found if leaf.via == ("json",) and not (leaf.is_key or leaf.is_flag)
        ]
        try:
            columns = [
                _decode(f"[{','.join(each)}]") for each in list(zip(*group, strict=True))[1::2]
            ]
        except ValueError:
            return False
        if [leaf.text for leaf in leaves] != [texts[0] for texts in columns] or not leaves:
            return False
        if any(map(is_value, keys)) or any(_formatted(texts, None) for texts in columns):
            return False
        for leaf, texts in zip(leaves, columns, strict=True):
            self._survey(self._path_of(leaf)).add(texts[1:])
        self.documents += len(group) - 1
        self._count((self._path_of(leaf) for leaf in found if not leaf.is_key), len(group) - 1)
        return True

    def _count(self, paths: Iterable[Path], documents: int) -> None:
        starts = {path[:length] for path in paths for length in range(len(path) + 1)}
        self.uses.update(dict.fromkeys(starts, documents))

    def _survey(self, path: Path) -> Survey:
        if path not in self.surveys:
            self.surveys[path] = Survey(seeks_names=self._seeks_names)
        return self.surveys[path]

    def _add_documents(self, documents: Sequence[str], hint: Hint | None) -> None:
        scalars: defaultdict[Path, list[str]] = defaultdict(list)
        within: defaultdict[tuple[Path, str], set[str]] = defaultdict(set)
        keys = set()
        for text in documents:
            is_plain, last = text.strip() not in ("{}", "[]"), None
            paths = set()
            for leaf, outer in _leaves(text, hint):
                if leaf.is_key:
                    keys.add(leaf.text)
                    is_plain &= not _is_a_scalar(leaf)
                    continue
                paths.add(path := self._path_of(outer))
                if leaf is not outer:
                    # The rule inside replaces a signed token whole, and leaves the text around it.
                    sealed = "" if leaf.sealed == formats.SIGNED else leaf.sealed
                    within[() if sealed else path, sealed].add(leaf.text)
                if outer != last and (outer.path or (leaf is outer and leaf.via)):
                    scalars[path].append(outer.text)
                    is_plain, last = False, outer
            if is_plain and (not hint or hint.format in ("bytes", "xml")):
                scalars[()].append(text)
            self.documents += not is_plain
            self._count(paths, 1)
        self.in_keys.search(keys)
        for path, texts in scalars.items():
            self._survey(path).add(texts)
        for (path, sealed), found in within.items():
            self.surveys.get(path, self.surveys[()]).search(found, sealed)

    def _path_of(self, leaf: Leaf) -> Path:
        """Its keys, with * for those that are data."""
        keys = leaf.keys
        if (path := self._general.get(keys)) is None:
            path = ()
            for key in keys:
                known = self._keys[path]
                if key not in known and self._room and self._is_a_field(path, str(key)):
                    known.add(key)
                    self._room -= 1
                path += (key if key in known else "*",)
            if len(self._general) < 10 * _MOST_PATHS:
                self._general[keys] = path
        return path

    def _is_a_field(self, path: Path, key: str) -> bool:
        """A map has no fields, but for those that need another rule than the rest."""
        is_a_map = path in self._maps or len(self._keys[path]) >= _MOST_KEYS
        if is_a_map and all(h.is_weak or h.kind == "health" for h in hints(own_words(key))):
            return False
        return not patterns.is_data_key(key)


def _formatted(texts: list[str], hint: Hint | None) -> list[str]:
    """Those that are documents, or hide something. A plain URL shows all that it has."""
    if hint or not texts or not looks.URL.match(texts[0]):
        return formats.formatted(texts, hint)
    urls = list(filter(looks.URL.match, texts))
    return formats.encoded(urls) + formats.formatted(list(filterfalse(looks.URL.match, texts)))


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
