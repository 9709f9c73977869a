"""What MySQL's catalog tells of a query that is to be probed."""

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from dbsample.engines.base.capabilities import Unsupported
from dbsample.engines.base.connection import DatabaseError
from dbsample.engines.base.facts import (
    INTEGER,
    AddressedByKey,
    AddressedTable,
    Code,
    Facts,
    TableFacts,
)
from dbsample.engines.mysql.connection import MysqlConnection
from dbsample.engines.mysql.probe import integer_key, snapshot_table
from dbsample.sql.select import Name

_VOLATILE = re.compile(
    r"rand|random_bytes|uuid(_\w+)?|sys_guid|sysdate|sleep|benchmark|found_rows|row_count"
    r"|last_insert_id|lastval|load_file|encrypt"
)
_STATEFUL = {"@": "a variable", "rownum": "ROWNUM", "currval": "a sequence"}
_CLOCK = re.compile(
    r"now|cur(date|time)|(current|utc|unix)_(date|time|timestamp)|localtime(stamp)?"
)


class MysqlFacts(Facts):
    def __init__(self, connection: MysqlConnection, *, one_snapshot: bool) -> None:
        self._connection = connection
        self._one_snapshot = one_snapshot
        self._undo = ExitStack()

    @contextmanager
    def session(self) -> Iterator[None]:
        with self._undo:
            yield

    def relation(self, name: Name, *, only: bool) -> TableFacts:
        run = self._connection.run
        table = snapshot_table(self._connection, name, one_snapshot=self._one_snapshot)
        sql, keys = self._connection.dialect.table_sql(table), defaultdict(list)
        for row in run(f"SHOW KEYS FROM {sql} WHERE Non_unique = 0"):
            keys[row[2]].append(row[4])
        labels = {row[0]: _label(row[1], row[2]) for row in run(f"SHOW FULL COLUMNS FROM {sql}")}
        return TableFacts(table, labels, [key for key in keys.values() if None not in key])

    def addressed_table(self, name: Name, table: TableFacts, *, only: bool) -> AddressedTable:
        sql = self._connection.dialect.spell(name)
        key = integer_key(self._connection, sql)
        [ends] = self._connection.run(f"SELECT MIN({key}) + 0, MAX({key}) + 0 FROM {sql}")
        return AddressedByKey(key, *ends)

    def check_code(self, code: Code) -> None:
        for call in filter(_VOLATILE.fullmatch, code.calls):
            raise Unsupported(f"{call}() is volatile")
        for word in code.words & _STATEFUL.keys():
            raise Unsupported(f"it uses {_STATEFUL[word]}")
        if names := ", ".join(map(self._connection.dialect.string, code.calls)):
            for (stored,) in self._connection.run(
                "SELECT routine_name FROM information_schema.routines "
                f"WHERE routine_name IN ({names}) "
                "AND routine_type = 'FUNCTION' AND is_deterministic = 'NO'"
            ):
                raise Unsupported(f"{stored}() is volatile")
        if any(map(_CLOCK.fullmatch, code.words)):  # else each statement has its own NOW()
            self._connection.run("SET timestamp = @@timestamp")
            self._undo.callback(self._restart_the_clock)

    def _restart_the_clock(self) -> None:
        with suppress(DatabaseError):
            self._connection.run("SET timestamp = DEFAULT")


def _label(type: str, collation: str | None) -> str | None:
    if re.match("(tiny|small|medium|big)?int", type):
        return INTEGER
    if re.match("(var)?char", type):
        return collation
    return type if re.match(r"decimal|date\b|uuid|(var)?binary", type) else None
