"""Keeping migrations from the tables of a subset while it is read."""

from collections import defaultdict
from collections.abc import Sequence

from dbsample.common.errors import some_of
from dbsample.data.frame import Notify
from dbsample.engines.base.connection import DatabaseError
from dbsample.engines.base.dialect import Table
from dbsample.engines.base.schema import Schema
from dbsample.engines.mysql.connection import MysqlConnection
from dbsample.sql.batches import in_batches

_WAIT_SECONDS = 60
_TABLES_A_STATEMENT = 50
_NAMED = 12
_MIGRATING = ("1146", "1205", "1213", "1412")  # it is gone; a timeout; a deadlock; it is rebuilt
_HAS_NO_SNAPSHOT = (
    "engine IN (SELECT engine FROM information_schema.engines WHERE transactions <> 'YES')"
)


def lock(connection: MysqlConnection, tables: Sequence[Table], *, own_snapshot: bool) -> None:
    """Take the tables' metadata locks, which last until the transaction ends.

    Our own snapshot is taken anew under them. A table that was swapped in by a rename would
    otherwise show the rows that it had while it was still being filled.
    """
    if own_snapshot:
        connection.run("ROLLBACK")
        connection.begin_reading(at_once=False)
    # Only a real read tells that a table was rebuilt since the caller's snapshot.
    rows = "WHERE FALSE" if own_snapshot else "LIMIT 1"
    try:
        with connection.settings({"lock_wait_timeout": _WAIT_SECONDS}):
            for some in in_batches(sorted(tables), _TABLES_A_STATEMENT):
                names = map(connection.dialect.table_sql, some)
                connection.run(" UNION ALL ".join(f"(SELECT 1 FROM {x} {rows})" for x in names))
    except DatabaseError as error:
        if error.code not in _MIGRATING:
            raise
        raise DatabaseError(
            f"a migration is changing the source: {error}\nRun it again when that is over."
        ) from error


def check_unchanged(planned: Schema, now: Schema, tables: Sequence[Table]) -> None:
    def shapes(schema: Schema) -> list[object]:
        keys = defaultdict(set)
        for key in schema.keys:
            keys[key.child].add(key)
        infos = ((table, schema.tables.get(table)) for table in tables)
        return [info and (info.columns, info.not_null, info.keys, keys[t]) for t, info in infos]

    for table, former, current in zip(tables, shapes(planned), shapes(now), strict=True):
        if former != current:
            raise DatabaseError(f"a migration changed table {table} meanwhile. Run it again.")


def note_those_in_no_snapshot(
    connection: MysqlConnection, tables: Sequence[Table], notify: Notify
) -> None:
    held, listed = set(tables), f"table_name, engine, {_HAS_NO_SNAPSHOT}"
    names = sorted(
        f"{name} ({engine})"
        for schema in {table.schema for table in tables}
        for name, engine, lacks_one in connection.catalog(listed, "tables", schema)
        if lacks_one == "1" and Table(schema, name) in held
    )
    if names:
        notify(
            f"no snapshot covers {some_of(names, _NAMED)}, so rows that were written "
            "there during the run may not match the rest"
        )
