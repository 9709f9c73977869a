"""The places in a table that could refer to a row: columns, and values within them."""

import json
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from dbsample.common.words import words_of
from dbsample.data.types import Kind
from dbsample.engines.base.schema import ForeignKey
from dbsample.subsets.discovery.glances import LONGEST_KEY, TEXTS, Glance, Glances
from dbsample.subsets.discovery.naming import ID_WORDS, common_prefix, name_words, without
from dbsample.subsets.names import Speller

_INTEGER = re.compile(r"-?[0-9]{1,19}")
_UUID = re.compile(r"[0-9a-f]{8}(-?[0-9a-f]{4}){3}-?[0-9a-f]{12}", re.IGNORECASE)
_LIST = re.compile(r"[\[{]?\s*\d+(\s*[,;|]\s*\d+)*\s*[\]}]?|\[\]|\{\}")
_LABELLED = re.compile(r"([A-Za-z]{1,20}[:/])[0-9]{1,19}")
_TYPE_WORDS = {"type", "kind", "class", "model", "table", "realm", "classname"}
_ANY_ROW = {"object", "obj", "entity", "item", "target", "resource", "record", "ref", "node"}
_KEY_WORDS = {"key", "name", "var", "variable", "setting", "option", "property", "attribute"}
_MOST_VALUES, _MOST_PLACES, _DEEPEST = 100, 200, 8


class Reference(NamedTuple):
    key: ForeignKey  # whose parent is yet to be found
    names: list[list[str]]  # the spellings of its name, in words
    kind: Kind  # of its values: INTEGER, UUID or TEXT
    values: list[str]
    is_a_column: bool = True  # and not a part of one, or some of its rows
    is_polymorphic: bool = False

    @property
    def is_named_as_id(self) -> bool:
        return bool(self.names[0]) and self.names[0][-1] in ID_WORDS


def references(glances: Glances, glance: Glance, keyed: Collection[str]) -> Iterator[Reference]:
    """Those of the columns that are in no key yet."""
    table, spell = glance.table, Speller(glances.schema, glances.dialect)
    prefix, quote = common_prefix(glance.types), glances.dialect.quote
    for column in (column for column in glance.values if column not in keyed):
        key = ForeignKey(table, (column,), table, (), declared=False)
        words, texts = name_words(column), glance.distinct(column)
        names, kind = [words, without(prefix, words)], glance.types[column].kind
        is_own_key = (column,) == glances.schema.tables[table].primary_key
        if not is_own_key and (label := _type_column(glance, column, prefix)):
            for name, values in _bounded(glances.pairs(table, label, column)):
                where = f"{spell.name(label)} = {glances.dialect.string(name)}"
                some = replace(key, condition=where)
                named = [[*words_of(re.split(r"[:\\./]", name)[-1]), "id"]]
                yield _of(some, named, values)._replace(is_a_column=False, is_polymorphic=True)
        if label := _key_column(glance, column):
            for name, values in _bounded(glances.pairs(table, label, column)):
                where = f"{spell.name(label)} = {glances.dialect.string(name)}"
                found = _of(replace(key, condition=where), [name_words(name)], values)
                if found.kind is not Kind.TEXT:
                    yield found._replace(is_a_column=False)
        elif kind is Kind.ARRAY or (kind is not Kind.INTEGER and _are_lists(texts, words)):
            items = [item for text in texts for item in re.findall(r"[\w-]+", text)]
            yield _of(key, names, items)._replace(is_a_column=False)
        elif kind is Kind.JSON or (texts and all(text[0] in "{[" for text in texts)):
            for path, values in _bounded(_by_path(texts)):
                found = _of(replace(key, path=path), _names_of_a_path(path), values)
                if found.kind is not Kind.TEXT:
                    yield found._replace(is_a_column=False)
        elif len(labels := {m and m[1] for m in map(_LABELLED.fullmatch, texts)}) == 1 and (
            label := labels.pop()
        ):
            rest = f"substr({spell.table(table, column)}, {len(label) + 1})"
            where = f"substr({quote(column)}, 1, {len(label)}) = {glances.dialect.string(label)}"
            some = replace(key, expression=rest, condition=where)
            values = [text[len(label) :] for text in texts]
            yield _of(some, [[label[:-1].lower(), "id"]], values)._replace(is_a_column=False)
        elif all(len(text) <= LONGEST_KEY for text in texts):
            if "0" in texts and kind not in TEXTS:
                key = replace(key, condition=f"{spell.name(column)} <> 0")
            yield _of(key, names, texts, kind)


def kind_of(texts: Sequence[str], declared: Kind = Kind.TEXT) -> Kind:
    if not texts:
        return {Kind.DECIMAL: Kind.INTEGER, Kind.BINARY: Kind.TEXT}.get(declared, declared)
    if all(map(_INTEGER.fullmatch, texts)):
        return Kind.INTEGER
    return Kind.UUID if all(map(_UUID.fullmatch, texts)) else Kind.TEXT


def _of(
    key: ForeignKey, names: list[list[str]], texts: Sequence[str], declared: Kind = Kind.TEXT
) -> Reference:
    """Zero and below stand for "none" in many schemas."""
    kind, values = kind_of(texts, declared), sorted(set(texts))
    if kind is Kind.INTEGER:
        values = [str(number) for number in sorted(map(int, values)) if number > 0]
    step = len(values) // _MOST_VALUES + 1
    return Reference(key, names, kind, values[::-step][::-1])


def _bounded(places: dict[Any, list[str]]) -> list[tuple[Any, list[str]]]:
    """So many places are data, and not a part of the schema."""
    return [*places.items()] if len(places) <= _MOST_PLACES else []


def _type_column(glance: Glance, column: str, prefix: str) -> str | None:
    """The text column that tells which table this one refers to, as `owner_type` for `owner_id`."""
    *base, last = without(prefix, name_words(column)) or [""]
    for other in glance.values if last in ID_WORDS else ():
        *head, word = without(prefix, words_of(other)) or [""]
        is_pair = head == base or (not head and _ANY_ROW.issuperset(base))
        if word in _TYPE_WORDS and is_pair and glance.types[other].kind in TEXTS:
            return other
    return None


def _key_column(glance: Glance, column: str) -> str | None:
    """In a table of keys and values, the column that names what this one holds."""
    if words_of(column)[-1:] not in (["value"], ["val"]) or glance.types[column].kind not in TEXTS:
        return None
    named = (c for c in glance.values if _KEY_WORDS.intersection(words_of(c)[-1:]))
    return next((c for c in named if glance.types[c].kind in TEXTS), None)


def _are_lists(texts: Sequence[str], words: Sequence[str]) -> bool:
    is_plural = bool(words) and words[-1].endswith("s")
    has_several = not all(map(_INTEGER.fullmatch, texts))
    return is_plural and has_several and all(map(_LIST.fullmatch, texts))


def _by_path(texts: Sequence[str]) -> dict[tuple[str, ...], list[str]]:
    found = defaultdict[tuple[str, ...], list[str]](list)
    for text in texts:
        try:
            nodes: list[tuple[tuple[str, ...], Any]] = [((), json.loads(text, parse_int=str))]
        except (ValueError, RecursionError):  # as one is that was cut short
            continue
        for path, node in nodes:
            if isinstance(node, dict) and len(path) < _DEEPEST:
                nodes += (((*path, k if k.isidentifier() else "*"), v) for k, v in node.items())
            elif isinstance(node, list):
                nodes += ((path, item) for item in node)
            elif isinstance(node, str) and node and path:
                found[path].append(node)
    return {path: found[path] for path in sorted(found)}


def _names_of_a_path(path: Sequence[str]) -> list[list[str]]:
    """`owner.id` is named as `owner_id` is."""
    words = name_words(path[-1])
    is_bare = len(words) == 1 and words[0] in ID_WORDS and len(path) > 1
    return [[*words_of(path[-2]), *words] if is_bare else words]
