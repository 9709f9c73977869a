"""Trees that a table keeps by paths or by nested sets, and mending their counters in a subset."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from dbsample.common.words import words_of
from dbsample.data.frame import Column, Frame, cut_of
from dbsample.data.pieces import Pieces
from dbsample.data.types import Kind
from dbsample.engines.base.dialect import Table
from dbsample.engines.base.schema import ForeignKey
from dbsample.subsets.discovery.glances import Glance, Glances
from dbsample.subsets.names import Speller

_LEFTS = {"lft": ("rgt", "rght"), "left": ("right",), "nleft": ("nright",)}
_SCOPES = ("tree_id", "root_id", "root")
_PATHS = {"path", "ancestry", "mpath", "lineage"}
_IDS = re.compile(r"[/.]?\d+([/.]\d+)*[/.]?")


class Tree(NamedTuple):
    link: ForeignKey  # from a node to its parent, or to all of its ancestors
    step: int = 0  # the characters that each level adds to a path
    children: str = ""  # the column that counts a node's children
    bounds: tuple[str, ...] = ()  # of nested sets: the left, the right, and any that names the tree

    @property
    def table(self) -> Table:
        return self.link.child

    @property
    def is_by_path(self) -> bool:
        return not self.bounds

    def mended(self, frame: Frame) -> Frame:
        """With counters that are true of these rows. The frame itself, if they are."""
        columns = {column.name: column for column in frame.columns}
        new: dict[str, Sequence[int | None]] = {}
        if self.children:
            paths = columns[self.link.columns[0]].texts
            counts = Counter(path[: -self.step] for path in paths if path)
            new[self.children] = [counts[path or "/"] for path in paths]
        elif self.bounds:
            new = dict(
                zip(
                    self.bounds, _renumbered([*map(columns.__getitem__, self.bounds)]), strict=False
                )
            )
        changed = {name: c for name in new if (c := _with_numbers(columns[name], new[name]))}
        return replace(frame, columns=[*(columns | changed).values()]) if changed else frame


def trees_of(glances: Glances, glance: Glance) -> Iterator[Tree]:
    table, spell = glance.table, Speller(glances.schema, glances.dialect)
    key = glances.schema.tables[table].primary_key
    numbers = [c for c in glance.values if glance.types[c].kind is Kind.INTEGER]

    def link(column: str, parent: str, expression: str) -> ForeignKey:
        return ForeignKey(table, (column,), table, (parent,), declared=False, expression=expression)

    for path in (c for c in glance.values if glance.types[c].kind is Kind.TEXT):
        texts, name = glance.distinct(path), spell.table(table, path)
        if _PATHS.isdisjoint(words_of(path)) or not texts:
            continue
        if step := next(filter(None, (_step(glance, path, depth) for depth in numbers)), 0):
            children = next((c for c in numbers if "child" in c.lower()), "")
            yield Tree(
                link(path, path, f"substr({name}, 1, length({name}) - {step})"), step, children
            )
        elif len(key) == 1 and key[0] in numbers and all(map(_IDS.fullmatch, texts)):
            ids = sorted({id for text in texts[:50] for id in re.findall(r"\d{1,18}", text)})
            among = f"{glances.dialect.quote(key[0])} IN ({', '.join(ids)})"
            if glances.count(table, [among]) == len(ids):
                yield Tree(link(path, key[0], f"replace(replace({name}, '/', ','), '.', ',')"))
    if len(key) == 1 and (bounds := _bounds(glance, numbers)):
        own = [spell.table(table, column) for column in bounds]
        left, right, *scope = (f"above.{spell.name(column)}" for column in bounds)
        same = "".join(f" AND {name} = {own[2]}" for name in scope)
        parent = (
            f"(SELECT above.{spell.name(key[0])} FROM {spell.table(table)} above WHERE {left} < "
            f"{own[0]} AND {right} > {own[1]}{same} ORDER BY {left} DESC LIMIT 1)"
        )
        yield Tree(link(bounds[0], key[0], parent), bounds=bounds)


def _step(glance: Glance, path: str, depth: str) -> int:
    """The length of every path divided by its depth, if that is one whole number."""
    pairs = list(zip(glance.values[path], glance.values[depth], strict=True))
    if not all(text and text.isalnum() and level and level.isdigit() for text, level in pairs):
        return 0
    steps = {len(text or "") / max(int(level or 0), 0.3) for text, level in pairs}
    is_deep = len({level for _, level in pairs}) > 1 or "depth" in depth.lower()
    return int(step) if len(steps) == 1 and (step := steps.pop()).is_integer() and is_deep else 0


def _bounds(glance: Glance, numbers: Sequence[str]) -> tuple[str, ...]:
    """The right bound of a node lies an odd number above its left."""
    by_words = {tuple(words_of(column)): column for column in numbers}
    for (*head, word), left in ((words, c) for words, c in by_words.items() if words):
        for right in filter(None, (by_words.get((*head, r)) for r in _LEFTS.get(word, ()))):
            pairs = [
                p for p in zip(glance.values[left], glance.values[right], strict=True) if all(p)
            ]
            gaps = [int(str(high)) - int(str(low)) for low, high in pairs]
            if 1 in gaps and all(gap > 0 and gap % 2 for gap in gaps):
                return left, right, *[c for c in _SCOPES if c in glance.values][:1]
    return ()


def _renumbered(columns: Sequence[Column]) -> list[list[int | None]]:
    """The left and the right bounds in their order, with no gap within a tree."""
    trees = list(columns[2].texts) if columns[2:] else [None] * len(columns[0].texts)
    bounds = [[text and int(text) for text in column.texts] for column in columns[:2]]
    used = defaultdict[object, set[int]](set)
    for numbers in bounds:
        for tree, number in zip(trees, numbers, strict=True):
            used[tree].update([number] if isinstance(number, int) else ())
    ranks: dict[object, int] = {
        (tree, number): rank
        for tree, numbers in used.items()
        for rank, number in enumerate(sorted(numbers), min(1, *numbers, 1))
    }
    return [list(map(ranks.get, zip(trees, numbers, strict=True))) for numbers in bounds]


def _with_numbers(column: Column, numbers: Sequence[int | None]) -> Column | None:
    """None if it has these values already."""
    texts = [None if number is None else str(number) for number in numbers]
    if texts == list(column.texts):
        return None
    cut = cut_of([column])
    objects = None if column.objects is None else Pieces.of(numbers, cut)
    return replace(column, texts=Pieces.of(texts, cut), objects=objects)
