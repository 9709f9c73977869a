"""PostgreSQL's SQL."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import ClassVar

from dbsample.data.coercion import coerce
from dbsample.data.fit import Limits, first_unfit_value
from dbsample.data.frame import Column, Notify
from dbsample.data.nested import leaves
from dbsample.data.types import TEXT, DataType, Kind, Native
from dbsample.engines.base.dialect import Dialect, Table, ascii_lower
from dbsample.engines.base.rich_values import rich_value_sql
from dbsample.engines.postgres.arrays import array_tree
from dbsample.sql.guard import GuardRules
from dbsample.sql.lexer import Syntax

_SYNTAX = Syntax(
    escape_strings=True, dollar_quotes=True, nested_comments=True, return_ends_line=True
)
_OPENING = ["BEGIN", "SET LOCAL client_encoding = 'UTF8'", "SET LOCAL IntervalStyle = 'postgres'"]
_SYSTEM_COLUMNS = ("tableoid", "ctid", "xmin", "xmax", "cmin", "cmax")
_CAST_IS_EXACT = re.compile(r"text|character varying(\(\d+\))?|smallint|integer|bigint|uuid")
_HARMFUL = "|".join(
    [
        "pg_(terminate|cancel)_backend|pg_reload_conf|pg_rotate_logfile|pg_promote|pg_switch_wal",
        r"pg_stat_(statements_)?reset\w*|pg_(try_)?advisory_\w*lock\w*|set_config|setseed",
        r"pg_(create|drop|copy)_\w*replication_slot|pg_replication_slot_advance",
        r"pg_logical_slot_get_\w+|pg_logical_emit_message|pg_replication_origin_(create|drop|advance)",
        r"pg_wal_replay_(pause|resume)|pg_backup_st\w+|pg_st\w+_backup|pg_create_restore_point",
        r"lo_(export|import|unlink|put|creat|create|from_bytea|truncate)|lowrite|dblink_exec",
        r"pg_file_(write|rename|unlink)|brin_(de)?summarize_\w+|gin_clean_pending_list",
    ]
)


class PostgresDialect(Dialect):
    name = "postgresql"
    limits = Limits(nul=False, decimal_nan=True, infinite_dates=True, digits=131_072, scale=16_383)
    max_name_bytes = 63
    sqlalchemy_name = "postgresql"
    now_sql = "clock_timestamp()"
    create_index = "CREATE INDEX CONCURRENTLY"
    keys_a_query = 16_000
    looks_up_tuples = sorts_uuids_as_text = True
    keeps_schemas = scans_in_parallel = True
    foreign_keys = "added"
    random_sql = f"(random() + {2**-53})"
    type_names: ClassVar = {
        Kind.BOOLEAN: "boolean",
        Kind.DECIMAL: "numeric",
        Kind.TEXT: "text",
        Kind.BINARY: "bytea",
        Kind.DATE: "date",
        Kind.TIME: "time",
        Kind.TIMESTAMP: "timestamp",
        Kind.TIMESTAMPTZ: "timestamptz",
        Kind.INTERVAL: "interval",
        Kind.UUID: "uuid",
        Kind.JSON: "json",  # jsonb would reorder keys and drop repeated ones
    }

    def __init__(self, *, standard_strings: bool = True, stores_utf8: bool = True) -> None:
        self._stores_utf8 = stores_utf8
        self.rules = GuardRules(replace(_SYNTAX, backslash_escapes=not standard_strings), _HARMFUL)

    def fold(self, name: str) -> str:
        return ascii_lower(name)

    def name_key(self, name: str) -> str:
        return name

    def string(self, text: str) -> str:
        # The E form means the same under either standard_conforming_strings.
        if "\\" in text or "\r" in text:
            return "E" + super().string(text.replace("\\", "\\\\").replace("\r", "\\r"))
        return super().string(text)

    def value_sql(self, value: object) -> str:
        if isinstance(value, bytes):
            return f"CAST(E'\\\\x{value.hex()}' AS bytea)"
        return rich_value_sql(value, self.value_sql) or super().value_sql(value)

    def literals(self, column: Column) -> Sequence[str]:
        return self.strings(column)  # INSERT reads a string as the column's own type

    def script(self, table: Table, columns: Sequence[Column]) -> tuple[list[str], list[str]]:
        creates = dict.fromkeys(c.native.create for c in columns if c.native and c.native.create)
        unless_there = "BEGIN {}; EXCEPTION WHEN duplicate_object THEN END"
        opening = [
            *_OPENING,
            *(f"DO {self.string(unless_there.format(create))}" for create in creates),
        ]
        return [*opening, self.create_table(table, columns)], ["COMMIT"]

    def subset_script(self, columns: Sequence[Column]) -> tuple[list[str], list[str], list[str]]:
        return [*_OPENING, "SET LOCAL standard_conforming_strings = on"], [], ["COMMIT"]

    def large_objects_sql(self, parts: Iterable[tuple[str, str, str]]) -> Iterable[str]:
        for oid, start, data in parts:
            value = f"decode('{data[2:]}', 'hex')"
            if start == "0":
                yield f"SELECT pg_catalog.lo_from_bytea({oid}, {value})"
            else:
                yield f"SELECT pg_catalog.lo_put({oid}, {start}, {value})"

    def counter_sql(
        self, column: Column, start: int, name: str, *, is_primary_key: bool, leads_a_key: bool
    ) -> tuple[list[str], str] | None:
        if column.native and column.native.sql in ("smallint", "integer", "bigint"):
            options = f"SEQUENCE NAME {self.quote(name)} START WITH {start}"
            return [], f"GENERATED BY DEFAULT AS IDENTITY ({options})"
        return super().counter_sql(
            column, start, name, is_primary_key=is_primary_key, leads_a_key=leads_a_key
        )

    def legal_name(self, name: str) -> str:
        return f"{name}_" if name in _SYSTEM_COLUMNS else name

    def tuples_in_sql(self, table: str, names: Sequence[str], tuples: Sequence[str]) -> str:
        """A first tuple of NULLs gives the literals their columns' types."""
        types = ", ".join(f"(SELECT {name} FROM {table} LIMIT 0)" for name in names)
        return super().tuples_in_sql(table, names, [types, *tuples])

    def integers_in_sql(
        self, names: Sequence[str], values: Sequence[Sequence[str]], *, scans: bool
    ) -> str | None:
        """As arrays, which are parsed faster than lists.

        The subquery hides the array's length, or the planner would scan a large table for each
        batch. A scan that is needed gets a join, as before version 14 it hashes nothing else.
        """
        lists = [",".join(column).replace("'", "") for column in zip(*values, strict=True)]
        if not all(each.isascii() and each.replace(",", "").isdigit() for each in lists):
            return None
        if len(names) == 1 and not scans:
            return f"{names[0]} = ANY((SELECT '{{{lists[0]}}}'::int8[])::int8[])"
        arrays = ", ".join(f"unnest('{{{each}}}'::int8[])" for each in lists)
        among = f"({', '.join(names)}) IN (SELECT * FROM ROWS FROM ({arrays}) u)"
        if scans:
            return among
        firsts = list(map(int, lists[0].split(",")))  # close values are read as one range
        return f"{names[0]} BETWEEN {min(firsts)} AND {max(firsts)} AND {among}"

    def mention_sql(self, column: str) -> str:
        return f"pg_catalog.num_nulls({column})"

    def comparable_sql(self, column: Column) -> str:
        """JSON, geometric types and others have no equality operator, so their text is compared."""
        name = self.quote(column.name)
        return (
            self.text_sql(name) if column.type.kind in (Kind.TEXT, Kind.JSON, Kind.ARRAY) else name
        )

    def for_script(self, column: Column, notify: Notify) -> Column:
        column = self.as_unicode(column, notify)
        native = column.native
        assert native
        # A script can make an enum, but only in the schema that every database has.
        if native.plain and not (native.create and native.sql.startswith("public.")):
            return self.without_user_type(column, "is user-defined", notify)
        if native.collation and not native.collation.startswith("pg_catalog."):
            notify(f'column "{column.name}" loses its user-defined collation {native.collation}')
            return replace(column, native=replace(native, collation=""))
        return column

    def as_unicode(self, column: Column, notify: Notify) -> Column:
        """The column as bytea, if it holds text from a SQL_ASCII database that is not UTF-8."""
        if first_unfit_value(column, TEXT, self.limits) is None:
            return column
        column = coerce(column, TEXT, self.limits, notify)
        return replace(column, native=Native(self.type_sql(column.type)))

    def keep_native(self, column: Column, native: Native, notify: Notify) -> Column:
        if native.not_null and len(column.present) < len(column.texts):  # from an outer join
            return self.without_user_type(column, "refuses its NULLs", notify)
        return column

    def without_user_type(self, column: Column, why: str, notify: Notify) -> Column:
        assert column.native
        plain = column.native.plain
        notify(f'column "{column.name}" is written as {plain}, as {column.native.sql} {why}')
        return replace(column, native=Native(plain))

    def nearest_type(self, column: Column) -> DataType:
        type = column.type
        if type.kind is Kind.INTEGER:
            bits = (type.size or 64) + type.unsigned
            size = next((size for size in (16, 32, 64) if size >= bits), None)
            digits = len(str(2 ** (type.size or 64)))
            return DataType(Kind.INTEGER, size) if size else DataType(Kind.DECIMAL, digits, 0)
        if type.kind in (Kind.DECIMAL, Kind.FLOAT):
            return type
        return DataType(type.kind)

    def type_sql(self, type: DataType) -> str:
        if type.kind is Kind.INTEGER:
            return {16: "smallint", 32: "integer"}.get(type.size or 64, "bigint")
        if type.kind is Kind.FLOAT:
            return "real" if type.size == 32 else "double precision"
        return super().type_sql(type)

    def renamed_sql(self, query: str, width: int) -> str:
        """A subquery, because a CTE that calls a volatile function would be materialized."""
        names = ", ".join(f"c{index}" for index in range(width))
        return f"({query}\n) q" + (f"({names})" if names else "")

    def highest_sql(self, name: str, column: Column, rows: str) -> str:
        """ORDER BY, because max() does not exist for uuid and bytea."""
        return f"SELECT {name} FROM {rows} ORDER BY {name} DESC LIMIT 1"

    def bytes_sql(self, column: str, type: DataType) -> str:
        if type.kind is Kind.BINARY:
            return f"2 * octet_length({column})::int8"
        return f"octet_length({column}::text)::int8"

    def head_sql(self, column: str, type: DataType, characters: int) -> str | None:
        return None if type.kind is Kind.BINARY else f"substr({column}::text, 1, {characters})"

    def text_sql(self, column: str, type: DataType = TEXT) -> str:
        """concat() gives a type's output text. A cast can differ, as in `true` for `t`."""
        if type.kind in (Kind.INTEGER, Kind.UUID):
            return f"{column}::text"
        return f"""CASE WHEN num_nulls({column}) = 0 THEN concat({column}) COLLATE "C" END"""

    def exact_text_sql(self, column: str, native: Native | None) -> str:
        """As `text_sql`, but faster for the types whose cast gives the same text."""
        if native and _CAST_IS_EXACT.fullmatch(native.sql):
            return f'{column}::text COLLATE "C"'
        return self.text_sql(column)

    def array_items(self, text: str) -> list[str]:
        tree = array_tree(text[text.find("{") :]) if text else []  # past any bounds, as in [0:1]=
        return [item for item in leaves(tree) if item is not None]

    def is_null_sql(self, column: str) -> str:
        """IS NULL also holds for a row whose fields are all NULL."""
        return f"({column} IS NULL AND num_nulls({column}) = 1)"

    def length_of(self, text: str, native: Native | None) -> int:
        is_padded = native and native.sql.startswith(("character(", "bpchar"))
        return len(text.rstrip(" ") if is_padded else text)

    def longer_sql(self, column: str, length: int) -> str:
        """Bytes are counted at no cost, and characters one by one."""
        in_bytes = f"octet_length(CAST({column} AS VARCHAR)) > {length}"
        return f"({in_bytes} AND {super().longer_sql(column, length)})" if length else in_bytes

    def text_in_sql(self, column: str, like: Column, texts: Sequence[str]) -> str:
        listed = ", ".join(map(self.string, texts))
        if like.type.kind in (Kind.INTEGER, Kind.BOOLEAN, Kind.UUID, Kind.DATE):
            return f"{column} IN ({listed})"
        return f"{self.exact_text_sql(column, like.native)} IN ({listed})"

    def group_sql(self, column: str, type: DataType) -> list[str]:
        return [self.text_sql(column, type)]

    def md5_sql(self, prefix: str, texts: Sequence[str]) -> str:
        text = f"'{prefix}' || {' || chr(31) || '.join(texts)}"
        data = text if self._stores_utf8 else f"convert_to({text}, 'UTF8')"
        return f'md5({data}) COLLATE "C"'

    def _bits_sql(self, hash: str) -> str:
        return f"('x' || left({hash}, 13))::bit(52)::bigint"
