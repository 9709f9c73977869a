"""The SQL of MySQL and MariaDB."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from typing import ClassVar

from dbsample.data.fit import Limits, first_unfit_value
from dbsample.data.frame import Column, Notify
from dbsample.data.types import TEXT, DataType, Kind, Native
from dbsample.data.values import as_single, clock_text, interval_parts
from dbsample.engines.base.dialect import KEY_KINDS, Dialect, Table
from dbsample.sql.guard import GuardRules
from dbsample.sql.lexer import Syntax

# Strict, yet open to the zero and impossible dates that a source may hold.
LOADING_MODE = "STRICT_ALL_TABLES,ALLOW_INVALID_DATES,NO_AUTO_VALUE_ON_ZERO"
LENIENT_MODE = LOADING_MODE.partition(",")[2]  # the only way to store a blank in an ENUM
ANY_KEYS = "restrict_fk_on_non_standard_key"  # off, MySQL 8.4 takes a parent that is not unique

_SYNTAX = Syntax(
    backslash_escapes=True, double_quoted_strings=True, backticks=True, mysql_comments=True
)
_HARMFUL = r"get_lock|release_(all_)?locks?|nextval|setval|sys_exec|sys_eval"
_ESCAPES = str.maketrans({"\\": "\\\\", "'": "''", "\0": "\\0", "\r": "\\r", "\x1a": "\\Z"})
_INTEGERS = {8: "TINYINT", 16: "SMALLINT", 32: "INT", 64: "BIGINT"}


class MysqlDialect(Dialect):
    name = "mysql"
    limits = Limits(nan=False, infinity=False, months=False, hours=839, digits=65, scale=30)
    max_name_bytes = 64
    quote_mark = "`"
    sqlalchemy_name = "mysql"
    now_sql = "UTC_TIMESTAMP()"
    foreign_keys = "added"
    lacks_key_rules = ("MATCH", "SET DEFAULT", "DEFERRABLE")
    max_key_bytes = 3072
    sorts_any_row = False
    table_options = " CHARACTER SET utf8mb4"
    random_sql = ""  # RAND() gives only 30 bits
    type_names: ClassVar = {
        Kind.BOOLEAN: "BOOLEAN",
        Kind.DECIMAL: "DECIMAL",
        Kind.TEXT: "LONGTEXT",
        Kind.BINARY: "LONGBLOB",
        Kind.DATE: "DATE",
        Kind.TIME: "TIME(6)",
        Kind.TIMESTAMP: "DATETIME(6)",
        Kind.INTERVAL: "TIME(6)",
        Kind.UUID: "CHAR(36)",
        Kind.JSON: "JSON",
    }

    def __init__(self, version: str = "", mode: str = "", *, has_md5: bool = True) -> None:
        """`mode` is the session's sql_mode."""
        syntax = replace(
            _SYNTAX,
            backslash_escapes="NO_BACKSLASH_ESCAPES" not in mode,
            double_quoted_strings="ANSI_QUOTES" not in mode,
        )
        self.has_md5 = has_md5
        self.scratch: dict[Table, Table] = {}  # what stands for each new table while it is filled
        self.rules = GuardRules(syntax, _HARMFUL, parsed_as_query=False)
        mariadb = re.search(r"(\d+)\.(\d+)\.\d+\S*-MariaDB", version)
        self._exact_json = bool(mariadb)  # MySQL's JSON rounds numbers and drops repeated keys
        self._exact_collation = "utf8mb4_nopad_bin" if mariadb else "utf8mb4_0900_bin"
        if version.startswith("5.") and not mariadb:
            self._exact_collation = "utf8mb4_bin"  # this collation ignores trailing spaces
        if mariadb and tuple(map(int, mariadb.groups())) >= (10, 6):
            self.position_sql = "ROWNUM()"  # a window there copies the rows and loses their order

    def name_key(self, name: str) -> str:
        return name.lower()

    def table_sql(self, table: Table) -> str:
        return super().table_sql(self.scratch.get(table, table))

    def legal_name(self, name: str) -> str:
        return re.sub("[\0\U00010000-\U0010ffff]", "_", name).rstrip()

    def string(self, text: str) -> str:
        if not self.rules.syntax.backslash_escapes:
            return super().string(text)
        return f"'{text.translate(_ESCAPES)}'"

    def value_sql(self, value: object) -> str:
        # Hex reads alike under any sql_mode, and cannot close a /*! comment that holds code.
        if isinstance(value, str) and re.search(r"[\\\r\x1a]|\*/", value):
            return f"_utf8mb4 X'{value.encode().hex()}'"
        if isinstance(value, datetime) and value.tzinfo:
            utc = super().value_sql(value.astimezone(UTC).replace(tzinfo=None))
            return f"CONVERT_TZ({utc}, '+00:00', @@time_zone)"
        return super().value_sql(value)

    def literals(self, column: Column) -> Sequence[str]:
        type = column.type
        if type.kind is Kind.FLOAT and type.size == 32:  # its short text can lie past the range
            return column.convert(lambda text: repr(as_single(float(text))), "NULL")
        if type.kind is Kind.INTERVAL:
            return column.convert(lambda text: f"'{_as_hours(text)}'", "NULL")
        return super().literals(column)

    def script(self, table: Table, columns: Sequence[Column]) -> tuple[list[str], list[str]]:
        create = self.create_table(table, columns)
        return [*self._session(columns), create, "START TRANSACTION"], ["COMMIT"]

    def subset_script(self, columns: Sequence[Column]) -> tuple[list[str], list[str], list[str]]:
        """Key checks are turned off: MySQL cannot defer them, and a cycle has no valid order."""
        first = [*self._session(columns), "SET foreign_key_checks = 0"]
        return first, ["START TRANSACTION"], ["COMMIT", "SET foreign_key_checks = 1"]

    def create_commented(self, table: Table, columns: Iterable[Column], comment: str) -> list[str]:
        return [f"{self.create_table(table, columns)} COMMENT {self.string(comment)}"]

    def key_unit(self, column: Column) -> int | None:
        assert column.native
        return {"LONGTEXT": 4, "JSON": 4, "CHAR(36)": 4, "LONGBLOB": 1}.get(column.native.sql)

    def as_key(self, column: Column, length: int) -> Column:
        assert column.native
        text = Native(f"VARCHAR({length})", self._exact_collation)
        bounded = {"LONGTEXT": text, "JSON": text, "LONGBLOB": Native(f"VARBINARY({length})")}
        return replace(column, native=bounded.get(column.native.sql, column.native))

    def counter_sql(
        self, column: Column, start: int, name: str, *, is_primary_key: bool, leads_a_key: bool
    ) -> tuple[list[str], str] | None:
        numbers_nulls = len(column.present) < len(column.texts)
        return ([], "AUTO_INCREMENT") if leads_a_key and not numbers_nulls else None

    def _fits(self, name: str) -> bool:
        """The limit counts characters."""
        return 0 < len(name) <= 64 and self.legal_name(name) == name

    def _session(self, columns: Sequence[Column]) -> list[str]:
        zone = [f"SET time_zone = {self.string(zone)}" for zone in [zone_of(columns)] if zone]
        mode = LENIENT_MODE if blank_enums(columns) else LOADING_MODE
        return ["SET NAMES utf8mb4", f"SET sql_mode = '{mode}'", *zone]

    def map_column(self, column: Column, engine: str, notify: Notify) -> Column:
        return super().map_column(self.in_utc(column, notify), engine, notify)

    def keep_native(self, column: Column, native: Native, notify: Notify) -> Column:
        """An ENUM or a SET has a `plain` type if the catalog shows its labels wrongly."""
        if not (native.plain and native.sql.startswith(("enum(", "set("))):
            return column
        if not native.plain.startswith(("enum(", "set(")):
            notify(f'column "{column.name}" is written as text, as the source hides its labels')
        return replace(column, native=Native(native.plain, native.collation))

    def in_utc(self, column: Column, notify: Notify) -> Column:
        """DATETIME has no zone, and TIMESTAMP ends in 2038."""
        if column.type.kind is not Kind.TIMESTAMPTZ:
            return column
        if first_unfit_value(column, DataType(Kind.TIMESTAMPTZ), self.limits) is None:
            try:
                texts = column.convert(_utc_text)
            except OverflowError:
                pass
            else:
                notify(f'column "{column.name}" is written in UTC, as DATETIME has no zone')
                return Column(column.name, DataType(Kind.TIMESTAMP), texts)
        notify(f'column "{column.name}" is written as text, as DATETIME cannot hold all of it')
        return Column(column.name, TEXT, column.texts)

    def nearest_type(self, column: Column) -> DataType:
        type = column.type
        if type.kind is Kind.INTEGER:
            size = next((size for size in _INTEGERS if size >= (type.size or 64)), None)
            return replace(type, size=size) if size else DataType(Kind.DECIMAL, 39, 0)
        if type.kind is Kind.JSON and not self._exact_json:
            return TEXT
        return type if type.kind is Kind.FLOAT else super().nearest_type(column)

    def type_sql(self, type: DataType) -> str:
        if type.kind is Kind.INTEGER:
            return _INTEGERS[type.size or 64] + (" UNSIGNED" if type.unsigned else "")
        if type.kind is Kind.FLOAT:
            return "FLOAT" if type.size == 32 else "DOUBLE"
        return super().type_sql(type)

    def renamed_sql(self, query: str, width: int) -> str:
        """Without an alias, MySQL 9 gives a BIT column its old name back beside a window."""
        names = [f"c{index}" for index in range(width)]
        listed = ", ".join(f"{name} AS {name}" for name in names)
        renamed = f"WITH dbsample_q({', '.join(names)}) AS ({query}\n)"
        return f"({renamed} SELECT {listed} FROM dbsample_q) q"

    def highest_sql(self, name: str, column: Column, rows: str) -> str:
        """A TIMESTAMP is compared as Unix seconds.

        Its text depends on the session's zone, and is ambiguous when daylight saving time ends.
        """
        if _is_timestamp(column):
            return f"SELECT UNIX_TIMESTAMP({name}) FROM {rows} ORDER BY {name} DESC LIMIT 1"
        return super().highest_sql(name, column, rows)

    def compare_sql(self, name: str, operator: str, bound: Column) -> str:
        if not _is_timestamp(bound):
            return super().compare_sql(name, operator, bound)
        seconds = f"CAST({self.literals(bound)[0]} AS DECIMAL(20,6))"
        exact = f"UNIX_TIMESTAMP({name}) {operator} {seconds}"
        by_index = f" AND {name} > FROM_UNIXTIME({seconds}) - INTERVAL 1 DAY"
        return exact + by_index if operator == ">" else exact

    def text_sql(self, column: str, type: DataType) -> str | None:
        unpadded = f"{column} + 0" if type.kind is Kind.INTEGER else column  # from ZEROFILL
        return f"CONVERT({unpadded} USING utf8mb4)" if type.kind in KEY_KINDS else None

    def tuples_in_sql(self, table: str, names: Sequence[str], tuples: Sequence[str]) -> str:
        return f"({', '.join(names)}) IN (({'), ('.join(tuples)}))"

    def integers_in_sql(
        self, names: Sequence[str], values: Sequence[Sequence[str]], *, scans: bool
    ) -> str | None:
        """A list of tuples uses an index only if their types are the columns' own."""
        if len(names) == 1 or scans:
            return None
        return self.tuples_in_sql("", names, list(map(", ".join, values)))

    def mention_sql(self, column: str) -> str:
        return self.is_null_sql(column)

    def comparable_sql(self, column: Column) -> str:
        """MySQL's JSON would take a text for a JSON string."""
        name = self.quote(column.name)
        return f"CAST({name} AS CHAR)" if column.type.kind is Kind.JSON else name

    def is_null_sql(self, column: str) -> str:
        """IS NULL can also hold for a zero date."""
        return f"{column} <=> NULL"

    def length_sql(self, column: str) -> str:
        return f"CHAR_LENGTH({column})"

    def bytes_sql(self, column: str, type: DataType) -> str:
        return f"{2 if type.kind is Kind.BINARY else 1} * LENGTH({column})"

    def text_in_sql(self, column: str, like: Column, texts: Sequence[str]) -> str | None:
        if (text := self.text_sql(column, like.type)) is None:
            return None
        listed = ", ".join(f"X'{each.encode(errors='surrogateescape').hex()}'" for each in texts)
        return f"CAST({text} AS BINARY) IN ({listed})"

    def group_sql(self, column: str, type: DataType) -> list[str]:
        """Group by a hash too: collations ignore case and trailing spaces, and sorts use a
        prefix."""
        return [column, self._hash_sql(f"CAST({column} AS BINARY)")]

    def md5_sql(self, prefix: str, texts: Sequence[str]) -> str:
        return self._hash_sql(f"CONCAT('{prefix}', {', _utf8mb4 0x1f, '.join(texts)})")

    def _hash_sql(self, text: str) -> str:
        return f"MD5({text})" if self.has_md5 else f"SHA2({text}, 256)"

    def double_sql(self, number: str) -> str:
        return f"({number} + 0e0)"

    def _bits_sql(self, hash: str) -> str:
        return f"CONV(LEFT({hash}, 13), 16, 10)"

    def _declaration(self, column: Column, not_null: bool) -> str:
        # Without NULL, an older server makes the first TIMESTAMP update itself.
        declaration = super()._declaration(column, not_null)
        if declaration.lower().startswith("timestamp") and not not_null:
            return f"{declaration} NULL"
        return declaration


def blank_enums(columns: Iterable[Column]) -> list[str]:
    """The ENUM columns that hold the blank which stands for an invalid value."""
    return [
        column.name
        for column in columns
        if column.native and column.native.sql.startswith("enum(") and "" in column.texts
    ]


def zone_of(columns: Iterable[Column]) -> str:
    return next((c.native.zone for c in columns if c.native and c.native.zone), "")


def _is_timestamp(column: Column) -> bool:
    return bool(column.native and column.native.sql.lower().startswith("timestamp"))


def _utc_text(text: str) -> str:
    moment = datetime.fromisoformat(text)
    return str(moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment)


def _as_hours(text: str) -> str:
    _, days, micros = interval_parts(text)
    return clock_text(days * 86_400 * 10**6 + micros)
