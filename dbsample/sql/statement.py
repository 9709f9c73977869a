"""The one statement that is sent, and the way back from it to what the user typed."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, replace

from dbsample.common.errors import QueryError, UsageError, shown
from dbsample.sql.guard import GuardRules, Refusal, extent
from dbsample.sql.lexer import tokens
from dbsample.sql.names import Part, parse_name

_EXCERPT = 100
# Spaces and quotes that look like SQL's own.
_PASTED = re.compile("[\xa0\u2000-\u200b\u202f\u3000\ufeff\u2018\u2019\u201c\u201d]")


@dataclass(frozen=True)
class Statement:
    sql: str
    typed: str = ""  # the user's query, or the condition of `--where`
    origin: str = "the query"
    shift: int = 0  # from an index of `sql` to one of `typed`
    table: tuple[Part, ...] = ()  # if the source was given by name
    table_sql: str = ""
    columns: str = "*"
    condition: str = "1 = 1"
    may_not_run: bool = False  # as with --fast, so that preparing it should cost little
    hint: str = ""  # a likely cause of any error

    def selecting(self, columns: str) -> "Statement":
        """For a table given by name: the same rows, with these columns."""
        rest = self.sql.removeprefix(f"SELECT {self.columns}")
        shift = self.shift + len(self.columns) - len(columns)
        return replace(self, sql=f"SELECT {columns}{rest}", columns=columns, shift=shift)

    def error(self, message: str, position: int | None = None) -> QueryError:
        """The engine's complaint about index `position` of `sql`, shown in the user's text."""
        message += self.hint
        if position is None or not self.typed or position + self.shift < 0:
            return QueryError(message)
        return _error_at(message, self.typed, self.origin, position + self.shift)


def build_statement(
    source: str, where: str | None, rules: GuardRules, spell: Callable[[list[Part]], str]
) -> Statement:
    """The statement for a query, or for a table's name (written out by `spell`) and a condition."""
    name = parse_name(source, dashes=rules.syntax.dashed_names)
    if name is None:
        if where is not None:
            raise UsageError(f"{shown(source)} is no table's name on this database. Quote it.")
        start, end = _checked(source, rules, "the query")
        return Statement(source[start:end], source, shift=start, hint=_hint(source, rules))
    table_sql = spell(name)
    whole = Statement(f"SELECT * FROM {table_sql}", table=tuple(name), table_sql=table_sql)
    if where is None:
        return whole
    start, end = _checked(where, rules, "--where")
    if keyword := re.match(r"\s*where\b", where[start:end], re.IGNORECASE):
        start += keyword.end()
    opening, condition = f"{whole.sql} WHERE (", where[start:end]
    return replace(
        whole,
        sql=f"{opening}{condition})",
        typed=where,
        origin="--where",
        shift=start - len(opening),
        condition=condition,
        hint=_hint(where, rules),
    )


def checked_condition(text: str, rules: GuardRules, origin: str) -> str:
    start, end = _checked(text, rules, origin)
    return text[start:end]


def _checked(text: str, rules: GuardRules, origin: str) -> tuple[int, int]:
    try:
        start, end = extent(text, rules, condition=origin != "the query")
    except Refusal as refusal:
        raise _error_at(str(refusal), text, origin, refusal.position) from None
    if start == end:
        raise UsageError(f"{origin} is empty, or all comment: write some SQL in it.")
    return start, end


def _hint(text: str, rules: GuardRules) -> str:
    if _PASTED.search(text):
        for token in tokens(text, rules.syntax):
            if token.kind != "quoted" and (found := _PASTED.search(token.text)):
                line = text.count("\n", 0, token.start) + 1
                name = unicodedata.name(found[0]).lower()
                return f"\nLine {line} has a {name}, as pasted text often does: retype it."
    return ""


def _error_at(message: str, text: str, origin: str, position: int) -> QueryError:
    from rich.cells import cell_len

    position = min(position, len(text))
    line_start = text.rfind("\n", 0, position) + 1
    cut = max(line_start, position - _EXCERPT // 2)
    excerpt = text[cut : cut + _EXCERPT].partition("\n")[0].replace("\t", " ").rstrip("\r")
    line, column = text.count("\n", 0, position) + 1, position - line_start + 1
    return QueryError(
        f"{message}\nIn {origin}, line {line}, column {column}:\n"
        f"  {excerpt}\n  {' ' * cell_len(excerpt[: position - cut])}^"
    )
