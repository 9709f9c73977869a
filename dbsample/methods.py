"""Drawing a sample from a scan, by each method."""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import NamedTuple, TypeVar

from dbsample.data.frame import Frame
from dbsample.errors import LimitError
from dbsample.request import Request
from dbsample.sampling.draws import Draws
from dbsample.sampling.reservoir import Reservoir
from dbsample.sampling.skipping import sample_by_skipping
from dbsample.sources.base import RawRow, Scan
from dbsample.watch import Watch

T = TypeVar("T")


class Drawn(NamedTuple):
    frame: Frame
    method: str
    rows_seen: int


def draw(scan: Scan, request: Request, seed: int, watch: Watch) -> Drawn:
    method = "stream" if request.method == "auto" else request.method
    rows = _METHODS[method](scan, request, seed)
    if request.shuffle:
        Draws(seed, "shuffle").shuffle(rows)
    watch.tick(scan.rows_seen, done=True)
    return Drawn(scan.frame(rows), method, scan.rows_seen)


def _stream(scan: Scan, request: Request, seed: int) -> list[RawRow]:
    return sample_by_skipping(lambda at: _capped(scan.rows_at(at), request), request.k, seed)


def _classic(scan: Scan, request: Request, seed: int) -> list[RawRow]:
    reservoir = Reservoir[RawRow](request.k, seed)
    reservoir.extend(_capped(scan.rows(), request))
    return reservoir.items


def _capped(rows: Iterator[T], request: Request) -> Iterable[T]:
    """A k above the cap is refused only if the rows are there: `-k 1e9` may mean "all"."""

    def up_to_the_cap() -> Iterator[T]:
        yield from islice(rows, request.max_rows)
        for _ in rows:
            raise LimitError(
                f"the sample would hold more than {request.max_rows:,} rows in memory. "
                "Lower -k, or raise --max-rows."
            )

    return rows if request.k <= request.max_rows else up_to_the_cap()


_METHODS: dict[str, Callable[[Scan, Request, int], list[RawRow]]] = {
    "stream": _stream,
    "classic": _classic,
}
