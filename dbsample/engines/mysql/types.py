"""MySQL's types: a table's own declaration where there is one, else what the protocol tells."""

import re
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from typing import NamedTuple

from pymysql.constants import FIELD_TYPE, FLAG

from dbsample.data.types import BINARY, DOUBLE, JSON, TEXT, DataType, Kind, Native
from dbsample.engines.base.connection import DatabaseError
from dbsample.engines.base.dialect import Table
from dbsample.engines.mysql.connection import MysqlConnection
from dbsample.engines.mysql.labels import holds_emoji, true_type
from dbsample.engines.mysql.wire import Field

_BITS = {"tinyint": 8, "smallint": 16, "mediumint": 24, "int": 32, "bigint": 64}
_CLOCKS = {"time": Kind.INTERVAL, "datetime": Kind.TIMESTAMP, "timestamp": Kind.TIMESTAMP}
_NAMED = {
    "double": DOUBLE,
    "float": DataType(Kind.FLOAT, 32),
    "year": DataType(Kind.INTEGER, 16),
    "date": DataType(Kind.DATE),
    "json": JSON,
    "uuid": DataType(Kind.UUID),
}
_BYTES = re.compile(r"binary|blob|geom|point|linestring|polygon|vector")
_DECLARATION = re.compile(r"(\w+)(?:\((\d+)(?:,(\d+))?\))?")
_BY_CODE = {
    FIELD_TYPE.TINY: "tinyint",
    FIELD_TYPE.SHORT: "smallint",
    FIELD_TYPE.INT24: "mediumint",
    FIELD_TYPE.LONG: "int",
    FIELD_TYPE.LONGLONG: "bigint",
    FIELD_TYPE.FLOAT: "float",
    FIELD_TYPE.DOUBLE: "double",
    FIELD_TYPE.YEAR: "year",
    FIELD_TYPE.DATE: "date",
    FIELD_TYPE.TIME: "time",
    FIELD_TYPE.DATETIME: "datetime",
    FIELD_TYPE.TIMESTAMP: "timestamp",
    FIELD_TYPE.JSON: "json",
    FIELD_TYPE.GEOMETRY: "geometry",
}
_LONGEST_VARCHAR = 255  # several longer ones can pass the limit on a row's size


class Declared(NamedTuple):
    """A column of a table."""

    name: str
    sql: str
    collation: str
    required: bool
    generated: bool
    invisible: bool


def columns_of(connection: MysqlConnection, table: Table) -> list[Declared]:
    name, quote = connection.dialect.table_sql(table), connection.dialect.quote
    rows, definition = connection.run(f"SHOW FULL COLUMNS FROM {name}"), ""
    if any(row[1] == "longtext" for row in rows):  # MariaDB reports a JSON column as longtext
        with suppress(DatabaseError):
            definition = connection.show_create("TABLE", [table])[0]
    columns = []
    for column, sql, collation, nullable, _, default, extra, *_ in rows:
        if sql == "longtext" and f"CHECK (json_valid({quote(column)}))" in definition:
            sql, collation = "json", ""
        generated = bool(re.search("(VIRTUAL|STORED) GENERATED", extra))
        required = nullable == "NO" and default is None and not extra
        columns.append(
            Declared(column, sql, collation or "", required, generated, "INVISIBLE" in extra)
        )
    return columns


def look_up(connection: MysqlConnection, fields: Sequence[Field]) -> list[tuple[DataType, Native]]:
    @cache
    def declared(database: str, table: str) -> dict[str, Declared]:
        with suppress(DatabaseError):  # the "table" may be a subquery's alias
            if database and table:
                return {c.name: c for c in columns_of(connection, Table(database, table))}
        return {}

    types = []
    for field in fields:
        native = Native(_declaration(field))
        if column := declared(*field.origin[:2]).get(field.origin[2]):
            kinds = {neutral_type(native.sql).kind, neutral_type(column.sql).kind}
            if len(kinds) == 1 or kinds in ({Kind.TEXT, Kind.JSON}, {Kind.TEXT, Kind.UUID}):
                plain = _plain(connection, Table(*field.origin[:2]), column)
                native = Native(column.sql, column.collation, plain=plain)
        types.append((neutral_type(native.sql), native))
    return types


def _plain(connection: MysqlConnection, table: Table, column: Declared) -> str:
    """The type to create, where the declared one would not hold the same values."""
    if column.sql == "json" and connection.is_mariadb:
        return "longtext"
    if "?" in column.sql and holds_emoji(column.collation):
        type = true_type(connection, table, column.name, column.sql)
        return "" if type == column.sql else type
    return ""


def type_of(field: Field) -> DataType:
    return neutral_type(_declaration(field))


def neutral_type(sql: str) -> DataType:
    match = _DECLARATION.match(sql)
    assert match
    name, size, scale = match[1], int(match[2]) if match[2] else None, int(match[3] or 0)
    if name in _BITS or name == "bit":
        bits = _BITS.get(name) or max(size or 1, 8)
        return DataType(Kind.INTEGER, bits, unsigned=name == "bit" or "unsigned" in sql)
    if name == "decimal":
        return DataType(Kind.DECIMAL, size, scale)
    if name in _CLOCKS:
        return DataType(_CLOCKS[name], scale=size or 0)
    if name in ("char", "varchar"):
        return DataType(Kind.TEXT, size)
    if name in ("binary", "varbinary"):
        return DataType(Kind.BINARY, size)
    return _NAMED.get(name) or (BINARY if _BYTES.search(name) else TEXT)


def _declaration(field: Field) -> str:
    name, unsigned = _BY_CODE.get(field.type, ""), bool(field.flags & FLAG.UNSIGNED)
    if name in _BITS:
        return f"{name} unsigned" if unsigned else name
    if name in _CLOCKS and field.decimals:
        return f"{name}({min(field.decimals, 6)})"
    if field.type == FIELD_TYPE.BIT:
        return f"bit({field.length})"
    if field.type in (FIELD_TYPE.DECIMAL, FIELD_TYPE.NEWDECIMAL):
        digits = field.length - (not unsigned) - bool(field.decimals)  # less its sign and point
        return f"decimal({min(max(digits, field.decimals, 1), 65)},{field.decimals})"
    if name or field.type == FIELD_TYPE.NULL:
        return name or "longtext"
    length = field.length if field.binary else field.length // 4  # in bytes of utf8mb4
    if 0 < length <= _LONGEST_VARCHAR:
        return f"{'varbinary' if field.binary else 'varchar'}({length})"
    return "longblob" if field.binary else "longtext"
