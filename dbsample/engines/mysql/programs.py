"""A MySQL database's routines, views and triggers, freed of their definer and their database."""

import re
from collections.abc import Collection, Iterable
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import NamedTuple

from dbsample.engines.base.connection import DatabaseError
from dbsample.engines.base.definitions import Definitions, Loss
from dbsample.engines.base.dialect import Table
from dbsample.engines.mysql.connection import MysqlConnection
from dbsample.engines.mysql.dialect import MysqlDialect
from dbsample.sql.create_table import unquoted
from dbsample.sql.lexer import tokens

_NAME = r"""(?:`(?:[^`]|``)*`|"(?:[^"]|"")*")"""
_DEFINER = re.compile(rf"^(CREATE (?:ALGORITHM=\w+ )?)DEFINER={_NAME}(?:@{_NAME})? ")
_SYSTEM = {"information_schema", "performance_schema"}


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
) -> None:
    """`listed` has the kind and name of each, with the triggers in their order of firing."""
    others = {name for (name,) in connection.run("SHOW DATABASES")} - {database, *_SYSTEM, *tables}
    listed = list(listed)
    own = {*tables, *(name for _, name in listed)}
    programs, missing = [], set()
    with connection.settings({"sql_mode": "", "sql_quote_show_create": 1}):
        for kind, name in listed:
            try:
                programs.append(_read(connection, kind, Table(database, name), own, others))
            except DatabaseError as error:
                definitions.left_out.append(Loss(kind.lower(), f"{name} ({error})"))
                missing.add(name)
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


def _read(
    connection: MysqlConnection, kind: str, name: Table, own: set[str], others: set[str]
) -> Program:
    """Raises `DatabaseError` for one that cannot be copied."""
    quoted = connection.dialect.table_sql(name)
    [row] = connection.run(f"SHOW CREATE {kind} {quoted}")
    sql, mode = (row[1], "") if kind == "VIEW" else (row[2], row[1])
    if kind == "VIEW":
        connection.run(f"SHOW COLUMNS FROM {quoted}")  # which fails if it is broken
    if not sql:
        raise DatabaseError("your role may not read it")
    sql = _DEFINER.sub(r"\1", sql)
    found = list(tokens(sql, MysqlDialect("", mode).rules.syntax))
    texts = [unquoted(token.text) for token in found]
    for index in reversed(range(len(found))):
        token, text = found[index], texts[index]
        if texts[index + 1 : index + 2] == ["."] and texts[index - 1] != ".":
            if text in others:
                raise DatabaseError(f"it reaches the database {text}")
            if text == name.schema and (text not in own or texts[index + 2] in own):
                sql = sql[: token.start] + sql[found[index + 1].end :]
        elif (
            token.text[0] in "'\""
            and "PREPARE" in sql.upper()
            and f"{name.schema}." in text.replace("`", "")
        ):
            raise DatabaseError("it names its database in a string")
    code = {text for text, token in zip(texts, found, strict=True) if token.text[0] != "'"}
    return Program(kind, name.name, sql, mode, code - {name.name})


def _in_order(programs: list[Program]) -> list[Program]:
    """Each view after those that it mentions. Routines need nothing, and triggers come last."""
    views = {program.name: program for program in programs if program.kind == "VIEW"}
    needs = {name: sorted(view.names & views.keys()) for name, view in views.items()}
    while True:
        try:
            order = list(TopologicalSorter(needs).static_order())
            break
        except CycleError as cycle:  # a column has the name of a view
            needed, by = next(pairwise(cycle.args[1]))
            needs[by].remove(needed)
    routines = [program for program in programs if program.kind in ("FUNCTION", "PROCEDURE")]
    triggers = [program for program in programs if program.kind == "TRIGGER"]
    return [*routines, *map(views.__getitem__, order), *triggers]
