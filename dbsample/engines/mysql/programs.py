"""A MySQL database's routines, views and triggers, freed of their definer and their database."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import NamedTuple

from dbsample.engines.base.connection import DatabaseError
from dbsample.engines.base.definitions import Definitions, Loss
from dbsample.engines.base.dialect import Table
from dbsample.engines.mysql.code import PROGRAMS, Code, edited
from dbsample.engines.mysql.connection import MysqlConnection, is_lost

_NAME = r"""(?:`(?:[^`]|``)*`|"(?:[^"]|"")*")"""
_DEFINER = re.compile(rf"^(CREATE (?:ALGORITHM=\w+ )?)DEFINER={_NAME}(?:@{_NAME})? ")
_SYSTEM = {"information_schema", "performance_schema"}
_BEFORE_A_TABLE = {"FROM", "JOIN", "UPDATE", "INTO", "TABLE", "ON"}
_MAY_NOT_CALL = "1370"  # a function of a view
_DENIED = ("1142", "1143", "1227")


# The type of a text variable or parameter that does not give its own character set.
_PLAIN_TEXT = re.compile(
    r"(?i)(?<!\bAS)\s(?:(?:VAR)?CHAR|(?:TINY|MEDIUM|LONG)?TEXT|ENUM)\b"
    r"(?!\s*(?:\([^)]*\))?\s*(?:CHARSET|CHARACTER|COLLATE)\b)"
)


class WithTextVariables(str):
    """A program whose variables take the collation of the database that it is created in."""

    collation: str  # in the source


class Program(NamedTuple):
    kind: str  # FUNCTION, PROCEDURE, VIEW or TRIGGER
    name: str
    sql: str
    mode: str
    names: set[str]  # all that it mentions

    @property
    def loss(self) -> Loss:
        return Loss(self.kind.lower(), self.name)


def add_programs(
    definitions: Definitions,
    connection: MysqlConnection,
    database: str,
    listed: Iterable[tuple[str, str]],
    tables: Collection[str],
) -> set[str]:
    """`listed` has the kind and name of each, with the triggers in their order of firing.

    Returns the kinds of those that the role may not read.
    """
    key, listed = connection.table_key, list(listed)
    spellings = {key(name): name for name in tables}
    own = {*spellings, *(name.lower() for _, name in listed), *(key(name) for _, name in listed)}
    others = {key(name) for (name,) in connection.run("SHOW DATABASES")} - spellings.keys()
    programs, missing, unread = [], set(), set()
    with connection.settings({"sql_mode": "", "sql_quote_show_create": 1}):
        for kind, name in listed:
            try:
                sql, mode, collation = _read(connection, kind, Table(database, name))
                sql = _untied(sql, mode, key, key(database), own, others)
            except DatabaseError as error:
                if is_lost(error):
                    raise
                if error.code in _DENIED:
                    unread.add(kind)
                definitions.left_out.append(Loss(kind.lower(), f"{name} ({error})"))
                missing.add(name)
                continue
            if connection.folds_names:
                sql = _respelt(sql, mode, spellings)
            code = Code(sql, mode)
            names = set(map(code.name, range(len(code.tokens)))) - {name}
            if collation and _PLAIN_TEXT.search(sql):
                sql = WithTextVariables(sql)
                sql.collation = collation
            programs.append(Program(kind, name, sql, mode, names))
    definitions.after.append("SET @dbsample_mode = @@sql_mode")
    for program in _in_order(programs):
        if needed := program.names & missing:
            definitions.left_out.append(
                Loss(program.kind.lower(), f"{program.name} (it needs {min(needed)})")
            )
            missing.add(program.name)
            continue
        definitions.engine_only.append(program.loss)
        definitions.compound.add(program.sql)
        definitions.after += [f"SET sql_mode = '{program.mode}'", program.sql]
    definitions.after.append("SET sql_mode = @dbsample_mode")
    return unread


def _read(connection: MysqlConnection, kind: str, name: Table) -> tuple[str, str, str]:
    """Its statement, sql_mode and collation. Raises `DatabaseError` if it cannot be copied."""
    if kind not in PROGRAMS:
        raise DatabaseError("its kind is not copied")
    quoted = connection.dialect.table_sql(name)
    [row] = connection.run(f"SHOW CREATE {kind} {quoted}")
    sql, mode = (row[1], "") if kind == "VIEW" else (row[2], row[1])
    if kind == "VIEW":
        try:
            connection.run(f"SHOW COLUMNS FROM {quoted}")  # this fails if the view is broken
        except DatabaseError as error:
            if error.code != _MAY_NOT_CALL:
                raise
    if not sql:
        raise DatabaseError("your role may not read it", code=_DENIED[0])
    return _DEFINER.sub(r"\1", sql), mode, "" if kind == "VIEW" else row[5]


def _untied(
    sql: str, mode: str, key: Callable[[str], str], database: str, own: set[str], others: set[str]
) -> str:
    """The SQL without its database's name. Raises `DatabaseError` if it still reaches one."""
    code, edits = Code(sql, mode), []
    # A table or an alias also stands without a dot after it. A database never does.
    alone = {code.name(n).lower() for n in range(len(code.tokens)) if code.word(n + 1) != "."}
    for index in code.qualifiers():
        name = code.name(index)
        if key(name) == database:
            if database not in own or key(code.name(index + 2)) in own:
                edits.append((code.tokens[index].start, code.tokens[index + 1].end, ""))
        elif name.lower() not in {"new", "old", *_SYSTEM} and (
            key(name) in others or name.lower() not in alone
        ):
            raise DatabaseError(f"it reaches the database {name}")
    if {"PREPARE", "IMMEDIATE"} & {code.word(index) for index in range(len(code.tokens))}:
        named = re.compile(rf"(?:(?<![\w$])|(?<=\\[nrt])){re.escape(database)}(?![\w$])")
        for token in code.tokens:
            if token.text[-1] in "'\"" and named.search(key(token.text).replace("``", "`")):
                raise DatabaseError("it names its database in a string")
    return edited(sql, edits)


def _respelt(sql: str, mode: str, tables: Mapping[str, str]) -> str:
    """The SQL with each table spelt as it is stored, since the target may be case-sensitive."""
    code = Code(sql, mode)
    edits = [
        (token.start, token.end, token.text.replace(code.name(index), stored))
        for index, token in enumerate(code.tokens)
        if (stored := tables.get(code.name(index).lower()))
        if code.word(index - 1) in _BEFORE_A_TABLE or code.word(index + 1) == "."
    ]
    return edited(sql, edits)


def _in_order(programs: list[Program]) -> list[Program]:
    """Routines, views and then triggers; each routine or view after those that it mentions."""
    functions, procedures, views, triggers = (
        [program for program in programs if program.kind == kind] for kind in PROGRAMS
    )
    return [*_needed_first(functions + procedures), *_needed_first(views), *triggers]


def _needed_first(programs: list[Program]) -> list[Program]:
    places = {program.name: place for place, program in enumerate(programs)}
    needs = {
        place: sorted(places[name] for name in program.names & places.keys())
        for place, program in enumerate(programs)
    }
    while True:
        try:
            return [programs[place] for place in TopologicalSorter(needs).static_order()]
        except CycleError as cycle:  # as when a column has the name of a view
            needed, by = next(pairwise(cycle.args[1]))
            needs[by].remove(needed)
