"""Masking tables by the treatments of their columns."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Generic, TypeVar

from dbsample.common.errors import OutputError
from dbsample.data.frame import Column, Frame, pieces_of
from dbsample.data.key_sets import KeySet
from dbsample.data.spool import Spool
from dbsample.masking.columns import masked
from dbsample.masking.masker import Masker
from dbsample.masking.rules import Unreadable

T = TypeVar("T", bound=Hashable)


class Applier(Generic[T]):
    def __init__(self, masker: Masker[T]) -> None:
        self._masker = masker

    def apply(self, frames: Mapping[T, Frame], spool: Spool | None = None) -> dict[T, Frame]:
        result = {}
        for table, frame in frames.items():
            columns = [self.masked(table, column, spool) for column in frame.columns]
            result[table] = replace(frame, columns=columns)
            self._check_unique(table, frame, result[table])
        return result

    def masked(self, table: T, column: Column, spool: Spool | None = None) -> Column:
        treatment = self._masker.treatments.get(place := (table, column.name))
        if not (treatment and treatment.masks):
            return column
        try:
            return masked(
                self._masker.with_length(table, column),
                self._masker.shapes[table].empty.engine,
                treatment,
                self._masker.key,
                spool,
            )
        except Unreadable as needed:
            raise OutputError(
                f"{self._masker.describe(place)} can mask only {needed}. Choose another rule."
            ) from None

    def _check_unique(self, table: T, old: Frame, new: Frame) -> None:
        """A function, or a value that had to be cut, could make two rows equal."""

        def distinct(frame: Frame, key: Sequence[str]) -> int:
            seen = KeySet()
            for piece in pieces_of([column for column in frame.columns if column.name in key]):
                rows = zip(*(column.texts for column in piece), strict=True)
                seen.add([repr(row) for row in rows if None not in row])
            return len(seen)

        for key in self._masker.shapes[table].unique:
            places = [
                p
                for name in key
                if (p := (table, name)) in self._masker.treatments
                and self._masker.treatments[p].masks
            ]
            is_emptied = any(
                self._masker.treatments[place].rules.get(()) == "null" for place in places
            )
            if (
                places
                and not is_emptied
                and set(key) <= set(old.names)
                and distinct(new, key) < distinct(old, key)
            ):
                raise OutputError(
                    f"{self._masker.describe(places[0])} makes two values of a unique key equal. "
                    "Use id."
                )
