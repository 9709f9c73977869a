"""The constraints of MySQL's and MariaDB's tables, from the text of SHOW CREATE TABLE."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime
from itertools import pairwise
from typing import Any

from dbsample.data.frame import Column
from dbsample.data.types import Kind
from dbsample.engines.base.connection import DatabaseError
from dbsample.engines.base.constraints import PARTITIONS, Check, Constraints, Evaluator
from dbsample.engines.base.create_statements import CreateReader
from dbsample.engines.mysql.connection import MysqlConnection
from dbsample.engines.mysql.dialect import MysqlDialect
from dbsample.sql.lexer import tokens

_DIALECT = MysqlDialect()  # the dialect that SHOW CREATE writes
_SYNTAX = _DIALECT.rules.syntax
_METHOD = re.compile(r"\bPARTITION BY (RANGE|LIST)\b")
_LIMIT = re.compile(r"\bVALUES (?:LESS THAN|IN) ?(MAXVALUE)?")
_OF_A_DATE = re.compile(r"(?i)(year|to_days|unix_timestamp)\((`[^`]+`|\w+)\)")
_DAYS_OF_YEAR_0 = 365
# Errors of JSON, geometry, arithmetic and conversion.
_OF_A_VALUE = ("1292", "1365", "1366", "1411", "1416", "1690", "3037", "3140", "3141", "3854")
_CASTS = {Kind.DATE: "DATE", Kind.TIMESTAMP: "DATETIME(6)", Kind.INTERVAL: "TIME(6)"}


def constraints_of(sql: str) -> Constraints:
    reader = CreateReader(_SYNTAX, _DIALECT.quote)
    options = reader.add_table(sql, quotes_all_names=True)
    if method := _METHOD.search(options):
        _add_partitions(reader, method[1], options[method.end() :])
    # A mask keeps JSON valid, so whole documents need not be sent to have that checked.
    is_json = re.compile(r"\(json_valid\(`[^`]+`\)\)").fullmatch
    reader.found.checks = [check for check in reader.found.checks if not is_json(check.sql)]
    return reader.found


def _add_partitions(reader: CreateReader, method: str, sql: str) -> None:
    found, key = reader.found, reader.listed(sql)
    words = [token for token in tokens(sql, _SYNTAX) if token.kind == "word"]
    starts = [token.start for token in words if token.text == "VALUES"]
    limits = [
        ["MAXVALUE"] if limit[1] else reader.listed(sql[limit.end() : end])
        for start, end in pairwise([*starts, len(sql)])
        if (limit := _LIMIT.match(sql, start))
    ]
    whole = f"({', '.join(key)})"
    if method == "LIST":
        found.partitions = [f"{whole} IN ({', '.join(values)})" for values in limits]
        if len(key) == 1 and key[0].lower().startswith("year("):
            years = (year for values in limits for year in values if year.isdigit())
            found.partitions = [_ranges(key[0], [y, str(int(y) + 1)], 1)[1] for y in years]
        if any(token.text == "DEFAULT" for token in words):
            found.partitions.append("TRUE")
        else:
            cases = (f"{whole} <=> {value}" for values in limits for value in values)
            found.checks.append(Check(PARTITIONS, " OR ".join(cases)))
    elif limits:
        found.partitions = _ranges(key[0], [values[0] for values in limits], len(key))
        if last := [value for value in limits[-1] if value != "MAXVALUE"]:
            below = "<" if len(last) == len(key) else "<="
            sql = f"({', '.join(key[: len(last)])}) {below} ({', '.join(last)})"
            found.checks.append(Check(PARTITIONS, sql))


def _ranges(key: str, limits: Sequence[str], width: int) -> list[str]:
    """The range of each partition, in terms of the column where a function of it is the key."""
    if function := _OF_A_DATE.fullmatch(key):
        with suppress(ValueError, OverflowError):
            limits = [n if n == "MAXVALUE" else _moment(function[1], int(n)) for n in limits]
            key = function[2]
    below = "<" if width == 1 else "<="
    return [
        f"{'TRUE' if low is None else f'{key} >= {low}'} AND "
        f"{'TRUE' if high == 'MAXVALUE' else f'{key} {below} {high}'}"
        for low, high in pairwise([None, *limits])
    ]


def _moment(function: str, number: int) -> str:
    if function.lower() == "year":
        return f"'{date(number, 1, 1)}'"
    if function.lower() == "to_days":
        return f"'{date.fromordinal(max(number - _DAYS_OF_YEAR_0, 1))}'"
    return f"'{datetime.fromtimestamp(number, UTC):%Y-%m-%d %H:%M:%S}'"


class MysqlEvaluator(Evaluator):
    dialect = _DIALECT

    def __init__(self, connection: MysqlConnection) -> None:
        self._connection = connection

    def run(self, sql: str) -> list[Any]:
        with self._connection.settings({"sql_mode": "ALLOW_INVALID_DATES"}):
            return self._connection.run(sql)

    def blames_a_value(self, error: DatabaseError) -> bool:
        return error.code in _OF_A_VALUE

    def _typed(self, sql: str, column: Column) -> str:
        type, collation = column.type, column.native.collation if column.native else ""
        if collation:
            return f"CONVERT({sql} USING {collation.partition('_')[0]}) COLLATE {collation}"
        if type.kind is Kind.JSON and not self._connection.is_mariadb:
            return f"CAST({sql} AS JSON)"
        if type.kind is Kind.DECIMAL and type.size:
            return f"CAST({sql} AS DECIMAL({type.size}, {type.scale or 0}))"
        return f"CAST({sql} AS {_CASTS[type.kind]})" if type.kind in _CASTS else sql

    def _values(self, rows: Iterable[str], width: int) -> str:
        """The two engines write VALUES differently. The first SELECT only names the columns."""
        names = ", ".join(f"NULL AS column{place}" for place in range(1, width + 1))
        return " UNION ALL SELECT ".join([f"SELECT {names} FROM DUAL WHERE FALSE", *rows])
