"""How a key's child and parent are matched: by equal values, or by the ids that a value holds."""

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from functools import cached_property
from itertools import chain, filterfalse
from typing import Any
from uuid import UUID

from dbsample.common.errors import UsageError
from dbsample.common.messages import option
from dbsample.data.blocks import Cells
from dbsample.data.fit import Limits, first_unfit_value
from dbsample.data.frame import Column
from dbsample.data.key_sets import Value
from dbsample.data.types import TEXT, DataType, Kind
from dbsample.engines.base.dialect import Dialect
from dbsample.engines.base.schema import ForeignKey
from dbsample.sql.batches import KEYS_A_QUERY, in_batches
from dbsample.subsets.rows import TableRows, taken

_REMEMBERED = 50_000
_ITEM = re.compile(r"""[^\s,;|\[\]{}"']+""")
_JSON_ITEM = re.compile(r'"((?:[^"\\]|\\.)*)"|(-?\d+)')
_SHAPES = {
    Kind.INTEGER: re.compile(r"-?[0-9]{1,20}"),
    Kind.UUID: re.compile(r"[0-9a-f]{8}(-?[0-9a-f]{4}){3}-?[0-9a-f]{12}", re.IGNORECASE),
}


class Match:
    """A key whose columns hold their parent's values."""

    def __init__(
        self, key: ForeignKey, child: TableRows, parent: TableRows, dialect: Dialect
    ) -> None:
        self.key, self.child, self.parent, self._dialect = key, child, parent, dialect
        self._where = f" AND ({key.condition}\n)" if key.condition else ""

    @property
    def scans(self) -> bool:
        """Whether each query for the children reads all of their table."""
        return not self.child.is_indexed_by(self.key.columns)

    @cached_property
    def is_exact(self) -> bool:
        """Whether each child has at most one parent, whose key has the very same literals."""
        key = self.key
        kinds = zip(
            (self.child.type_of(name).kind for name in key.columns),
            (self.parent.type_of(name).kind for name in key.parent_columns),
            strict=True,
        )
        is_typed = self.child.scan.compares_as_declared and not key.is_computed
        is_unique = key.parent_columns in self.parent.info.keys
        return is_typed and is_unique and all(a is b and a in _SHAPES for a, b in kinds)

    def parent_values(self, cells: Cells, given: set[object]) -> list[Value]:
        """What these rows of the child refer to.

        `given` remembers some of what earlier calls gave, which is then left out.
        """
        cells, child = self._meeting_the_condition(cells), self.child
        if len(self.key.columns) > 1:
            values = child.values(cells, self.key.columns)
        else:
            [name] = self.key.columns
            distinct = dict.fromkeys(cells[child.columns.index(name)])
            new = list(filterfalse(given.__contains__, distinct))
            if len(given) < _REMEMBERED:
                given.update(new)
            values = list(zip(child.literals_of(name, new)))
        return _in_range(
            values,
            self.child.type_of(self.key.columns[0]),
            self.parent.type_of(self.key.parent_columns[0]),
        )

    def parent_numbers(self, cells: Cells) -> list[int]:
        """What these rows of the child refer to, if the match is exact."""
        cells, child, columns = self._meeting_the_condition(cells), self.child, self.key.columns
        if len(columns) > 1:
            return child.numbers(cells, columns)
        return child.numbering(columns).of([list(set(child.texts(cells, columns[0])))])

    def conditions(self, values: Sequence[Value]) -> Iterator[str]:
        """Together they find the child's rows that refer to these values of the parent."""
        key, collations = self.key, self.parent.info.collations
        values = _in_range(
            values, self.parent.type_of(key.parent_columns[0]), self.child.type_of(key.columns[0])
        )
        collated = [collations.get(column, "") for column in key.parent_columns]
        for condition in self.child.where.having(
            key.columns, values, collated, overlap=key.temporal, scans=self.scans
        ):
            yield f"({condition}){self._where}" if self._where else condition

    def fetch(self, condition: str) -> AbstractContextManager[Iterator[Cells]]:
        """The child's rows, as `among` takes them."""
        return self.child.fetch(condition)

    def among(self, found: Iterator[Cells], values: set[Value]) -> Iterator[Cells]:
        """Of the rows that `conditions` find, those that really refer to the values."""
        return found

    def _meeting_the_condition(self, cells: Cells) -> Cells:
        key, child = self.key, self.child
        if key.only_if:
            texts = child.texts(cells, key.only_if[0])
            return taken(cells, [n for n, text in enumerate(texts) if text == key.only_if[1]])
        if not key.condition:
            return cells
        rows = list(zip(*cells, strict=True))
        failing = set(rows)
        for meeting in self._found_again(cells):
            failing.difference_update(zip(*meeting, strict=True))
        return taken(cells, [n for n, row in enumerate(rows) if row not in failing])

    def _found_again(self, cells: Cells) -> Iterator[Cells]:
        """Those of the child's rows that meet the condition, and perhaps others."""
        child = self.child
        columns = child.info.primary_key or self._findable_by
        values = [v for v in dict.fromkeys(child.values(cells, columns)) if "NULL" not in v]
        scans = not child.is_indexed_by(columns)
        for condition in child.where.having(columns, values, scans=scans) if columns else ["1 = 1"]:
            with self.fetch(f"({condition}){self._where}") as found:
                yield from found

    @property
    def _findable_by(self) -> tuple[str, ...]:
        return self.key.columns


class IdsMatch(Match):
    """A link from an array, or from text that holds an id or a list of them."""

    _findable_by = ()

    @property
    def scans(self) -> bool:
        return super().scans or (self._child_type.kind is not Kind.ARRAY and self._holds_lists)

    def parent_values(self, cells: Cells, given: set[object]) -> list[Value]:
        return list(chain.from_iterable(self._held_by(self._meeting_the_condition(cells))))

    def conditions(self, values: Sequence[Value]) -> Iterator[str]:
        name, string = self._dialect.quote(self.key.columns[0]), self._dialect.string
        is_array = self._child_type.kind is Kind.ARRAY
        if not is_array and self._holds_lists:
            yield f"{name} IS NOT NULL{self._where}"
            return
        texts = [text for (value,) in values for text in _spellings(value)]
        if not is_array:
            literals = [(string(text),) for text in texts]
            for condition in self.child.where.having(self.key.columns, literals, scans=self.scans):
                yield f"{condition}{self._where}"
            return
        if self._child_type.item.kind in _SHAPES:
            texts = [text for text in texts if _fits(text, self._child_type.item)]
        for some in in_batches(texts, KEYS_A_QUERY):  # && compares each pair of items
            items = ",".join('"{}"'.format(re.sub(r'["\\]', r"\\\g<0>", text)) for text in some)
            yield f"{name} && {string(f'{{{items}}}')}{self._where}"

    def among(self, found: Iterator[Cells], values: set[Value]) -> Iterator[Cells]:
        for cells in found:
            held = enumerate(self._held_by(cells))
            yield taken(cells, [n for n, ids in held if not values.isdisjoint(ids)])

    @cached_property
    def _child_type(self) -> DataType:
        return self.child.type_of(self.key.columns[0])

    @cached_property
    def _holds_lists(self) -> bool:
        """A list can be found only by reading all of them."""
        if self.key.only_if or self._child_type.kind is Kind.JSON:
            return not self.key.only_if
        name = self._dialect.quote(self.key.columns[0])
        marks = " OR ".join(f"{name} LIKE '%{mark}%'" for mark in ',;|[{" ')
        with self.child.fetch(f"({marks}){self._where} LIMIT 1") as found:
            return bool(list(found))

    def _held_by(self, cells: Cells) -> list[list[Value]]:
        type = self.parent.type_of(self.key.parent_columns[0])
        held: list[list[Value]] = []
        for text in self._texts(cells):
            items = self._items(_as_text(text or "", self._child_type, type), type)
            ids = [_spelt_as(type, item) for item in items if _fits(item, type)]
            held.append([(literal,) for literal in self._dialect.literals(Column("", type, ids))])
        return held

    def _texts(self, cells: Cells) -> Sequence[str | None]:
        return self.child.texts(cells, self.key.columns[0])

    def _items(self, text: str, type: DataType) -> list[str]:
        if self._child_type.kind is Kind.ARRAY:
            return self._dialect.array_items(text)
        if type.kind in _SHAPES:
            return _ITEM.findall(text)
        if self._child_type.kind is Kind.JSON:
            return [json.loads(m[0]) if m[2] is None else m[2] for m in _JSON_ITEM.finditer(text)]
        return [text] if text else []


class PathMatch(IdsMatch):
    """A link from the values at a path in JSON. The path passes through arrays."""

    _holds_lists = True

    def _items(self, text: str, type: DataType) -> list[str]:
        try:
            nodes = [json.loads(text, parse_int=str)]
        except (ValueError, RecursionError):
            return []
        for step in self.key.path:
            objects = (node for node in _flattened(nodes) if isinstance(node, dict))
            nodes = [v for node in objects for name, v in node.items() if step in (name, "*")]
        return [node for node in _flattened(nodes) if isinstance(node, str) and node]


class ExpressionMatch(IdsMatch):
    """A link from what the engine computes of a row. That is one more column of each fetch."""

    _holds_lists = True

    def parent_values(self, cells: Cells, given: set[object]) -> list[Value]:
        rows, values = set(zip(*cells, strict=True)), list[Value]()
        for found in self._found_again(cells):
            pairs = zip(zip(*found[:-1], strict=True), self._held_by(found), strict=True)
            values += (value for row, held in pairs if row in rows for value in held)
        return values

    def conditions(self, values: Sequence[Value]) -> Iterator[str]:
        yield f"1 = 1{self._where}"

    def fetch(self, condition: str) -> AbstractContextManager[Iterator[Cells]]:
        return self.child.fetch(condition, also=f"({self.key.expression}\n)")

    def among(self, found: Iterator[Cells], values: set[Value]) -> Iterator[Cells]:
        return (cells[:-1] for cells in super().among(found, values))

    def _texts(self, cells: Cells) -> Sequence[str | None]:
        return self.child.scan.texts_of(cells[-1])

    def _items(self, text: str, type: DataType) -> list[str]:
        return _ITEM.findall(text) if type.kind in _SHAPES else [text] if text else []


def match_of(
    key: ForeignKey, child: TableRows, parent: TableRows, dialect: Dialect, label: str
) -> Match:
    if key.is_computed:
        return (PathMatch if key.path else ExpressionMatch)(key, child, parent, dialect)
    own = [child.type_of(column).kind for column in key.columns]
    theirs = [parent.type_of(column).kind for column in key.parent_columns]
    if key.declared or (own == theirs and not (key.only_if and own == [Kind.TEXT])):
        return Match(key, child, parent, dialect)
    if Kind.ARRAY in theirs or (len(own) > 1 and Kind.ARRAY in own):
        raise UsageError(
            f"{option('--link')} {label} cannot be followed: an array can refer only to one "
            "column that is no array. Put it on the left, and alone."
        )
    holds_ids = own in ([Kind.ARRAY], [Kind.JSON]) or (
        own == [Kind.TEXT] and (key.only_if or theirs[0] in _SHAPES)
    )
    return (IdsMatch if holds_ids else Match)(key, child, parent, dialect)


def _flattened(nodes: list[Any]) -> list[Any]:
    while any(isinstance(node, list) for node in nodes):
        nodes = [item for node in nodes for item in (node if isinstance(node, list) else [node])]
    return nodes


def _as_text(text: str, own: DataType, other: DataType) -> str:
    """Some applications keep their text in binary columns."""
    if own.kind is Kind.BINARY and other.kind is not Kind.BINARY and text.startswith("\\x"):
        return bytes.fromhex(text[2:]).decode(errors="replace")
    return text


def _fits(text: str, type: DataType) -> bool:
    if type.kind in _SHAPES and not _SHAPES[type.kind].fullmatch(text):
        return False
    return (
        type.kind is not Kind.INTEGER
        or first_unfit_value(Column("", TEXT, [text]), type, Limits()) is None
    )


def _spelt_as(type: DataType, text: str) -> str:
    """Django keeps a UUID without its dashes where the engine has no such type."""
    if type.kind is Kind.INTEGER:
        return str(int(text))
    if type.kind is Kind.UUID:
        return str(UUID(text))
    return text.replace("-", "") if type.size == 32 and _SHAPES[Kind.UUID].fullmatch(text) else text


def _spellings(literal: str) -> list[str]:
    text = re.sub(r"^E?'|'$", "", literal).replace("''", "'")
    return list(
        dict.fromkeys([text, str(UUID(text)) if _SHAPES[Kind.UUID].fullmatch(text) else text])
    )


def _in_range(values: Sequence[Value], own: DataType, other: DataType) -> list[Value]:
    """PostgreSQL refuses to compare a column with a literal that its type cannot hold."""
    if own.kind is other.kind is Kind.INTEGER and (own.size or 64) > (other.size or 64):
        return [v for v in values if not v[0].startswith("'") or _fits(v[0][1:-1], other)]
    return list(values)
