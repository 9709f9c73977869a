"""What a run reads: which database or data, and which query."""

import os
import sys

from dbsample.common.errors import UsageError
from dbsample.common.extras import require
from dbsample.common.messages import option
from dbsample.engines import ENGINES
from dbsample.engines.base.address import DATA_VIEW, Address, Data
from dbsample.engines.lookup import find_database
from dbsample.options.data_files import data_files, is_named_as_data, looks_like_sql, missing_file
from dbsample.options.query import STDIN, Query, read_query
from dbsample.options.request import Request
from dbsample.sql.names import parse_name

_HEAD_BYTES = 65_536
_READS_DATA = "duckdb"


def find_input(request: Request) -> tuple[Address, Query]:
    source, piped = request.source, b""
    name = os.fspath(source) if isinstance(source, os.PathLike) else source
    if _is_dataframe(source):
        return _of_data(request, type(source).__name__, Data(frame=source))
    if hasattr(source, "compile") and hasattr(source, "__visit_name__"):
        from dbsample.options.expressions import query_of

        address = find_database(request.db)
        return address, query_of(request, address)
    may_be_table = isinstance(source, str) and parse_name(source, dashes=True) is not None
    if request.db is None or not may_be_table:
        if paths := data_files(source):
            return _of_data(request, str(name), Data(paths, encoding=request.encoding))
        if is_named_as_data(name) and _is_no_table(request, str(name), may_be_table):
            raise missing_file(str(name))
    if name == STDIN and request.db is None and sys.stdin:
        piped = sys.stdin.buffer.read(_HEAD_BYTES)
        if not looks_like_sql(piped, request.encoding):
            return _of_data(request, STDIN, Data(piped=piped, encoding=request.encoding))
    return find_database(request.db), read_query(request, piped)


def _of_data(request: Request, label: str, data: Data) -> tuple[Address, Query]:
    for flag, value in {"--db": request.db, "--file": request.file}.items():
        if value is not None:
            raise UsageError(
                f"a data file or a DataFrame is sampled by itself: drop {option(flag)}."
            )
    engine = ENGINES[_READS_DATA]
    require(*engine.needs, extra=engine.extra, purpose="a data file or a DataFrame")
    query = Query(DATA_VIEW, request.where, None, request.parameters)
    return Address(_READS_DATA, label, data=data), query


def _is_dataframe(source: object) -> bool:
    return any(hasattr(type(source), name) for name in ("__arrow_c_stream__", "iloc"))


def _is_no_table(request: Request, name: str, may_be_table: bool) -> bool:
    """`events.csv` may also be the table `csv` of a schema."""
    if not may_be_table:
        return not isinstance(request.source, str) or " " not in name
    try:
        find_database(request.db)
    except UsageError:
        return True
    return False
