"""Long lists of cells that are in memory only a piece at a time.

The functions here take a plain list too, and treat it as one piece. So the code that works on a
column is the same for ten rows and for a hundred million.
"""

import marshal
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import accumulate, chain, pairwise
from typing import Any, TypeVar

from dbsample.data.spool import Spool, Stored

T = TypeVar("T")

PIECE = 8192  # the most cells of a piece, and so the rows that are decoded or written at a time
PIECE_BYTES = 2_000_000  # a piece of a subset's rows ends with the row that passes this size


class Pieces(Sequence[T]):
    """A list whose pieces are made when they are read, and are not kept."""

    def __init__(
        self, count: int, piece: Callable[[int], Sequence[T]], ends: Sequence[int] | None = None
    ) -> None:
        """`ends` has the index after each piece. Without it, they are counted when needed."""
        self.count_of_pieces = count
        self._make = piece
        self._ends = ends
        self._last: tuple[int, Sequence[T]] = (-1, ())

    @classmethod
    def of(cls, cells: Sequence[T], like: "Pieces[Any] | None" = None) -> "Pieces[T]":
        """A plain list is cut where `like` is. An empty one gets one empty piece."""
        if isinstance(cells, Pieces) and cells.count_of_pieces:
            return cells
        ends = like.ends if like else [*range(PIECE, len(cells), PIECE), len(cells)]
        return Pieces(len(ends), lambda n: cells[ends[n - 1] if n else 0 : ends[n]], ends)

    def piece(self, number: int) -> Sequence[T]:
        return self._make(number)

    def joined(self, number: int) -> str | None:
        """A piece of texts with tabs between them, if that is at hand without making each."""
        return None

    def pieces(self) -> Iterator[Sequence[T]]:
        return map(self.piece, range(self.count_of_pieces))

    @property
    def ends(self) -> Sequence[int]:
        if self._ends is None:
            self._ends = list(accumulate(map(len, self.pieces())))
        return self._ends

    def slices(self) -> Iterator[slice]:
        """The place of each piece."""
        return (slice(*pair) for pair in pairwise([0, *self.ends]))

    def take(self, rising: Sequence[int]) -> "Pieces[T]":
        """The cells at these indexes."""
        spans = []  # the piece's number and first index, and its part of `rising`
        for number, place in enumerate(self.slices()):
            first, last = (bisect_right(rising, index - 1) for index in (place.start, place.stop))
            if last > first:
                spans.append((number, place.start, slice(first, last)))

        def piece(n: int) -> list[T]:
            number, start, part = spans[n]
            cells = self.piece(number)
            return [cells[index - start] for index in rising[part]]

        return Pieces(len(spans), piece, [part.stop for _, _, part in spans])

    def __len__(self) -> int:
        return self.ends[-1] if self.count_of_pieces else 0

    def __iter__(self) -> Iterator[T]:
        return chain.from_iterable(self.pieces())

    def __contains__(self, cell: object) -> bool:
        return any(cell in piece for piece in self.pieces())

    def count(self, cell: object) -> int:
        return sum(piece.count(cell) for piece in self.pieces())

    def __getitem__(self, index: Any) -> Any:
        places, ends = range(len(self))[index], self.ends
        if isinstance(places, range) and not places:
            return []
        first = places if isinstance(places, int) else places[0]
        number = bisect_right(ends, first)
        start = ends[number - 1] if number else 0
        if places == range(start, ends[number]):
            return self.piece(number)
        if isinstance(places, range):
            return [self[place] for place in places]
        if (last := self._last)[0] != number:
            last = self._last = number, self.piece(number)
        return last[1][first - start]

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy or a pickle holds the cells themselves."""
        return list, (), None, iter(self)


class Packed(Pieces[Any]):
    """Cells of Python's basic types, kept as bytes. As objects, short texts take far more room."""

    def __init__(self, spool: Spool | None = None) -> None:
        self._spool = spool
        self._stored: list[Stored] = []
        self._stops: list[int] = []
        super().__init__(0, list, self._stops)  # type: ignore[arg-type]

    def add_piece(self, cells: Sequence[Any]) -> None:
        data = as_bytes(cells)
        self._stored.append(self._spool.put(data) if self._spool else data)
        self._stops.append(len(self) + len(cells))
        self.count_of_pieces += 1

    def piece(self, number: int) -> Sequence[Any]:
        return from_bytes(bytes(self._stored[number]))

    def __deepcopy__(self, memo: object) -> "Packed":
        return self  # it does not change once it is filled


def as_bytes(cells: Sequence[Any]) -> bytes:
    """Texts are joined, as one long text is stored several times faster than many short ones."""
    with suppress(TypeError):  # a NULL, or a cell of another type
        if (text := "\0".join(cells)).count("\0") == len(cells) - 1:
            return marshal.dumps(text)
    return marshal.dumps(cells if type(cells) is list else list(cells))


def from_bytes(data: bytes) -> list[Any]:
    cells: list[Any] | str = marshal.loads(data)
    return cells.split("\0") if isinstance(cells, str) else cells


def parts(cells: Sequence[T]) -> Iterable[Sequence[T]]:
    return cells.pieces() if isinstance(cells, Pieces) else [cells]


def joined(texts: Sequence[str | None]) -> Iterator[str]:
    """Each piece as one text to search, with tabs between its cells. A cell may have tabs too."""
    if not isinstance(texts, Pieces):
        yield "\t".join(filter(None, texts))
        return
    for number in range(texts.count_of_pieces):
        text = texts.joined(number)
        yield "\t".join(filter(None, texts.piece(number))) if text is None else text


def mapped(function: Callable[..., Sequence[T]], *lists: Sequence[Any]) -> Sequence[T]:
    """`function` of each piece of the lists. It must give one cell for each that it is given."""
    first, *others = lists
    if not isinstance(first, Pieces):
        return function(*lists)
    if not others:
        return Pieces(first.count_of_pieces, lambda n: function(first.piece(n)), first._ends)
    places = list(first.slices())
    return Pieces(len(places), lambda n: function(*(each[places[n]] for each in lists)), first.ends)


def flat_mapped(function: Callable[[Any], Sequence[T]], cells: Sequence[Any]) -> Sequence[T]:
    """`function` of each piece, which may give any number of cells."""
    if not isinstance(cells, Pieces):
        return function(cells)
    return Pieces(cells.count_of_pieces, lambda n: function(cells.piece(n)))
