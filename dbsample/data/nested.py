"""Any column as JSON text, with every digit of its numbers."""

import json
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from dbsample.data.frame import Column
from dbsample.data.pieces import mapped
from dbsample.data.types import NESTED, NUMBERS, DataType, Kind
from dbsample.data.values import BOOLEANS

quote: Callable[[str], str] = json.encoder.encode_basestring

_NUMBER = re.compile(r"-?(?:0|[1-9][0-9]*)(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?")


def json_texts(column: Column, null: str | None = None) -> Sequence[Any]:
    """Each value as one line of JSON, and `null` for each NULL."""

    def nested(trees: Sequence[Any]) -> list[str | None]:
        return [null if tree is None else _from_tree(tree, column.type) for tree in trees]

    def mixed(texts: Sequence[str | None], values: Sequence[Any]) -> list[str | None]:
        return [
            null if text is None else (_number if isinstance(value, int | float) else quote)(text)
            for text, value in zip(texts, values, strict=True)
        ]

    if column.type.kind in NESTED:
        return mapped(nested, column.trees)
    if column.type.kind is Kind.MIXED:
        return mapped(mixed, column.texts, column.values)
    return column.convert(_encoder(column.type), null)


def leaves(tree: Any) -> Iterator[Any]:
    """The items of an array of any depth."""
    if isinstance(tree, list):
        for item in tree:
            yield from leaves(item)
    else:
        yield tree


def _from_tree(tree: Any, type: DataType) -> str:
    if tree is None:
        return "null"
    if isinstance(tree, list):
        items = (_from_tree(item, type.member_for(item)) for item in tree)
        return f"[{','.join(items)}]"
    if isinstance(tree, dict):
        fields = dict(type.members) if type.kind is Kind.STRUCT else {}
        pairs = (f"{quote(k)}:{_from_tree(v, fields.get(k, type.item))}" for k, v in tree.items())
        return f"{{{','.join(pairs)}}}"
    return _encoder(type)(tree)


def _encoder(type: DataType) -> Callable[[str], str]:
    if type.kind in NUMBERS:
        return _number
    if type.kind is Kind.BOOLEAN:
        return lambda text: "true" if BOOLEANS[text] else "false"
    return _one_line if type.kind is Kind.JSON else quote


def _number(text: str) -> str:
    """JSON has no NaN or infinity, so those are strings."""
    return text if _NUMBER.fullmatch(text) else quote(text)


def _one_line(text: str) -> str:
    """Valid JSON has raw line breaks only between its tokens."""
    return text.replace("\n", " ").replace("\r", " ")


def array_text(tree: Any) -> str:
    """The array as text, in the form that PostgreSQL reads."""
    if isinstance(tree, list):
        return "{" + ",".join(map(array_text, tree)) + "}"
    return "NULL" if tree is None else '"' + tree.replace("\\", "\\\\").replace('"', '\\"') + '"'
