"""Writing the values of parameters into SQL.

They become literals, and are not bound by the driver, as most methods build other queries
around the user's. The lexer finds the places, so none is within a string or a comment.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, NamedTuple

from dbsample.common.errors import UsageError, did_you_mean, marked
from dbsample.common.messages import option
from dbsample.sql.files import MAX_BYTES, TOO_LONG
from dbsample.sql.guard import Refusal
from dbsample.sql.lexer import Syntax, tokens

# Not a cast, a slice, a struct's field or a path: x::date, a[1:n], {'a':b}, v:field.
_MARKER = re.compile(r"""(?<![\w:$'"`)\]]):(['"]?)([^\W\d]\w*+)\1(?!\$)""")
_BEFORE_A_BARE_STRING = {"DATE", "ESCAPE", "INTERVAL", "SEPARATOR", "TIME", "TIMESTAMP"}
_AFTER_ORDER = {"FETCH", "HAVING", "LIMIT", "OFFSET", "QUALIFY", "SELECT", "WINDOW"}
_NAME = r'(?:[^\W\d]\w*+|"[^"]++")'
_ITEM = rf"(?:-?[0-9]++(?:\.[0-9]++)?|'(?:[^'\\]|'')*+'|{_NAME}(?:\.{_NAME})*+)"
_PLAIN_SQL = rf"{_ITEM}(?: *, *{_ITEM})*+"


class Edit(NamedTuple):
    """A marker, and the SQL that takes its place."""

    name: str
    start: int
    end: int
    sql: str


class _Marker(NamedTuple):
    name: str
    quote: str  # as in psql's :'name' and :"name"
    start: int
    end: int
    before: tuple[str, str]  # the two tokens, in capitals
    is_sort_key: bool


@dataclass(frozen=True)
class Parameters:
    """What can stand for a `:name`. A value of the caller's overrides a variable of the file's."""

    literal: Callable[[Any], str]  # raises ValueError for a type that the engine lacks
    quote: Callable[[str], str]
    values: Mapping[str, Any] = field(default_factory=dict)
    variables: Mapping[str, str] = field(default_factory=dict)  # those of psql's \set

    def edits(self, sql: str, syntax: Syntax) -> list[Edit]:
        """The SQL for each marker in the text. Raises `Refusal` if one cannot be filled."""
        edits, size = [], len(sql)
        for marker in _markers(sql, syntax) if self.values or self.variables else ():
            if (text := self._sql(marker)) is not None:
                if (size := size + len(text)) > MAX_BYTES:
                    raise UsageError(TOO_LONG)
                edits.append(Edit(marker.name, marker.start, marker.end, f" {text} "))
        return edits

    def _sql(self, marker: _Marker) -> str | None:
        name = marker.name
        try:
            if name in self.values:
                return self._value_sql(marker, self.values[name])
            if name in self.variables:
                return self._variable_sql(marker, self.variables[name])
        except ValueError as error:
            raise Refusal(f":{name} {marked(error)}", marker.start) from None
        if self.values and marker.before[1] != "[":  # a[:n] is a slice
            hint = did_you_mean(name, [*self.values]) or f" Add {option('-p')} {name}=VALUE."
            raise Refusal(f":{name} has no value.{hint}", marker.start)
        return None

    def _value_sql(self, marker: _Marker, value: Any) -> str:
        last = marker.before[1]
        if marker.quote == '"':
            raise ValueError(
                f"stands for a name, and {option('-p')} gives only values. Write the name out."
            )
        if marker.quote and _is_number(value):
            value = format(value, "f") if isinstance(value, Decimal) else str(value)
        if last == "IN" or marker.before == ("IN", "("):
            items = ", ".join(map(self.literal, value if isinstance(value, list) else [value]))
            return f"({items})" if last == "IN" else items
        sql = self.literal(value)
        if _is_number(value) and marker.is_sort_key:  # where 2 would mean the second column
            return f"({sql} + 0)"
        if _is_number(value):
            return f"({sql})" if sql.startswith("-") else sql
        # In parentheses, a string cannot name a file or a column, or join the string before it.
        is_bare = last == "IS" or (isinstance(value, str) and last in _BEFORE_A_BARE_STRING)
        is_bare |= marker.before == ("IS", "NOT")
        return sql if is_bare else f"({sql})"

    def _variable_sql(self, marker: _Marker, text: str) -> str:
        """Fill in a variable as psql does, except that it cannot open a string or a comment."""
        if marker.quote:
            return self.quote(text) if marker.quote == '"' else self.literal(text)
        if not re.fullmatch(_PLAIN_SQL, text):
            raise ValueError(
                f"is set to no number, name or quoted string. For text, write :'{marker.name}'."
            )
        return text


def _is_number(value: object) -> bool:
    return type(value) in (int, float, Decimal)


def _markers(sql: str, syntax: Syntax) -> Iterator[_Marker]:
    before, sorting = ("", ""), [False]  # at each depth, whether it is in ORDER BY or GROUP BY
    for token in tokens(sql, syntax):
        word, opens_key = token.text.upper(), sorting[-1] and before[1] in ("BY", ",", "(")
        if word == ":" and (found := _MARKER.match(sql, token.start)):
            yield _Marker(found[2], found[1], token.start, found.end(), before, opens_key)
        elif word == "(":
            sorting.append(opens_key)
        elif word == ")" and len(sorting) > 1:
            sorting.pop()
        elif (word == "BY" or word in _AFTER_ORDER) and before[1] != ":":
            sorting[-1] = word == "BY"
        before = before[1], f":{word}" if before[1] == ":" and word != ":" else word
