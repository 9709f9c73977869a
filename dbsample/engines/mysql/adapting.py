"""Definitions and column types from any MySQL or MariaDB, in a form that this server takes.

What it would refuse is found before anything is loaded, so that each loss can be named.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, cached_property, partial
from itertools import count, pairwise

from dbsample.common.monitor import Incomplete, Monitor
from dbsample.data.frame import Column, Notify
from dbsample.data.types import Native
from dbsample.engines.base.connection import DatabaseError
from dbsample.engines.base.definitions import Loss
from dbsample.engines.mysql import table_pieces
from dbsample.engines.mysql.code import Code, Made, edited, made_by
from dbsample.engines.mysql.collations import nearest_collation
from dbsample.engines.mysql.connection import MysqlConnection, is_lost
from dbsample.engines.mysql.definitions import ALLOW_ANY_KEYS, Opening
from dbsample.engines.mysql.dialect import LOADING_MODE, MysqlDialect
from dbsample.engines.mysql.grants import Grants
from dbsample.engines.mysql.programs import WithTextVariables
from dbsample.engines.mysql.staging import scratch_name
from dbsample.engines.mysql.table_pieces import Piece

_STAND_INS = {
    "uuid": "char(36) CHARACTER SET ascii",
    "inet6": "varchar(45) CHARACTER SET ascii",
    "inet4": "varchar(15) CHARACTER SET ascii",
    "vector": "longblob",
}
_SET_MODE = re.compile(r"SET sql_mode = '(.*)'")
_NOT_UNDERSTOOD = ("1064", "4161")  # a syntax error; an unknown type
_NO_SUCH_FUNCTION = ("1305", "1370")  # the latter to a role that may not call any
_NOT_OF_THE_TABLE = ("1044", "1142", "1205", "1290", "1317")  # no right; a timeout; read-only
_SAFE_FOR_THE_LOG = re.compile(r"(?m)^    (DETERMINISTIC|NO SQL|READS SQL DATA)$")
_PRIVILEGES = {"VIEW": "CREATE VIEW", "TRIGGER": "TRIGGER", "SEQUENCE": "CREATE"}
_TRUST = "log_bin_trust_function_creators"
# A parenthesis may follow a name that is no function's: after these words, and in these.
_BEFORE_OTHER_NAMES = frozenset(
    {"INTO", "INSERT", "REPLACE", "IGNORE", "CALL", "TABLE", "EXISTS", "REFERENCES", "KEY"}
    | {"INDEX", "FUNCTION", "PROCEDURE", "WITH", "RECURSIVE", "RETURNS", "AS", ")"}
)
_OTHER_NAMES = frozenset(
    {"AGAINST", "ANY", "SOME", "COLUMNS", "VALUE", "OVER", "UNTIL", "DO", "BEGIN", "END", "ESCAPE"}
    | {"DATETIME", "TEXT", "ENUM", "BIT", "NCHAR", "NVARCHAR", "FIXED", "JSON_TABLE"}
)


class Adapter:
    def __init__(
        self,
        connection: MysqlConnection,
        dialect: MysqlDialect,
        monitor: Monitor,
        grants: Callable[[], Grants],
        create: Callable[[str], object],
    ) -> None:
        """`create` runs a CREATE TABLE as the load will."""
        self._connection, self._dialect, self._monitor = connection, dialect, monitor
        self._grants, self._create = grants, create
        self._is_foreign = False  # whether the definitions come from another release
        self._mode = ""
        self._lost: list[Made] = []
        self._own: set[str] = set()
        self._constraints: set[tuple[str, str]] = set()
        self._refusal = cache(self._refusal_of)
        self._preparing = cache(self._error_in_preparing)

    def column(self, column: Column, notify: Notify) -> Column:
        native = column.native
        assert native
        if native.sql == "json" and native.plain and not self._connection.is_mariadb:
            notify(f'column "{column.name}" is written as text, as JSON here would change it')
            return replace(column, native=Native(native.plain))
        if (type := self._type_for(native.sql)) != native.sql:
            if native.sql != "geomcollection":
                notify(f'column "{column.name}" is {type.split()[0]}, as {native.sql} is missing')
            return replace(column, native=Native(type))
        if native.collation and (other := self._collation_for(native.collation)):
            return replace(column, native=replace(native, collation=other))
        if native.collation and not self._has_collation(native.collation):
            notify(f'column "{column.name}" loses its collation, as {native.collation} is missing')
            return replace(column, native=replace(native, collation=""))
        return column

    def statement(self, sql: str, losses: list[Loss]) -> str | None:
        """The statements of one copy must come in their order."""
        if sql == ALLOW_ANY_KEYS:  # it is for a script: the target does so itself
            return None
        if isinstance(sql, Opening):
            self._is_foreign = sql.release != self._connection.release
            self._lost, self._own, self._constraints = [], set(), set()
        if mode := _SET_MODE.fullmatch(sql):
            self._mode = mode[1]
            return f"SET sql_mode = '{','.join(self._known_modes(losses))}'"
        if not (made := made_by(sql)):  # it moves a sequence, or ends the programs
            has_no_sequences = any(lost.kind == "SEQUENCE" for lost in self._lost)
            return None if has_no_sequences and "@dbsample_mode" not in sql else sql
        self._own.add(made.name.lower())
        if made.kind == "TABLE":
            sql = self._with_free_constraint_names(self._with_collations(sql, ""), made.name)
            return self._table(sql, made.name, losses) if self._is_foreign else sql
        collation = sql.collation if isinstance(sql, WithTextVariables) else None
        sql = self._with_collations(sql, self._mode)
        if why := next(self._obstacles(made, sql), None):
            self._lost.append(made)
            losses.append(Loss(made.kind.lower(), f"{made.name} ({why})"))
            return None
        if collation and collation != self._database_collation:
            why = f"{collation}, now the target database's {self._database_collation}"
            losses.append(Loss("the collation of", f"the variables in {made.name} ({why})"))
        return sql

    @cached_property
    def _database_collation(self) -> str:
        sql = "SELECT default_collation_name FROM information_schema.schemata"
        return str(self._connection.run(f"{sql} WHERE schema_name = DATABASE()")[0][0])

    def _table(self, sql: str, table: str, losses: list[Loss]) -> str:
        def stand_in(column: str, type: str) -> str:
            if (other := self._type_for(type)) != type and type != "geomcollection":
                losses.append(
                    Loss("the type of", f"{table}.{column} ({type}, now {other.split()[0]})")
                )
            return other

        pieces = table_pieces.pieces_of_table(
            sql, table, stand_in, for_mariadb=self._connection.is_mariadb
        )
        strict = {"sql_mode": f"{LOADING_MODE},NO_ENGINE_SUBSTITUTION", "foreign_key_checks": 0}
        with self._connection.settings(strict):
            kept = table_pieces.accepted(pieces, partial(self._takes, scratch_name()))
        losses += [piece.loss for piece in pieces if piece.loss and piece not in kept]
        return table_pieces.statement_of(self._dialect.quote(table), kept)

    def _takes(self, trial: str, pieces: Sequence[Piece]) -> bool:
        self._monitor.check()
        try:
            self._create(table_pieces.statement_of(f"`{trial}`", pieces))
        except DatabaseError as error:
            if is_lost(error) or error.code in _NOT_OF_THE_TABLE or not error.code.isdigit():
                raise
            return False
        self._connection.run(f"DROP TABLE `{trial}`")
        return True

    def _with_free_constraint_names(self, sql: str, table: str) -> str:
        """A name that was its table's own, or its database's, may have to be unique here."""
        code, edits = Code(sql), []
        for index, token in enumerate(code.tokens):
            kind, name = code.word(index + 1), code.name(index)
            if code.word(index - 1) != "CONSTRAINT" or (
                kind == "CHECK" and self._connection.is_mariadb
            ):
                continue
            if (kind, name.lower()) in self._constraints:
                others = (f"{f'{table}_{name}'[:58]}{f'_{n}' if n else ''}" for n in count())
                other = next(x for x in others if (kind, x.lower()) not in self._constraints)
                self._monitor.notify(
                    "a constraint whose name is taken gets its table's name as a prefix"
                )
                edits.append((token.start, token.end, self._dialect.quote(name := other)))
            self._constraints.add((kind, name.lower()))
        return edited(sql, edits)

    def _obstacles(self, made: Made, sql: str) -> Iterator[str]:
        """Why a program or a sequence cannot be made here, or would fail when it is used."""
        code = Code(sql, self._mode)
        called = {name.name.lower() for _, name in code.calls("")}
        named = {name.name.lower() for _, name in code.names("")}
        for kind, name in self._lost:
            if name.lower() in {"VIEW": named, "SEQUENCE": named, "TRIGGER": ()}.get(kind, called):
                yield f"it needs {name}"
        if self._is_foreign:
            with self._connection.settings({"sql_mode": ",".join(self._known_modes([]))}):
                is_understood = self._error_in_preparing(sql) not in _NOT_UNDERSTOOD
            if not is_understood:
                yield f"{self._connection.release} lacks its syntax"
            for function in self._unknown_functions(code):
                yield f"{self._connection.release} has no function {function}"
        if why := self._lacking_right(made, sql):
            self._monitor.notify(Incomplete(f"the copy lacks {made.kind.lower()}s: {why}"))
            yield why.partition(". ")[0]

    def _lacking_right(self, made: Made, sql: str) -> str | None:
        grants, database = self._grants(), self._log_and_database[1]
        if not grants.has(needed := _PRIVILEGES.get(made.kind, "CREATE ROUTINE"), database):
            return f"your role lacks {needed}. Run {grants.statement(needed, database)}"
        if made.kind not in ("TRIGGER", "FUNCTION") or not self._log_and_database[0]:
            return None
        remedy = f"Run SET GLOBAL {_TRUST} = 1 on the target"
        if not (grants.has("SUPER") or (made.kind == "TRIGGER" and grants.has("SET_USER_ID"))):
            return f"the binary log is on, and your role lacks SUPER. {remedy}"
        if made.kind == "FUNCTION" and not _SAFE_FOR_THE_LOG.search(sql):
            return f"the binary log takes only DETERMINISTIC or read-only ones. {remedy}"
        return None

    @cached_property
    def _log_and_database(self) -> tuple[bool, str]:
        """Whether the binary log restricts programs, and the database that they go to."""
        [[restricts, name]] = self._connection.run(f"SELECT @@log_bin > @@{_TRUST}, DATABASE()")
        return restricts == "1", name

    def _unknown_functions(self, code: Code) -> Iterator[str]:
        """The server would take each for a stored one, and fail only when it is called."""
        for index, (schema, name) in code.calls(""):
            if (
                not schema
                and code.tokens[index].kind == "word"
                and name.lower() not in self._own
                and code.word(index) not in _OTHER_NAMES
                and code.word(index - 1) not in _BEFORE_OTHER_NAMES
                and self._preparing(f"SELECT {name.lower()}()") in _NO_SUCH_FUNCTION
            ):
                yield name

    def _known_modes(self, losses: list[Loss]) -> Iterator[str]:
        for mode in filter(None, self._mode.split(",")):
            if not self._is_foreign or self._knows_mode(mode):
                yield mode
            elif mode != "NO_AUTO_CREATE_USER":  # no program depends on that mode
                losses.append(Loss("the rule", f"sql_mode {mode} of stored programs"))

    def _knows_mode(self, mode: str) -> bool:
        with suppress(DatabaseError), self._connection.settings({"sql_mode": mode}):
            return True
        return False

    def _type_for(self, type: str) -> str:
        if type == "geomcollection":
            return "geometrycollection"
        other = _STAND_INS.get(type.partition("(")[0])
        if other and self._preparing(f"CREATE TABLE dbsample.t (c {type})") in _NOT_UNDERSTOOD:
            return other
        return type

    def _with_collations(self, sql: str, mode: str) -> str:
        """MySQL and MariaDB each have collations that the other lacks."""
        found = (token for token in Code(sql, mode).tokens if token.text != "=")
        edits = [
            (token.start, token.end, other)
            for before, token in pairwise(found)
            if before.text.upper() == "COLLATE" and (other := self._collation_for(token.text))
        ]
        return edited(sql, edits)

    def _collation_for(self, name: str) -> str | None:
        """The nearest collation, if the server lacks this one."""
        if self._has_collation(name) or not (other := nearest_collation(name, self._has_collation)):
            return None
        self._monitor.notify(f"the collation {name} is written as {other}, as the target lacks it")
        return other

    def _has_collation(self, name: str) -> bool:
        """SHOW COLLATION lists some of MariaDB's under other names."""
        charset, quoted = name.partition("_")[0], self._dialect.quote(name)
        return not self._refusal(f"DO CONVERT('' USING {charset}) COLLATE {quoted}")

    def _error_in_preparing(self, sql: str) -> str:
        """The server parses a statement that it prepares, and does not run it."""
        text = sql.encode(errors="replace").hex()
        self._connection.run(f"SET @dbsample_trial = _utf8mb4 X'{text}'")
        if not (code := self._refusal_of("PREPARE dbsample_trial FROM @dbsample_trial")):
            self._connection.run("DEALLOCATE PREPARE dbsample_trial")
        return code

    def _refusal_of(self, sql: str) -> str:
        """The code of the statement's error, or an empty text."""
        try:
            self._connection.run(sql)
        except DatabaseError as error:
            if is_lost(error):
                raise
            return error.code
        return ""
