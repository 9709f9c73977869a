"""`dbsample.tables`: what there is to sample."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

from dbsample.api.run import Run
from dbsample.api.sample_result import Rows
from dbsample.common.monitor import Monitor
from dbsample.data.frame import Column, Frame, by_column
from dbsample.data.types import BIGINT, TEXT, DataType
from dbsample.engines import ENGINES
from dbsample.engines.lookup import find_database
from dbsample.options.request import Request
from dbsample.outputs.destinations import ToFile
from dbsample.outputs.origin import Inputs, Origin
from dbsample.outputs.sample_outputs import SampleOutputs
from dbsample.outputs.side_files import SideFiles
from dbsample.outputs.writing import write_files

_OF_TABLES = {"name": TEXT, "kind": TEXT, "estimated_rows": BIGINT}
_OF_COLUMNS = {"name": TEXT, "type": TEXT}


def tables(
    source: Any = None,
    *,
    db: object = None,
    file: str | os.PathLike[str] | None = None,
    encoding: str | None = None,
    params: Mapping[str, Any] | Sequence[str] | None = None,
    timeout: float | None = None,
    to: ToFile | Sequence[ToFile] = (),
) -> Rows:
    """List a database's tables and views, each with its name, kind and estimated rows.

    With a source, list the name and type of each of its columns. No table is scanned.
    The keywords are those of `sample`.
    """
    request = Request(source, db=db, file=file, encoding=encoding, params=params, timeout=timeout)
    run = None if source is None and file is None else Run(request)
    inputs = run.inputs if run else Inputs(find_database(db), None)
    monitor = run.monitor if run else Monitor(timeout)
    outputs = SampleOutputs(to, SideFiles(), inputs, monitor)
    frame = _columns(run) if run else _relations(inputs, monitor)
    origin = Origin(inputs, frozenset(), None)
    write_files(outputs.file_writes({"": frame}, {}), monitor)
    return Rows(frame, origin, {}, monitor.notices)


def _relations(inputs: Inputs, monitor: Monitor) -> Frame:
    engine = ENGINES[inputs.address.engine]
    with engine.source().open(inputs.address, monitor) as source:
        listing = engine.listing(source)
        found = sorted(listing.with_estimates(), key=lambda r: [part.lower() for part in r.table])
        rows = [(listing.as_typed(*each.table), each.kind, each.rows) for each in found]
    return _frame(_OF_TABLES, rows)


def _columns(run: Run) -> Frame:
    with run, run.connect() as source:
        return _frame(_OF_COLUMNS, run.roots[0].describe(source))


def _frame(types: dict[str, DataType], rows: Sequence[Sequence[object]]) -> Frame:
    columns = [
        Column(name, type, [None if cell is None else str(cell) for cell in cells])
        for (name, type), cells in zip(types.items(), by_column(rows, len(types)), strict=True)
    ]
    return Frame(columns, len(rows), "")
