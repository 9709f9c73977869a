"""What the rules learn from the row of a value."""

from collections.abc import Sequence

from dbsample.masking.lifelike.amounts import size_of
from dbsample.masking.roles import Cast
from dbsample.masking.slots import Row
from dbsample.masking.tables import Piece
from dbsample.masking.timelines import Timelines


class Cursor(Row):
    """Moves down one column. What it tells is worked out for a whole piece, when first asked."""

    def __init__(self, name: str, cast: Cast, timelines: Timelines) -> None:
        self._name, self._cast, self._timelines = name, cast, timelines
        self.index = 0  # within the piece
        self.count = 0  # of the values of this cell that were masked so far

    def go_to(self, piece: Piece) -> None:
        self._piece = piece
        self._persons: dict[str, Sequence[int | None]] = {}
        self._days: Sequence[int] = ()
        self._ranks: Sequence[int] = ()

    def identity(self) -> str:
        return self._piece.identities[self.index]

    def cell(self) -> str:
        self.count += 1
        return f"{self.identity()} {self._name} {self.count}"

    def person(self, rule: str) -> int | None:
        if rule not in self._persons:
            self._persons[rule] = self._cast.persons(self._piece, self._name, rule)
        return self._persons[rule][self.index]

    def days(self) -> int:
        self._days = self._days or self._timelines.days(self._piece)
        return self._days[self.index]

    def rank(self) -> int:
        self._ranks = self._ranks or self._ranked()
        return self._ranks[self.index]

    def _ranked(self) -> list[int]:
        names = self._piece.table.having("amount")
        if self._name not in names or len(names) == 1:
            return [0] * self._piece.length
        sizes = zip(*(map(size_of, self._piece.texts(name)) for name in names), strict=True)
        at = names.index(self._name)
        return [len({s for s in row if s is not None and s < (row[at] or 0)}) for row in sizes]
