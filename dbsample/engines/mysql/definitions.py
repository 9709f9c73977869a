"""The statements that make MySQL and MariaDB tables anew, tied to nothing of the source's."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from dbsample.engines.base.definitions import Computed, Definitions, Loss
from dbsample.engines.base.dialect import Table
from dbsample.engines.mysql.connection import MysqlConnection
from dbsample.engines.mysql.dialect import MysqlDialect
from dbsample.sql.create_table import Item, split_create_table, unquoted
from dbsample.sql.lexer import tokens

_DIALECT = MysqlDialect()  # in which SHOW CREATE writes
_NAME = r"`(?:[^`]|``)*`"
_SEQUENCE_CALL = re.compile(rf"(?i)(?:nextval|lastval|setval)\((({_NAME})\.({_NAME}))")
_STRING = r"'(?:[^'\\]|\\.|'')*'"
_OF_THE_SOURCE = re.compile(
    rf"{_STRING}|( AUTO_INCREMENT=\d+| (?:DATA|INDEX) DIRECTORY ?= ?{_STRING})"
)
# These keep their rows in other tables, files or servers, which a copy would write to.
_REMOTE = re.compile(
    r" ENGINE=(FEDERATED|CONNECT|SPIDER|MRG_MYISAM|SPHINX|OQGRAPH)\b", re.IGNORECASE
)
_AFTER_DEFAULT = {"ON", "COMMENT", "CHECK", "INVISIBLE", "WITHOUT", "/"}


class SequenceUse(NamedTuple):
    sequence: Table
    table: Table
    column: str
    is_direct: bool  # whether the column's default is the sequence's next value and no more


def read(
    connection: MysqlConnection, tables: Sequence[Table], others: Sequence[Table] = ()
) -> Definitions:
    """`others` are sequences to copy, besides those that the tables use."""
    definitions, created = Definitions(), connection.show_create("TABLE", tables)
    uses = [use for each in zip(tables, created, strict=True) for use in sequence_uses(*each)]
    names = _copy_sequences(connection, definitions, tables, uses, others)
    for table, sql in zip(tables, created, strict=True):
        for item in split_create_table(sql, _DIALECT.rules.syntax).items:
            _read_item(definitions, table, sql, item)
        definitions.before.append(_untied(definitions, table, sql, names))
    for use in uses:
        if use.is_direct:
            definitions.defaults[use.table, use.column] = Computed.COUNTER
            copy = use._replace(sequence=names[use.sequence], table=Table("", use.table.name))
            definitions.after += past_the_keys(connection, use.sequence, copy)
    return definitions


def sequence_uses(table: Table, sql: str) -> Iterator[SequenceUse]:
    if not _SEQUENCE_CALL.search(sql):
        return
    for item in split_create_table(sql, _DIALECT.rules.syntax).items:
        default = _default_of(sql, item)
        for call in _calls(default):
            sequence = Table(unquoted(call[2]), unquoted(call[3]))
            is_direct = default.lower() == f"nextval({call[1]})".lower()
            is_number = bool(re.search("INT|DECIMAL", item.words[1]))
            yield SequenceUse(
                sequence, table, unquoted(item.tokens[0].text), is_direct and is_number
            )


def past_the_keys(connection: MysqlConnection, model: Table, use: SequenceUse) -> list[str]:
    """SETVAL takes only a literal, and never moves a sequence back."""
    name, column = _DIALECT.table_sql, _DIALECT.quote(use.column)
    [[low, high, step]] = connection.run(
        f"SELECT minimum_value, maximum_value, increment FROM {name(model)}"
    )
    furthest = f"FLOOR({'MIN' if int(step) < 0 else 'MAX'}({column}))"
    call = _DIALECT.string(f"DO SETVAL({name(use.sequence)}, ")
    return [
        f"SET @dbsample_sql = (SELECT COALESCE(CONCAT({call}, {furthest}, ')'), 'DO 0') "
        f"FROM {name(use.table)} WHERE {column} BETWEEN {low} AND {high})",
        "EXECUTE IMMEDIATE @dbsample_sql",
    ]


def _copy_sequences(
    connection: MysqlConnection,
    definitions: Definitions,
    tables: Sequence[Table],
    uses: Sequence[SequenceUse],
    others: Sequence[Table],
) -> dict[Table, Table]:
    """Return the name of each sequence's copy."""
    sequences, names = list(dict.fromkeys([*(use.sequence for use in uses), *others])), {}
    taken = {table.name for table in tables}
    for sequence, sql in zip(sequences, connection.show_create("SEQUENCE", sequences), strict=True):
        name = (
            f"{sequence.schema}_{sequence.name}"[-64:] if sequence.name in taken else sequence.name
        )
        taken.add(name)
        names[sequence] = copy = Table("", name)
        definitions.before.append(
            sql.replace(_DIALECT.quote(sequence.name), _DIALECT.quote(name), 1)
        )
        if {use.is_direct for use in uses if use.sequence == sequence} != {True}:
            [[following]] = connection.run(
                f"SELECT next_not_cached_value FROM {_DIALECT.table_sql(sequence)}"
            )
            definitions.after.append(f"DO SETVAL({_DIALECT.table_sql(copy)}, {following}, 0)")
    return names


def _untied(definitions: Definitions, table: Table, sql: str, names: dict[Table, Table]) -> str:
    """The statement without the source's counter, folders, servers and other databases."""
    parts = split_create_table(sql, _DIALECT.rules.syntax)
    body, options = sql[: parts.options_at], sql[parts.options_at :]
    if remote := _REMOTE.match(options):
        definitions.left_out.append(Loss("the storage of", f"{table.name} ({remote[1]})"))
        options = "".join(re.findall(r" DEFAULT CHARSET=\w+(?: COLLATE=\w+)?", options)[:1])
    edits = [
        (*call.span(1), _DIALECT.table_sql(names[Table(unquoted(call[2]), unquoted(call[3]))]))
        for call in _calls(body)
    ]
    for item in parts.items:
        if (
            "REFERENCES" in (words := item.words)
            and words[(at := words.index("REFERENCES")) + 2] == "."
        ):
            edits.append((item.tokens[at + 1].start, item.tokens[at + 2].end, ""))
    for start, end, text in sorted(edits, reverse=True):
        body = body[:start] + text + body[end:]
    return body + _OF_THE_SOURCE.sub(lambda match: "" if match[1] else match[0], options)


def _calls(sql: str) -> list[re.Match[str]]:
    """The calls of sequences in the code, and not in its strings."""
    if not _SEQUENCE_CALL.search(sql):
        return []
    words = (token for token in tokens(sql, _DIALECT.rules.syntax) if token.kind == "word")
    return [call for word in words if (call := _SEQUENCE_CALL.match(sql, word.start))]


def _read_item(definitions: Definitions, table: Table, sql: str, item: Item) -> None:
    words, lost = item.words, definitions.engine_only
    name = next((unquoted(t.text) for t in item.tokens if t.text.startswith("`")), "")
    if words[0].startswith("`"):
        if "GENERATED" in words:
            definitions.computed.add((table, name))
        elif "AUTO_INCREMENT" in words:
            definitions.defaults[table, name] = Computed.COUNTER
        elif default := _default_of(sql, item):
            definitions.add_default(table, name, default, escapes=True)
        if "UPDATE" in words:
            lost.append(Loss("the rule", f"ON UPDATE of {table.name}.{name}"))
        if words[1] in ("ENUM", "SET") or (
            "CHECK" in words and "json_valid(" not in sql[item.start : item.end]
        ):
            lost.append(Loss("constraint", f"on {table.name}.{name}"))
    elif words[0] == "CONSTRAINT":
        if "CHECK" in words:
            lost.append(Loss("constraint", f"{name} of {table.name}"))
    elif words[0] == "UNIQUE":
        if sql.count("(", item.start, item.end) > 1:  # on a prefix or an expression
            lost.append(Loss("unique index", f"{name} of {table.name}"))
    elif "KEY" in words and words[0] != "PRIMARY":
        lost.append(Loss("index", f"{name} of {table.name}"))


def _default_of(sql: str, item: Item) -> str:
    if "DEFAULT" not in (words := item.words):
        return ""
    at = words.index("DEFAULT") + 1
    end = next((i for i in range(at + 1, len(words)) if words[i] in _AFTER_DEFAULT), len(words))
    return sql[item.tokens[at].start : item.tokens[end - 1].end]
