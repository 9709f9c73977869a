"""Masking some values of a column by one set of rules."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache, partial
from typing import Any

from dbsample.data.frame import Column
from dbsample.data.types import BINARY, TEXT, DataType, Kind
from dbsample.masking import ciphers, documents, formats, inside, patterns
from dbsample.masking.columns import is_document
from dbsample.masking.errors import Unreadable
from dbsample.masking.functions import by_function, text_by_function, with_trees
from dbsample.masking.lifelike.people import NAMES
from dbsample.masking.path_masks import PathMasks
from dbsample.masking.rows import Cursor
from dbsample.masking.rules import BY_COLUMN, BY_ROW, Replacer
from dbsample.masking.shapes import Shape
from dbsample.masking.siblings import Siblings
from dbsample.masking.slots import Replace, Slot, as_binary
from dbsample.masking.treatment import Treatment
from dbsample.options.mask_rules import BETTER, INSIDE, RELEASED
from dbsample.options.masks import Path, Rule

_REMEMBERED, _LONGEST_REMEMBERED = 100_000, 100  # values of a column, and their characters
_ID = re.compile(r"[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}|-?[0-9]+", re.IGNORECASE)
_EMPTY = {None, "", "\\x", "[]", "{}", "null", "0"}  # no rule is expected to change these
_STARTS = ("[", "{", "a:", "O:")  # of JSON, and of serialized PHP
_STARTS_IN_BYTES = tuple(map(as_binary, _STARTS))
_EXAMPLE_DOCUMENTS, _SIFTED_TOGETHER = 200, 50
_TIGHTEST = 16  # characters of a mask within a value that has no room for the usual one


class Change:
    """Raises `Unreadable`. `changed` tells for each path that met a value if one was changed."""

    def __init__(
        self,
        rules: Mapping[Path, Rule],
        column: Column,
        slot: Slot,
        shape: Shape,
        treatment: Treatment,
        replacer: Replacer,
        row: Cursor,
    ) -> None:
        self._rules, self._column, self._slot, self._treatment = rules, column, slot, treatment
        self._replacer, self._row, self._whole = replacer, row, rules.get(())
        self._fields = dict(shape.fields.get(column.name, ()))
        self._hint = formats.hint_of(column, list(self._fields))
        is_replaced = callable(self._whole) or str(self._whole).startswith(("null", "const:"))
        self._has_parts = self._whole != INSIDE and is_document(column, shape.empty.engine, shape)
        self._has_parts = set(rules) != {()} or (self._has_parts and not is_replaced)
        is_plain = not (
            slot.codes or slot.special or self._fields or slot.type.kind is Kind.BOOLEAN
        )
        self._is_by_row = any(
            rule in BY_ROW and not (rule == "scramble" and is_plain) for rule in rules.values()
        )
        self._documents: PathMasks | None = None
        self._changed: dict[Path, bool] = {}

    @property
    def changed(self) -> dict[Path, bool]:
        documents = self._documents.changed if self._documents else self._changed
        whole = {(): any(documents.values())} if documents and self._whole else {}
        return whole | {path: did for path, did in documents.items() if path in self._rules}

    def __call__(self, piece: Column, indexes: Sequence[int]) -> Column:
        """`indexes` are the places of its values among the rows that the cursor is on."""
        if callable(self._whole):
            new = by_function(self._whole, piece)
        elif self._whole == "null":
            nulls = [None] * len(piece.texts)
            new = replace(piece, texts=nulls, objects=None, trees=piece.trees and nulls)
        elif piece.type.kind is Kind.ARRAY:
            trees = self._each(lambda t: documents.masked_array(t, self._one), piece.trees, indexes)
            new = with_trees(piece, trees)
        else:
            texts = self._texts(piece, indexes)
            new = replace(piece, texts=texts, objects=objects_like(piece, texts))
        if not self._changed.get(()) and not _EMPTY.issuperset(piece.texts):
            self._changed[()] = list(new.texts) != list(piece.texts)
        return new

    def _texts(self, piece: Column, indexes: Sequence[int]) -> list[str | None]:
        if not piece.texts:
            return []
        if self._rules == {(): INSIDE} and not self._hint:
            wanted = _worth_a_look([text for text in piece.texts if text])
            return [self._one(text) if text and text in wanted else text for text in piece.texts]
        if piece.type.kind is Kind.MIXED and piece.objects and self._whole not in RELEASED:
            pairs = list(zip(piece.texts, piece.objects, strict=True))
            return self._each(self._of_any_type, pairs, indexes)
        return self._each(self._one, piece.texts, indexes)

    def _each(
        self, one: Callable[[Any], Any], cells: Sequence[Any], at: Sequence[int]
    ) -> list[Any]:
        if not self._is_by_row:
            return [None if cell is None else one(cell) for cell in cells]
        row, new = self._row, []
        for row.index, cell in zip(at, cells, strict=True):
            row.count = 0
            new.append(None if cell is None else one(cell))
        return new

    def _of_any_type(self, pair: tuple[str | None, Any]) -> str | None:
        text, value = pair
        is_bytes = isinstance(value, bytes) and not self._has_parts
        return None if text is None else (self._of_bytes if is_bytes else self._one)(text)

    @cached_property
    def _of_bytes(self) -> Replace:
        slot = self._slot._replace(type=BINARY, examples=())
        return self._replacer.replacement(str(self._whole), slot, self._row)

    @cached_property
    def _one(self) -> Replace:
        is_whole = not self._has_parts and self._whole != INSIDE
        change = self._of_all() if is_whole else self._of_parts(is_by_path=self._has_parts)
        if self._is_by_row:
            return change
        remembered = lru_cache(_REMEMBERED)(change)
        return lambda text: remembered(text) if len(text) <= _LONGEST_REMEMBERED else change(text)

    def _of_all(self) -> Replace:
        rule, key = str(self._whole), self._replacer.key
        if self._slot.name == "tsvector" and not rule.startswith("const:"):
            return lambda _: ""
        if self._treatment.holds_ids and self._slot.type.kind is Kind.TEXT:
            own = key.purpose("id" if rule in ("uuid", "scramble", "token") else rule)
            return lambda text: _ID.sub(lambda id: ciphers.identifier(own, id[0]), text)
        whole = self._replacer.replacement(rule, self._slot, self._row)
        is_text = self._slot.type.kind in (Kind.TEXT, Kind.MIXED, Kind.BINARY)
        is_plain = is_text and not (self._slot.special or self._slot.codes or self._slot.is_unique)
        if not is_plain or rule in (*RELEASED, "file") or rule.startswith("const:"):
            return whole
        starts = _STARTS_IN_BYTES if self._hint else _STARTS
        return lambda text: (
            self._of_a_document if text.startswith(starts) and self._is_a_document(text) else whole
        )(text)

    def _is_a_document(self, text: str) -> bool:
        """JSON or the like in a text, which a program would fail to read if it were replaced."""
        leaves = formats.leaves(text, self._hint)
        return not leaves or (
            any(map(formats.is_in_a_document, leaves)) and not any(leaf.sealed for leaf in leaves)
        )

    @cached_property
    def _of_a_document(self) -> Replace:
        return self._of_parts(is_by_path=True)

    def _of_parts(self, *, is_by_path: bool) -> Replace:
        """Masks that would make a value too long for its column are made shorter."""
        size, is_binary = self._slot.for_its_text.size, self._slot.type.kind is Kind.BINARY
        usual = self._parts(is_by_path, is_tight=False)
        if not size or all(callable(r) or r in RELEASED for r in self._rules.values()):
            return usual
        tight, most = self._parts(is_by_path, is_tight=True), 2 * size + 2 if is_binary else size

        def change(text: str) -> str | None:
            for attempt in (usual, tight):
                if len(new := attempt(text) or "") <= max(most, len(text)):
                    return new
            if any(map(formats.is_in_a_document, formats.leaves(text, self._hint))):
                raise Unreadable("documents that still fit their column once they are masked")
            return new[:most]

        return change

    def _parts(self, is_by_path: bool, *, is_tight: bool) -> Replace:
        def of_a_span(rule: str, text: str) -> str | None:
            rule = BETTER.get(rule, rule)
            return (self._tight(rule) if is_tight else self._replacer.alone(rule))(text)

        def of_a_scalar(rule: Rule, path: Path) -> Replace:
            if not isinstance(rule, str):
                return partial(text_by_function, rule)
            if rule == INSIDE:
                return lambda text: inside.masked(text, of_a_span)
            examples = self._examples.get(path, ()) if rule in BY_COLUMN else ()
            type = self._fields.get(str(path[0]), TEXT) if len(path) == 1 else TEXT
            if type.kind not in (Kind.TEXT, Kind.JSON, Kind.ARRAY) and rule == self._whole:
                rule = "scramble"  # a rule for a whole record cannot fit all of its fields
            type = TEXT if type.kind in (Kind.JSON, Kind.ARRAY) else type
            if is_tight and rule not in BY_COLUMN:
                return self._tight(rule)
            row = siblings.row(path) if rule in NAMES else self._row
            return self._replacer.replacement(rule, Slot(type, examples=examples), row)

        if not is_by_path:
            return lambda text: inside.masked(text, of_a_span, self._hint)
        siblings = Siblings(self._by_path, self._replacer.people)
        masks = PathMasks(self._by_path, of_a_scalar, self._hint)
        self._documents = self._documents or (masks if self._has_parts else None)
        if not siblings.groups:
            return masks
        scalars = self._scalars_reader()

        def masked(text: str) -> str:
            siblings.read(scalars([text]))
            return masks(text)

        return masked

    def _tight(self, rule: str) -> Replace:
        def masked(text: str) -> str | None:
            slot = Slot(DataType(Kind.TEXT, max(len(text), _TIGHTEST)))
            return self._replacer.replacement(rule, slot, self._row)(text)

        return masked

    @cached_property
    def _by_path(self) -> dict[Path, Rule]:
        """Each field of a record has its own type, and so needs its own mask."""
        whole = self._whole if self._whole not in (None, "keep", INSIDE) else None
        return {**{(field,): whole for field in self._fields if whole}, **self._rules}

    @cached_property
    def _examples(self) -> dict[Path, list[str]]:
        return self._scalars_reader()(self._slot.examples[:_EXAMPLE_DOCUMENTS])

    def _scalars_reader(self) -> Callable[[Sequence[str]], dict[Path, list[str]]]:
        """It gives the scalars that each path's rule meets in some documents, in order."""
        found: defaultdict[Path, list[str]] = defaultdict(list)

        def note(rule: Rule, path: Path, text: str) -> str:
            if text and rule != INSIDE:
                found[path].append(text)
            return text

        masks = PathMasks(self._by_path, lambda *place: partial(note, *place), self._hint)

        def read(texts: Sequence[str]) -> dict[Path, list[str]]:
            found.clear()
            for text in texts:
                masks(text)
            return found

        return read


def _worth_a_look(texts: Sequence[str]) -> set[str]:
    wanted = set(formats.formatted(texts))
    for start in range(0, len(texts), _SIFTED_TOGETHER):
        if patterns.may_have_spans("\n".join(some := texts[start : start + _SIFTED_TOGETHER])):
            wanted.update(filter(patterns.may_have_spans, some))
    return wanted


def objects_like(old: Column, texts: Sequence[str | None]) -> Sequence[Any] | None:
    """In a column of mixed types, each value keeps its own if it can."""
    if old.objects is None or old.type.kind not in (Kind.MIXED, Kind.DECIMAL):
        return None

    def like(value: Any, text: str | None) -> Any:
        try:
            if text and type(value) is bytes and text.startswith("\\x"):
                return bytes.fromhex(text[2:])
            return type(value)(text) if type(value) in (int, float) and text is not None else text
        except ValueError:
            return text

    is_sqlites = all(type(value) in (int, float, str, bytes, type(None)) for value in old.objects)
    return list(map(like, old.objects, texts)) if is_sqlites else None
