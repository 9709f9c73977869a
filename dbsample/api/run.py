"""What `sample` and `subset` share: the checked request, and the opening of its scan."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any, TypedDict, TypeVar

from dbsample.common.monitor import Monitor, Progress
from dbsample.common.redact import redact
from dbsample.engines import ENGINES
from dbsample.engines.base.source import Scan, Source
from dbsample.engines.lookup import find_database
from dbsample.methods.job import Job, ranking_of
from dbsample.options.design import Design, exact_fraction, names_given
from dbsample.options.request import DEFAULT_K, MAX_ROWS, Request, read_query
from dbsample.outputs.destinations import Origin
from dbsample.sampling.draws import new_seed
from dbsample.sql.statement import build_statement
from dbsample.version import __version__

T = TypeVar("T")

_MANIFEST_FORMAT = 1


class Options(TypedDict, total=False):
    """The keyword arguments that say what to sample, and how."""

    db: object
    file: str | os.PathLike[str] | None
    encoding: str | None
    where: str | None
    seed: int | None
    shuffle: bool
    by: str | Sequence[str] | None
    proportional: bool
    min_per_group: int | None
    weight: str | None
    key: str | Sequence[str] | None
    fraction: float | str | None
    with_replacement: bool
    weight_column: str | None
    method: str
    timeout: float | None
    max_rows: int
    progress: Callable[[Progress], None] | None


class Run:
    def __init__(self, source: str | None, k: int | None, options: Options) -> None:
        if unknown := sorted(options.keys() - Options.__annotations__.keys()):
            raise TypeError(f"unexpected keyword argument {unknown[0]!r}")
        get: Any = options.get
        design = Design(
            names_given("--by", get("by")),
            get("proportional", False),
            get("min_per_group"),
            get("weight"),
            names_given("--key", get("key")),
            exact_fraction(get("fraction")),
            get("with_replacement", False),
            get("weight_column"),
        )
        self.request = Request(
            _plain(DEFAULT_K if k is None and design.fraction is None else k),
            design,
            _plain(get("seed")),
            get("shuffle", False),
            get("method", "auto"),
            get("timeout"),
            get("max_rows", MAX_ROWS),
        )
        self.monitor = Monitor(get("timeout"), get("progress"))
        address = find_database(get("db"))
        self.query = read_query(source, get("file"), get("encoding"), get("where"))
        self.engine = ENGINES[address.engine]
        self._source_class = self.engine.source()
        self.origin = Origin(address, self.query.read_from)  # `read` adds what the query reads
        self.seed = new_seed() if self.request.seed is None else self.request.seed

    def read(self, reader: Callable[[Source, Job], T]) -> T:
        self.monitor.tick(0)
        with self._source_class.open(self.origin.address, self.monitor) as source:
            dialect, query = source.dialect, self.query
            statement = build_statement(query.source, query.where, dialect.rules, dialect.spell)

            def with_scan(scan: Scan) -> T:
                self.origin = replace(self.origin, tables=scan.tables_read, database=scan.database)
                ranking = ranking_of(self.request.design, scan.names, dialect, self.seed)
                return reader(
                    source, Job(scan, statement, dialect, self.request, ranking, self.monitor)
                )

            return source.read(statement, with_scan)

    def manifest(self, **outcome: Any) -> dict[str, Any]:
        """Enough to take the sample again, and no secret."""
        where, request = self.query.where, self.request
        return {
            "format": _MANIFEST_FORMAT,
            "version": __version__,
            "source": redact(self.query.source),
            "where": where and redact(where),
            "db": self.origin.address.label,
            "k": request.k,
            "shuffle": request.shuffle,
            "design": request.design.given,
            **outcome,
            "seconds": round(self.monitor.seconds, 3),
        }


def _plain(number: int | None) -> int | None:
    """NumPy's integers as Python's, which a manifest can hold."""
    is_integer = isinstance(number, Integral) and not isinstance(number, bool)
    return int(number or 0) if is_integer else number
