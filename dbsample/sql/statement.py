"""The one statement that is sent, and the way back from it to what the user typed."""

import re
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from dbsample.common.errors import QueryError, UsageError, shown
from dbsample.common.messages import option
from dbsample.common.privacy import hides_values
from dbsample.sql.guard import GuardRules, Refusal, extent
from dbsample.sql.lexer import tokens
from dbsample.sql.names import Part, parse_name
from dbsample.sql.script import Script, read_script

if TYPE_CHECKING:
    from dbsample.sql.parameters import Edit, Parameters

_QUERY = "the query"
_EXCERPT = 100
# Spaces and quotes that look like SQL's own.
_PASTED = re.compile("[\xa0\u2000-\u200b\u202f\u3000\ufeff\u2018\u2019\u201c\u201d]")


@dataclass(frozen=True)
class Statement:
    sql: str
    typed: str = ""  # the user's query, or the condition of `--where`
    origin: str = _QUERY
    shift: int = 0  # from an index of `sql` to one of `typed`
    table: tuple[Part, ...] = ()  # if the source was given by name
    table_sql: str = ""
    columns: str = "*"
    condition: str = "1 = 1"
    may_not_run: bool = False  # as with --fast, so that preparing it should cost little
    hint: str = ""  # a likely cause of any error
    edits: "tuple[Edit, ...]" = ()  # that put values in the places of parameters of `typed`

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
        position += self.shift
        for edit in self.edits:
            if position > edit.start:
                past = position - edit.start - len(edit.sql)
                position = edit.start if past < 0 else edit.end + past
        return _error_at(message, self.typed, self.origin, position)


def script_of(source: str, rules: GuardRules) -> Script:
    if parse_name(source, dashes=rules.syntax.dashed_names):
        return Script(0, len(source))
    with _shown_in(source, _QUERY):
        return read_script(source, rules.syntax)


def build_statement(
    source: str,
    where: str | None,
    rules: GuardRules,
    spell: Callable[[list[Part]], str],
    script: Script | None = None,
    parameters: "Parameters | None" = None,
) -> Statement:
    """The statement for a query, or for a table's name (written out by `spell`) and a condition."""
    name = parse_name(source, dashes=rules.syntax.dashed_names)
    if name is None:
        if where is not None:
            raise UsageError(f"{shown(source)} is no table's name on this database. Quote it.")
        start, end = (script.start, script.end) if script else (0, len(source))
        return _filled(
            source, _QUERY, *_checked(source, rules, _QUERY, start, end), rules, parameters
        )
    table_sql = spell(name)
    whole = Statement(f"SELECT * FROM {table_sql}", table=tuple(name), table_sql=table_sql)
    if where is None:
        return whole
    start, end = _checked(where, rules, option("--where"), 0, len(where))
    if keyword := re.match(r"\s*where\b", where[start:end], re.IGNORECASE):
        start += keyword.end()
    condition = _filled(where, option("--where"), start, end, rules, parameters)
    opening = f"{whole.sql} WHERE ("
    return replace(
        condition,
        sql=f"{opening}{condition.sql})",
        shift=start - len(opening),
        table=whole.table,
        table_sql=table_sql,
        condition=condition.sql,
    )


def checked_condition(text: str, rules: GuardRules, origin: str) -> str:
    start, end = _checked(text, rules, origin, 0, len(text))
    return text[start:end]


def _checked(text: str, rules: GuardRules, origin: str, start: int, end: int) -> tuple[int, int]:
    with _shown_in(text, origin, start):
        first, last = extent(text[start:end], rules, condition=origin != _QUERY)
    if first == last:
        raise UsageError(f"{origin} is empty, or all comment: write some SQL in it.")
    return start + first, start + last


def _filled(
    text: str, origin: str, start: int, end: int, rules: GuardRules, parameters: "Parameters | None"
) -> Statement:
    """That part of the text, with values in the places of its parameters."""
    with _shown_in(text, origin, start):
        found = parameters.edits(text[start:end], rules.syntax) if parameters else []
    edits = tuple(edit._replace(start=edit.start + start, end=edit.end + start) for edit in found)
    pieces, at = [], start
    for edit in edits:
        pieces += [text[at : edit.start], edit.sql]
        at = edit.end
    sql = "".join([*pieces, text[at:end]])
    statement = Statement(sql, text, origin, start, hint=_hint(text, rules), edits=edits)
    if edits:
        try:  # psql's variables can hold names
            extent(sql, rules, condition=origin != _QUERY)
        except Refusal as refusal:
            raise statement.error(str(refusal), refusal.position) from None
    return statement


@contextmanager
def _shown_in(text: str, origin: str, start: int = 0) -> Iterator[None]:
    try:
        yield
    except Refusal as refusal:
        raise _error_at(str(refusal), text, origin, start + refusal.position) from None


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
    if hides_values():
        return QueryError(f"{message}\nIn {origin}, line {line}, column {column}.")
    return QueryError(
        f"{message}\nIn {origin}, line {line}, column {column}:\n"
        f"  {excerpt}\n  {' ' * cell_len(excerpt[: position - cut])}^"
    )
