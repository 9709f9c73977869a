"""Long lists of cells in little memory. As Python objects, short texts take far more."""

import marshal
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import Any

PIECE = 8192  # cells, and so the rows that are decoded or written at a time


class Packed(Sequence[Any]):
    """A list of Python's basic types that is unpacked a piece at a time."""

    def __init__(self, cells: Iterable[Any] = ()) -> None:
        self._pieces: list[bytes] = []
        self._length = 0
        self._last: tuple[int, list[Any]] = (-1, [])
        remaining = iter(cells)
        while piece := list(islice(remaining, PIECE)):
            self.add_piece(piece)

    def add_piece(self, cells: Sequence[Any]) -> None:
        """Each but the last has `PIECE` cells."""
        self._pieces.append(marshal.dumps(list(cells)))
        self._length += len(cells)

    def __len__(self) -> int:
        return self._length

    def __iter__(self) -> Iterator[Any]:
        return chain.from_iterable(map(marshal.loads, self._pieces))

    def __getitem__(self, index: Any) -> Any:
        places = range(self._length)[index]
        if isinstance(places, int):
            return self._piece(places // PIECE)[places % PIECE]
        if places and places == range(self._length)[places[0] // PIECE * PIECE :][:PIECE]:
            return marshal.loads(self._pieces[places[0] // PIECE])
        return [self[place] for place in places]

    def _piece(self, number: int) -> list[Any]:
        if (last := self._last)[0] != number:
            last = self._last = number, marshal.loads(self._pieces[number])
        return last[1]
