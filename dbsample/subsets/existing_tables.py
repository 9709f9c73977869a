"""A load plan for a target that has some of the tables already, as a hosting platform's has."""

from collections.abc import Callable, Collection, Sequence
from itertools import islice

from dbsample.engines.base.definitions import Ddl, Loss
from dbsample.engines.base.dialect import Dialect, Table
from dbsample.sql.create_table import unquoted
from dbsample.sql.lexer import tokens
from dbsample.subsets.load_plan import LoadPlan

_HEAD = 4000  # tokens, enough for a trigger that lists every column before it names its table
_MODIFIERS = {"UNIQUE", "UNLOGGED", "VIRTUAL", "CONSTRAINT", "OR", "REPLACE"}
# For each statement that makes or changes a part of a table, the word before the table's name.
_BEFORE_THE_TABLE = {
    ("CREATE", "TABLE"): "TABLE",
    ("ALTER", "TABLE"): "TABLE",
    ("CREATE", "INDEX"): "ON",
    ("CREATE", "TRIGGER"): "ON",
    ("CREATE", "POLICY"): "ON",
    ("CREATE", "RULE"): "TO",
    ("CREATE", "STATISTICS"): "FROM",
    ("ALTER", "SEQUENCE"): "BY",
    ("ALTER", "INDEX"): "INDEX",  # This names an index, whose table an earlier statement gave.
}
_NAMED_IF_LEFT_OUT = ("TRIGGER", "POLICY", "RULE")


def without(
    steps: LoadPlan, dialect: Dialect, is_there: Callable[[Table], bool], triggers: Collection[str]
) -> LoadPlan:
    """The steps, less all that would make, change or fill a table that is there.

    `triggers` has the names of those that such tables have in the target.
    """
    skipped: set[str] = set()
    indexes: set[Table] = set()
    losses = list(steps.losses)

    def is_needed(sql: str) -> bool:
        if isinstance(sql, Ddl) and sql.part_of in skipped:
            return False
        words = _words(sql, dialect)
        if not (subject := _subject(words)):
            return True
        kind, name, table = subject
        if not (table in indexes or is_there(table)):
            return True
        skipped.add(sql)
        if kind == "INDEX":
            indexes.add(table._replace(name=name))
        elif "CONSTRAINT" in words[:-1]:
            indexes.add(table._replace(name=unquoted(words[words.index("CONSTRAINT") + 1])))
        if kind in _NAMED_IF_LEFT_OUT and not (kind == "TRIGGER" and name in triggers):
            losses.append(Loss(kind.lower(), f"{name} (the target's {table.name} is not altered)"))
        return False

    before, after = (list(filter(is_needed, part)) for part in (steps.before, steps.after))
    rows = {table: columns for table, columns in steps.rows.items() if not is_there(table)}
    return LoadPlan(before, rows, after, losses)


def _words(sql: str, dialect: Dialect) -> list[str]:
    """The first tokens of a statement, or of the one that it wraps in a DO block."""
    start, _, body = sql.partition("'BEGIN ")
    if start in ("DO ", "DO E"):
        sql = body.replace("''", "'")
        sql = sql.replace("\\\\", "\\") if start == "DO E" else sql
    return [token.text for token in islice(tokens(sql, dialect.rules.syntax), _HEAD)]


def _subject(words: Sequence[str]) -> tuple[str, str, Table] | None:
    """The kind and the name of what a statement makes or changes, and the table that has it."""
    upper = [word.upper() for word in words]
    at = next((n for n in range(1, len(upper)) if upper[n] not in _MODIFIERS), None)
    marker = _BEFORE_THE_TABLE.get((upper[0], upper[at])) if at else None
    if not at or not marker or marker not in upper[at:]:
        return None
    start = upper.index(marker, at) + 1
    if upper[start] == "ONLY" and words[start + 1] != "(":
        start += 1
    parts = [unquoted(word) for word in words[start : start + 3]]
    table = Table(parts[0], parts[2]) if parts[1:2] == ["."] else Table("", parts[0])
    return upper[at], unquoted(words[at + 1]), table
