"""The one statement that is sent, and the way back from it to what the user typed."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from dbsample.errors import QueryError, UsageError
from dbsample.sql.guard import Refusal, Rules, extent
from dbsample.sql.names import Part, parse_name

_EXCERPT = 100


@dataclass(frozen=True)
class Statement:
    sql: str
    typed: str = ""  # the user's query, or the condition of `--where`
    origin: str = "the query"
    shift: int = 0  # from an index of `sql` to one of `typed`
    table: tuple[Part, ...] = ()  # if the source was given by name

    def error(self, message: str, position: int | None = None) -> QueryError:
        """The engine's complaint about index `position` of `sql`, shown in the user's text."""
        if position is None or not self.typed or position + self.shift < 0:
            return QueryError(message)
        return _pointing(message, self.typed, self.origin, position + self.shift)


def build_statement(
    source: str, where: str | None, rules: Rules, spell: Callable[[list[Part]], str]
) -> Statement:
    """The statement for a query, or for a table's name (written out by `spell`) and a condition."""
    name = parse_name(source)
    if name is None:
        start, end = _checked(source, rules, "the query")
        return Statement(source[start:end], source, shift=start)
    select = f"SELECT * FROM {spell(name)}"
    if where is None:
        return Statement(select, table=tuple(name))
    start, end = _checked(where, rules, "--where")
    if keyword := re.match(r"\s*where\b", where[start:end], re.IGNORECASE):
        start += keyword.end()
    select += " WHERE ("
    return Statement(
        f"{select}{where[start:end]})", where, "--where", start - len(select), (*name,)
    )


def _checked(text: str, rules: Rules, origin: str) -> tuple[int, int]:
    try:
        start, end = extent(text, rules, condition=origin == "--where")
    except Refusal as refusal:
        raise _pointing(str(refusal), text, origin, refusal.position) from None
    if start == end:
        raise UsageError(f"{origin} is empty, or all comment: write some SQL in it.")
    return start, end


def _pointing(message: str, text: str, origin: str, position: int) -> QueryError:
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
