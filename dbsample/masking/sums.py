"""An amount that is the sum of others of its row, as gross pay is, stays their sum."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import combinations

from dbsample.data.frame import Column, changed_in_pieces
from dbsample.data.spool import Spool
from dbsample.data.types import NUMBERS, Kind
from dbsample.masking.changing import objects_like
from dbsample.masking.lifelike.drawing import number_in
from dbsample.masking.slots import fits
from dbsample.masking.tables import RealTable

_MOST_COLUMNS, _LOOKED_AT = 8, 50
_CENT = Decimal("0.005")  # floats add up only nearly


def with_sums(table: RealTable, masked: Sequence[Column], spool: Spool | None) -> list[Column]:
    columns, names = list(masked), table.frame.names
    for total, parts in _sums(table):
        sources = [columns[names.index(name)] for name in parts]
        at = names.index(total)
        columns[at] = _summed(columns[at], sources, spool)
    return columns


def _sums(table: RealTable) -> Iterator[tuple[str, Sequence[str]]]:
    """Those that hold in all of the first rows. A sum comes before any that it is a part of."""
    names = [
        name
        for name in table.having("amount")
        if table.columns[name].type.kind in NUMBERS and not table.treatments[name].cases
    ][:_MOST_COLUMNS]
    if len(names) < 3:
        return
    first = next(table.pieces())
    cells = zip(*(map(number_in, first.texts(name)[:_LOOKED_AT]) for name in names), strict=True)
    rows = [{n: c for n, c in zip(names, row, strict=True) if c is not None} for row in cells]
    names.sort(key=lambda name: sum(abs(row.get(name, 0)) for row in rows))
    for at, total in enumerate(names):
        choices = (parts for size in range(at, 1, -1) for parts in combinations(names[:at], size))
        for parts in choices:
            full = [row for row in rows if row.keys() >= {total, *parts}]
            if any(row[total] for row in full) and all(
                abs(row[total] - sum(row[name] for name in parts)) < _CENT for row in full
            ):
                yield total, parts
                break


def _summed(total: Column, parts: Sequence[Column], spool: Spool | None) -> Column:
    rows = zip(*(part.texts for part in parts), strict=True)

    def added(drawn: str | None) -> str | None:
        numbers = list(map(number_in, next(rows)))
        if drawn is None or None in numbers:
            return drawn
        number = sum(filter(None, numbers), Decimal(0))
        if total.type.kind is Kind.FLOAT:
            return repr(float(number))
        return text if fits(text := f"{number:f}", total.type) else drawn

    def change(piece: Column) -> Column:
        texts = list(map(added, piece.texts))
        return replace(piece, texts=texts, objects=objects_like(piece, texts))

    return changed_in_pieces(total, change, spool)
