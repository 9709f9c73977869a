"""Masking a column a piece at a time, each row by the rules that hold for it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from dbsample.data.frame import Column
from dbsample.masking.changing import Change, objects_like
from dbsample.masking.rows import Cursor
from dbsample.masking.rules import Replacer
from dbsample.masking.tables import Piece, RealTable
from dbsample.masking.treatment import Condition, Equals, Treatment
from dbsample.options.masks import KEEP, Path

Holding = tuple[int, ...]  # the numbers of the cases that hold in a row


class ColumnMasking:
    """Call it with each piece of the column, in order."""

    def __init__(
        self,
        table: RealTable,
        column: Column,
        treatment: Treatment,
        replacer: Replacer,
        row: Cursor,
    ) -> None:
        self._table, self._column, self._treatment = table, column, treatment
        self._replacer, self._row, self._start = replacer, row, 0
        self._changes: dict[Holding, Change | None] = {}
        # For each column that conditions compare: the cases that each of its texts makes hold.
        self._equals: defaultdict[str, dict[str | None, Holding]] = defaultdict(dict)
        for number, case in enumerate(treatment.cases):
            if isinstance(case.condition, Equals):
                known = self._equals[case.condition.column]
                known |= {text: (*known.get(text, ()), number) for text in case.condition.texts}

    def __call__(self, real: Column) -> Column:
        start, self._start = self._start, self._start + len(real.texts)
        self._row.go_to(piece := Piece(self._table, slice(start, self._start)))
        shape, source = self._table.shape, real
        if shape.respellings and real.name in shape.references and real.texts:
            source = replace(real, texts=piece.to_mask(real.name).texts)
        if not self._treatment.cases:
            change = self._change((), None)
            return change(source, range(piece.length)) if change else real
        texts, trees = list(real.texts), list(real.trees)
        for holding, indexes in self._rows_by_cases(piece).items():
            rows = _taken(source, indexes)
            if change := self._change(holding, rows):
                new = change(rows, indexes)
                _put(texts, indexes, new.texts)
                _put(trees, indexes, new.trees)
        return replace(real, texts=texts, trees=trees, objects=objects_like(real, texts))

    def changed(self) -> Iterator[tuple[Condition | None, Path, bool]]:
        """For each rule that met a value, whether it changed one."""
        cases = self._treatment.cases
        for holding, change in self._changes.items():
            for path, did in change.changed.items() if change else ():
                own = (cases[n].condition for n in holding if path in cases[n].rules)
                yield next(own, None), path, did

    def _change(self, holding: Holding, rows: Column | None) -> Change | None:
        if holding not in self._changes:
            table, treatment = self._table, self._treatment
            rules = treatment.rules_where(holding)
            if all(rule == KEEP for rule in rules.values()):
                self._changes[holding] = None
            else:
                slot = table.slot(self._column, rows)
                self._changes[holding] = Change(
                    rules, self._column, slot, table.shape, treatment, self._replacer, self._row
                )
        return self._changes[holding]

    def _rows_by_cases(self, piece: Piece) -> dict[Holding, list[int]]:
        holdings: list[Holding] = [()] * piece.length
        for name, known in self._equals.items():
            texts = piece.rows([name]).columns[0].texts
            holdings = [own + known.get(t, ()) for own, t in zip(holdings, texts, strict=True)]
        for number, case in enumerate(self._treatment.cases):
            if isinstance(case.condition, str) and piece.length:
                truth = self._table.shape.truths[case.condition]
                pairs = zip(holdings, truth.holds(piece.rows(truth.columns)), strict=True)
                holdings = [(*own, number) if holds else own for own, holds in pairs]
        rows: defaultdict[Holding, list[int]] = defaultdict(list)
        for index, holding in enumerate(holdings):
            rows[holding if len(holding) < 2 else tuple(sorted(holding))].append(index)
        return rows


def _taken(column: Column, indexes: Sequence[int]) -> Column:
    """Unlike `Column.take`, it does not copy the whole piece for each of thousands of cases."""
    texts, objects, trees = (
        cells and [cells[index] for index in indexes]
        for cells in (column.texts, column.objects, column.trees)
    )
    return replace(column, texts=texts or [], objects=objects, trees=trees or ())


def _put(cells: list[Any], indexes: Sequence[int], new: Sequence[Any]) -> None:
    for index, cell in zip(indexes, new, strict=False):
        cells[index] = cell
