"""SQL for arrays of OIDs."""

from collections.abc import Iterable, Sequence

from dbsample.engines.base.dialect import Table
from dbsample.engines.postgres.dialect import PostgresDialect

_DIALECT = PostgresDialect()


def oid_array(oids: Iterable[str]) -> str:
    return f"'{{{','.join(oids)}}}'::oid[]"


def oids_sql(tables: Sequence[Table]) -> str:
    """Of those that exist, in order. A cast to regclass would need USAGE on their schemas."""
    schemas, names = (", ".join(_DIALECT.string(table[n]) for table in tables) for n in (0, 1))
    return (
        f"ARRAY(SELECT r.oid FROM ROWS FROM (unnest(ARRAY[{schemas}]::name[]), "
        f"unnest(ARRAY[{names}]::name[])) WITH ORDINALITY t(space, label, place) "
        "JOIN pg_catalog.pg_namespace s ON s.nspname = space "
        "JOIN pg_catalog.pg_class r ON r.relnamespace = s.oid AND r.relname = label ORDER BY place)"
    )
