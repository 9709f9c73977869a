"""A table's rows as a list of blocks in a spool, and sorting them in bounded memory."""

import heapq
import marshal
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from itertools import accumulate, chain
from operator import itemgetter
from typing import Any

from dbsample.data.pieces import PIECE, PIECE_BYTES, Pieces, as_bytes, from_bytes
from dbsample.data.spool import Spool

Cells = Sequence[Sequence[Any]]  # some rows, column by column
Row = tuple[Any, ...]

_RUN_BYTES = 6_000_000  # as objects, short cells take eight times as much
_MERGED_AT_ONCE = 48
_MERGED_BLOCK_BYTES = 100_000


class Block:
    """Some rows. Each column is stored apart, so that one can be read without the others."""

    length: int
    size: int  # in bytes

    def __init__(self, cells: Cells, spool: Spool) -> None:
        encoded = list(map(as_bytes, cells))
        self.length, self.size, self.width = len(cells[0]), sum(map(len, encoded)), len(cells)
        self._columns = [spool.put(column) for column in encoded]

    def column(self, index: int) -> Sequence[Any]:
        return from_bytes(bytes(self._columns[index]))

    def joined(self, index: int) -> str | None:
        """As `Pieces.joined`."""
        return None

    def has_only_digits(self, index: int) -> bool:
        """Whether each cell of the column is the text of a natural number."""
        texts = self.column(index)
        try:
            digits = "".join(texts)
        except TypeError:
            return all(type(cell) is int and cell >= 0 for cell in texts)
        return digits.isascii() and digits.isdigit() and all(texts)

    def cells(self) -> Cells:
        """Each column is read when it is first used."""
        return Pieces(
            self.width, cache(lambda index: [self.column(index)]), range(1, self.width + 1)
        )


class BlockColumn(Pieces[Any]):
    """One column of some blocks."""

    def __init__(self, blocks: Sequence[Block], index: int) -> None:
        ends = list(accumulate(block.length for block in blocks))
        super().__init__(len(blocks), list, ends)  # type: ignore[arg-type]
        self.blocks, self.place = blocks, index
        self.watch: Callable[[int], object] = int  # is told how many rows precede each block read

    def block(self, number: int) -> Block:
        self.watch(self.ends[number] - self.blocks[number].length)
        return self.blocks[number]

    def piece(self, number: int) -> Sequence[Any]:
        return self.block(number).column(self.place)

    def joined(self, number: int) -> str | None:
        return self.blocks[number].joined(self.place)


def in_runs(rows: Iterable[Any], size: int = PIECE_BYTES) -> Iterator[list[Any]]:
    """Rows of Python's basic types, in lists that are bounded in both length and bytes."""
    run, used = [], 0
    for row in rows:
        run.append(row)
        used += len(row if type(row) is bytes else marshal.dumps(row))
        if used >= size or len(run) >= PIECE:
            yield run
            run, used = [], 0
    if run:
        yield run


def transposed(rows: Sequence[Sequence[Any]]) -> Cells:
    return list(zip(*rows, strict=True))


def sorted_blocks(
    blocks: Sequence[Block], keys_of: Callable[[Cells], Sequence[str]], spool: Spool
) -> list[Block]:
    """The rows in the order of their keys, by a stable merge sort."""

    def keyed(some: Iterable[Block]) -> Iterator[tuple[str, Row]]:
        for block in some:
            cells = block.cells()
            yield from zip(keys_of(cells), zip(*cells, strict=True), strict=True)

    def stored(rows: Iterable[tuple[str, Row]], *, is_final: bool) -> list[Block]:
        runs = in_runs(map(itemgetter(1), rows), PIECE_BYTES if is_final else _MERGED_BLOCK_BYTES)
        return [Block(transposed(run), spool) for run in runs]

    groups = list(_grouped(blocks))
    runs = [stored(sorted(keyed(g), key=itemgetter(0)), is_final=len(groups) == 1) for g in groups]
    while len(runs) > 1:
        runs = [
            stored(
                heapq.merge(*map(keyed, runs[start : start + _MERGED_AT_ONCE]), key=itemgetter(0)),
                is_final=len(runs) <= _MERGED_AT_ONCE,
            )
            for start in range(0, len(runs), _MERGED_AT_ONCE)
        ]
    return list(chain.from_iterable(runs))


def _grouped(blocks: Iterable[Block]) -> Iterator[list[Block]]:
    group, size = [], 0
    for block in blocks:
        group.append(block)
        if (size := size + block.size) >= _RUN_BYTES:
            yield group
            group, size = [], 0
    if group:
        yield group
