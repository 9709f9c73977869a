"""SQLAlchemy's `select()`, `text()` and `Table` as the source."""

from typing import Any

import sqlalchemy as sa

from dbsample.common.errors import UsageError
from dbsample.engines.base.address import Address
from dbsample.options.params import params_of
from dbsample.options.query import Query
from dbsample.options.request import Request

_SPEAKS_AS = {"duckdb": "postgresql", "spark": "mysql"}


def query_of(request: Request, address: Address) -> Query:
    """The SQL, with the expression's bound values as parameters."""
    source: Any = request.source
    if isinstance(source, sa.TableClause):
        parts = filter(None, (source.schema, source.name))
        name = ".".join('"' + part.replace('"', '""') + '"' for part in parts)
        return Query(name, request.where, None, request.parameters)
    dialect = _dialect(address)
    try:
        compiled = source.compile(dialect=dialect)
        state = compiled.construct_expanded_state(request.parameters)
    except sa.exc.SQLAlchemyError as error:
        raise UsageError(f"SQLAlchemy cannot write the source as SQL: {error.args[0]}") from error
    bound = {}
    for name, value in state.parameters.items():
        bind = compiled.binds.get(name)
        process = state.processors.get(name)
        if bind is not None and not isinstance(value, bytes):
            process = bind.type.dialect_impl(dialect).bind_processor(dialect)
        bound[name] = process(value) if process and not isinstance(value, bytes) else value
    unused = {n: value for n, value in request.parameters.items() if n not in compiled.binds}
    return Query(state.statement, request.where, None, params_of(bound) | unused)


def _dialect(address: Address) -> sa.Dialect:
    """A dialect that writes each parameter as `:name`, and does not convert its value."""
    if hasattr(address.handle, "dialect"):
        name = address.handle.dialect.name
    elif address.engine in ("postgresql", "mysql", "sqlite", *_SPEAKS_AS) or not address.url:
        name = address.engine
    else:
        name = address.url.scheme
    name = _SPEAKS_AS.get(name, name)
    if name == "postgresql":
        from sqlalchemy.dialects.postgresql.base import PGDialect

        return PGDialect(paramstyle="named")  # type: ignore[no-untyped-call]
    return sa.make_url(f"{name}://").get_dialect()(paramstyle="named")  # type: ignore[call-arg]
