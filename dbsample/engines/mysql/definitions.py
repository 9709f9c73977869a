"""The statements that make MySQL and MariaDB tables anew, tied to nothing of the source's."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from dbsample.engines.base.definitions import Computed, Definitions, Loss
from dbsample.engines.base.dialect import Table
from dbsample.engines.mysql import labels
from dbsample.engines.mysql.code import edited
from dbsample.engines.mysql.connection import MysqlConnection
from dbsample.engines.mysql.dialect import ANY_KEYS, MysqlDialect
from dbsample.sql.create_table import Item, split_create_table, unquoted
from dbsample.sql.lexer import tokens

ALLOW_ANY_KEYS = f"/*!80400 SET {ANY_KEYS} = 0 */"
# These keep their rows in other tables, files or servers, which a copy would write to.
REMOTE_ENGINES = ("FEDERATED", "CONNECT", "SPIDER", "MRG_MYISAM", "SPHINX", "OQGRAPH")

_DIALECT = MysqlDialect()  # the dialect that SHOW CREATE writes
_NAME = r"`(?:[^`]|``)*`"
_SEQUENCE_CALL = re.compile(rf"(?i)(?:nextval|lastval|setval)\((({_NAME})\.({_NAME}))")
_USES_A_SEQUENCE = re.compile(r"(?i)(?:nextval|lastval|setval)\(")
_STRING = r"'(?:[^'\\]|\\.|'')*'"
_OF_THE_SOURCE = re.compile(
    rf"{_STRING}|( AUTO_INCREMENT=\d+| (?:DATA|INDEX) DIRECTORY ?= ?{_STRING}"
    rf"| /\*!50100 TABLESPACE {_NAME} \*/| TABLESPACE (?:= )?{_NAME})"
)
_REMOTE = re.compile(rf"(?: /\*!.*?\*/)? ENGINE=({'|'.join(REMOTE_ENGINES)})\b", re.IGNORECASE)
_ENCODINGS = {"utf8mb4": "utf-8", "utf16": "utf-16-be", "utf32": "utf-32-be"}
_AFTER_DEFAULT = {"ON", "COMMENT", "CHECK", "INVISIBLE", "WITHOUT", "/"}


class Opening(str):
    """The first statement of a copy. It tells a target which release wrote them all."""

    release: str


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
    created = [
        _with_emoji(connection, definitions, table, sql)
        for table, sql in zip(tables, created, strict=True)
    ]
    uses = [use for each in zip(tables, created, strict=True) for use in sequence_uses(*each)]
    names = _copy_sequences(connection, definitions, tables, uses, others)
    for table, sql in zip(tables, created, strict=True):
        for item in split_create_table(sql, _DIALECT.rules.syntax).items:
            _read_item(definitions, table, sql, item)
        definitions.before.append(_untied(definitions, table, sql, names))
    definitions.before[0] = first = Opening(definitions.before[0])
    first.release = connection.release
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


def without_sequence_defaults(sql: str, table: str) -> tuple[str, list[str]]:
    """A CREATE TABLE that needs no sequence, and the statements that put its defaults back."""
    edits, alterations = [], []
    for item in split_create_table(sql, _DIALECT.rules.syntax).items:
        default = _default_of(sql, item)
        if _USES_A_SEQUENCE.search(re.sub(_STRING, "", default)):
            edits.append((item.tokens[item.words.index("DEFAULT")].start, _span(item)[1], ""))
            alterations.append(
                f"ALTER TABLE {_DIALECT.quote(table)} "
                f"ALTER COLUMN {item.tokens[0].text} SET DEFAULT ({default})"
            )
    return edited(sql, edits), alterations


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


def _with_emoji(
    connection: MysqlConnection, definitions: Definitions, table: Table, sql: str
) -> str:
    """SHOW CREATE gives "?" for an emoji in a label. In a default it gives that, or hex."""
    if "?" not in sql and "DEFAULT 0x" not in sql:
        return sql
    parts, edits = split_create_table(sql, _DIALECT.rules.syntax), []
    usual = re.search(r"DEFAULT CHARSET=(\w+)", sql[parts.options_at :])
    for item in parts.items:
        words, column = item.words, unquoted(item.tokens[0].text)
        charset = usual[1] if usual else ""
        if "CHARACTER" in words:
            charset = words[words.index("CHARACTER") + 2].lower()
        if words[1] not in ("ENUM", "SET", "CHAR", "VARCHAR") or not labels.holds_emoji(charset):
            continue
        start, end = item.tokens[1].start, item.tokens[3].end
        type, default = sql[start:end], _default_of(sql, item)
        if "?" in type:
            type = labels.true_type(connection, table, column, type)
            edits.append((start, end, type))
            if not type.endswith("')"):
                why = "the source hides its labels, so it is text"
                definitions.left_out.append(Loss("the type of", f"{table.name}.{column} ({why})"))
        if default.startswith("0x") and charset in _ENCODINGS:
            text = bytes.fromhex(default[2:]).decode(_ENCODINGS[charset])
            edits.append((*_span(item), _DIALECT.string(text)))
        elif connection.is_mariadb and default.startswith("'") and "?" in default:
            shown = labels.text_of(default)
            if literal := labels.true_default(connection, table, column, shown, type):
                edits.append((*_span(item), literal))
            else:
                why = 'each "?" in it may have been an emoji'
                definitions.left_out.append(
                    Loss("the default of", f"{table.name}.{column} ({why})")
                )
                edits.append((item.tokens[words.index("DEFAULT")].start, _span(item)[1], ""))
    return edited(sql, edits)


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
    return edited(body, edits) + _OF_THE_SOURCE.sub(
        lambda match: "" if match[1] else match[0], options
    )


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
    return sql[slice(*_span(item))] if "DEFAULT" in item.words[:-1] else ""


def _span(item: Item) -> tuple[int, int]:
    """Where a column's default is."""
    words = item.words
    at = words.index("DEFAULT") + 1
    end = next((i for i in range(at + 1, len(words)) if words[i] in _AFTER_DEFAULT), len(words))
    return item.tokens[at].start, item.tokens[end - 1].end
