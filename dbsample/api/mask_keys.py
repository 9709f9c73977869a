"""Children that would not get their parents' masks by sharing a rule with them."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from dbsample.common.monitor import Incomplete
from dbsample.data.frame import Frame, Notify
from dbsample.data.key_sets import KeySet, Value, encoded_values
from dbsample.engines.base.dialect import Dialect, Table
from dbsample.engines.base.schema import ForeignKey
from dbsample.masking.masker import Masker
from dbsample.masking.shapes import Shape
from dbsample.masking.treatment import Case, Equals, Reason, Rules
from dbsample.options.masks import KEEP

if TYPE_CHECKING:
    from dbsample.subsets.closure import Closure
    from dbsample.subsets.plan import SubsetPlan

Spelling = tuple[str | None, ...]


def follow_partial_links(
    masker: Masker[Table | None], links: Iterable[ForeignKey], notify: Notify
) -> None:
    """A rule that was given for a parent reaches just those rows that refer to it."""
    for key in links:
        for own, theirs in zip(key.columns, key.parent_columns, strict=True):
            child, parent = (key.child, own), (key.parent, theirs)
            if (rule := masker.treatments[parent].rules.get((), KEEP)) == KEEP:
                continue
            if key.expression:
                notify(
                    Incomplete(
                        f"{masker.label(child)} refers to {masker.label(parent)} by an expression, "
                        "which no mask can follow, so it keeps the real keys. Give it a rule"
                    )
                )
                continue
            holder: Rules = masker.treatments[child]
            if key.condition:
                condition = (
                    Equals(key.only_if[0], key.only_if[1:]) if key.only_if else key.condition
                )
                masker.treatments[child].cases.insert(0, holder := Case(condition=condition))
            if not holder.is_given(key.path):
                holder.decide(key.path, rule, Reason(f"a link joins it to {masker.label(parent)}"))


def add_respellings(
    shapes: Mapping[Table | None, Shape],
    plan: "SubsetPlan",
    closure: "Closure",
    frame_of: Callable[[Table], Frame],
    dialect: Dialect,
) -> None:
    """A key that matches only under a collation, as `jose` does `José`, is masked as its parent's.

    Within the snapshot. Parents come first, as a child may be a parent in its turn.
    """
    respelt: set[tuple[Table, str]] = set()
    for key in (key for table in plan.tables for key in plan.up[table]):
        is_inherited = any((key.parent, name) in respelt for name in key.parent_columns)
        if (
            key.temporal
            or key.is_computed
            or closure.holds_ids(key)
            or not (is_inherited or key in closure.inexact)
        ):
            continue
        children, parents = frame_of(key.child), frame_of(key.parent)
        held, strays = KeySet(), dict[Value, Spelling]()
        for piece in parents.pieces():
            held.add(encoded_values(_literals(piece, key.parent_columns, dialect)))
        for piece in children.pieces():
            values, texts = _literals(piece, key.columns, dialect), _texts(piece, key.columns)
            lacking = held.lacking(encoded_values(values))
            strays |= {values[n]: texts[n] for n in lacking if None not in texts[n]}
        spelt_as: dict[Value, list[Spelling]] = {}
        for value, stored in closure.rows[key.parent].matches(key, [*strays]).items():
            spelt_as.setdefault(stored, []).append(strays[value])
        if changes := dict(_changes(key, parents, shapes[key.parent], spelt_as, dialect)):
            shapes[key.child].respellings.append(partial(_respelt, key.columns, changes))
            respelt.update((key.child, name) for name in key.columns)


def _changes(
    key: ForeignKey,
    parents: Frame,
    shape: Shape,
    spelt_as: Mapping[Value, Sequence[Spelling]],
    dialect: Dialect,
) -> Iterator[tuple[Spelling, Spelling]]:
    """Each spelling that a child may have, with the one from which its parent's mask is made."""
    names = key.parent_columns
    for piece in parents.pieces():
        final = _texts(shape.as_parents_spell(piece), names)
        rows = zip(_literals(piece, names, dialect), _texts(piece, names), final, strict=True)
        for value, own, new in rows:
            yield from ((old, new) for old in (own, *spelt_as.get(value, ())) if old != new)


def _respelt(names: Sequence[str], changes: Mapping[Spelling, Spelling], rows: Frame) -> Frame:
    if not set(names) <= set(rows.names):
        return rows
    spellings, columns = [changes.get(old, old) for old in _texts(rows, names)], [*rows.columns]
    for place, name in enumerate(names):
        column, texts = columns[index := rows.names.index(name)], [row[place] for row in spellings]
        objects = column.objects and [
            text if isinstance(value, str) else value
            for value, text in zip(column.objects, texts, strict=True)
        ]
        columns[index] = replace(column, texts=texts, objects=objects)
    return replace(rows, columns=columns)


def _texts(rows: Frame, names: Sequence[str]) -> list[Spelling]:
    return list(zip(*(rows.columns[rows.names.index(n)].texts for n in names), strict=True))


def _literals(rows: Frame, names: Sequence[str], dialect: Dialect) -> list[Value]:
    columns = (rows.columns[rows.names.index(name)] for name in names)
    return list(zip(*map(dialect.literals, columns), strict=True))
