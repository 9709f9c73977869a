"""What frameworks keep in a database without declaring it: migrations, and polymorphic keys."""

import re
from collections import defaultdict
from collections.abc import Iterator

from dbsample.common.words import stem
from dbsample.data.frame import Notify
from dbsample.engines.base.capabilities import SubsetSource
from dbsample.engines.base.dialect import Dialect, Table
from dbsample.engines.base.schema import ForeignKey, Schema
from dbsample.subsets.plan import Wanted

_BOOKKEEPING = {
    "Django": "django_migrations django_content_type django_site auth_permission",
    "Rails": "schema_migrations ar_internal_metadata data_migrations",
    "Alembic": "alembic_version",
    "Flyway": "flyway_schema_history schema_version",
    "Liquibase": "databasechangelog databasechangeloglock",
    "Prisma": "_prisma_migrations",
    "Knex": "knex_migrations knex_migrations_lock",
    "Laravel, TypeORM": "migrations typeorm_metadata",
    "Entity Framework": "__efmigrationshistory __migrationhistory",
    "goose": "goose_db_version",
    "others": "sequelizemeta doctrine_migration_versions _sqlx_migrations __drizzle_migrations "
    "__diesel_schema_migrations atlas_schema_revisions pgmigrations phinxlog dbversion",
}
_CONTENT_TYPES = "django_content_type"
_TYPE_COLUMN = re.compile(r"(.*?)_?(?:content_type|ctype|ct|type)_id")
_CLASS_NAME = re.compile(r"[A-Z]\w*(?:(?:::|\\)[A-Z]\w*)*")
_MOST_TYPES = 1000


def bookkeeping_tables(schema: Schema) -> list[Table]:
    names = set(" ".join(_BOOKKEEPING.values()).split())
    return [table for table in schema.tables if table.name.lower() in names]


def polymorphic_links(
    source: SubsetSource, dialect: Dialect, schema: Schema, wanted: Wanted, notify: Notify
) -> dict[ForeignKey, int]:
    """A link for each type that a polymorphic key holds, with its number of rows."""
    by_stem = defaultdict(list)
    for table, info in schema.tables.items():
        if len(info.primary_key) == 1:
            by_stem[stem(table.name)].append(table)
    models: dict[str, list[str]] = {}  # by content type, the names that its table may have
    for table in (table for table in schema.tables if table.name == _CONTENT_TYPES):
        rows = source.select(f"SELECT id, app_label, model FROM {dialect.table_sql(table)}")
        models |= {str(id): [f"{app}_{model}", model] for id, app, model in rows or ()}
    links = {}
    for child, type_column, id_column, is_django in _pairs(schema, wanted):
        type_sql, id_sql = dialect.quote(type_column), dialect.quote(id_column)
        counts = source.select(
            f"SELECT {type_sql}, count(*) FROM {schema.own_rows_sql(child, dialect)} "
            f"WHERE {type_sql} IS NOT NULL AND {id_sql} IS NOT NULL "
            f"GROUP BY {type_sql} ORDER BY 1 LIMIT {_MOST_TYPES}"
        )
        unknown = []
        for value, count in counts or ():
            names = models.get(str(value), []) if is_django else _tables_of_class(str(value))
            found = [table for name in names for table in by_stem[stem(name)]]
            if parent := next(
                (t for t in found if t.schema == child.schema), found[0] if found else None
            ):
                literal = value if is_django else dialect.string(value)
                link = ForeignKey(
                    *(child, (id_column,), parent, schema.tables[parent].primary_key),
                    declared=False,
                    condition=f"{type_sql} = {literal}",
                    only_if=(type_column, str(value)),
                )
                links[link] = int(count)
            elif names:
                unknown.append(names[0] if is_django else str(value))
        is_a_key = is_django or len(unknown) < len(counts or ()) or id_column.endswith("able_id")
        if unknown and is_a_key:
            notify(
                f"{schema.label(child)}.{id_column} refers to {', '.join(unknown[:5])}, for which "
                "no table was found. Declare that with --link ... WHERE"
            )
    return links


def _pairs(schema: Schema, wanted: Wanted) -> Iterator[tuple[Table, str, str, bool]]:
    """The table, its columns of the type and the id, and whether the type is Django's."""
    keyed = {(key.child, c) for key in wanted.keys if not key.condition for c in key.columns}
    typed = {(key.child, *key.columns) for key in schema.keys if key.parent.name == _CONTENT_TYPES}
    for table, info in schema.tables.items():
        free = [c for c in info.columns if (table, c) not in keyed and (c,) != info.primary_key]
        for column in info.columns if table not in wanted.skipped else ():
            if (table, column) in typed and (match := _TYPE_COLUMN.fullmatch(column)):
                head = match[1] and f"{match[1]}_"
                likely = [
                    f"{head}{tail}" for tail in ("object_id", "object_pk", "obj_id", "id", "pk")
                ]
                if found := next((name for name in likely if name in free and name != "id"), None):
                    yield table, column, found, True
            elif column.endswith("_type") and f"{column[:-5]}_id" in free:
                yield table, column, f"{column[:-5]}_id", False


def _tables_of_class(name: str) -> list[str]:
    """`Shop::Order` may be in `shop_orders` or in `orders`."""
    parts = re.split(r"::|\\", name) if _CLASS_NAME.fullmatch(name) else []
    return ["_".join(parts[start:]) for start in range(len(parts))]
