"""Lengths for the text and binary columns of keys, on an engine that limits an index's size."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from dbsample.engines.base.dialect import Table

Place = tuple[Table, str]  # a column

_USUAL = 191  # for a column of no declared length
_FIXED_BYTES = 40  # no column of another type takes more


@dataclass(eq=False)
class Width:
    """Shared by the columns that foreign keys join, as these must be of one type."""

    needed: int  # by the longest value
    declared: int | None
    unit: int  # bytes for each character

    def __post_init__(self) -> None:
        self.size = max(self.needed, self.declared or _USUAL, 1)


def narrow_to_fit(key: Sequence[Place], widths: Mapping[Place, Width], limit: int) -> bool:
    """Narrow the key's columns as little as is needed. False if their values are too long."""
    sized = [widths[place] for place in key if place in widths]
    room = limit - _FIXED_BYTES * (len(key) - len(sized))

    def cut(width: Width, cap: int) -> int:
        return max(width.needed, min(width.size, cap))

    cap = min(max((width.size for width in sized), default=1), limit)
    while sum(cut(width, cap) * width.unit for width in sized) > room:
        if not (cap := cap - 1):
            return False
    for width in sized:
        width.size = cut(width, cap)
    return True
