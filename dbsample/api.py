"""The public functions: a request in, a `Sample` out."""

import os
from collections.abc import Callable, Sequence
from numbers import Integral

from dbsample.delivery.destinations import Origin, ToFile, ToTable
from dbsample.delivery.outputs import Delivery
from dbsample.design import Design, column_names, exact_fraction
from dbsample.engines import ENGINES
from dbsample.lookup import find_database
from dbsample.methods import Drawn, draw
from dbsample.methods.job import Job, ranking_of
from dbsample.request import DEFAULT_K, MAX_ROWS, Request, read_query
from dbsample.result import Sample
from dbsample.sampling.draws import new_seed
from dbsample.sources.base import Scan
from dbsample.sql.statement import build_statement
from dbsample.watch import Progress, Watch


def sample(
    source: str | None = None,
    k: int | None = None,
    *,
    db: object = None,
    file: str | os.PathLike[str] | None = None,
    encoding: str | None = None,
    where: str | None = None,
    seed: int | None = None,
    shuffle: bool = False,
    by: str | Sequence[str] | None = None,
    proportional: bool = False,
    min_per_group: int | None = None,
    weight: str | None = None,
    key: str | Sequence[str] | None = None,
    fraction: float | str | None = None,
    with_replacement: bool = False,
    weight_column: str | None = None,
    method: str = "auto",
    timeout: float | None = None,
    max_rows: int = MAX_ROWS,
    progress: Callable[[Progress], None] | None = None,
    to: ToFile | ToTable | Sequence[ToFile | ToTable] = (),
    manifest: str | os.PathLike[str] | None = None,
) -> Sample:
    """Take k rows (1000 by default) of a query or a table, every set of k being equally likely.

    `db` is an address as the command takes it, or a SQLAlchemy engine or connection, which is
    left as it was found. Outputs given as `to` are checked before the scan and written after it.
    `progress` is called now and then during the scan. The other arguments are the command's flags.

    Raises a subclass of `dbsample.Error`; a partial scan is never returned.
    """
    design = Design(
        column_names("--by", by),
        proportional,
        min_per_group,
        weight,
        column_names("--key", key),
        exact_fraction(fraction),
        with_replacement,
        weight_column,
    )
    k, seed = _plain(DEFAULT_K if k is None and fraction is None else k), _plain(seed)
    request = Request(k, design, seed, shuffle, method, timeout, max_rows)
    watch = Watch(timeout, progress)
    address = find_database(db)
    query = read_query(source, file, encoding, where)
    source_class = ENGINES[address.engine].source()
    delivery = Delivery(to, manifest, Origin(address, query.read_from), watch)
    delivery.check_tables()
    chosen_seed = new_seed() if seed is None else seed
    watch.tick(0)

    with source_class.open(address, watch) as session:
        dialect = session.dialect
        statement = build_statement(query.source, query.where, dialect.rules, dialect.spell)

        def take(scan: Scan) -> tuple[Origin, Drawn]:
            origin = Origin(address, query.read_from, scan.tables_read, scan.database)
            ranking = ranking_of(design, scan.names, dialect, chosen_seed)
            delivery.check_query([*scan.names, *filter(None, [weight_column])], origin)
            return origin, draw(Job(scan, statement, dialect, request, ranking, watch))

        origin, drawn = session.read(statement, take)

    result = Sample(
        drawn.frame,
        origin,
        query,
        design,
        k=k,
        seed=drawn.seed,
        shuffle=shuffle,
        method=drawn.method,
        rows_seen=drawn.rows_seen,
        groups=drawn.groups,
        seconds=watch.seconds,
        notices=watch.notices,
    )
    delivery.write(drawn.frame, result.manifest)
    return result


def _plain(number: int | None) -> int | None:
    """NumPy's integers as Python's, which a manifest can hold."""
    is_integer = isinstance(number, Integral) and not isinstance(number, bool)
    return int(number or 0) if is_integer else number
